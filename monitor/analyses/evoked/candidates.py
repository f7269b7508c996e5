"""Step 4 of the evoked-potential method: a rise and a fall make a candidate peak, which has a shape."""

from functools import cache
from itertools import product

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached
from monitor.analyses.evoked import wavelet
from monitor.analyses.signals import Signal

Chains = NDArray[np.int64]
Pairs = NDArray[np.int64]  # a row has the first chain, the second chain and the level
# A row has the samples before a box's two edges, its level, and how far apart its singularities lie.
Boxes = NDArray[np.int64]

_NUDGES = np.array(list(product((0, -1, 1), (0, -1, 1), (0, -1, 1), (0,))))


@cached()
def pair_singularities(chains: Chains, rises: NDArray[np.bool_]) -> Pairs:
    """At each level s, consecutive singularities of opposite sign that lie 2^(s-1) to 2^(s+1) samples apart.

    Chains that have merged are one singularity with several starts, and any of them may bound the peak.
    """
    pairs = np.empty((3 * len(chains) ** 2 // 2, 3), np.int64)  # a gap suits at most three levels
    count = 0
    for level in range(1, chains.shape[1] + 1):
        at = chains[:, level - 1]
        for first in range(len(chains)):
            following = _next_above(at, at[first])
            for second in range(first + 1, len(chains)):
                apart = chains[second, 0] - chains[first, 0]
                consecutive = at[first] >= 0 and at[second] == following
                if (
                    consecutive
                    and rises[first] != rises[second]
                    and 2 ** (level - 1) <= apart <= 2 ** (level + 1)
                ):
                    pairs[count, 0], pairs[count, 1], pairs[count, 2] = first, second, level
                    count += 1
    return pairs[:count]


@njit
def _next_above(places: NDArray[np.int64], place: int) -> int:
    following = np.iinfo(np.int64).max
    for other in places:
        if place < other < following:
            following = other
    return following


def box_shapes(length: int, boxes: Boxes) -> Signal:
    """Each box, smoothed by the cascade to its level."""
    shapes = np.empty((len(boxes), length))
    for level in set(boxes[:, 2].tolist()):
        own = boxes[:, 2] == level
        steps = _smoothed_steps(length, level)
        shapes[own] = steps[boxes[own, 0]] - steps[boxes[own, 1]]
    return shapes


def boxes_near(box: Boxes, length: int, levels: int) -> Boxes:
    """The box itself first, and then those whose edges or level differ a little from it."""
    step = max((box[1] - box[0]) // 8, 1)
    near = box + _NUDGES * [step, step, 1, 0]
    apart, level = near[:, 1] - near[:, 0], near[:, 2]
    are_inside = (near[:, 0] >= 0) & (near[:, 1] < length) & (level >= 1) & (level <= levels)
    # A box that grew to fill the epoch would only trade places with the baseline.
    widest = np.minimum(2 ** (level + 1), max(apart[0], length // 3))
    return near[are_inside & (2 * apart >= 2**level) & (apart <= widest)]


def steepest_points(boxes: Boxes) -> Signal:
    """In samples: the singularities, moved along with the box. Its own edges also make up for its level."""
    return (boxes[:, :2].mean(axis=1) + 0.5)[:, np.newaxis] + np.outer(boxes[:, 3], [-0.5, 0.5])


@cache
def _smoothed_steps(length: int, level: int) -> Signal:
    """Row n is a step from 0 to 1 between samples n and n + 1."""
    taps = wavelet.cascade(level)
    after_step = np.arange(length) - np.arange(length)[:, np.newaxis] - 0.5
    return np.interp(after_step, np.arange(len(taps) + 1) - len(taps) / 2, np.cumsum([0, *taps]))


def wavelet_shapes(epoch: Signal, details: Signal, chains: Chains, pairs: Pairs) -> Signal:
    """For each pair, the inverse transform of its own coefficients, as in the paper's Table 1.

    Those are the modulus maxima of its two singularities, and one smooth coefficient between them.
    """
    levels = range(1, len(details) + 1)
    # In a transform that is not thinned out, one coefficient of level j stands for 2^j.
    edges = np.zeros((len(details), len(chains), len(epoch)))
    for level in levels:
        at = chains[:, level - 1]
        weights = np.where(at >= 0, 2 ** (level - 1) * details[level - 1, at], 0)
        edges[level - 1] = weights[:, np.newaxis] * _impulses(len(epoch), level, smooth=False)[at]
    edges = np.cumsum(edges, axis=0)
    smooth = [wavelet.centered(epoch, wavelet.cascade(level)) for level in levels]
    shapes = np.empty((len(pairs), len(epoch)))
    for shape, (first, second, level) in zip(shapes, pairs.tolist(), strict=True):
        middle = (chains[first, 0] + chains[second, 0]) // 2
        body = 2**level * smooth[level - 1][middle] * _impulses(len(epoch), level, smooth=True)[middle]
        shape[:] = edges[level - 1, first] + edges[level - 1, second] + body
        shape *= np.sign(details[0, chains[first, 0]])
    return shapes


@cache
def _impulses(length: int, level: int, smooth: bool) -> Signal:
    """Row n is the inverse transform of a unit coefficient at n."""
    taps = wavelet.cascade(level) if smooth else wavelet.synthesis_filter(level)
    positions = np.arange(length) - np.arange(length)[:, np.newaxis] + len(taps) // 2 - 1
    return np.interp(positions, np.arange(len(taps)), taps, left=0, right=0)
