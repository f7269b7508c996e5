"""The shape of a candidate spike on its largest channel."""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry, stage
from monitor.model.samples import Signal
from monitor.spikes.filters import RATE_HZ, samples

# The clinical glossary's border between a spike and a sharp wave.
SPIKE_MS = 70.0

REACH_S = 1.0  # of the context on each side
_PEAK = round(REACH_S * RATE_HZ)
_BASELINE_S = 0.3
_RIVAL_REACH = round(0.16 * RATE_HZ)  # a slow alpha period
_SLOW_WAVE_S = 0.45  # its crest comes no later after the spike
_SLOW_WAVE_SHARE = 0.28  # of the spike's amplitude
_ALPHA_PERIOD_S = 0.1  # an average over this long removes alpha


def cut(signal: NDArray[np.floating], center: int, reach: int) -> Signal:
    """The samples around `center` along the last axis, with NaN beyond the signal's ends."""
    if reach <= center < signal.shape[-1] - reach:
        return signal[..., center - reach : center + reach + 1].astype(np.float64)
    window = np.full((*signal.shape[:-1], 2 * reach + 1), np.nan)
    part = signal[..., max(center - reach, 0) : center + reach + 1]
    first = max(reach - center, 0)
    window[..., first : first + part.shape[-1]] = part
    return window


def median(values: NDArray[np.floating]) -> float:
    """Of what is known. NumPy's own spends most of its time on checks."""
    ordered = np.sort(values)  # NaN goes last
    count = len(ordered) if not math.isnan(ordered[-1]) else int(ordered.searchsorted(np.nan))
    return float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2


def deflections(traces_uv: NDArray[np.floating], sample: int) -> NDArray[np.floating]:
    """Each channel's value at one moment, from its mean just before. It is 0 where that is unknown."""
    before = traces_uv[:, max(sample - samples(_BASELINE_S), 0) : max(sample, 1)]
    moment = traces_uv[:, sample] - before.mean(axis=1)
    return np.where(np.isnan(moment), 0, moment)


class Shape:
    """A wave in the middle of its context, turned to point up from a baseline at zero."""

    def __init__(self, signal_uv: NDArray[np.floating], sample: int, sign: float) -> None:
        self.context = context = cut(signal_uv, sample, _PEAK)
        # From before the wave, for a slow wave after it would lift the baseline.
        baseline_uv = median(context[_PEAK - samples(_BASELINE_S) : _PEAK + 1])
        before, after, rival_uv = _measure(context, baseline_uv, float(sign))
        self.amplitude_uv = float(context[_PEAK])
        self.rival_uv = rival_uv  # the highest other crest nearby
        self._half_widths = before, after  # how many samples it stays above half its height
        # The base of a triangle that is as wide at half height. The true feet are lost in the background.
        self.duration_ms = 2000 * (before + after) / RATE_HZ

    @property
    def _feet(self) -> tuple[int, int]:
        before, after = (min(round(2 * width), _PEAK // 2) for width in self._half_widths)
        return _PEAK - before, _PEAK + after

    def is_whole(self) -> bool:
        """Whether the wave lies clear of gaps and of the recording's ends, where filters make up shapes."""
        onset, end = self._feet
        return bool(np.isfinite(self.context[onset - samples(0.1) : end + samples(0.1)]).all())

    def is_overshoot(self) -> bool:
        """Whether the wave only ends a swing the other way that is half as large again."""
        level = self.context - median(self.context)
        return bool((-level[_PEAK - samples(_BASELINE_S) : _PEAK] > 1.5 * level[_PEAK]).any())

    def name(self, duration_ms: float) -> str:
        kind = "spike" if duration_ms < SPIKE_MS else "sharp wave"
        return (
            f"{kind} and slow wave" if self.slow_wave_uv() >= _SLOW_WAVE_SHARE * self.amplitude_uv else kind
        )

    def slow_wave_uv(self) -> float:
        """How far a slow crest after the wave stands above the troughs on both sides of it."""
        box = samples(_ALPHA_PERIOD_S)
        slow = np.convolve(self.context[self._feet[1] :], np.ones(box) / box, mode="valid")
        if not np.isfinite(slow[: samples(_SLOW_WAVE_S)]).all():
            return 0.0
        crest = int(np.argmax(slow[: samples(_SLOW_WAVE_S) - box]))
        later = slow[crest : crest + samples(_SLOW_WAVE_S) - box]
        return float(slow[crest] - (slow[: crest + 1].min() + np.nanmin(later)) / 2)


@entry
def _measure(context: Signal, baseline_uv: float, sign: float) -> tuple[float, float, float]:
    """Levels and turns the context, and gives the half widths and the highest other crest."""
    for index in range(len(context)):
        context[index] = sign * (context[index] - baseline_uv)
    before, after = _fall_to_half(context, np.int64(-1)), _fall_to_half(context, np.int64(1))
    first = _highest_crest(context, _PEAK - _RIVAL_REACH + 1, _PEAK - int(before))
    return before, after, max(first, _highest_crest(context, _PEAK + int(after), _PEAK + _RIVAL_REACH - 1))


@stage
def _fall_to_half(context: Signal, direction: np.int64) -> float:
    """After how many samples a flank that starts at the peak falls to half of it, or ends."""
    half = context[_PEAK] / 2
    for step in range(1, _PEAK + 1):
        above, below = context[_PEAK + direction * (step - 1)], context[_PEAK + direction * step]
        if above > half and not below > half:
            return step - (0.0 if math.isnan(below) else (half - below) / (above - below))
    return _PEAK + 1.0


@stage
def _highest_crest(context: Signal, first: int, last: int) -> float:
    highest = 0.0
    for index in range(first + 1, last):
        if context[index - 1] < context[index] >= context[index + 1]:
            highest = max(highest, context[index])
    return highest
