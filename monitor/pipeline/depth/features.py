"""What the depth index knows of a lead: its waves of the last 20 s, and how much of it was suppressed."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry
from firmware_sim.packets import Kind
from monitor.model.trends import TRENDS
from monitor.pipeline.trends.counts import Waves, window_of
from monitor.pipeline.trends.suppression import tally
from monitor.pipeline.trends.validity import Slots, divisor_s

WINDOW_S = TRENDS["depth_index"].window_s
BORDERS_HZ = (0.5, 2, 4, 8, 10, 12, 14, 18, 23, 31)
BANDS = tuple(f"{low:g}-{high:g} Hz" for low, high in pairwise(BORDERS_HZ))

FITTED = (
    *(f"rate {band}" for band in BANDS),  # waves a second
    *(f"share {band}" for band in BANDS),  # of the summed amplitude, as its logarithm
    "summed amplitude",  # the logarithm of µV a second
    "spread of fast waves",  # the standard deviation of the logarithms of their amplitudes
    "spread of slow waves",
)
FEATURES = (*FITTED, "suppression")  # as a share

# These keep a logarithm steady where there are hardly any waves.
_LEAST_SHARE = 0.005
_LEAST_UV = 0.5
_LEAST_ACTIVE_S = 2.0

_BAND_COUNT = len(BANDS)
_SUMS = 2 * _BAND_COUNT + 3 * len(Kind)
_INNER_BORDERS_HZ = np.array(BORDERS_HZ[1:-1])


def depth_columns(waves: Waves, slots: Slots, quiet_at: NDArray[np.int32]) -> dict[str, NDArray[np.float64]]:
    """What `features_of` takes. The sums are each band's count and amplitude, and each kind's moments."""
    sums = np.zeros((slots.rows, _SUMS))
    bands = _INNER_BORDERS_HZ.searchsorted(waves.frequency_hz, "right")
    _sum(waves, slots.first, bands, np.log(waves.amplitude_uv + _LEAST_UV), sums)
    return {
        "depth_sums": sums,
        "depth_counted_s": divisor_s(slots, WINDOW_S),
        "depth_suppressed_s": tally(slots, quiet_at, WINDOW_S)[0],
    }


def no_depth_columns(slots: Slots) -> dict[str, NDArray[np.float64]]:
    """The same for a lead that gives no index."""
    unknown = np.full((slots.rows, _SUMS), np.nan)
    return {"depth_sums": unknown, "depth_counted_s": unknown[:, 0], "depth_suppressed_s": unknown[:, 0]}


@entry
def _sum(
    waves: Waves, first: int, bands: NDArray[np.intp], logs: NDArray[np.float64], sums: NDArray[np.float64]
) -> None:
    for row in range(len(sums)):
        start, stop = window_of(waves, first + row, WINDOW_S)
        for index in range(np.uint64(start), np.uint64(stop)):
            if waves.lost_at[index] > first + row:
                band, moments = np.uint64(bands[index]), 2 * _BAND_COUNT + 3 * waves.kind[index]
                sums[row, band] += 1
                sums[row, band + np.uint64(_BAND_COUNT)] += waves.amplitude_uv[index]
                sums[row, np.uint64(moments)] += 1
                sums[row, np.uint64(moments + 1)] += logs[index]
                sums[row, np.uint64(moments + 2)] += logs[index] * logs[index]


def features_of(
    sums: NDArray[np.float64],
    counted_s: NDArray[np.float64],
    suppressed_s: NDArray[np.float64],
    suppression_pct: NDArray[np.float64],
) -> NDArray[np.float64]:
    """`FEATURES` along a new last axis, NaN where `counted_s` is.

    Rates are of the time between suppressions, so that they tell of the bursts. The share of suppression
    is the mean of the window's, which is quick, and the minute's, which is steady.
    """
    counts, amplitudes_uv, moments = np.split(sums, [_BAND_COUNT, 2 * _BAND_COUNT], axis=-1)
    active_s = np.maximum(counted_s - suppressed_s, _LEAST_ACTIVE_S)[..., np.newaxis]
    uv_per_s = amplitudes_uv / active_s
    total = uv_per_s.sum(axis=-1, keepdims=True) + 1
    number = np.maximum(moments[..., 0::3], 1)
    spreads = np.sqrt(np.maximum(moments[..., 2::3] / number - (moments[..., 1::3] / number) ** 2, 0))
    recent = suppressed_s / counted_s
    suppression = np.where(np.isnan(suppression_pct), recent, (recent + suppression_pct / 100) / 2)
    shares = np.log(uv_per_s / total + _LEAST_SHARE)
    return np.concatenate(
        [counts / active_s, shares, np.log(total), spreads, suppression[..., None]], axis=-1
    )
