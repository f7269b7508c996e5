"""The case that a window shows."""

import os
import time
from bisect import bisect
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import Self

from monitor.acquisition.cases import record_of
from monitor.acquisition.watchdog import Watchdog
from monitor.model.events import Event
from monitor.model.settings import Plan
from monitor.model.stream import MARK_ITEM_KINDS, VERDICTS
from monitor.montage.choose import choose_montage
from monitor.montage.leads import Montage
from monitor.results.export import SUMMARY_NAME
from monitor.results.history.store import History, by_time
from monitor.sources import scheme_of
from monitor.sources.files.corrections import SAME_TIME_S
from monitor.sources.files.mark_book import MarkBook, as_event, subject_of
from monitor.system.errors import InputError
from monitor.view.companions import Companions
from monitor.view.wording import one_line

_MONTAGE_WORDS = {
    "as-recorded": "as recorded",
    "auto": "bipolar",
    "banana": "banana",
    "carotid": "carotid",
    "average": "average",
    "pair": "pair",
}


class CaseMode(Enum):
    LIVE = auto()
    REVIEW = auto()
    STANDBY = auto()


class OpenCase:
    """A source on its way into the window: its run, and what is kept of it."""

    def __init__(self, watchdog: Watchdog, history: History) -> None:
        self.plan, self.acquisition = watchdog.plan, watchdog.acquisition
        self.watchdog, self.history, self.review = watchdog, history, watchdog.plan.review
        self.mode = CaseMode.REVIEW if self.review else CaseMode.LIVE
        self.companions: Companions | None = None
        # For each, how many the case had had, and what would have been undone before it.
        self.baseline_changes: list[tuple[int, object]] = []

    @classmethod
    def start(cls, plan: Plan, clock: Callable[[], float] = time.monotonic) -> Self:
        watchdog, history = Watchdog(plan, clock), History(clock)
        watchdog.start(history)
        return cls(watchdog, history)

    @classmethod
    def standby(cls) -> Self:
        """The one between two patients, which has no source and has ended already."""
        case = cls(Watchdog(Plan(source="")), History())
        case.mode = CaseMode.STANDBY
        case.watchdog.end()
        return case

    @property
    def name(self) -> str:
        return self.history.setup.info.case if self.history.setup else self.plan.case or ""

    @property
    def source(self) -> str:
        """A resumed case learns it from its recording."""
        return self.plan.source or (self.history.setup.info.name if self.history.setup else "")

    @property
    def is_running(self) -> bool:
        """It is live, and has not ended. Its source may not be there yet."""
        return not (self.review or self.watchdog.over)

    @property
    def is_monitoring(self) -> bool:
        return self.is_running and self.history.setup is not None and not self.acquisition.catching_up

    @property
    def is_of_file(self) -> bool:
        return scheme_of(self.source) is None

    @cached_property
    def is_listed(self) -> bool:
        """Whether it has a folder among the cases. Ask once its source is open."""
        is_found = self.review and self.is_of_file and record_of(Path(self.source))
        return bool(is_found or self.acquisition.case_folder)

    @property
    def montage(self) -> Montage:
        """Once the source is open."""
        assert self.history.setup is not None
        return self.history.setup.montage

    @cached_property
    def montages(self) -> dict[str, Montage]:
        """Those in which the EEG can be read, by name: the watched one, and each that differs from it."""
        assert self.history.setup is not None
        watched, info = self.montage, self.history.setup.info
        is_derived = watched.name != "auto" or any(lead.minus for lead in watched.leads)
        found = {_MONTAGE_WORDS.get(watched.name if is_derived else "as-recorded", "watched"): watched}
        for name, words in _MONTAGE_WORDS.items():
            with suppress(InputError):
                other = choose_montage(info, self.plan.left, self.plan.right, name)
                if all(_lead_names(other) != _lead_names(each) for each in found.values()):
                    found.setdefault(words, other)
        return found

    def start_companions(self) -> None:
        """For a review, once the case itself has been analyzed."""
        analyzed = self.watchdog.ended and not self.watchdog.failure
        if self.review and analyzed and self.companions is None and self.history.setup:
            self.companions = Companions(self.plan, self.history.setup)

    def finish(self) -> None:
        """Stop, wait until all is written, and raise what went wrong, if anything did."""
        if self.companions is not None:
            self.companions.cancel()
        if self.mode is not CaseMode.STANDBY:
            self.acquisition.stop()
            self.acquisition.join()

    def close(self) -> str:
        """Finish, let go of its history, and say what became of it."""
        told = []
        try:
            self.finish()
        except InputError as error:
            told.append(f"It did not end well: {error}")
        finally:
            self.history.close()
        if self.mode is not CaseMode.LIVE or self.history.setup is None:
            return ""
        results, recording = self.acquisition.results_folder, self.acquisition.recording_path
        has_results = results is not None and os.path.isfile(results / SUMMARY_NAME)  # noqa: PTH113 - can raise
        if recording and not (has_results and recording.parent == results):
            told.append(f"Its recording is {recording}")
        if self.acquisition.results_trouble:
            told.append(f"It has no results. {self.acquisition.results_trouble}")
        if has_results:
            told.append(f"Its results are in {results}")
        name = f"“{self.name[:80]}”" if self.name else "The case"
        return "\n".join(map(one_line, [f"{name} has ended.", *(told or ["Nothing of it was kept."])]))


def with_marks(events: Iterable[Event], book: MarkBook) -> tuple[Event, ...]:
    """By time, and with the marks as they stand in the book. A verdict goes into its finding's text."""
    found = sorted((event for event in events if event.kind not in MARK_ITEM_KINDS), key=by_time)
    marks = []
    for mark in book.marks:
        first, stop = (bisect(found, mark.time_s + by_s, key=by_time) for by_s in (-SAME_TIME_S, SAME_TIME_S))
        judged = [
            at for at in range(first, stop) if mark.kind in VERDICTS and subject_of(found[at]) == mark.about
        ]
        for at in judged:
            found[at] = replace(found[at], text=f"{mark.kind}: {found[at].text}")
        marks += [as_event(mark)] * (not judged)
    return tuple(sorted(found + marks, key=by_time))


def _lead_names(montage: Montage) -> set[str]:
    return {lead.name for lead in montage.leads}
