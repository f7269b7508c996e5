"""Whether a run is kept as a case, and its `case.json` from its start to its end."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from monitor.acquisition.cases import CaseRecord, new_folder, record_of
from monitor.acquisition.recording_plan import is_recorded
from monitor.model.settings import Output, Plan
from monitor.model.stream import Origin, SourceInfo
from monitor.recorder.recorder import Recorder
from monitor.system.errors import InputError


class CaseKeeper:
    """`plan` and `info` are those of the run, with all that its case adds. `record` is None without one."""

    def __init__(self, plan: Plan, info: SourceInfo) -> None:
        earlier = _earlier_record(plan, info)
        name = (plan.case or "").strip() or (earlier.name if earlier else "")
        notes = plan.notes or (earlier.notes if earlier else "")
        self.plan, self.info = plan, replace(info, case=name, case_notes=notes)
        self.record: CaseRecord | None = None
        self.owns_results = False
        if plan.resume and earlier and plan.record in (None, True):
            self.record = replace(earlier, name=name, notes=notes)
            self.plan = replace(plan, tables="all" if "all" in (plan.tables, earlier.tables) else "pair")
        elif _is_case(plan, info):
            self.record = CaseRecord(folder=new_folder(name or info.name), name=name, notes=notes)
            self._place_recording(self.record.folder)
        if self.record is not None:
            self._place_results(self.record)

    def begin(self, recorder: Recorder | None) -> str | None:
        """From here on it is listed, and counts as cut short. Return what went wrong, if anything did."""
        if self.record is not None:
            self.record = replace(self.record, duration_s=None)
        return self.save(recorder)

    def end(self, recorder: Recorder | None, duration_s: float) -> str | None:
        if self.record is not None:
            self.record = replace(self.record, duration_s=duration_s)
        return self.save(recorder)

    def save(self, recorder: Recorder | None) -> str | None:
        if self.record is None:
            return None
        if recorder is not None:
            self.record = replace(self.record, recording=recorder.path, signal_start=recorder.info.start)
        try:
            self.record.write()
        except InputError as error:
            return f"This case will not be listed. {error}"
        return None

    def tidy(self) -> None:
        """A run that was refused leaves no empty folder."""
        if self.record is not None:
            with suppress(OSError):
                self.record.folder.rmdir()

    def _place_recording(self, folder: Path) -> None:
        if self.plan.record in (None, True) and self.plan.resume is None:
            self.plan = replace(self.plan, record=folder / f"{folder.name}.bdf")
        if self.info.origin is Origin.SIMULATED and self.info.start is None:
            self.info = replace(self.info, start=datetime.now().astimezone())

    def _place_results(self, record: CaseRecord) -> None:
        info, output = self.info, self.plan.output
        if output is None and record.folder.is_dir():
            output = Output(folder=record.folder, table_format=record.table_format, overwrite=True)
            self.plan, self.owns_results = replace(self.plan, output=output), True
        self.record = replace(
            record,
            start=(info.origin is Origin.LIVE and info.start and info.start.astimezone()) or record.start,
            source=info.name,
            origin=(info.relayed or info.origin).value,
            results=output.folder if output else None,
            tables=self.plan.tables,
            table_format=output.table_format if output else record.table_format,
        )


def _is_case(plan: Plan, info: SourceInfo) -> bool:
    """Whatever the user has named, and whatever is recorded without being asked for or to no named file."""
    is_kept = is_recorded(plan, info) and (
        info.origin is Origin.LIVE or (plan.record is True and not plan.resume)
    )
    return not plan.review and bool(plan.case or plan.notes or is_kept)


def _earlier_record(plan: Plan, info: SourceInfo) -> CaseRecord | None:
    """Of the recording that is resumed, reviewed, analyzed or played."""
    if plan.resume or (info.origin is Origin.FILE and "settings" in info.recorded):
        return record_of(plan.resume or Path(plan.source))
    return None
