"""Training a peak rule on first halves, and testing it on second halves (Adam et al., ICAROB 2015).

Their particle swarm seeks the thresholds with the highest Gmean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from firmware_sim.kernels.compiler import cached
from monitor.analyses import raw, signals
from monitor.analyses.peaks.bounds import MARGIN, narrowed
from monitor.analyses.peaks.features import MODELS, peak_features
from monitor.analyses.peaks.rule import PeakRule, Preprocessing
from monitor.analyses.signals import Signal
from monitor.model.settings import require_between, require_choice
from monitor.system.errors import InputError
from monitor.system.progress import Progress, share_of

RUNS = 10
TOLERANCE_S = 0.5

_COUNTS = ("found", "missed", "false_alarms")
_SHARES = ("gmean", "precision", "recall", "specificity")
RUN = np.dtype(
    [
        ("seed", np.int64),
        *((f"{half}_{name}", np.float64) for half in ("train", "test") for name in _SHARES),
        *((f"test_{name}", np.int64) for name in _COUNTS),
    ]
)

Example = tuple[ArrayLike, float, ArrayLike]  # one channel's samples, their rate, and the marks in seconds

# The paper's Table 3.
PARTICLES = 30
STEPS = 1000
FIRST_INERTIA, LAST_INERTIA = 0.9, 0.4
COGNITIVE = SOCIAL = 2.0


@dataclass(frozen=True)
class Half:
    """Half a recording, prepared on its own so that no filter or scale carries the other half into it."""

    start_s: float
    signal: Signal
    rate_hz: float
    candidates: NDArray[np.void]
    is_peak: NDArray[np.bool_]
    unmatched: int  # marks in sound signal with no candidate near: misses for any rule


@dataclass(frozen=True)
class Training:
    """`rule` is that of the run that did best on the training halves. `runs` has each run's figures."""

    rule: PeakRule
    runs: NDArray[np.void]


def train_peak_rule(
    examples: Sequence[Example | Any] | Any,
    *,
    model: str = "dingle",
    seed: int = 0,
    runs: int = RUNS,
    tolerance_s: float = TOLERANCE_S,
    preprocessing: Preprocessing | None = None,
    published: bool = False,
) -> Training:
    """Train on the first half of each `(samples, rate_hz, marks_s)`, and test on the second.

    An example may also be a Raw of one channel, whose annotations are its marks.

    `model` is dumpala, acir, liu or dingle. A mark labels the highest candidate within `tolerance_s`. The
    runs take the seeds `seed`, `seed + 1` and on. Each has a row in `runs`, with `train_` and `test_`
    `gmean`, `precision`, `recall` and `specificity` from 0 to 1. The test halves never choose the rule.

    Departures from Adam et al. 2015:

    - The swarm searches from each feature's least value to its median over the true peaks. In the paper's
      fixed ranges every particle of Liu's model starts at zero fitness.
    - The signal is filtered and scaled as `preprocessing` says. The paper does not give its filter.
    - Unless `published`, each threshold is then lowered by 15 %, and of peaks close together only the highest
      is kept. Close is twice the tolerance, but at most half the shortest time between two training peaks.
      Upper and further lower bounds are added, on any feature, where they remove false alarms.
    """
    preprocessing = preprocessing or Preprocessing()
    listed = [examples] if raw.is_raw(examples) else examples
    first, second = split_in_halves(list(map(_as_example, listed)), preprocessing, tolerance_s)
    separation_s = None if published else choose_separation(first, tolerance_s)
    return train_on_halves(first, second, model, seeds_from(seed, runs), preprocessing, separation_s)


def _as_example(example: Any) -> Example:
    if not raw.is_raw(example):
        return example
    given = raw.take(example, None, one_channel=True)
    return given.samples, given.rate_hz, np.asarray(given.marks_s)


def seeds_from(seed: int, runs: int) -> range:
    require_between("The seed", seed, 0, 2**32)
    require_between("The number of runs", runs, 1, 1000)
    return range(seed, seed + runs)


def split_in_halves(
    examples: Sequence[Example], preprocessing: Preprocessing, tolerance_s: float
) -> tuple[list[Half], list[Half]]:
    require_between("The tolerance, in seconds,", tolerance_s, 0.001, 30)
    first, second = [], []
    for samples, rate_hz, marks in examples:
        signal, marks_s = signals.as_one_channel(samples, rate_hz), np.asarray(marks, np.float64).ravel()
        middle = len(signal) // 2
        early = marks_s < middle / rate_hz
        first.append(_label(0.0, *preprocessing.apply(signal[:middle], rate_hz), marks_s[early], tolerance_s))
        prepared = preprocessing.apply(signal[middle:], rate_hz)
        second.append(_label(middle / rate_hz, *prepared, marks_s[~early], tolerance_s))
    return first, second


def _label(start_s: float, signal: Signal, rate_hz: float, marks_s: Signal, tolerance_s: float) -> Half:
    candidates = peak_features(signal, rate_hz)
    candidates["time_s"] += start_s
    is_peak, is_known = np.zeros(len(candidates), bool), np.ones(len(candidates), bool)
    unmatched = 0
    for mark_s in marks_s[np.isfinite(marks_s)]:
        reach_s = np.array([mark_s - tolerance_s, mark_s + tolerance_s])
        near = slice(*np.searchsorted(candidates["time_s"], reach_s))
        around = signal[slice(*np.round((reach_s - start_s) * rate_hz).clip(0, len(signal)).astype(int))]
        if not len(around) or np.isnan(around).any():
            is_known[near] = False  # its peak may lie in the gap
        elif near.start == near.stop:
            unmatched += 1
        else:
            is_peak[near.start + candidates["height"][near].argmax()] = True
    return Half(start_s, signal, rate_hz, candidates[is_known], is_peak[is_known], unmatched)


def choose_separation(first: Sequence[Half], tolerance_s: float) -> float:
    """A mark claims twice the tolerance for its one peak, unless the marks show that peaks come closer."""
    intervals_s = [np.diff(half.candidates["time_s"][half.is_peak]).min(initial=np.inf) for half in first]
    return round(float(min([2 * tolerance_s, *(interval_s / 2 for interval_s in intervals_s)])), 6)


def train_on_halves(
    first: Sequence[Half],
    second: Sequence[Half],
    model: str,
    seeds: range,
    preprocessing: Preprocessing,
    separation_s: float | None,
    progress: Progress | None = None,
) -> Training:
    """With no `separation_s`, the rule is the swarm's own, as in the paper."""
    require_choice("The model", model, tuple(MODELS))
    is_peak = np.concatenate([np.empty(0, bool), *(half.is_peak for half in first)])
    if is_peak.sum() < 2 or is_peak.all():
        raise InputError(
            f"The first halves hold {is_peak.sum()} marked peaks and {np.sum(~is_peak)} unmarked ones. "
            "Training needs at least 2 marked and 1 unmarked. Give more recordings, or mark more peaks."
        )
    candidates = np.concatenate([half.candidates for half in first])
    features = np.column_stack([candidates[name] for name in MODELS[model]])
    rules, runs = [], np.empty(len(seeds), RUN)
    for index, seed in enumerate(seeds):
        thresholds = find_thresholds(features, is_peak, seed)
        if separation_s is not None:
            thresholds = thresholds - MARGIN * np.abs(thresholds)
        named = dict(zip(MODELS[model], thresholds.tolist(), strict=True))
        rules.append(
            PeakRule(
                model=model, thresholds=named, separation_s=separation_s or 0.0, preprocessing=preprocessing
            )
        )
        if separation_s is not None:
            rules[-1] = narrowed(rules[-1], candidates, is_peak)
        runs[index] = (seed, *_score(rules[-1], first)[: len(_SHARES)], *_score(rules[-1], second))
        share_of(progress, 0, 1)((index + 1) / len(seeds))
    return Training(rules[int(np.argmax(runs["train_gmean"]))], runs)


def _score(rule: PeakRule, halves: Sequence[Half]) -> tuple[float, ...]:
    accepted = np.concatenate([rule.accepts(half.candidates) for half in halves])
    is_peak = np.concatenate([half.is_peak for half in halves])
    found, false_alarms = int(np.sum(accepted & is_peak)), int(np.sum(accepted & ~is_peak))
    missed = int(is_peak.sum()) - found + sum(half.unmatched for half in halves)
    recall, precision = _share(found, found + missed), _share(found, found + false_alarms)
    specificity = 1 - _share(false_alarms, int(np.sum(~is_peak)))
    return math.sqrt(recall * specificity), precision, recall, specificity, found, missed, false_alarms


def _share(part: int, whole: int) -> float:
    return part / whole if whole else math.nan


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
