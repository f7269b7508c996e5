"""What the user puts on a case's timeline, and takes back: marks, verdicts and baselines.

A change that cannot be made raises `InputError`. One that was made is told in the footer.
"""

from collections.abc import Callable
from dataclasses import replace

from monitor.model.events import Event
from monitor.model.stream import VERDICTS, Mark
from monitor.sources.files.mark_book import JUDGED_KINDS, MarkBook, as_event
from monitor.system.errors import InputError
from monitor.view import navigation, wording
from monitor.view.station import Station

_NOT_MONITORING = "Nothing is being monitored, so nothing was set."


def book_of(station: Station) -> MarkBook:
    """If its changes would be kept, or the case is under review."""
    case = station.case
    is_beside_recording = case.watchdog.over and case.acquisition.recording_path is not None
    if not (case.history.setup and (case.is_monitoring or case.review or is_beside_recording)):
        raise InputError(_NOT_MONITORING)
    return case.acquisition.marks


def pointed_s(station: Station) -> float:
    """What is looked at: the start of a range in sight, the middle of the EEG, or else the cursor."""
    (start_s, end_s), selected = navigation.stretch_of(station), station.view.selected
    if selected and start_s <= selected[0] <= end_s:
        return selected[0]
    return min((start_s + end_s) / 2, station.moment_s) if station.view.page == "eeg" else station.moment_s


def marking_s(station: Station) -> float:
    """The time of a new mark. In a running case that is the present, even while the user looks back."""
    return station.arrived_s if station.case.is_monitoring else pointed_s(station)


def add(station: Station, text: str, time_s: float) -> None:
    book_of(station)
    station.case.acquisition.mark(text, time_s)
    station.view.point_at(
        as_event(mark := Mark(time_s, text)), ()
    )  # or a correction would go to an older one
    _tell(station, f"Marked {_named(mark)}.")


def add_preset(station: Station, number: int) -> None:
    if number <= len(station.preferences["marks"]):
        add(station, station.preferences["marks"][number - 1], marking_s(station))


def mark_to_edit(station: Station) -> Mark:
    """The chosen one, or else the last up to the cursor."""
    book, chosen = book_of(station), station.chosen_event
    until_s = float("inf") if station.view.held_s is None else station.moment_s
    earlier = [mark for mark in book.marks if mark.kind == "mark" and mark.time_s <= until_s]
    if chosen and chosen.kind == "mark" and (mark := book.mark_of(chosen)):
        return mark
    if not earlier:
        raise InputError("There is no mark up to here. Choose one in the list.")
    return earlier[-1]


def edit(station: Station, mark: Mark, text: str, time_s: float) -> None:
    after = book_of(station).edit(mark, text=text, time_s=time_s)
    station.view.point_at(as_event(after), ())
    _tell(station, f"The mark is {_named(after)}.")


def delete(station: Station, mark: Mark) -> None:
    book_of(station).delete(mark)
    _tell(station, f"Deleted {_named(mark)}. Ctrl+Z brings it back.")


def delete_chosen(station: Station) -> None:
    if (chosen := station.chosen_event) is None or chosen.kind != "mark":
        raise InputError("Choose a mark in the list first, by a click or with N.")
    delete(station, mark_to_edit(station))


def judge_chosen(station: Station, verdict: str) -> None:
    """The same verdict again takes it back."""
    book, chosen = book_of(station), station.chosen_event
    if chosen is None or chosen.kind not in JUDGED_KINDS:
        raise InputError("Choose a spike or a seizure in the list first, by a click or with N.")
    before = book.verdict_on(chosen)
    finding = replace(chosen, text=chosen.text.removeprefix(f"{before}: "))
    book.judge(finding, None if verdict == before else verdict)
    _tell(station, f"{'Not judged' if verdict == before else verdict.capitalize()}: {finding.text}.")


def undo(station: Station) -> None:
    """The last change to the marks and verdicts."""
    if (undone := book_of(station).undo()) is None:
        raise InputError("There is nothing to undo.")
    if undone.before is not None:
        _tell(station, f"Undone: {_named(undone.before)} is back.")
    elif undone.after is not None:
        _tell(station, f"Undone: {_named(undone.after)} is gone.")


def require_monitoring(station: Station) -> None:
    if not station.case.is_monitoring:
        raise InputError(_NOT_MONITORING)


def set_baseline(station: Station, taken_s: float | None = None) -> None:
    _change_baseline(station, lambda: station.case.acquisition.set_baseline(taken_s))


def clear_baseline(station: Station) -> None:
    _change_baseline(station, station.case.acquisition.clear_baseline)


def undo_baseline(station: Station) -> None:
    require_monitoring(station)
    del _baseline_changes(station)[-1:]
    station.case.acquisition.undo_baseline()
    station.say("")


def baseline_came_last(station: Station) -> bool:
    """Whether a change of the baseline, and none of a mark, is the next to undo."""
    changes, case = _baseline_changes(station), station.case
    return case.is_monitoring and bool(changes) and changes[-1][1] is case.acquisition.marks.undoable


def baseline_events(station: Station) -> list[Event]:
    return [event for event in station.marks if event.kind == "baseline"]


def _change_baseline(station: Station, command: Callable[[], None]) -> None:
    require_monitoring(station)
    change = len(baseline_events(station)), station.case.acquisition.marks.undoable
    command()
    _baseline_changes(station).append(change)
    station.say("")  # makes way for the pipeline's refusal, should one come


def _baseline_changes(station: Station) -> list[tuple[int, object]]:
    """Without the last, if it left no event: the pipeline has refused it."""
    changes = station.case.baseline_changes
    if changes and changes[-1][0] == len(baseline_events(station)):
        changes.pop()
    return changes


def _named(mark: Mark) -> str:
    words = f"the verdict “{mark.kind}”" if mark.kind in VERDICTS else f"“{wording.one_line(mark.text)[:80]}”"
    return f"{words} at {wording.elapsed(mark.time_s)}"


def _tell(station: Station, text: str) -> None:
    case = station.case
    if not case.is_monitoring and case.is_listed:
        text += " R lists the cases, and writes this one's results anew."
    elif case.review and not case.is_of_file:
        text += " A scenario has no file, so this is not kept."
    station.say(text)
