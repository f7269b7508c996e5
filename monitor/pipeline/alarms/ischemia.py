"""The ischemia alarm, and the advisory that the baseline has gone stale.

While one of a lead's two shares (see losses.py) is below the limit, it gathers evidence: a deep loss quickly,
and a marginal one slowly. A side's leads must then agree. docs/ischemia.md has the reasons and the figures.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.pipeline.alarms.latch import Latch, Latches
from monitor.pipeline.alarms.losses import LossMeter, Mask, Shares
from monitor.pipeline.alarms.rule import Readings, readiness_of_sides
from monitor.pipeline.alarms.usual import Values, left_in_epoch

RECOVERED = 1.3  # times the limit

# Each second adds log(limit / share): with a limit of 50 %, 0.1 for a share of 45 %, and 0.5 for 30 %.
EVIDENCE = 0.12  # in most leads of a side
LOBE_EVIDENCE = 1.5  # in one lead, while a neighbor is below the limit too
QUIET_WEIGHT = 0.2  # of a sudden loss beside a suppression, for a deep anesthetic dips like that by itself
SILENCE_S = 12  # a lone suppression, which has an alarm of its own, is shorter

END_S = 5
# A side may only seem to be back, because muscle has lifted it or the other side has fallen too. And
# after a relapse it may only be a burst: burst suppression would raise the alarm anew every few seconds.
END_IN_DOUBT_S = 60

STEADY_S = 300
STEADY = 1.3  # from the first half of that time to the second

Leads = NDArray[np.intp]


@dataclass
class _Watch:
    """The alarm of one side, or of both."""

    latch: Latch
    sides: list[Leads]
    lost: list[Leads] | None = None  # on each side, while it stands
    is_one_sided: bool = False
    since_s: int = 0


class IschemiaRule:
    kind = "alarm_ischemia"

    def __init__(self, latches: Latches) -> None:
        self._montage = montage = latches.montage
        self._meter = LossMeter(montage)
        every = range(len(montage.leads))
        self._is_beside = np.array([[lead in near for lead in every] for near in montage.neighbors])
        by_side: dict[str, list[int]] = {}
        for index, lead in enumerate(montage.leads):
            if lead.side or not lead.sites or self._meter.has_mirror[index]:  # all but the midline
                by_side.setdefault("L" if montage.is_one_sided else lead.side, []).append(index)
        of_sides = [_Watch(latches.new(self.kind, *its), [np.array(its)]) for its in by_side.values()]
        self._sides = [np.array(leads) for side, leads in by_side.items() if side]
        self._both = _Watch(latches.new(self.kind, *np.concatenate(self._sides).tolist()), self._sides)
        self._watches = [self._both, *of_sides]
        self._advisory = latches.new("advisory", *range(len(montage.pair)), topic="drift")
        self._baselines = np.full(len(every), np.nan)
        self._limit = self._recovered = math.nan
        self._evidence = np.zeros((3, len(every)))  # one-sided, sudden, and the seconds of the latter
        self._judged_s = 0
        self._stepped_down_s = 0
        self._is_stepped_down = False  # and a one-sided alarm still holds what is usual

    def push(self, readings: Readings) -> NDArray[Any]:
        meter, times_s = self._meter, readings.times_s
        self._limit = readings.limits.ischemia_pct / 100
        self._recovered = min(RECOVERED * self._limit, (1 + self._limit) / 2)
        if readings.baselines.tobytes() != self._baselines.tobytes():
            self._baselines = readings.baselines
            self._advisory.end(times_s[0])
        meter.read(readings)
        drifts = readings["minute_fast_uv_per_s"] / readings.baselines
        is_seen, has_learned = np.empty((2, *drifts.shape), bool)
        start = 0
        while start < len(times_s):
            rows = slice(start, start + left_in_epoch(times_s[start]))
            shares = meter.shares(rows)
            count = self._judge(times_s[rows], shares)
            rows, start = slice(start, start + count), start + count
            is_seen[rows] = shares.is_seen[:count]
            has_learned[rows] = np.fmax(shares.of_mirror, shares.of_recent)[:count] > 0
            meter.learn(times_s, rows)
            if left_in_epoch(times_s[start - 1]) == 1:
                self._advise(times_s[start - 1], drifts[start - 1])
        is_blind = ~(is_seen & meter.has_reference) | readings["is_masked"] | readings["is_bridged"]
        return readiness_of_sides(self._montage, is_blind, has_learned)

    def _judge(self, times_s: range, shares: Shares) -> int:
        """Gives the number of seconds that it has judged: what is usual changes where the last alarm ends."""
        usual = self._meter.usual
        is_any_low = (np.fmin.reduce(np.fmin(shares.one_sided, shares.sudden), axis=1) < self._limit).tolist()
        for row, time_s in enumerate(times_s):
            if not (is_any_low[row] or usual.is_held):
                continue
            now = Shares(*(each[row] for each in shares))
            self._gather(time_s, now)
            for watch in self._watches:
                if watch.lost:
                    self._follow(watch, watch.lost, time_s, now)
                elif not self._both.lost:
                    self._look(watch, time_s, now)
            if any(watch.lost for watch in self._watches):
                usual.hold()
            elif usual.is_held:
                usual.release(is_new_usual=self._is_stepped_down)
                self._is_stepped_down = False
                return row + 1
        return len(times_s)

    def _gather(self, time_s: int, now: Shares) -> None:
        shares = np.array([now.one_sided, now.sudden, now.sudden])
        gains = np.log(self._limit / shares)
        gains[1] *= ~now.is_broken * np.where(now.is_quiet, QUIET_WEIGHT, 1)
        gains[2] = 1
        gains *= ~now.is_in_doubt
        kept = self._evidence if time_s == self._judged_s + 1 else 0
        self._evidence, self._judged_s = np.where(shares < self._limit, kept + gains, 0), time_s

    def _look(self, watch: _Watch, time_s: int, now: Shares) -> None:
        one_sided, sudden, sudden_s = self._evidence
        is_sudden = ((sudden >= EVIDENCE) | (sudden_s >= SILENCE_S)) & (not self._is_stepped_down)
        if watch is self._both:
            is_due = len(watch.sides) > 1 and all(_in_most(is_sudden, now, side) for side in watch.sides)
        else:
            [side] = watch.sides
            is_backed = (self._is_beside @ (now.one_sided < self._limit)) | ~(self._is_beside @ now.is_seen)
            is_lobe = (one_sided >= LOBE_EVIDENCE) & is_backed
            # A mirror that has fallen too, but not below the limit, must not hide a deep loss.
            is_worse = (sudden >= LOBE_EVIDENCE) & (now.of_mirror < self._recovered)
            is_spread = _in_most((one_sided >= EVIDENCE) | is_worse & is_sudden, now, side)
            watch.is_one_sided = is_spread or bool(is_lobe[side].any())
            is_due = watch.is_one_sided or _in_most(is_sudden & np.isnan(now.of_mirror), now, side)
        if is_due:
            is_low = (sudden_s > 0) | (now.one_sided < self._limit) & watch.is_one_sided
            watch.lost, watch.since_s = [side[is_low[side]] for side in watch.sides], time_s
            self._follow(watch, watch.lost, time_s, now)

    def _follow(self, watch: _Watch, lost: list[Leads], time_s: int, now: Shares) -> None:
        latch, leads = watch.latch, np.concatenate(lost)
        share = _greatest(now.of_usual if watch.is_one_sided else now.of_recent, lost)
        is_lower = watch.is_one_sided and _greatest(now.one_sided, lost) < self._recovered
        is_back = share >= self._recovered and not is_lower
        is_seen = bool(now.is_seen[leads].any())
        seems_back = is_back or (watch.is_one_sided and _greatest(now.of_mirror, lost) >= self._recovered)
        end_s = END_S if is_back and is_seen and not latch.is_relapse else END_IN_DOUBT_S
        if latch.has_lasted(seems_back, end_s) or not (watch.is_one_sided or any(self._baselines[leads] > 0)):
            self._end(watch, time_s)
        elif not watch.is_one_sided and self._is_steady(time_s, watch.since_s, leads):
            self._end(watch, time_s)
            self._is_stepped_down, self._stepped_down_s = True, time_s
        elif is_seen and share > 0:
            if watch.is_one_sided:  # a loss may spread
                [side] = watch.sides
                leads = np.union1d(leads, side[self._evidence[0, side] >= LOBE_EVIDENCE])
                watch.lost = [leads]
            text = "was lost, and seems to be back" if share > 0.9 else f"lost (−{100 * (1 - share):.0f} %)"
            latch.show(time_s, f"fast activity {text}", -share, leads.tolist())

    def _end(self, watch: _Watch, time_s: int) -> None:
        watch.latch.end(time_s)
        watch.lost = None

    def _is_steady(self, time_s: int, since_s: int, leads: Leads) -> bool:
        if time_s - since_s < STEADY_S or left_in_epoch(time_s) > 1:  # the advisory takes over then
            return False
        return 1 / STEADY < _greatest(self._meter.change_within(STEADY_S), [leads]) < STEADY

    def _advise(self, time_s: int, drifts: Values) -> None:
        """Each side that is known must have drifted the same way."""
        known = [drift for side in self._sides if (drift := _greatest(drifts, [side])) >= 0]
        if not known:
            return
        drift = sorted([min(known), 1.0, max(known)])[1]
        bound = self._recovered if self._advisory.is_raised else self._limit
        is_told = any(watch.lost and not watch.is_one_sided for watch in self._watches)
        if time_s == self._stepped_down_s or not (bound <= drift <= 1 / bound or is_told):
            text = f"{100 * drift:.0f} % of baseline; if that is expected, set the baseline again"
            self._advisory.show(time_s, f"fast activity at {text}", abs(1 - drift))
        else:
            self._advisory.end(time_s)


def _in_most(holds: Mask, now: Shares, side: Leads) -> bool:
    return bool(2 * np.count_nonzero(holds[side]) > np.count_nonzero(now.is_seen[side]))


def _greatest(shares: Values, sides: Sequence[Leads]) -> float:
    """Of each side's median, as far as they are known."""
    known = ([share for share in shares[side].tolist() if share >= 0] for side in sides)
    return max((statistics.median(each) for each in known if each), default=math.nan)
