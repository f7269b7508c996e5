"""A source on its way into the window: its acquisition, its history, and how it is doing."""

import time
from collections.abc import Callable

from monitor.acquisition import Acquisition
from monitor.acquisition.monitoring import start_monitoring
from monitor.acquisition.pacing import NO_DATA_AFTER_S
from monitor.model.settings import AlarmLimits, Plan, Settings
from monitor.results.history.store import History
from monitor.view.companions import Companions

HANG_S = 4.0  # by now the alarm for no data must have come, unless the pipeline itself is stuck


class CaseFeed:
    def __init__(
        self, plan: Plan, history: History, acquisition: Acquisition, *, review: bool = False
    ) -> None:
        self.plan = plan
        self.history = history
        self.acquisition = acquisition
        self.review = review
        self.companions: Companions | None = None

    @classmethod
    def start(
        cls, plan: Plan, *, review: bool = False, clock: Callable[[], float] = time.monotonic
    ) -> "CaseFeed":
        history = History(clock)
        return cls(plan, history, start_monitoring(plan, history), review=review)

    @property
    def over(self) -> bool:
        """No more samples will come. The outputs may still be on their way to the disk."""
        return self.history.ended or not self.acquisition.running

    @property
    def starting(self) -> bool:
        """The pipeline has reported neither a sample nor the lack of one."""
        latest = self.history.latest
        return latest is None or not (latest.time_s or latest.stalled_s or self.over)

    @property
    def catching_up(self) -> bool:
        return self.acquisition.catching_up

    @property
    def failure(self) -> str | None:
        error = self.acquisition.error
        return None if error is None else str(error) or type(error).__name__

    @property
    def limits(self) -> AlarmLimits:
        """The alarm limits in force."""
        if self.history.latest is not None:
            return self.history.latest.limits
        return Settings.from_flat({**self.plan.preferred, **self.plan.chosen}).limits

    @property
    def stalled_s(self) -> float:
        """How long a source that should be sending has not; 0 while it does."""
        if self.review or self.over or self.starting:
            return 0.0
        latest = self.history.latest
        silent_s = max(self.history.silent_s, latest.stalled_s if latest else 0.0)
        return silent_s if silent_s >= NO_DATA_AFTER_S / min(self.plan.speed, 1) else 0.0

    def start_companions(self) -> None:
        """For a review, once the case itself has been analyzed."""
        if self.review and self.companions is None and self.over and self.history.setup and not self.failure:
            self.companions = Companions(self.plan, self.history.setup)

    def finish(self) -> None:
        """Stop, wait until all is written, and raise what went wrong, if anything did."""
        if self.companions is not None:
            self.companions.cancel()
        self.acquisition.stop()
        self.acquisition.join()
