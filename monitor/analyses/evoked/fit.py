"""Step 5 of the evoked-potential method: the few candidates that describe an epoch best.

It is worked out from inner products: `gram` has those of the shapes with each other, and `matches` those with
the epoch, scaled so that every shape and the epoch have an energy of 1.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached
from monitor.analyses.evoked import candidates
from monitor.analyses.evoked.candidates import Boxes
from monitor.analyses.signals import Signal

ENERGY_LEFT = 0.05
MIN_GAIN = 0.01

# A shape that is nearly a sum of the chosen ones would fit by canceling them, at a meaningless amplitude.
MIN_OWN_SHARE = 0.25

# Once the boxes are adjusted, what is left is not their own misfit, and smaller peaks can be told.
_LAST_ENERGY_LEFT = 0.015
_LAST_MIN_GAIN = 0.004
_ADJUSTMENTS = 2  # rounds

Chosen = NDArray[np.int64]


def _units(shapes: Signal) -> Signal:
    """With a mean of 0, for the baseline is free, and an energy of 1."""
    units = shapes - shapes.mean(axis=1, keepdims=True)
    return units / np.sqrt(np.einsum("is,is->i", units, units))[:, np.newaxis]


def choose_shapes(epoch: Signal, shapes: Signal, max_peaks: int, taken: int = 0) -> Chosen:
    """Which rows of `shapes` to take. It starts from the first `taken` ones, which are adjusted boxes."""
    if len(shapes) == 0:
        return np.empty(0, np.int64)
    units = _units(shapes)
    gram, matches = np.einsum("is,js->ij", units, units), np.einsum("is,s->i", units, epoch)
    limits = (_LAST_ENERGY_LEFT, _LAST_MIN_GAIN) if taken else (ENERGY_LEFT, MIN_GAIN)
    return _choose(gram, matches / np.linalg.norm(epoch), taken, max_peaks, *limits)


def fit_boxes(epoch: Signal, boxes: Boxes, levels: int, max_peaks: int) -> Boxes:
    """Choose among the candidates and adjust the chosen, and then once more for what is left."""
    fitted = boxes[:0]
    for _ in range(2):
        offered = np.concatenate([fitted, boxes])
        chosen = choose_shapes(epoch, candidates.box_shapes(len(epoch), offered), max_peaks, len(fitted))
        if len(chosen):
            fitted = _adjust(epoch, offered[chosen], levels)
    return fitted


def _adjust(epoch: Signal, boxes: Boxes, levels: int) -> Boxes:
    """Move each box's edges and level to where it fits best beside the others.

    A singularity lies where the epoch is steepest, and a neighboring peak pulls that off the peak's own edge.
    """
    for _ in range(_ADJUSTMENTS):
        near = [candidates.boxes_near(box, len(epoch), levels) for box in boxes]
        every = np.concatenate(near)
        chosen = np.cumsum([0, *map(len, near[:-1])])
        units = _units(candidates.box_shapes(len(epoch), every))
        _exchange(units, epoch / np.linalg.norm(epoch), np.append(chosen, len(every)), chosen)
        boxes, before = every[chosen], boxes
        if (boxes == before).all():
            break
    return boxes


@cached(fastmath={"reassoc", "contract"})
def _exchange(units: Signal, epoch: Signal, firsts: Chosen, chosen: Chosen) -> None:
    """For each peak in turn, choose the best of its rows of `units`, which begin at its `firsts`."""
    for peak in range(len(chosen)):
        others = len(chosen) - 1
        rows = np.empty(others + firsts[peak + 1] - firsts[peak], np.int64)
        gram, matches = np.empty((others, len(rows))), np.empty(len(rows))
        for index in range(len(rows)):
            rows[index] = chosen[index + (index >= peak)] if index < others else firsts[peak] + index - others
            matches[index] = _dot(units[rows[index]], epoch)
        for index in range(len(rows)):
            for other in range(others):
                gram[other, index] = _dot(units[rows[other]], units[rows[index]])
        _, best, gain = _best_addition(gram, matches, np.arange(others))
        if gain > 0:
            chosen[peak] = rows[best]


@njit(fastmath={"reassoc", "contract"})
def _dot(one: Signal, other: Signal) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@cached()
def _choose(
    gram: Signal, matches: Signal, count: int, max_peaks: int, energy_left: float, min_gain: float
) -> Chosen:
    chosen = np.arange(max_peaks)
    while count < max_peaks:
        explained, chosen[count], gain = _best_addition(gram, matches, chosen[:count])
        if 1 - explained <= energy_left or gain < min_gain:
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
