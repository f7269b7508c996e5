"""The case that a window shows."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Self

from monitor.acquisition.watchdog import Watchdog
from monitor.model.settings import AlarmLimits, Plan, Settings
from monitor.montage.choose import choose_montage
from monitor.montage.leads import Montage
from monitor.results.history.store import History
from monitor.system.errors import InputError
from monitor.view.companions import Companions

_MONTAGE_WORDS = {
    "as-recorded": "as recorded",
    "auto": "bipolar",
    "banana": "banana",
    "carotid": "carotid",
    "average": "average",
    "pair": "pair",
}


class OpenCase:
    """A source on its way into the window: its run, and what is kept of it."""

    def __init__(self, watchdog: Watchdog, history: History, *, review: bool = False) -> None:
        self.plan, self.acquisition = watchdog.plan, watchdog.acquisition
        self.watchdog, self.history, self.review = watchdog, history, review
        self.companions: Companions | None = None

    @classmethod
    def start(cls, plan: Plan, *, review: bool = False, clock: Callable[[], float] = time.monotonic) -> Self:
        watchdog, history = Watchdog(plan, clock), History(clock)
        watchdog.start(history)
        return cls(watchdog, history, review=review)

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

    @property
    def limits(self) -> AlarmLimits:
        """The alarm limits in force."""
        if self.history.latest is not None:
            return self.history.latest.limits
        return Settings.from_flat({**self.plan.preferred, **self.plan.chosen}).limits

    def start_companions(self) -> None:
        """For a review, once the case itself has been analyzed."""
        analyzed = self.watchdog.ended and not self.watchdog.failure
        if self.review and analyzed and self.companions is None and self.history.setup:
            self.companions = Companions(self.plan, self.history.setup)

    def finish(self) -> None:
        """Stop, wait until all is written, and raise what went wrong, if anything did."""
        if self.companions is not None:
            self.companions.cancel()
        self.acquisition.stop()
        self.acquisition.join()


def _lead_names(montage: Montage) -> set[str]:
    return {lead.name for lead in montage.leads}
