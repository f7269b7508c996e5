"""Lays a stream's chunks on a timeline, and finds the gaps between them. There is no I/O here.

LSL has no sample counter. There are only two witnesses, and each can mislead: the sender's time stamps
jitter and jump, and the times of arrival show every delay on the way. Samples were lost only if both say so:

| stamps       | arrivals                | verdict                                    |
|--------------|-------------------------|--------------------------------------------|
| go on evenly | anything                | at most late: no gap                       |
| jump         | on time, or catching up | the sender's clock jumped: no gap          |
| jump ahead   | stay as far behind      | a gap, as long as the stamps say           |
| jump wrongly | stay behind             | a gap, as long as the arrivals say         |

To see whether arrivals catch up, the samples after a jump are held back for a moment. No others ever are.
"""

from collections import deque
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import Gap, Notice, Samples
from monitor.sources.lsl.clock import SenderClock

# Senders that stamp samples as they push them are this late whenever their computer is busy. So a shorter
# loss shows only in stamps that are exact: whole periods apart, to within `EXACT_PERIODS`.
TOLERANCE_S = 0.1
EXACT_PERIODS = 0.02
EXACT_FOR_S = 1.0

HOLD_S = 0.4  # for this long, arrivals must have stopped catching up
LONGEST_HOLD_S = 5.0
CATCHING_UP_S = 0.02  # a smaller gain is jitter

TOLD_JUMP_S = 1.0
RATE_WARNING_SHARE = 0.02
RATE_WARNING_SPANS = 16
NOTICE_PAUSE_S = 600.0

LOST = "samples were lost on the way"
RECONNECTED = "the stream was lost"

Laid = Samples | Gap | Notice


@dataclass(frozen=True)
class Chunk:
    values: NDArray[np.float64]  # (samples, channels)
    stamps_s: NDArray[np.float64]  # on the sender's clock
    arrival_s: float  # on ours
    reconnected: bool = False  # it is the first of a new connection

    def split(self, at: int) -> tuple[Self, Self]:
        return (
            type(self)(self.values[:at], self.stamps_s[:at], self.arrival_s, self.reconnected),
            type(self)(self.values[at:], self.stamps_s[at:], self.arrival_s),
        )


@dataclass(frozen=True)
class _Testimony:
    """By how much each clock puts the held samples later than they would be without a loss."""

    stamps_s: float
    arrivals_s: float
    steady_since_s: float  # when the arrivals last caught up a little


class StampTimeline:
    def __init__(self, rate_hz: float, *, speed: float = 1.0, counted: bool = False) -> None:
        """`counted` says that the sender derives its stamps from its sample count, so that none lies."""
        self.position = 0  # samples so far, gaps included
        self.laid_arrival_s = -np.inf  # when the newest of them came
        self.rate_hz = rate_hz
        self.stamps = SenderClock(1 / rate_hz, floor_spans=5)
        self.arrivals = SenderClock(1 / (rate_hz * speed), floor_spans=20)
        self.counted = counted
        self._held: deque[Chunk] = deque()
        self._in_doubt = False  # the held samples begin with a jump that awaits its verdict
        self._last_stamp_s: float | None = None  # None at the start, and once a jump is settled
        self._exact_samples = 0
        self._chunk_s = 0.0
        self._told_at: dict[str, int] = {}

    def push(self, chunk: Chunk) -> list[Laid]:
        self._held.append(self._with_finite_stamps(chunk))
        return self.poll(chunk.arrival_s)

    def poll(self, now_s: float) -> list[Laid]:
        """Give what can be laid down by now. Call it while nothing comes, too."""
        laid: list[Laid] = []
        while self._held:
            if not self._in_doubt:
                laid += self._lay_up_to_a_jump()
            elif (verdict := self._judge(now_s)) is not None:
                laid += verdict
                self._in_doubt, self._last_stamp_s = False, None
                first = self._held[0]
                self._held[0] = Chunk(first.values, first.stamps_s, first.arrival_s)
            else:
                break
        return laid

    @property
    def _tolerance_s(self) -> float:
        return max(TOLERANCE_S, 3 * self.stamps.jitter_s)

    def _with_finite_stamps(self, chunk: Chunk) -> Chunk:
        if np.isfinite(chunk.stamps_s).all():
            return chunk
        start = self.position + sum(len(held.values) for held in self._held)
        start_s = self.stamps.expected_s(start) if self.position else 0.0
        stamps_s = start_s + np.arange(len(chunk.values)) * self.stamps.period_s
        return Chunk(chunk.values, stamps_s, chunk.arrival_s, chunk.reconnected)

    def _lay_up_to_a_jump(self) -> list[Laid]:
        chunk = self._held[0]
        if chunk.reconnected and self.position:
            self._in_doubt = True
            return []
        period_s = self.stamps.period_s
        before_s = chunk.stamps_s[0] - period_s if self._last_stamp_s is None else self._last_stamp_s
        skipped = np.diff(chunk.stamps_s, prepend=before_s) / period_s - 1
        is_exact = (np.abs(skipped - np.rint(skipped)) < EXACT_PERIODS) & (skipped > -0.5)
        is_sure = self.counted or (is_exact.all() and self._exact_samples >= EXACT_FOR_S * self.rate_hz)
        jumps = np.flatnonzero(np.abs(skipped) > (0.5 if is_sure else self._tolerance_s / period_s))
        if len(jumps) and jumps[0] == 0:
            is_short = skipped[0] * period_s <= self._tolerance_s
            if is_sure and skipped[0] > 0 and (is_short or self.counted):
                self._last_stamp_s = None
                return [self._skip(round(skipped[0]), LOST)]
            self._in_doubt = True
            return []
        if len(jumps):
            chunk, self._held[0] = chunk.split(jumps[0])
        else:
            self._held.popleft()
        count = len(chunk.values)
        self._exact_samples = self._exact_samples + count if is_exact[:count].all() else 0
        return self._lay(chunk)

    def _lay(self, chunk: Chunk) -> list[Laid]:
        self.position += len(chunk.values)
        self.laid_arrival_s = chunk.arrival_s
        self._last_stamp_s = float(chunk.stamps_s[-1])
        self._chunk_s = len(chunk.values) * self.arrivals.period_s
        self.stamps.observe(self.position - 1, self._last_stamp_s, chunk.arrival_s)
        self.arrivals.observe(self.position - 1, chunk.arrival_s, chunk.arrival_s)
        return [Samples(chunk.values), *self._check_rate()]

    def _skip(self, samples: int, reason: str) -> Gap:
        self.position += samples
        return Gap(samples, reason)

    def _hear_clocks(self) -> _Testimony:
        stamp_due_s = self.stamps.expected_s(self.position - 1)
        arrival_due_s = self.arrivals.expected_s(self.position - 1)
        stamps_s = arrivals_s = steady_s = steady_since_s = np.inf
        for chunk in self._held:
            stamp_due_s += len(chunk.values) * self.stamps.period_s
            arrival_due_s += len(chunk.values) * self.arrivals.period_s
            arrivals_s = min(arrivals_s, chunk.arrival_s - arrival_due_s)
            if arrivals_s < steady_s - CATCHING_UP_S:
                steady_s, steady_since_s = arrivals_s, chunk.arrival_s
            stamps_s = min(stamps_s, chunk.stamps_s[-1] - stamp_due_s)
        # A second jump within the first chunk must not count toward this one.
        first_s = self._held[0].stamps_s[0] - self.stamps.expected_s(self.position)
        if first_s > self._tolerance_s:
            stamps_s = min(stamps_s, first_s)
        return _Testimony(float(stamps_s), arrivals_s, steady_since_s)

    def _judge(self, now_s: float) -> list[Laid] | None:
        """What the jump before the held samples was, or None while it is too soon to say."""
        first, said = self._held[0], self._hear_clocks()
        tolerance_s = self._tolerance_s
        if not first.reconnected:
            if abs(said.stamps_s) < tolerance_s:
                return []
            if said.arrivals_s * self._speed < tolerance_s / 2:
                return self._follow_jump(said.stamps_s)
        hold_s = HOLD_S + 2 * min(self._chunk_s, 0.5)
        if now_s < min(said.steady_since_s + hold_s, first.arrival_s + LONGEST_HOLD_S):
            return None
        lost = round(self._lost_s(said, first.reconnected) * self.rate_hz)
        if not lost and not first.reconnected:
            return self._follow_jump(said.stamps_s)
        # However short the outage, no wave may span two connections.
        gap = self._skip(max(lost, 1), RECONNECTED if first.reconnected else LOST)
        self.stamps.shift(said.stamps_s - gap.samples * self.stamps.period_s)
        self.arrivals.shift(said.arrivals_s - gap.samples * self.arrivals.period_s)
        return [gap]

    @property
    def _speed(self) -> float:
        """Seconds of the stamps to a second of ours. A player that runs fast makes it more than 1."""
        return self.stamps.period_s / self.arrivals.period_s

    def _lost_s(self, said: _Testimony, reconnected: bool) -> float:
        slack_s = max(self._tolerance_s, 2 * self.arrivals.jitter_s)
        if reconnected:
            agree = abs(said.stamps_s - said.arrivals_s) < 2 * slack_s
            return max(said.stamps_s if agree else said.arrivals_s, 0.0)
        if 0 < said.stamps_s <= (said.arrivals_s * 1.05 + slack_s) * self._speed:
            return said.stamps_s
        return said.arrivals_s if said.arrivals_s > 2 * slack_s else 0.0

    def _follow_jump(self, jump_s: float) -> list[Laid]:
        self.stamps.shift(jump_s)
        if abs(jump_s) < TOLD_JUMP_S or not self._may_tell("jump"):
            return []
        return [Notice(f"The stream's clock jumped by {jump_s:+,.1f} s. No sample is missing.")]

    def _check_rate(self) -> list[Laid]:
        is_off = self.arrivals.spans >= RATE_WARNING_SPANS and self.arrivals.is_off_by(RATE_WARNING_SHARE)
        measured_hz = self.rate_hz * self.arrivals.stated_period_s / self.arrivals.period_s
        if not is_off or measured_hz == self.rate_hz or not self._may_tell("rate"):
            return []
        off_pct = 100 * abs(measured_hz / self.rate_hz - 1)
        return [
            Notice(
                f"The stream delivers {measured_hz:.1f} samples a second, but its rate is given as "
                f"{self.rate_hz:g} Hz, so times and frequencies are {off_pct:.0f} % "
                f"off. If that is the device's true rate, start again with --rate {measured_hz:.1f}."
            )
        ]

    def _may_tell(self, subject: str) -> bool:
        if self.position < self._told_at.get(subject, -np.inf) + NOTICE_PAUSE_S * self.rate_hz:
            return False
        self._told_at[subject] = self.position
        return True
