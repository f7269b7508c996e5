"""The ischemia alarm: fast activity is lost, against the other side or against the user's baseline."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Readiness
from monitor.pipeline.alarms.latch import Latch, Latches
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.alarms.usual import Side, UsualRatio
from monitor.pipeline.trends.lead import Reading, each_second

RAISE_S = 2
END_S = 5

# Both are multiples of the limit. A side has itself fallen below the first, and is back above the second.
FALLEN = 1.3
RECOVERED = 1.3

# Once noise has lifted the other side, the ratio proves nothing. The side's own fall must then be deeper,
# and last longer, than the natural waning of a rhythm, which can reach 55 % for 3 s.
FALLEN_ALONE = 0.9
RAISE_ALONE_S = 4

# Between two bursts, the ratio is one of amplifier noise.
MOSTLY_SUPPRESSED = 0.8

# A lone stretch of suppression, which has an alarm of its own, takes all fast activity away for some seconds.
# Against the baseline, a loss that is silence and not weakness must outlast it.
WEAK_S = 3
RAISE_IN_SILENCE_S = 12

# A side may only seem to be back, because muscle has lifted it or the other side has fallen too. And
# after a relapse it may only be a burst: burst suppression would raise the alarm anew every few seconds.
END_IN_DOUBT_S = 60

_FROM_BASELINE = " from baseline"


def _recovered(limit: float) -> float:
    return min(RECOVERED * limit, (1 + limit) / 2)


def _raise_s(side: Side, otherwise_s: int) -> int:
    is_silence = side.suppressed > 0 and side.weak_s < WEAK_S
    return RAISE_IN_SILENCE_S if is_silence else otherwise_s


def _end_s(latch: Latch, is_sure: bool) -> int:
    return END_S if is_sure and not latch.is_relapse else END_IN_DOUBT_S


def _show(latch: Latch, time_s: float, share: float, against: str = "") -> None:
    is_back = latch.is_raised and share > 0.9  # and the alarm only waits to be sure
    text = "was lost, and seems to be back" if is_back else f"lost (−{100 * (1 - share):.0f} %{against})"
    latch.show(time_s, f"fast activity {text}", severity=-share)


class _SideAlarm:
    def __init__(self, latch: Latch) -> None:
        self.latch = latch
        self.side = Side()
        self._is_by_baseline = False

    def watch_ratio(self, time_s: float, ratio: float, other: Side, limit: float) -> None:
        is_lost = is_alone = False
        if ratio < limit and other.suppressed < MOSTLY_SUPPRESSED:
            is_alone = other.is_lifted
            is_lost = self.side.of_usual < (FALLEN_ALONE * limit if is_alone else min(FALLEN * limit, 1))
        if self.latch.has_lasted(is_lost, RAISE_ALONE_S if is_alone else RAISE_S):
            self._is_by_baseline = False
            _show(self.latch, time_s, self.side.of_usual)

    def watch_baseline(self, time_s: float, other: Side | None, limit: float) -> None:
        """The only side, or the only one that can be seen, has nothing but its baseline to go by."""
        is_lost = self.side.of_baseline < limit and not (other and other.is_below_baseline(limit))
        if self.latch.has_lasted(is_lost, _raise_s(self.side, RAISE_ALONE_S if other else RAISE_S)):
            self._is_by_baseline = True
            _show(self.latch, time_s, self.side.of_baseline, _FROM_BASELINE)

    def follow(self, time_s: float, ratio: float, limit: float) -> None:
        """`ratio` is NaN where the other side cannot be seen."""
        side, recovered = self.side, _recovered(limit)
        if self._is_by_baseline:
            share, against = side.of_baseline, _FROM_BASELINE
            is_back = seems_back = share >= recovered
        else:
            share, against = side.of_usual, ""
            # Where the ratio is still low, the side must be well on its way by itself.
            is_back = share >= ((1 + recovered) / 2 if ratio < recovered else recovered)
            seems_back = is_back or ratio >= recovered
        if self.latch.has_lasted(seems_back, _end_s(self.latch, is_back and not side.is_masked)):
            self.latch.end(time_s)
        elif not side.is_masked:
            _show(self.latch, time_s, share, against)


class IschemiaAlarm:
    def __init__(self, latches: Latches, leads: Sequence[int]) -> None:
        """`leads` are a mirror pair, or one lead that has no counterpart."""
        self._leads = leads
        self._both = latches.new("alarm_ischemia", *leads)
        self._alarms = [_SideAlarm(latches.new("alarm_ischemia", lead)) for lead in leads]
        self._usual = UsualRatio(self._alarms[0].side, self._alarms[-1].side)

    @property
    def readiness(self) -> Readiness:
        sides = [alarm.side for alarm in self._alarms]
        if any(side.is_blind or side.is_masked for side in sides):
            return Readiness.BLIND
        if len(sides) == 1:
            return Readiness.ARMED if sides[0].of_baseline >= 0 else Readiness.BLIND
        if not self._usual.is_learned:
            return Readiness.LEARNING
        return Readiness.ARMED if all(side.is_seen for side in sides) else Readiness.BLIND

    def step(
        self,
        time_s: float,
        readings: Sequence[Reading],
        is_blind: Sequence[bool],
        baselines: Sequence[float],
        limit: float,
    ) -> None:
        """`baselines` are in µV/s, NaN where there is none, and `limit` is a share."""
        for lead, alarm in zip(self._leads, self._alarms, strict=True):
            alarm.side.see(readings[lead], is_blind[lead], baselines[lead])
        if len(self._alarms) == 1:
            only = self._alarms[0]
            self._step_side(time_s, only, None, limit)
            if only.side.is_seen and not only.latch.is_raised:
                only.side.learn_muscle()
            return
        left, right = self._alarms
        self._step_both(time_s, left.side, right.side, limit)
        self._step_side(time_s, left, right.side, limit)
        self._step_side(time_s, right, left.side, limit)
        is_raised = self._both.is_raised or left.latch.is_raised or right.latch.is_raised
        if left.side.is_seen and right.side.is_seen and not is_raised:
            self._usual.learn()

    def _step_side(self, time_s: float, alarm: _SideAlarm, other: Side | None, limit: float) -> None:
        if alarm.side.is_seen and alarm.latch.is_raised:
            alarm.follow(time_s, self._usual.share(alarm.side), limit)
        elif not alarm.side.is_seen or alarm.side.is_masked or self._both.is_raised:
            alarm.latch.start_over()
        elif other and other.is_seen and self._usual.is_learned:
            alarm.watch_ratio(time_s, self._usual.share(alarm.side), other, limit)
        else:
            alarm.watch_baseline(time_s, other, limit)

    def _step_both(self, time_s: float, left: Side, right: Side, limit: float) -> None:
        latch = self._both
        if latch.is_raised:
            back = [side for side in (left, right) if side.of_baseline >= _recovered(limit)]
            is_masked = all(side.is_masked for side in back)
            if latch.has_lasted(bool(back), _end_s(latch, not is_masked)):
                latch.end(time_s)
                return
        else:
            is_lost = left.is_below_baseline(limit) and right.is_below_baseline(limit)
            if not (latch.has_lasted(is_lost, min(_raise_s(left, RAISE_S), _raise_s(right, RAISE_S)))):
                return
        if left.is_seen and right.is_seen:
            _show(latch, time_s, (left.of_baseline + right.of_baseline) / 2, _FROM_BASELINE)


class IschemiaRule:
    kind = "alarm_ischemia"

    def __init__(self, latches: Latches) -> None:
        montage = latches.montage
        mirrored = {lead for pair in montage.mirrors for lead in pair}
        groups = [*montage.mirrors, *((lead,) for lead in range(len(montage.leads)) if lead not in mirrored)]
        self._alarms = [IschemiaAlarm(latches, leads) for leads in groups]

    def push(self, readings: Readings) -> NDArray[Any]:
        # A large train at least this fast gets through to the fast detector, and drowns its waves.
        hides_fast = (readings["is_blind"] | readings["is_rhythmic"] & (readings["train_hz"] >= 4)).tolist()
        baselines, limit = readings.baselines.tolist(), readings.limits.ischemia_pct / 100
        states = []
        rank = (Readiness.BLIND, Readiness.LEARNING, Readiness.ARMED).index
        for row, (time_s, of_leads) in enumerate(each_second(readings.times_s, readings.columns)):
            for alarm in self._alarms:
                alarm.step(time_s, of_leads, hides_fast[row], baselines, limit)
            states.append(max((alarm.readiness for alarm in self._alarms), key=rank))
        return np.array(states)
