"""Which half seconds are quiet: under 10 µV peak to peak."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry
from monitor.pipeline.trends.seconds import HISTORY_SLOTS, SLOTS_PER_S, Tail

QUIET_SLOTS = SLOTS_PER_S // 2

# The limit holds for the whole band, since the low EEG of an awake forehead passes it only with its muscle.
# Yet hum or a noisy amplifier must not hide suppression: an EEG band that is far quieter is enough by itself.
QUIET_UV = 10.0
QUIET_BELOW_30_HZ_UV = 6.0


class QuietFinder:
    def __init__(self, samples_per_slot: int, *limits_uv: float) -> None:
        self._samples_per_slot, self._limits_uv = samples_per_slot, limits_uv
        self._lows, self._highs = Tail(HISTORY_SLOTS, 0, np.float64), Tail(HISTORY_SLOTS, 0, np.float64)

    def push(self, values_uv: NDArray[np.float64], is_barred: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """For each limit and slot: is the half second that ends there under it, with no slot barred?"""
        lows, highs = extremes(values_uv, self._samples_per_slot)
        lows, highs = self._lows.extend(lows), self._highs.extend(highs)
        is_quiet = np.zeros((len(self._limits_uv), len(lows)), np.bool_)
        for limit_uv, under_it in zip(self._limits_uv, is_quiet, strict=True):
            _find_quiet(is_barred, lows, highs, limit_uv, under_it)
        return is_quiet


def extremes(values: NDArray[np.float64], length: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The lowest and the highest value of each run of `length`."""
    lows, highs = np.empty((2, len(values) // length))
    _find_extremes(values.reshape(-1, length), lows, highs)
    return lows, highs


@entry
def _find_extremes(runs: NDArray[np.float64], lows: NDArray[np.float64], highs: NDArray[np.float64]) -> None:
    for run in range(len(runs)):
        low = high = runs[run, 0]
        for index in range(runs.shape[1]):
            low, high = min(low, runs[run, index]), max(high, runs[run, index])
        lows[run], highs[run] = low, high


@entry
def _find_quiet(
    is_barred: NDArray[np.bool_],
    lows: NDArray[np.float64],
    highs: NDArray[np.float64],
    limit_uv: float,
    is_quiet: NDArray[np.bool_],
) -> None:
    for slot in range(HISTORY_SLOTS, len(lows)):
        low, high = lows[slot], highs[slot]
        for earlier in range(slot, slot - QUIET_SLOTS, -1):
            low, high = min(low, lows[earlier]), max(high, highs[earlier])
            if high - low >= limit_uv or is_barred[earlier]:
                break
        else:
            is_quiet[slot] = True
