"""The scales and limit lines that a chart has alike on the screen and on paper."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import AlarmLimits
from monitor.model.trends import Trend
from monitor.pipeline.alarms.rhythmic import THRESHOLDS

# These are fixed, so that a color means the same on both sides and in every case.
POWER_RANGE_DB = (-15, 25)
ASYMMETRY_PCT = 70


def aeeg_height(amplitude_uv: NDArray[np.float64]) -> NDArray[np.float64]:
    """The customary scale: linear up to 10 µV, which is at 1, and logarithmic from there to 100, at 2."""
    return np.where(amplitude_uv <= 10, amplitude_uv / 10, np.log10(np.maximum(amplitude_uv, 10)))


def limit_levels(trend: Trend, limits: AlarmLimits) -> list[float]:
    """The heights of the limits on a trend's chart. Two are a target band."""
    if trend.name == "seizure_score":
        return [THRESHOLDS[limits.seizure_sensitivity]]
    return [getattr(limits, field) for field in trend.guides]


def as_one(trend: Trend, sides: Sequence[NDArray[np.float64]]) -> tuple[str, NDArray[np.float64]] | None:
    """A name and the values of one line, where that says all of both sides."""
    if len(sides) != 2 or not np.isfinite(values := np.fmax(sides[0], sides[1])).any():
        return None
    if trend.of_head or np.array_equal(sides[0], sides[1], equal_nan=True):
        return "of all leads" if trend.focal else "both sides", values
    return None
