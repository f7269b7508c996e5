"""The cases on this computer: each one's folder and `case.json`, and how they are listed and found again."""

import json
import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Self

import platformdirs

from monitor.model.settings import TABLE_FORMATS, TABLED_LEADS, require_choice
from monitor.model.stream import Origin
from monitor.recorder.file import is_being_recorded, recorded_extent
from monitor.results.export import SUMMARY_NAME
from monitor.sources import scheme_of
from monitor.sources.files.corrections import corrections_path
from monitor.system.errors import InputError
from monitor.system.files import write_json

FORMAT = 1
CASE_NAME = "case.json"
MAX_NAME, MAX_NOTES = 200, 10_000

# After a longer break it is another case, and filling the gap could fill the disk.
MAX_BREAK_H = 24

RUNNING, CUT_SHORT, ENDED = "running", "cut short", "ended"
RECORDED = "recorded"  # a recording with no folder, which cannot say how it ended

_WORDS_IN_A_FOLDER = 40  # letters, of which each may take four bytes


def cases_folder() -> Path:
    return platformdirs.user_data_path("glassbox", appauthor=False) / "cases"


def recordings_folder() -> Path:
    """Where recordings of format 1 lie, with no folder each."""
    return cases_folder().with_name("recordings")


def new_folder(name: str) -> Path:
    """Of the name only letters and digits reach it. If it cannot be made, the recorder raises its alarm."""
    words = re.sub(r"[\W_]+", "-", name).strip("-")[:_WORDS_IN_A_FOLDER].strip("-")
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{words}".rstrip("_")
    for number in count(1):
        folder = cases_folder() / (stem if number == 1 else f"{stem}_{number}")
        with suppress(OSError):
            folder.mkdir(parents=True)
            break
        if not os.path.lexists(folder):
            break
    return folder


def require_case_text(name: str | None, notes: str) -> None:
    for flag, text, most in (("--case", name or "", MAX_NAME), ("--notes", notes, MAX_NOTES)):
        if len(text) > most:
            raise InputError(f"{flag} has {len(text):,} characters. Give at most {most:,}.")


@dataclass(frozen=True, kw_only=True)
class CaseRecord:
    """What `case.json` says."""

    folder: Path
    name: str = ""
    notes: str = ""
    start: datetime = field(default_factory=lambda: datetime.now().astimezone())
    source: str = ""
    origin: str = Origin.LIVE.value
    recording: Path | None = None
    signal_start: datetime | None = None  # tells the recording from a later one of its name
    results: Path | None = None
    tables: str = "pair"
    table_format: str = "csv"
    duration_s: float | None = None  # once it has ended

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / CASE_NAME
        try:
            content = json.loads(path.read_bytes())
            if content["format"] <= FORMAT:
                return cls._decode(folder, content)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
        except (ValueError, TypeError, KeyError, ArithmeticError, RecursionError) as error:
            raise InputError(f"{path} is damaged. Open the recording beside it by its path.") from error
        raise InputError(
            f"{path} was written by a newer Glassbox, in format {content['format']}. "
            f"This one reads up to format {FORMAT}. Upgrade Glassbox."
        )

    def write(self) -> None:
        """A path within the folder is kept relative, so that the folder can be moved."""

        def place(path: Path | None) -> str | None:
            if path is None:
                return None
            is_inside = path.is_relative_to(self.folder)
            return (path.relative_to(self.folder) if is_inside else path.absolute()).as_posix()

        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
        content = {
            "format": FORMAT,
            "case": self.name,
            "notes": self.notes,
            "start": self.start.isoformat(),
            "source": self.source,
            "origin": self.origin,
            "recording": place(self.recording),
            "signal_start": self.signal_start and self.signal_start.isoformat(),
            "results": place(self.results),
            "tables": self.tables,
            "table_format": self.table_format,
            "duration_s": self.duration_s,
        }
        write_json(self.folder / CASE_NAME, content)

    def extent(self) -> tuple[float, bool] | None:
        """Its recording's seconds, and whether that was closed. None if it is gone, or another is there."""
        found = self.recording and recorded_extent(self.recording)
        if not found:
            return None
        ours = self.signal_start and self.signal_start.replace(tzinfo=None, microsecond=0)
        return found[1:] if found[0] in (None, ours) else None

    @classmethod
    def _decode(cls, folder: Path, content: dict[str, Any]) -> Self:
        require_choice("tables", content["tables"], TABLED_LEADS)
        require_choice("table_format", content["table_format"], TABLE_FORMATS)
        return cls(
            folder=folder,
            name=str(content["case"]),
            notes=str(content["notes"]),
            start=datetime.fromisoformat(content["start"]).astimezone(),
            source=str(content["source"]),
            origin=Origin(content["origin"]).value,
            recording=content["recording"] and folder / content["recording"],
            signal_start=content["signal_start"] and datetime.fromisoformat(content["signal_start"]),
            results=content["results"] and folder / content["results"],
            tables=content["tables"],
            table_format=content["table_format"],
            duration_s=None if content["duration_s"] is None else float(content["duration_s"]),
        )


@dataclass(frozen=True)
class ListedCase:
    """A case as it stands on the disk. The fields are the keys of `glassbox cases --json`."""

    case: str  # its name, or else its id
    start: datetime
    duration_s: float
    recording: Path | None
    results: Path | None  # the folder, once they are written
    id: str  # unique, where a name may not be
    state: str
    resumable: bool = False
    outdated: bool = False  # the results are missing, or older than the recording or its corrections
    notes: str = ""
    source: str = ""
    origin: str | None = None
    folder: Path | None = None

    @property
    def standing(self) -> str:
        """Its state in words, with all that a reader must know of it."""
        staged = {Origin.SIMULATED.value: "simulated", Origin.FILE.value: "replay"}.get(self.origin or "")
        stale = "results out of date" if self.results else "no results"
        return ", ".join(filter(None, [self.state, staged, self.outdated * stale]))


def list_cases(problems: list[str] | None = None) -> list[ListedCase]:
    """The earliest first. A case that cannot be read adds to `problems`, and hides no other."""
    cases = [listed for record in _records(problems) if (listed := _listed(record))]
    taken = {case.recording.resolve() for case in cases if case.recording}
    for path in _inside(recordings_folder()):
        if path.resolve() not in taken and (found := recorded_extent(path)):
            start, duration_s, was_closed = found
            start = (start or datetime.fromtimestamp(_modified(path))).astimezone()
            state = RUNNING if is_being_recorded(path) else RECORDED
            resumable = state == RECORDED and not was_closed and _is_recent(path)
            cases.append(ListedCase(path.stem, start, duration_s, path, None, path.stem, state, resumable))
    return sorted(cases, key=lambda case: (case.start, case.id))


def find_case(text: str, *, to_resume: bool = False) -> ListedCase | None:
    """By its folder, its id or its name."""
    if os.path.isfile(Path(text, CASE_NAME)):  # noqa: PTH113 - Path's can raise
        return _listed(CaseRecord.read(Path(text).absolute()))
    cases = list_cases()
    meant = [case for case in cases if case.id == text] or [case for case in cases if case.case == text]
    if to_resume:
        meant = [case for case in meant if case.resumable] or meant
    if len(meant) > 1:
        ids = ", ".join(case.id for case in meant)
        raise InputError(f'{len(meant)} cases are named "{text}". Give one of their ids: {ids}.')
    return meant[0] if meant else None


def recording_of(text: str, *, to_resume: bool = False) -> str:
    """The recording of the case that `text` means. A file or a scenario comes first, and stays as it is."""
    if not text or scheme_of(text) or os.path.isfile(text):  # noqa: PTH113 - Path's can raise
        return text
    case = find_case(text, to_resume=to_resume)
    if case is not None and case.recording is None:
        raise InputError(f'The case "{text}" has no recording. What there is of it is in {case.folder}.')
    return text if case is None else str(case.recording)


def record_of(recording: Path) -> CaseRecord | None:
    """Of the case that this is the recording of."""

    def candidates() -> Iterator[CaseRecord]:
        with suppress(InputError):
            yield CaseRecord.read(recording.absolute().parent)
        yield from _records(None)

    path = recording.resolve()
    ours = (each for each in candidates() if each.recording and each.recording.resolve() == path)
    return next((each for each in ours if each.extent()), None)


def _inside(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    return []


def _records(problems: list[str] | None) -> Iterator[CaseRecord]:
    """The latest first."""
    for folder in reversed(_inside(cases_folder())):
        try:
            if os.path.isfile(folder / CASE_NAME):  # noqa: PTH113 - Path's can raise
                yield CaseRecord.read(folder)
        except InputError as error:
            if problems is not None:
                problems.append(str(error))


def _listed(record: CaseRecord) -> ListedCase | None:
    """None for a case of which nothing is there, as when it was killed before its first second."""
    extent = record.extent()
    recording = record.recording if extent else None
    written = _modified(record.results / SUMMARY_NAME) if record.results else 0.0
    if not (recording or written):
        return None
    state = CUT_SHORT if record.duration_s is None else ENDED
    state = RUNNING if recording and is_being_recorded(recording) else state
    changed = _modified(corrections_path(recording)) if recording else 0.0
    is_longer = state == CUT_SHORT and recording is not None and _modified(recording) > written
    return ListedCase(
        case=record.name or record.folder.name,
        start=record.start,
        duration_s=record.duration_s or (extent[0] if extent else 0.0),
        recording=recording,
        results=record.results if written else None,
        id=record.folder.name,
        state=state,
        resumable=state == CUT_SHORT and recording is not None and _is_recent(recording),
        outdated=state != RUNNING and bool(recording) and (not written or changed > written or is_longer),
        notes=record.notes,
        source=record.source,
        origin=record.origin,
        folder=record.folder,
    )


def _modified(path: Path) -> float:
    with suppress(OSError):
        return path.stat().st_mtime
    return 0.0


def _is_recent(recording: Path) -> bool:
    return time.time() - _modified(recording) <= MAX_BREAK_H * 3600
