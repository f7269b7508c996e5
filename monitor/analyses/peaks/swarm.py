"""The particle swarm of Adam et al. 2015, which seeks the thresholds with the highest Gmean."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached
from monitor.analyses.signals import Signal

# The paper's Table 3.
PARTICLES = 30
STEPS = 1000
FIRST_INERTIA, LAST_INERTIA = 0.9, 0.4
COGNITIVE = SOCIAL = 2.0


def find_thresholds(features: Signal, is_peak: NDArray[np.bool_], seed: int) -> Signal:
    """`features` is shaped (candidates, features), and holds both true peaks and others."""
    peaks, others = features[is_peak], features[~is_peak]
    # In the paper's fixed ranges nearly every start rejects all peaks, and the swarm has no slope to climb.
    low, high = features.min(axis=0), np.median(peaks, axis=0)
    random = np.random.default_rng(seed)
    starts = low + (high - low) * random.random((PARTICLES, len(low)))
    pulls = random.random((STEPS, 2, PARTICLES, len(low)))
    return _fly(starts, pulls, low, high, peaks, others[np.argsort(-others[:, 0])])


@cached()
def _fly(
    positions: Signal, pulls: Signal, low: Signal, high: Signal, peaks: Signal, others: Signal
) -> Signal:
    velocities = np.zeros_like(positions)
    own_best, own_fitness = positions.copy(), np.full(len(positions), -1.0)
    for step in range(len(pulls)):
        for particle in range(len(positions)):
            fitness = _gmean(positions[particle], peaks, others)
            if fitness > own_fitness[particle]:
                own_best[particle], own_fitness[particle] = positions[particle], fitness
        inertia = FIRST_INERTIA - (FIRST_INERTIA - LAST_INERTIA) * step / len(pulls)
        velocities = (
            inertia * velocities
            + COGNITIVE * pulls[step, 0] * (own_best - positions)
            + SOCIAL * pulls[step, 1] * (own_best[np.argmax(own_fitness)] - positions)
        )
        positions = np.minimum(np.maximum(positions + velocities, low), high)
    return own_best[np.argmax(own_fitness)]


@njit
def _gmean(thresholds: Signal, peaks: Signal, others: Signal) -> float:
    """`others` are sorted by their first feature, largest first, so that most need no look."""
    found = false_alarms = 0
    for index in range(len(peaks)):
        found += _passes(peaks[index], thresholds)
    for index in range(len(others)):
        if others[index, 0] < thresholds[0]:
            break
        false_alarms += _passes(others[index], thresholds)
    return math.sqrt(found / len(peaks) * (1 - false_alarms / len(others)))


@njit(inline="always")
def _passes(features: Signal, thresholds: Signal) -> bool:
    reached = True
    for index in range(len(thresholds)):
        reached &= features[index] >= thresholds[index]
    return reached
