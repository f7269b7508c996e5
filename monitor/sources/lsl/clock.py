"""One clock's account of a stream: which reading goes with which sample.

A delay can make a reading late but never early, so the true line is the floor under the recent readings.
"""

from collections import deque
from typing import NamedTuple

SPAN_S = 0.5  # of arrival time; each span leaves its earliest reading as an anchor
KEPT_SPANS = 60
JITTER_SPANS = 20


class Anchor(NamedTuple):
    position: int  # on the timeline, in samples
    reading_s: float


class SenderClock:
    def __init__(self, period_s: float, floor_spans: int) -> None:
        """A longer floor outlasts a longer delay, but a slope that is a little off tilts it more."""
        self.period_s = period_s  # as stated, until the readings agree that it is another
        self.jitter_s = 0.0  # how far one reading commonly strays from the one before
        self.stated_period_s = period_s
        self._floor_spans = floor_spans
        self._anchors: deque[Anchor] = deque(maxlen=KEPT_SPANS)
        self._strays_s: deque[float] = deque(maxlen=JITTER_SPANS)
        self._periods_s = (period_s, period_s)  # the quartiles of the measured ones
        self._previous: Anchor | None = None
        self._span_end_s = float("-inf")

    @property
    def spans(self) -> int:
        return len(self._anchors)

    def observe(self, position: int, reading_s: float, now_s: float) -> None:
        reading = Anchor(position, reading_s)
        if now_s >= self._span_end_s:
            self._span_end_s = now_s + SPAN_S
            self._learn()
            self._anchors.append(reading)
            self._strays_s.append(0.0)
        elif reading_s < self._extend(self._anchors[-1], position):
            self._anchors[-1] = reading
        if self._previous is not None:
            stray_s = abs(reading_s - self._extend(self._previous, position))
            self._strays_s[-1] = max(self._strays_s[-1], stray_s)
        self._previous = reading

    def expected_s(self, position: int) -> float:
        """The reading that a sample at this position would have, if nothing delayed it."""
        recent = list(self._anchors)[-self._floor_spans :]
        return min(self._extend(anchor, position) for anchor in recent)

    def position_of(self, reading_s: float) -> float:
        newest = self._anchors[-1].position
        return newest + (reading_s - self.expected_s(newest)) / self.period_s

    def shift(self, by_s: float) -> None:
        """Follow a jump of the clock."""
        for index, anchor in enumerate(list(self._anchors)):
            self._anchors[index] = Anchor(anchor.position, anchor.reading_s + by_s)
        self._previous = None

    def is_off_by(self, share: float) -> bool:
        """Whether most measurements put the period this far from the stated one, on the same side."""
        low, high = self._periods_s
        return low > self.stated_period_s * (1 + share) or high < self.stated_period_s * (1 - share)

    def _extend(self, anchor: Anchor, position: int) -> float:
        return anchor.reading_s + (position - anchor.position) * self.period_s

    def _learn(self) -> None:
        """Quartiles, for a stall or a jump spoils only the few measurements that span it."""
        if self._strays_s:
            self.jitter_s = sorted(self._strays_s)[(len(self._strays_s) - 1) * 3 // 4]
        anchors = list(self._anchors)
        apart = max(1, len(anchors) // 8)
        periods = sorted(
            (later.reading_s - earlier.reading_s) / (later.position - earlier.position)
            for earlier, later in zip(anchors, anchors[apart:], strict=False)
        )
        if len(periods) < 3:
            return
        quarter = len(periods) // 4
        self._periods_s = periods[quarter], periods[-1 - quarter]
        median = periods[len(periods) // 2]
        is_sure = self.is_off_by((periods[-1 - quarter] - periods[quarter]) / self.stated_period_s / 2)
        self.period_s = median if is_sure and median > 0 else self.stated_period_s
