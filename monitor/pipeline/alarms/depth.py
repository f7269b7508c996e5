"""The depth index of each second, its alarm and advisory, and the time that it spends against its band."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry
from monitor.model.events import Readiness
from monitor.model.trends import SPECTRUM_HZ
from monitor.pipeline.alarms.latch import Latches
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.depth.features import features_of
from monitor.pipeline.depth.index import depth_leads, mean_of_known
from monitor.pipeline.depth.table import TABLE
from monitor.pipeline.streaks import Streaks

# The index follows a small change with this time constant, and one of this many points at once.
STEADYING_S = 12
LEAP_POINTS = 24

TRAIN_REGULARITY, TRAIN_UV, TRAIN_BELOW_HZ = 0.3, 70.0, 7.5
AFTER_SEIZURE_S = 15
IN_DOUBT_S = 3  # less than this of the window hardly moves the index
BURST_SUPPRESSION_PCT = 20  # there, a stretch that may be white noise is just one more suppression

ARMING_S = 120
RAISE_S = 15
# The index errs by about this much, and must also get so far above the band.
MARGIN = 8
# However high the band is set, a patient who has not been below this has not been anesthetized.
ANESTHETIZED_BELOW = 70

TOO_DEEP_S = 60
NO_LONGER_DEEP_S = 30

_ALPHA_LINES = (SPECTRUM_HZ >= 8) & (SPECTRUM_HZ < 13)
_LEAST_POWER_UV2 = 1e-3
_TIMES = ("in_band", "above_band", "below_band", "suppressed")

Values = NDArray[np.float64]


class DepthAlarm:
    """The alarm above the band and the advisory below it, from the whole head's index."""

    def __init__(self, latches: Latches) -> None:
        self._light, self._deep = latches.new("alarm_depth"), latches.new("advisory", topic="depth")
        self._under_s = 0
        self._is_armed = False

    def step(self, time_s: float, index: float, low: float, high: float) -> Readiness:
        """A second in which the index is unknown neither adds to a count nor starts it over."""
        if math.isnan(index):
            return Readiness.BLIND
        self._watch_light(time_s, round(index), high)
        self._watch_deep(time_s, round(index), low)
        return Readiness.ARMED if self._is_armed else Readiness.LEARNING

    def _watch_light(self, time_s: float, index: float, high: float) -> None:
        """An index that hovers at the limit gives one alarm, which stands until it has settled."""
        latch = self._light
        if not self._is_armed:
            self._under_s = self._under_s + 1 if index <= min(high, ANESTHETIZED_BELOW) else 0
            self._is_armed = self._under_s >= ARMING_S
        elif latch.is_raised and latch.has_lasted(index <= high, ARMING_S):
            latch.end(time_s)
        elif latch.is_raised or (latch.has_lasted(index > high, RAISE_S) and index >= high + MARGIN):
            finding = "Getting light" if index > high else "Was light, and is back in the band"
            latch.show(time_s, f"{finding}: depth index {index}", index)

    def _watch_deep(self, time_s: float, index: float, low: float) -> None:
        latch = self._deep
        if latch.is_raised and latch.has_lasted(index >= low, NO_LONGER_DEEP_S):
            latch.end(time_s)
        elif index < low if latch.is_raised else latch.has_lasted(index < low, TOO_DEEP_S):
            latch.show(time_s, f"Too deep: depth index {index}", -index)


class DepthRule:
    """Writes `alpha_db`, `depth_index` and `depth_features`."""

    kind = "alarm_depth"

    def __init__(self, latches: Latches, profile: str) -> None:
        montage = latches.montage
        # The table is fitted on the refined profile's waves.
        self._leads = list(depth_leads(montage)) if profile == "refined" else []
        # A lead of the pair that gives no index shows that of its side.
        self._borrowed = {
            index: [each for each in self._leads if montage.leads[each].side == lead.side] or self._leads
            for index, lead in enumerate(montage.pair)
            if index not in self._leads
        }
        self._steadied = np.full(len(self._leads), np.nan)
        self._calm_s, self._doubted_s = Streaks(), Streaks()
        self._alarm = DepthAlarm(latches)
        self._sums: dict[str, float] = defaultdict(float)

    def push(self, readings: Readings) -> NDArray[Any]:
        power_uv2 = readings["spectrum"][..., _ALPHA_LINES].sum(axis=-1) * (SPECTRUM_HZ[1] - SPECTRUM_HZ[0])
        readings["alpha_db"][:] = 10 * np.log10(np.maximum(power_uv2, _LEAST_POWER_UV2))
        if not self._leads:
            return np.full(len(readings.times_s), Readiness.BLIND)
        self._write_index(readings)
        index, alpha_db, suppression_pct = (
            mean_of_known(readings[name], self._leads)
            for name in ("depth_index", "alpha_db", "suppression_pct")
        )
        low, high = readings.limits.depth_low, readings.limits.depth_high
        self._add_up(np.rint(index), alpha_db, suppression_pct, low, high)
        seconds = zip(readings.times_s, index.tolist(), strict=True)
        return np.array([self._alarm.step(time_s, value, low, high) for time_s, value in seconds])

    def totals(self) -> dict[str, float | None]:
        """Of the case so far. Alpha power is the mean of the time in and below the band."""
        sums = self._sums
        alpha_db = round(sums["alpha_db"] / sums["alpha_s"], 2) if sums["alpha_s"] else None
        return {f"{name}_min": round(sums[name] / 60, 2) for name in _TIMES} | {"mean_alpha_db": alpha_db}

    def _write_index(self, readings: Readings) -> None:
        leads = self._leads
        names = ("depth_sums", "depth_counted_s", "depth_suppressed_s", "suppression_pct")
        features = features_of(*(readings[name][:, leads] for name in names))
        # The window is long, and must not keep a number on screen beside a lead that is lost or seizing.
        is_lost = readings["has_fault"] | np.isnan(readings["delta_per_s"])
        is_in_doubt = readings["is_in_doubt"] & ~(readings["suppression_pct"] > BURST_SUPPRESSION_PCT)
        is_lost |= self._doubted_s(is_in_doubt) >= IN_DOUBT_S
        is_unusable = is_lost | (self._calm_s(~_is_seizing(readings)) < AFTER_SEIZURE_S)
        features[is_unusable[:, leads]] = np.nan
        index = np.ascontiguousarray(TABLE.index(features))
        _steady(index, self._steadied)
        readings["depth_features"][:, leads], readings["depth_index"][:, leads] = features, index
        for lead, givers in self._borrowed.items():
            readings["depth_index"][:, lead] = mean_of_known(readings["depth_index"], givers)

    def _add_up(
        self, index: Values, alpha_db: Values, suppression_pct: Values, low: float, high: float
    ) -> None:
        is_under = (index <= high) & np.isfinite(alpha_db)
        for name, values in (
            ("in_band", (low <= index) & (index <= high)),
            ("above_band", index > high),
            ("below_band", index < low),
            ("suppressed", suppression_pct / 100),
            ("alpha_db", alpha_db[is_under]),
            ("alpha_s", is_under),
        ):
            self._sums[name] += float(np.nansum(values))


def _is_seizing(readings: Readings) -> NDArray[np.bool_]:
    """The seizure alarm sees only what is new, so a large train counts too."""
    is_train = (readings["regularity"] >= TRAIN_REGULARITY) & (readings["train_uv"] >= TRAIN_UV)
    is_slow = readings["train_hz"] < TRAIN_BELOW_HZ
    return readings["in_seizure"] | readings["is_rhythmic"] | (is_train & is_slow)


def steadied(index: NDArray[np.float64]) -> NDArray[np.float64]:
    """A whole case's index, shaped (seconds, leads), as the rule gives it."""
    _steady(index := index.copy(), np.full(index.shape[1], np.nan))
    return index


@entry
def _steady(index: NDArray[np.float64], last: NDArray[np.float64]) -> None:
    """An index that has been unknown starts afresh."""
    for second in range(len(index)):
        for lead in range(len(last)):
            change = index[second, lead] - last[lead]
            if not math.isnan(change):
                index[second, lead] = last[lead] + change * min(
                    1 / STEADYING_S + (change / LEAP_POINTS) ** 2, 1
                )
            last[lead] = index[second, lead]
