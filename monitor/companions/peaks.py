"""Training a peak rule on marked recordings, and applying it to others."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.analyses.peaks import training as method
from monitor.analyses.peaks.features import MODELS
from monitor.analyses.peaks.rule import PeakRule, Preprocessing, detect_peaks
from monitor.analyses.peaks.training import Half, Training
from monitor.companions.loading import NO_SIGNAL, Screened, with_columns
from monitor.companions.marks import marks_of_each
from monitor.montage.labels import make_distinct
from monitor.system.errors import InputError
from monitor.system.progress import Progress, share_of

_MAX_RULE_BYTES = 100_000
_FIGURES = ("gmean", "precision", "recall")


@dataclass(frozen=True)
class TrainingResults:
    recordings: Sequence[Screened]
    test_halves: dict[str, Half]  # by the name of their file and channel
    trainings: dict[str, Training]  # by model
    settings: dict[str, Any]

    @property
    def best(self) -> Training:
        """By the training halves alone. Of equals, the model with the fewest features."""
        return max(
            self.trainings.values(),
            key=lambda each: (each.runs["train_gmean"].mean(), -len(MODELS[each.rule.model])),
        )

    @property
    def runs(self) -> NDArray[np.void]:
        return np.concatenate(
            [with_columns(each.runs, model=model) for model, each in self.trainings.items()]
        )

    @property
    def models(self) -> NDArray[np.void]:
        """The paper's Table 4, with precision and recall beside it."""
        rows = [{"model": model, **_over_runs(each.runs)} for model, each in self.trainings.items()]
        columns = [(name, object if name == "model" else np.float64) for name in rows[0]]
        return np.array([tuple(row.values()) for row in rows], columns)

    @property
    def summary(self) -> dict[str, Any]:
        runs = self.best.runs
        kept = runs[np.argmax(runs["train_gmean"])]
        return {
            "sources": [recording.describe(NO_SIGNAL) for recording in self.recordings],
            "settings": self.settings,
            "model": self.best.rule.model,
            **_over_runs(runs),
            "test_peaks": kept["test_found"] + kept["test_missed"],
            "rule_run": {name: kept[name] for name in runs.dtype.names or ()},
            "models": {model: _over_runs(each.runs) for model, each in self.trainings.items()},
        }


def _over_runs(runs: NDArray[np.void]) -> dict[str, float]:
    figures: dict[str, float] = {}
    for half in ("train", "test"):
        gmeans = runs[f"{half}_gmean"]
        figures |= {f"{half}_{name}": runs[f"{half}_{name}"].mean() for name in _FIGURES}
        figures |= {f"{half}_gmean_max": gmeans.max(), f"{half}_gmean_min": gmeans.min()}
        figures[f"{half}_gmean_sd"] = gmeans.std(ddof=1) if len(gmeans) > 1 else np.nan
    return figures


def train_peaks(
    recordings: Sequence[Screened],
    models: Sequence[str],
    *,
    markers: Sequence[str] | None = None,
    seed: int = 0,
    runs: int = method.RUNS,
    tolerance_s: float = method.TOLERANCE_S,
    preprocessing: Preprocessing | None = None,
    published: bool = False,
    progress: Progress | None = None,
) -> TrainingResults:
    """Each lead of each recording is one example, with that recording's marks."""
    preprocessing, seeds = preprocessing or Preprocessing(), method.seeds_from(seed, runs)
    names, examples = [], []
    for recording, marks in zip(recordings, marks_of_each(recordings, markers), strict=True):
        for lead, label in enumerate(recording.labels):
            names.append(recording.info.name + (f", {label}" if len(recording.labels) > 1 else ""))
            examples.append(
                (recording.without(NO_SIGNAL, lead), recording.rate_hz, [mark.time_s for mark in marks])
            )
    first, second = method.split_in_halves(examples, preprocessing, tolerance_s)
    separation_s = None if published else method.choose_separation(first, tolerance_s)
    trainings = {}
    for index, model in enumerate(models):
        step = share_of(progress, index / len(models), (index + 1) / len(models))
        trainings[model] = method.train_on_halves(
            first, second, model, seeds, preprocessing, separation_s, step
        )
    settings = {
        "markers": markers,
        "seed": seed,
        "runs": runs,
        "tolerance_s": tolerance_s,
        "published": published,
    }
    return TrainingResults(
        recordings,
        dict(zip(make_distinct(names), second, strict=True)),
        trainings,
        settings | vars(preprocessing),
    )


def read_rule(path: Path) -> PeakRule:
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(_MAX_RULE_BYTES))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check --rule.") from error
    except (ValueError, RecursionError) as error:
        where = f" from line {error.lineno} on" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"{path} is not JSON{where}. Give the rule.json that glassbox peaks train wrote."
        ) from error
    try:
        return PeakRule.from_dict(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


@dataclass(frozen=True)
class DetectionResults:
    recording: Screened
    rule: PeakRule
    table: NDArray[np.void]

    @property
    def summary(self) -> dict[str, Any]:
        return {**self.recording.describe(NO_SIGNAL), "rule": self.rule.to_dict(), "peaks": len(self.table)}


def apply_rule(recording: Screened, rule: PeakRule, *, progress: Progress | None = None) -> DetectionResults:
    found = []
    for lead, label in enumerate(recording.labels):
        peaks = detect_peaks(recording.without(NO_SIGNAL, lead), recording.rate_hz, rule)
        found.append(with_columns(peaks, time_s=peaks["time_s"], channel=label))
        share_of(progress, 0, 1)((lead + 1) / len(recording.labels))
    table = np.concatenate(found)
    return DetectionResults(recording, rule, table[np.argsort(table["time_s"], kind="stable")])
