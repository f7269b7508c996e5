"""Fits the seizure score's weights: a logistic regression on the best lead of each second.

Nobody has marked in which leads and seconds a seizure shows. So the fit goes in rounds: it takes each
seizure's best seconds and the most suspicious seconds without one, as the weights so far see them, and
fits again.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from unittest import mock

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter
from sklearn.linear_model import LogisticRegression

from monitor.model.settings import AlarmLimits, Settings
from monitor.montage.choose import choose_montage
from monitor.montage.leads import Montage
from monitor.pipeline.alarms.rhythmic import EVIDENCE_S, RhythmicRule, SeizureDetector
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.alarms.seizure_features import FEATURES, SignReader, Signs
from monitor.pipeline.updates import Setup
from scripts.validation.runs import blocks, run_items
from scripts.validation.seizure_trials import EMERGENCE, OPERATIONS, SEIZURES, Trial

Weights = dict[str, float]

ROUNDS = 5
BEST_S, WITHIN_S = 12, 45  # of each seizure: so many seconds, from this long after its onset
SUSPICIOUS_S = 3000
PENALTY = 0.02  # on the squared weights, with each feature in units of its spread during seizures

# What a second weighs. A false alarm in an operation is heard by people who have no time for it.
NO_SEIZURE, OF_OPERATIONS, OF_CHANGED_SEIZURES = 8, 10, 0.08

_READ = ("flags", "counted_s", "has_fault", "segment", "train_shares")
_FIRST = np.array([name in ("novelty", "prominence", "trains") for name in FEATURES], float)


@dataclass(frozen=True)
class Example:
    """A trial, as the rule is given it."""

    name: str
    group: str
    person: str
    onset_s: float | None
    montage: Montage
    columns: dict[str, NDArray[Any]]

    @property
    def duration_s(self) -> int:
        return len(self.columns["flags"])

    def signs(self) -> Signs:
        readings = Readings(range(1, self.duration_s + 1), self.columns, np.empty(0), AlarmLimits())
        return SignReader(len(self.montage.leads)).push(readings)

    def only(self, label: str, *names: str) -> Example:
        leads = [[lead.name for lead in self.montage.leads].index(name) for name in names]
        kept = tuple(self.montage.leads[lead] for lead in leads)
        montage = replace(self.montage, leads=kept, pair_size=len(kept), order=())
        columns = {name: np.ascontiguousarray(column[:, leads]) for name, column in self.columns.items()}
        return replace(self, group=f"{self.group}, {label}", montage=montage, columns=columns)

    @cached_property
    def candidates(self) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """For the seconds that are fitted on: each lead's averaged features, and whether it may raise."""
        silent = dict.fromkeys(FEATURES, 0.0) | {"constant": -9.0}
        verdicts = SeizureDetector(self.montage, silent).push(1, self.signs(), 0.5)
        means = lfilter(np.full(EVIDENCE_S, 1 / EVIDENCE_S), 1, verdicts.features, axis=0)
        is_used = verdicts.has_lasted.any(axis=1)
        if self.onset_s is not None:
            is_used[: int(self.onset_s)] = is_used[int(self.onset_s) + WITHIN_S :] = False
        return means[is_used].astype(np.float32), verdicts.has_lasted[is_used]

    def best(self, weights: NDArray[np.float64]) -> NDArray[np.float32]:
        """The features of each second's best lead."""
        means, has_lasted = self.candidates
        return means[np.arange(len(means)), np.where(has_lasted, means @ weights, -np.inf).argmax(axis=1)]


def example_of(trial: Trial, *pair: str, profile: str = "refined") -> Example:
    montage = choose_montage(trial.info, *pair, montage_name="pair" if pair else "auto")
    items = blocks(trial.values_uv[:, montage.columns], round(300 * trial.rate_hz))
    with mock.patch.object(RhythmicRule, "push", autospec=True, side_effect=RhythmicRule.push) as push:
        run_items(Setup(trial.info, montage, Settings(profile=profile)), items)
    columns = {name: np.concatenate([call.args[1][name] for call in push.mock_calls]) for name in _READ}
    return Example(trial.name, trial.group, trial.person, trial.onset_s, montage, columns)


def fit(examples: Sequence[Example]) -> Weights:
    seizures = [each for each in examples if each.onset_s is not None]
    others = [each for each in examples if each.onset_s is None and each.group != EMERGENCE]
    others += (OF_OPERATIONS - 1) * [each for each in others if each.group.startswith(OPERATIONS)]
    counts = Counter(each.person for each in seizures if each.group == SEIZURES)
    shares = [
        (1 if each.group == SEIZURES else OF_CHANGED_SEIZURES) / counts[each.person] ** 0.5
        for each in seizures
    ]
    plain = [each.candidates[0].reshape(-1, len(FEATURES)) for each in seizures if each.group == SEIZURES]
    spread = np.concatenate(plain).std(axis=0).clip(0.1)
    weights, suspicious = _FIRST, []
    for _ in range(ROUNDS):
        ictal = [_top(each.best(weights), weights, BEST_S) for each in seizures]
        suspicious.append(
            _top(np.concatenate([each.best(weights) for each in others]), weights, SUSPICIOUS_S)
        )
        yes, no = np.concatenate(ictal), np.concatenate(suspicious[-2:])  # two rounds', or it would swing
        of_yes = np.repeat(shares, list(map(len, ictal)))
        model = LogisticRegression(C=1 / PENALTY, solver="newton-cholesky").fit(
            np.concatenate([yes, no], dtype=float) / spread,
            np.repeat([1, 0], [len(yes), len(no)]),
            np.concatenate([of_yes / of_yes.sum(), np.full(len(no), NO_SEIZURE / len(no))]),
        )
        weights = model.coef_[0] / spread
    return dict(
        zip((*FEATURES, "constant"), np.round([*weights, *model.intercept_], 2).tolist(), strict=True)
    )


def _top(features: NDArray[np.float32], weights: NDArray[np.float64], count: int) -> NDArray[np.float32]:
    return features[np.argsort(-features @ weights, kind="stable")[:count]]
