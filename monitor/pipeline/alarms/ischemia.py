"""The ischemia alarm: fast activity is lost, against the other side or against the user's baseline."""

import math
from collections.abc import Sequence

from firmware_sim.packets import Status
from monitor.pipeline.alarms.latch import Latch
from monitor.pipeline.alarms.usual import Usual
from monitor.pipeline.results import Readiness
from monitor.pipeline.trends.lead import FAST_WINDOW_S, Reading

RAISE_S = 2
END_S = 5

# Both are multiples of the limit. A side has itself fallen below the first, and is back above the second.
FALLEN = 1.3
RECOVERED = 1.3

# With the other side noisy, or this far above its usual, the ratio proves nothing. The side's own fall must
# then be deeper than the limit, and last longer, than the natural waxing and waning of a rhythm.
LIFTED = 1.5
FALLEN_ALONE = 0.9
RAISE_ALONE_S = 5

# A side may only seem to be back, because muscle has lifted it or the other side has fallen too.
END_IN_DOUBT_S = 60

_NOISE = int(Status.EMG | Status.MAINS)


def _recovered(limit: float) -> float:
    return min(RECOVERED * limit, (1 + limit) / 2)


def _loss_text(title: str, share: float, against: str = "") -> str:
    return f"{title}: fast activity lost (−{max(100 * (1 - share), 0):.0f} %{against})"


class IschemiaAlarm:
    def __init__(self, sides: Sequence[Latch], both: Latch, titles: Sequence[str], both_title: str) -> None:
        self._sides, self._both, self._titles, self._both_title = sides, both, titles, both_title
        self._usual = Usual()
        self._is_by_baseline = [False] * len(sides)
        self.readiness = Readiness.LEARNING if len(sides) == 2 else Readiness.BLIND

    def step(
        self,
        time_s: float,
        readings: Sequence[Reading],
        is_blind: Sequence[bool],
        baselines: Sequence[float],
        limit: float,
    ) -> None:
        """`baselines` are in µV/s, NaN where there is none, and `limit` is a share."""
        fast = [
            math.nan if blind else each.fast_uv_per_s for each, blind in zip(readings, is_blind, strict=True)
        ]
        of_baseline = [level / baseline for level, baseline in zip(fast, baselines, strict=True)]
        is_noisy = [bool(each.recent_flags & _NOISE) for each in readings]
        sees_both = len(fast) == 2 and not math.isnan(sum(fast))
        if len(fast) == 2:
            self._step_both(time_s, of_baseline, limit)
        for side, latch in enumerate(self._sides):
            if math.isnan(fast[side]):
                latch.has_lasted(False, 1)
            elif self._is_by_baseline[side] and latch.is_raised:
                self._follow_baseline(time_s, side, of_baseline[side], limit)
            elif latch.is_raised:
                self._follow_ratio(time_s, side, fast, is_noisy, limit)
            elif self._both.is_raised:
                latch.has_lasted(False, 1)
            elif sees_both and self._usual.is_learned:
                self._watch_ratio(time_s, side, fast, readings[1 - side], limit)
            else:
                self._watch_baseline(time_s, side, of_baseline, limit)
        if sees_both and not (self._both.is_raised or self._sides[0].is_raised or self._sides[1].is_raised):
            self._usual.learn(fast, is_noisy)
        self.readiness = self._readiness(is_blind, of_baseline, sees_both)

    def _readiness(
        self, is_blind: Sequence[bool], of_baseline: Sequence[float], sees_both: bool
    ) -> Readiness:
        if len(is_blind) == 1:
            return Readiness.BLIND if math.isnan(of_baseline[0]) else Readiness.ARMED
        if not self._usual.is_learned:
            return Readiness.BLIND if any(is_blind) else Readiness.LEARNING
        return Readiness.ARMED if sees_both else Readiness.BLIND

    def _watch_ratio(
        self, time_s: float, side: int, fast: Sequence[float], other: Reading, limit: float
    ) -> None:
        ratio, own, others = self._usual.compare(side, fast)
        is_alone = others > LIFTED or bool(other.recent_flags & _NOISE and others > 1)
        has_fallen = own < (FALLEN_ALONE * limit if is_alone else min(FALLEN * limit, 1))
        # Between two bursts, the ratio is one of amplifier noise.
        is_lost = ratio < limit and has_fallen and other.recent_suppressed_s < 0.8 * FAST_WINDOW_S
        if self._sides[side].has_lasted(is_lost, RAISE_ALONE_S if is_alone else RAISE_S):
            self._is_by_baseline[side] = False
            self._show(time_s, side, max(ratio, own))

    def _follow_ratio(
        self, time_s: float, side: int, fast: Sequence[float], is_noisy: Sequence[bool], limit: float
    ) -> None:
        ratio, own, _ = self._usual.compare(side, fast)
        recovered = _recovered(limit)
        is_back = own >= recovered and (not ratio < recovered or own >= (1 + recovered) / 2)
        is_sure = is_back and not (is_noisy[side] and not is_noisy[1 - side])
        latch = self._sides[side]
        if latch.has_lasted(is_back or ratio >= recovered, END_S if is_sure else END_IN_DOUBT_S):
            latch.end(time_s)
        elif is_sure or not is_noisy[side]:
            self._show(time_s, side, own)

    def _show(self, time_s: float, side: int, share: float, against: str = "") -> None:
        self._sides[side].show(time_s, _loss_text(self._titles[side], share, against), -share)

    def _watch_baseline(self, time_s: float, side: int, of_baseline: Sequence[float], limit: float) -> None:
        """The only side, or the only one that can be seen, has nothing but its baseline to go by."""
        is_only = len(of_baseline) == 1
        is_lost = of_baseline[side] < limit and (is_only or not of_baseline[1 - side] < limit)
        if self._sides[side].has_lasted(is_lost, RAISE_S if is_only else RAISE_ALONE_S):
            self._is_by_baseline[side] = True
            self._show(time_s, side, of_baseline[side], " from baseline")

    def _follow_baseline(self, time_s: float, side: int, share: float, limit: float) -> None:
        if self._sides[side].has_lasted(share >= _recovered(limit), END_S):
            self._sides[side].end(time_s)
        else:
            self._show(time_s, side, share, " from baseline")

    def _step_both(self, time_s: float, of_baseline: Sequence[float], limit: float) -> None:
        left, right = of_baseline
        latch, recovered = self._both, _recovered(limit)
        if latch.is_raised:
            if latch.has_lasted(left >= recovered or right >= recovered, END_S):
                latch.end(time_s)
                return
        elif not latch.has_lasted(left < limit and right < limit, RAISE_S):
            return
        share = (left + right) / 2
        if not math.isnan(share):
            latch.show(time_s, _loss_text(self._both_title, share, " from baseline"), -share)
