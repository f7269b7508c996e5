"""Step 5 of the evoked-potential method: which few candidates describe an epoch best.

All is worked out from inner products: `gram` has those of the shapes with each other, and `matches` those
with the epoch, scaled so that every shape and the epoch have an energy of 1.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached
from monitor.analyses.signals import Signal

ENERGY_LEFT = 0.05
MIN_GAIN = 0.01

# A shape that is nearly a sum of the chosen ones would fit by canceling them, at a meaningless amplitude.
MIN_OWN_SHARE = 0.25

Chosen = NDArray[np.int64]


def fit_peaks(epoch: Signal, shapes: Signal, max_peaks: int) -> tuple[Chosen, Signal]:
    """Which rows of `shapes` to take, and their amplitudes. The baseline is free."""
    if len(shapes) == 0:
        return np.empty(0, np.int64), np.empty(0)
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    units = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    chosen = _choose(
        np.einsum("is,js->ij", units, units),
        np.einsum("is,s->i", units, epoch) / np.linalg.norm(epoch),
        max_peaks,
    )
    return chosen, np.linalg.lstsq(shapes[chosen].T, epoch)[0]


@cached()
def _choose(gram: Signal, matches: Signal, max_peaks: int) -> Chosen:
    chosen = np.empty(max_peaks, np.int64)
    count = 0
    while count < max_peaks:
        explained, chosen[count], gain = _best_addition(gram, matches, chosen[:count])
        if 1 - explained <= ENERGY_LEFT or gain < MIN_GAIN:
            break
        count += 1
        _reconsider(gram, matches, chosen[:count])
    return chosen[:count]


@njit
def _reconsider(gram: Signal, matches: Signal, chosen: Chosen) -> None:
    """Exchange each peak for one that fits better beside the others, until none does."""
    best = _best_addition(gram, matches, chosen)[0]
    unchanged = 0
    while unchanged < len(chosen):
        oldest = chosen[0]
        for index in range(1, len(chosen)):
            chosen[index - 1] = chosen[index]
        explained, chosen[-1], gain = _best_addition(gram, matches, chosen[:-1])
        if explained + gain > best + 1e-9:
            best, unchanged = explained + gain, 0
        else:
            chosen[-1], unchanged = oldest, unchanged + 1


@njit
def _best_addition(gram: Signal, matches: Signal, chosen: Chosen) -> tuple[float, int, float]:
    """The energy that the chosen shapes explain, the shape that adds most, and how much (Gram-Schmidt)."""
    along = np.empty((len(chosen), len(matches)))  # each shape's part along each orthogonal direction
    own, left = np.ones(len(matches)), matches.copy()
    explained = 0.0
    for step, taken in enumerate(chosen):
        size = np.sqrt(own[taken])
        fitted = left[taken] / size
        explained += fitted**2
        for shape in range(len(matches)):
            product = gram[taken, shape]
            for earlier in range(step):
                product -= along[earlier, taken] * along[earlier, shape]
            along[step, shape] = product / size
            own[shape] -= along[step, shape] ** 2
            left[shape] -= along[step, shape] * fitted
    best, gain = 0, 0.0
    for shape in range(len(matches)):
        if own[shape] >= MIN_OWN_SHARE and left[shape] ** 2 / own[shape] > gain:
            best, gain = shape, left[shape] ** 2 / own[shape]
    return explained, best, gain
