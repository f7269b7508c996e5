"""The à-trous transform with the quadratic spline wavelet, and the singularities that it shows.

Every level is centered alike: coefficient n describes the moment between samples n and n + 1.
"""

from functools import cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached
from monitor.analyses.signals import Signal

SMOOTHING = np.array([1, 3, 3, 1]) / 8
DETAIL = np.array([2.0, -2.0])
# Undoes the detail filter: DETAIL * SYNTHESIS + SMOOTHING * SMOOTHING is a unit impulse.
SYNTHESIS = np.array([-1, -7, -22, 22, 7, 1]) / 128


def _with_holes(taps: Signal, level: int) -> Signal:
    spread = np.zeros((len(taps) - 1) * 2 ** (level - 1) + 1)
    spread[:: 2 ** (level - 1)] = taps
    return spread


@cache
def cascade(level: int) -> Signal:
    """The smoothing of all levels up to this one, as one filter."""
    return np.convolve(cascade(level - 1), _with_holes(SMOOTHING, level)) if level else np.ones(1)


@cache
def detail_filter(level: int) -> Signal:
    return np.convolve(cascade(level - 1), _with_holes(DETAIL, level))


@cache
def synthesis_filter(level: int) -> Signal:
    """What one detail coefficient adds to the inverse transform. For a smooth one, that is `cascade`."""
    return np.convolve(cascade(level - 1), _with_holes(SYNTHESIS, level))


def centered(epoch: Signal, taps: Signal) -> Signal:
    """Filter an epoch that is mirrored at its ends. `taps` have an even length."""
    half = len(taps) // 2
    mirrored = np.arange(1 - half, len(epoch) + half - 1) % (2 * len(epoch))
    return np.convolve(epoch[np.minimum(mirrored, 2 * len(epoch) - 1 - mirrored)], taps, mode="valid")


def details(epoch: Signal, levels: int) -> Signal:
    """Shaped (levels, samples - 1). A rise is positive."""
    return np.array([centered(epoch, detail_filter(level)) for level in range(1, levels + 1)])


@cached()
def chain_singularities(details: Signal) -> NDArray[np.int64]:
    """Shaped (singularities, levels): where each chain of modulus maxima is, or -1 above its end."""
    starts = _modulus_maxima(details[0])
    chains = np.full((len(starts), len(details)), -1)
    chains[:, 0] = starts
    for row in range(1, len(details)):
        maxima = _modulus_maxima(details[row])
        for chain in chains:
            if chain[row - 1] >= 0:
                alike = maxima[details[row][maxima] * details[0, chain[0]] > 0]
                chain[row] = _nearest(alike, chain[row - 1], reach=2**row)
    return chains


@njit
def _modulus_maxima(detail: Signal) -> NDArray[np.int64]:
    """Maxima above zero and minima below. An end counts, so a peak that the epoch cuts has two sides."""
    is_maximum = np.zeros(len(detail), np.bool_)
    for index, value in enumerate(detail):
        above_last = index == 0 or value * (value - detail[index - 1]) > 0
        above_next = index == len(detail) - 1 or value * (value - detail[index + 1]) >= 0
        is_maximum[index] = value != 0 and above_last and above_next
    return np.flatnonzero(is_maximum)


@njit
def _nearest(positions: NDArray[np.int64], position: int, reach: int) -> int:
    if len(positions) == 0:
        return -1
    nearest = positions[np.argmin(np.abs(positions - position))]
    return nearest if abs(nearest - position) <= reach else -1
