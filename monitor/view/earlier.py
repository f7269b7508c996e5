"""What the window says of earlier cases, and what it can do with one."""

import math
import threading
from collections.abc import Iterator
from pathlib import Path

from monitor.acquisition.cases import ListedCase, list_cases
from monitor.acquisition.monitoring import write_results
from monitor.model.settings import Plan, SourceOptions
from monitor.system.errors import InputError
from monitor.view import wording
from monitor.view.station import LONG_MESSAGE_S, Station

COLUMNS = ("Case", "Start", "Length", "Source", "State")

_WRITER = "results"  # the name of its thread


def cells_of(case: ListedCase) -> list[str]:
    start, length = f"{case.start:%Y-%m-%d %H:%M}", wording.elapsed(case.duration_s)
    return [
        wording.one_line(text) + "   " for text in (case.case, start, length, case.source[:30], case.standing)
    ]


def matches(case: ListedCase, text: str) -> bool:
    known = " ".join([*cells_of(case), case.notes, case.id]).casefold()
    return all(word in known for word in text.casefold().split())


def folder_of(case: ListedCase) -> Path | None:
    return case.results or case.folder or (case.recording and case.recording.parent)


def details_of(case: ListedCase) -> Iterator[str]:
    if case.resumable:
        yield "This case was cut short. Resume goes on with it, if it is still the same patient."
    if case.notes:
        yield f"Notes: {case.notes[:250]}" + "…" * (len(case.notes) > 250)
    yield f"Results: {case.results}" if case.results else f"Recording: {case.recording}"


def review_plan(case: ListedCase) -> Plan:
    return Plan(source=str(case.recording), speed=math.inf, record=False, review=True)


def resume_plan(case: ListedCase, *, on_network: bool) -> Plan:
    options = SourceOptions(lsl_scope="lan" if on_network else "machine")
    return Plan(source="", resume=case.recording, options=options)


def tell_of_cut_short(station: Station) -> None:
    """On a thread of its own, for the folder of cases may be large or slow."""

    def look() -> None:
        if cases := [case for case in list_cases() if case.resumable]:
            name = wording.one_line(cases[-1].case)[:80]
            station.say(f"The case “{name}” was cut short. R lists it, and can resume it.", LONG_MESSAGE_S)

    threading.Thread(target=look, name="cases", daemon=True).start()


def is_writing() -> bool:
    return any(thread.name == _WRITER for thread in threading.enumerate())


def start_writing(station: Station, case: ListedCase) -> threading.Thread:
    """Its results, anew. The footer says how that goes, and the program does not end before it."""

    def tell(share: float) -> None:
        station.say(f"Writing the results of “{case.case}”: {share:.0%}", LONG_MESSAGE_S)

    def work() -> None:
        try:
            folder = write_results(case, tell)
        except InputError as error:
            station.say(f"No results were written. {error}", LONG_MESSAGE_S)
        else:
            station.say(f"The results are in {folder}", LONG_MESSAGE_S)

    tell(0)
    thread = threading.Thread(target=work, name=_WRITER)
    thread.start()
    return thread
