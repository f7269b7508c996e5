"""Bounds beyond the swarm's, which tell the marked peaks from other large ones.

Gmean hardly feels a few false alarms among thousands of ripples, and a lower bound cannot drop what is too
large. So bounds of either kind are added one at a time, each the one that removes the most false alarms.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from monitor.analyses.peaks.features import FEATURES, SURROUNDINGS
from monitor.analyses.peaks.rule import PeakRule
from monitor.analyses.signals import Signal

# A bound lies this far beyond the most extreme peak, for the next recording has a more extreme one.
MARGIN = 0.15

_MOST_BOUNDS = 6
_MISS_COST = 1.5  # in false alarms
_MOST_MISSED_SHARE = 0.25  # by one bound
_ROOM_AROUND = 0.5  # in heights of the peak


def narrowed(rule: PeakRule, candidates: NDArray[np.void], is_peak: NDArray[np.bool_]) -> PeakRule:
    for _ in range(_MOST_BOUNDS):
        admitted = rule.admits(candidates)
        peaks, others = candidates[admitted & is_peak], candidates[admitted & ~is_peak]
        options = [
            (*option, name, sign)
            for name in FEATURES
            for sign in (1, -1)
            for option in _upper_bounds(sign * peaks[name], sign * others[name])
        ]
        if not options:
            break
        _, _, bound, name, sign = max(options)
        if sign > 0:
            rule = replace(rule, upper_bounds={**rule.upper_bounds, name: bound})
        else:
            rule = replace(rule, thresholds={**rule.thresholds, name: -bound})
    # Even where training had no false alarm to show it, a wave beside a far larger one is of another kind.
    peaks = candidates[rule.admits(candidates) & is_peak]
    around = {name: float(peaks[name].max()) + _ROOM_AROUND for name in SURROUNDINGS if len(peaks)}
    return replace(rule, upper_bounds=around | dict(rule.upper_bounds))


def _upper_bounds(of_peaks: Signal, of_others: Signal) -> Iterator[tuple[float, float, float]]:
    """The best bound on one feature, if it gains a false alarm: its gain, its clearance and its value."""
    if not len(of_peaks):
        return
    highest = np.sort(of_peaks)[::-1][: int(_MOST_MISSED_SHARE * len(of_peaks)) + 1]
    least, others = highest + MARGIN * np.abs(highest), np.sort(of_others)
    kept = np.searchsorted(others, least, side="right")
    gains = len(others) - kept - _MISS_COST * np.arange(len(highest))
    if gains[best := gains.argmax()] >= 1:
        peak, other = highest[best], others[kept[best]]
        clearance = (other - peak) / (of_peaks.std() + 1e-9)
        yield float(gains[best]), float(clearance), float(max(least[best], (peak + other) / 2))
