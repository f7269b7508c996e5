"""Exporting a range of the case from the window, on a thread of its own."""

import threading
from dataclasses import replace
from pathlib import Path

from platformdirs import user_documents_path

from monitor.model.settings import Plan
from monitor.model.trends import TRENDS
from monitor.sources import is_live
from monitor.system.errors import InputError
from monitor.view import eeg, navigation, wording
from monitor.view.choices import Stretch
from monitor.view.station import Station
from monitor.view.trends import shown_panels

# What can be written: the figure, if it is one, and the endings, the usual one first.
EXPORTS: dict[str, tuple[str | None, tuple[str, ...]]] = {
    "Signals": (None, (".edf", ".bdf", ".csv")),
    "Statistics": (None, (".json",)),
    "Figure of the EEG": ("eeg", (".pdf", ".svg", ".png")),
    "Figure of the trends": ("trends", (".pdf", ".svg", ".png")),
    "Figure of the waves": ("box", (".pdf", ".svg", ".png")),
}
# The trend that brings a panel of the page into the figure.
_DRAWN_WITH = {"aEEG": "aeeg_low_uv", "asymmetry spectrogram": "symmetry_index"}
_NOT_RECORDED = "It lacks the marks, baselines and limits set in this window, for the case is not recorded."


def offered_range(station: Station) -> Stretch:
    """What is selected, or else what the page shows."""
    start_s, end_s = station.view.selected or navigation.stretch_of(station)
    return max(start_s, 0), min(end_s, station.case.history.present_s)


def offered_path(station: Station, ending: str) -> Path:
    case, documents = station.case, user_documents_path()
    folder = case.plan.output.folder if case.plan.output else documents if documents.is_dir() else Path.cwd()
    name = Path((case.acquisition.recording_path or Path(case.plan.source)).name.replace(":", "-")).stem
    start_s, end_s = offered_range(station)
    return folder / f"{name}_{start_s:.0f}-{end_s:.0f}s{ending}"


def start_export(station: Station, what: str, stretch: Stretch, path: Path) -> threading.Thread:
    """Refuses at once what it can. How the rest went is said in the footer."""
    (figure, endings), present_s = EXPORTS[what], station.case.history.present_s
    if not stretch[0] < min(stretch[1], present_s):
        raise InputError(f"The range must begin before its end, and before {wording.elapsed(present_s)}.")
    if path.suffix.lower() not in endings:
        raise InputError(f"The file's name must end in {' or '.join(endings)}.")
    if path.exists():
        raise InputError(f"{path.name} is there already. Give another name.")
    plan, view = _plan_of(station, figure), station.view
    panels = shown_panels(station) if view.page == "trends" else []
    trends = [name for name in (_DRAWN_WITH.get(each, each) for each in panels) if name in TRENDS]
    scale_uv = {"box": view.scale_uv, "eeg": view.sensitivity_uv or None}.get(figure or "")
    filters, cautions = eeg.filters_of(station), [_NOT_RECORDED] * _has_unkept_changes(station)

    def work() -> None:
        from monitor.exports import export_range

        try:
            notes = export_range(
                plan,
                stretch[0],
                min(stretch[1], present_s),
                path,
                figure,
                trends=trends or None,
                scale_uv=scale_uv,
                filters=filters,
            )
        except InputError as error:
            station.say(f"Nothing was exported. {error}", lasting_s=60)
        else:
            station.say("  ".join([f"Exported {path}", *cautions, *notes]), lasting_s=30)

    station.say(f"Exporting {path.name}…", lasting_s=3600)
    thread = threading.Thread(target=work, name="export")
    thread.start()
    return thread


def _has_unkept_changes(station: Station) -> bool:
    case = station.case
    is_kept = case.acquisition.recording_path or (case.review and case.is_of_file)
    return not is_kept and bool(
        case.acquisition.marks.log or case.baseline_changes or case.history.limits[1:]
    )


def _plan_of(station: Station, figure: str | None) -> Plan:
    """A live case is read back from its recording, which has its series and how it was monitored."""
    case, plan = station.case, station.case.plan
    if path := case.acquisition.recording_path:
        plan = Plan(source=str(path))
    elif is_live(plan.source):
        raise InputError("This case is not being recorded, so there is nothing to export from.")
    if figure == "eeg":
        return replace(plan, montage=eeg.shown_montage(station)[1].name)
    if figure and station.pair != tuple(range(len(case.montage.pair))):
        names = {case.montage.leads[index].side: case.montage.leads[index].name for index in station.pair}
        return replace(plan, left=names.get("L") or names.get(""), right=names.get("R"))
    return plan
