"""The recordings on which the seizure score is fitted and judged, with and without a seizure.

No public file at hand has minutes of EEG that run into a seizure. So a minute of baseline is put before each
three times: forward, backward, forward. Such a seam flatters any detector of change, and so each lead-in is
also followed by every other baseline of the same patient.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from firmware_sim.patient.head import EYES, SITES, field
from firmware_sim.patient.transients import blink_shape
from monitor.model.settings import SourceOptions
from monitor.model.stream import Samples, SourceInfo
from monitor.sources.files import open_recording
from scripts.validation.alterations import band_noise
from scripts.validation.runs import Signal, recordings

SEIZURES, SEAMS, REST = "seizures", "seams", "controls and resting"
EPILEPSY, OPERATIONS, EMERGENCE = "headset, epilepsy", "operations", "emergence"
GROUPS = {"headset": REST, "resting": REST, "anesthesia": OPERATIONS, "emergence": EMERGENCE}
IMITATIONS = (
    "muscle",
    "cautery",
    "chewing",
    "blinking",
    "alpha at eye closure",
    "a pump",
    "slow waves of induction",
)
UNDER_MUSCLE, RETURN = "seizures under muscle", "EEG that grows fourfold at once"
BACKWARD = ", backward"  # a recording played so changes in ways of its own, and holds no seizure either


@dataclass(frozen=True)
class Trial:
    name: str
    group: str
    person: str
    info: SourceInfo
    values_uv: Signal  # a column for each of the file's channels
    onset_s: float | None = None  # of a seizure, which lasts to the end

    @property
    def rate_hz(self) -> float:
        return self.info.channels[0].rate_hz

    @property
    def duration_s(self) -> float:
        return len(self.values_uv) / self.rate_hz


def read(path: Path, group: str = "") -> Trial:
    with open_recording(path, SourceOptions()) as source:
        items = source.read(tuple(range(len(source.info.channels))))
        values_uv = np.concatenate([item.values for item in items if isinstance(item, Samples)])
        return Trial(path.stem, group, path.stem.split("-")[0], source.info, values_uv)


def trials(data: Path) -> Iterator[Trial]:
    files = {path.stem: read(path) for path in recordings(data, "seizures")}
    baselines = [each for name, each in files.items() if name.endswith("_baseline")]
    for number, baseline in enumerate(baselines):
        if seizure := files.get(baseline.name.replace("baseline", "seizure")):
            spliced = _after_lead_in(baseline, seizure, SEIZURES)
            spliced = replace(spliced, name=seizure.name, onset_s=3 * baseline.duration_s)
            yield spliced
            yield _with_added(spliced, UNDER_MUSCLE, np.random.default_rng(number))
        backward = replace(baseline, values_uv=baseline.values_uv[::-1])
        for kind in IMITATIONS:
            yield _with_added(_after_lead_in(baseline, backward, kind), kind, np.random.default_rng(number))
        yield _after_lead_in(replace(baseline, values_uv=baseline.values_uv / 4), backward, RETURN)
    for first, second in itertools.permutations(baselines, 2):
        if first.person == second.person:
            yield _after_lead_in(first, second, SEAMS)
    for folder, group in GROUPS.items():
        for path in recordings(data, folder):
            trial = read(path, EPILEPSY if path.stem.startswith("epilepsy") else group)
            yield trial
            if trial.group in (REST, OPERATIONS):
                yield replace(trial, group=group + BACKWARD, values_uv=trial.values_uv[::-1])


def _after_lead_in(baseline: Trial, then: Trial, group: str) -> Trial:
    """Each piece is within its own file's rails, so the widest hold for the whole."""
    minute_uv = baseline.values_uv
    values_uv = np.concatenate([minute_uv, minute_uv[::-1], minute_uv, then.values_uv])
    info = max(baseline.info, then.info, key=lambda info: info.channels[0].limits or ())
    return Trial(f"{baseline.name}, {then.name}", group, baseline.person, info, values_uv)


def _with_added(trial: Trial, kind: str, rng: np.random.Generator, start_s: float = 180) -> Trial:
    start, values_uv = round(start_s * trial.rate_hz), trial.values_uv.copy()
    columns = [SITES.index(channel.label) for channel in trial.info.channels]
    values_uv[start:] += added_uv(kind, len(values_uv) - start, trial.rate_hz, rng)[:, columns]
    return replace(trial, group=kind, values_uv=values_uv)


def added_uv(kind: str, count: int, rate_hz: float, rng: np.random.Generator) -> Signal:
    """An imitation of a seizure, or muscle, at each of `SITES`. Its size and rate are drawn by chance."""

    def noise(low_hz: float, high_hz: float, columns: int = 1) -> NDArray[np.float64]:
        seeds = rng.integers(2**32, size=columns).tolist()
        return np.column_stack([band_noise(count, rate_hz, low_hz, high_hz, 1, seed) for seed in seeds])

    def cycles(low_hz: float, high_hz: float, wander: float) -> NDArray[np.float64]:
        hz = rng.uniform(low_hz, high_hz) * (1 + wander * noise(0.05, 0.5))
        return np.cumsum(hz, axis=0) / rate_hz

    jaw = field("T3", "F7", reach=0.6) + rng.uniform(0.6, 1.4) * field("T4", "F8", reach=0.6)
    if kind in ("muscle", UNDER_MUSCLE):
        return 30 * (0.3 + jaw) * noise(20, 100, len(SITES))
    if kind == "cautery":
        return rng.uniform(50, 150) * noise(2, 120) * rng.uniform(0, 1, len(SITES))
    if kind == "chewing":  # bursts of muscle, and the slow swing of the tongue and the electrodes
        phase = 2 * np.pi * cycles(1, 2, 0.08)
        bursts = np.maximum(np.sin(phase), 0) ** 2 * noise(15, 100, len(SITES))
        return jaw * (rng.uniform(30, 90) * bursts + rng.uniform(10, 50) * np.sin(phase + 1))
    if kind == "blinking":
        blinks = blink_shape(1000)[(np.minimum(cycles(0.7, 3, 0.15) % 1 / 0.7, 0.999) * 1000).astype(int)]
        return rng.uniform(50, 130) * EYES * blinks
    if kind == "alpha at eye closure":
        back = field("O1", "P3", reach=0.6) + rng.uniform(0.6, 1.4) * field("O2", "P4", reach=0.6)
        alpha = np.sin(2 * np.pi * cycles(8.5, 12, 0.03)) * (1 + 0.35 * noise(0.1, 0.7))
        return rng.uniform(15, 45) * back * alpha
    if kind == "a pump":  # at one electrode or over a side, as a sine or a sharper stroke
        phase = 2 * np.pi * cycles(1.5, 7, 0.003)
        stroke = np.sin(phase) + rng.choice([0, 0.5]) * (np.sin(2 * phase) + 0.6 * np.sin(3 * phase))
        return rng.uniform(20, 100) * field(rng.choice(SITES[:16]), reach=rng.uniform(0.2, 1)) * stroke
    front = 0.4 + field("Fz", "Fp1", "Fp2", reach=0.9)
    slow = 2 * noise(0.4, 1.5, len(SITES)) + noise(1, 3.5, len(SITES)) + 2 * noise(0.5, 3)
    growth = np.minimum(np.arange(count) / (10 * rate_hz), 1)[:, np.newaxis]
    return rng.uniform(8, 20) * growth * front * (slow + 0.8 * noise(9, 13))
