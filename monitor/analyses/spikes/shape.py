"""The shape of a candidate spike on its largest channel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.analyses.signals import Signal, find_extrema
from monitor.analyses.spikes.morphology import RATE_HZ

# The clinical glossary's border between a spike and a sharp wave.
SPIKE_MS = 70.0

REACH_S = 1.0  # of the context on each side
_PEAK = round(REACH_S * RATE_HZ)
_BASELINE_S = 0.3
_SLOW_WAVE_S = 0.45  # its crest comes no later after the spike
_SLOW_WAVE_SHARE = 0.28  # of the spike's amplitude
_ALPHA_PERIOD_S = 0.1  # an average over this long removes alpha


def samples(seconds: float) -> int:
    return round(seconds * RATE_HZ)


def cut(signal: NDArray[np.floating], center: int, reach: int) -> Signal:
    """The samples around `center` along the last axis, with NaN beyond the signal's ends."""
    window = np.full((*signal.shape[:-1], 2 * reach + 1), np.nan)
    part = signal[..., max(center - reach, 0) : center + reach + 1]
    first = max(reach - center, 0)
    window[..., first : first + part.shape[-1]] = part
    return window


@dataclass(frozen=True)
class Shape:
    """A wave in the middle of its context, turned to point up from a baseline at zero."""

    context: Signal

    @classmethod
    def at(cls, signal_uv: NDArray[np.floating], sample: int, sign: float) -> "Shape":
        context = sign * cut(signal_uv, sample, _PEAK)
        # From before the wave, for a slow wave after it would lift the baseline.
        near = context[_PEAK - samples(_BASELINE_S) : _PEAK + 1]
        return cls(context - np.median(near[np.isfinite(near)]))

    @property
    def amplitude_uv(self) -> float:
        return float(self.context[_PEAK])

    @cached_property
    def _half_widths(self) -> tuple[float, float]:
        """How many samples the wave stays above half its height, before and after its peak."""
        return _fall_to_half(self.context[_PEAK::-1]), _fall_to_half(self.context[_PEAK:])

    @property
    def duration_ms(self) -> float:
        """The base of a triangle that is as wide at half height. The true feet are lost in the background."""
        return 2000 * sum(self._half_widths) / RATE_HZ

    @cached_property
    def _feet(self) -> tuple[int, int]:
        before, after = (min(round(2 * width), _PEAK // 2) for width in self._half_widths)
        return _PEAK - before, _PEAK + after

    def is_whole(self) -> bool:
        """Whether the wave lies clear of gaps and of the recording's ends, where filters make up shapes."""
        onset, end = self._feet
        return bool(np.isfinite(self.context[onset - samples(0.1) : end + samples(0.1)]).all())

    def is_overshoot(self) -> bool:
        """Whether the wave only ends a swing the other way that is half as large again."""
        level = self.context - np.median(self.context[np.isfinite(self.context)])
        return bool((-level[_PEAK - samples(_BASELINE_S) : _PEAK] > 1.5 * level[_PEAK]).any())

    def rivals(self) -> tuple[float, float]:
        """The highest other crest within a slow alpha period before and after, as a share of this one."""
        reach = samples(0.16)
        before, after = self._half_widths
        flanks = (
            self.context[_PEAK - int(before) : _PEAK - reach : -1],
            self.context[_PEAK + int(after) : _PEAK + reach],
        )
        first, second = (_highest_crest(flank) / self.amplitude_uv for flank in flanks)
        return first, second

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


def _fall_to_half(flank: Signal) -> float:
    """After how many samples a flank that starts at the peak falls to half of it, or ends."""
    half = flank[0] / 2
    ends = np.flatnonzero(~(flank > half))
    if len(ends) == 0 or ends[0] == 0:
        return float(len(flank))
    end = int(ends[0])
    return end - float(np.nan_to_num((half - flank[end]) / (flank[end - 1] - flank[end])))


def _highest_crest(flank: Signal) -> float:
    known = flank[np.isfinite(flank)]
    return float(known[find_extrema(known)].max(initial=0))
