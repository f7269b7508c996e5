"""Evoked potentials of one or more recordings: each epoch's peaks, and averages of all or of chosen ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.analyses.evoked.decomposition import MAX_PEAKS, Decomposition, decompose_epochs
from monitor.analyses.evoked.epochs import REJECT_UV, WINDOW_MS, Epochs, cut_epochs
from monitor.analyses.signals import Signal
from monitor.companions.loading import ANY_ARTIFACT, Screened, with_columns
from monitor.companions.marks import marks_of_each
from monitor.model.stream import Mark
from monitor.system.columns import columns_of, table_of
from monitor.system.errors import InputError
from monitor.system.progress import Progress, share_of

ALL_MARKERS = "all"

# With fewer, the average of a background of 10 µV is as large as most responses.
FEW_EPOCHS = 20

_SCATTER_S = 3.0
_LISTED = 8

_TRIAL = np.dtype([("file", object), ("epoch", np.int64), ("time_s", np.float64), ("marker", object)])


@dataclass(frozen=True)
class Response:
    """The epochs of one channel."""

    channel: str
    trials: NDArray[np.void]  # of `_TRIAL`; `epoch` counts the marks of all files from 0, dropped ones too
    epochs_uv: Signal
    time_ms: Signal
    before_uv: Signal  # see `Epochs`
    fit: Decomposition
    chosen: NDArray[np.bool_]  # for each peak
    # The same at random times. Any background has peaks to choose, and their average looks like a response.
    chance: Response | None = None

    def groups(self) -> list[tuple[str, NDArray[np.bool_]]]:
        """All epochs, and then those of each marker where there are several."""
        markers = sorted(set(self.trials["marker"]))
        each = [(marker, self.trials["marker"] == marker) for marker in markers if len(markers) > 1]
        return [(ALL_MARKERS, np.ones(len(self.trials), bool)), *each]

    def average_of_chosen(self, epochs: NDArray[np.bool_]) -> Signal:
        """Some peaks count from zero. All of them stand on their baselines, and so give the average."""
        if self.chosen.all():
            return self.fit.fitted_uv[epochs].mean(axis=0)
        return self.fit.average(self.chosen & epochs[self.fit.peaks["epoch"]]) / epochs.mean()

    def average_by_chance(self) -> Signal:
        if not self.chance:
            return np.full(len(self.time_ms), np.nan)
        return self.chance.average_of_chosen(np.ones(len(self.chance.trials), bool))

    @cached_property
    def largest_chosen(self) -> NDArray[np.void]:
        """The largest chosen peak of each epoch that has one."""
        peaks = self.fit.peaks[self.chosen]
        peaks = peaks[np.argsort(-np.abs(peaks["amplitude_uv"]), kind="stable")]
        return peaks[np.unique(peaks["epoch"], return_index=True)[1]]

    def peak_table(self) -> NDArray[np.void]:
        peaks = self.fit.peaks
        polarity = np.where(peaks["amplitude_uv"] > 0, "positive", "negative")
        columns = columns_of(peaks) | {"polarity": polarity, "chosen": self.chosen.astype(np.int8)}
        return self._beside_trials(table_of(columns), peaks["epoch"])

    def epoch_table(self) -> NDArray[np.void]:
        epochs = np.arange(len(self.trials))
        counts = np.bincount(self.fit.peaks["epoch"], minlength=len(epochs))
        columns = {"peaks": counts, "baseline_uv": self.fit.baseline_uv, "r": self.fit.epoch_r}
        return self._beside_trials(table_of(columns), epochs)

    def _beside_trials(self, table: NDArray[np.void], epochs: NDArray[np.int64]) -> NDArray[np.void]:
        return with_columns(table, **columns_of(self.trials[epochs]), channel=self.channel)

    def average_table(self) -> NDArray[np.void]:
        tables = []
        for marker, epochs in self.groups():
            columns = {
                "time_ms": self.time_ms,
                "plain_uv": self.epochs_uv[epochs].mean(axis=0),
                "peaks_uv": self.fit.fitted_uv[epochs].mean(axis=0),
                "chosen_uv": self.average_of_chosen(epochs),
                "chance_uv": self.average_by_chance(),
            }
            table = table_of(columns)
            tables.append(with_columns(table, channel=self.channel, marker=marker, epochs=epochs.sum()))
        return np.concatenate(tables)

    def totals(self) -> dict[str, Any]:
        return {
            "epochs": len(self.trials),
            "peaks_per_epoch": len(self.fit.peaks) / len(self.trials),
            "mean_epoch_r": _mean(self.fit.epoch_r),
            "average_r": self.fit.average_r,
            "chosen": self.chosen_totals(),
            "chance": self.chance and self.chance.chosen_totals(),
        }

    def chosen_totals(self) -> dict[str, float]:
        latencies_ms = self.largest_chosen["latency_ms"]
        return {
            "peaks": int(self.chosen.sum()),
            "epochs_pct": 100 * len(latencies_ms) / len(self.trials),
            "latency_ms": _mean(latencies_ms),
            "jitter_ms": float(latencies_ms.std(ddof=1)) if len(latencies_ms) > 1 else np.nan,
        }


def _mean(values: Signal) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan


@dataclass(frozen=True)
class EvokedResults:
    recordings: Sequence[Screened]
    responses: Sequence[Response]  # of the channels that kept an epoch
    dropped: dict[str, dict[str, int]]  # for every channel, by reason
    settings: dict[str, Any]

    def warnings(self) -> list[str]:
        """Names the averages that rest on too few epochs, once for a channel that has too few in all."""
        few = []
        for response in self.responses:
            (_, every), *markers = response.groups()
            if len(every) < FEW_EPOCHS:
                few.append(f"{response.channel} has {len(every)}")
            else:
                counts = ((marker, own.sum()) for marker, own in markers)
                few += [f'{response.channel} has {n} of "{marker}"' for marker, n in counts if n < FEW_EPOCHS]
        kept = {response.channel for response in self.responses}
        few += [f"{name} has 0" for name in self.dropped if name not in kept]
        if not few:
            return []
        listed = ", ".join(few[:_LISTED]) + (f" and {len(few) - _LISTED} more" if len(few) > _LISTED else "")
        return [
            f"Too few epochs for an average, which takes {FEW_EPOCHS} or more: {listed}. A high r says only "
            "that the peaks fit these epochs. Give more runs, or check --marker and --reject."
        ]

    @property
    def summary(self) -> dict[str, Any]:
        epochs = np.concatenate([response.epoch_table() for response in self.responses])
        totals = {response.channel: response.totals() for response in self.responses}
        return {
            "sources": [recording.describe(ANY_ARTIFACT) for recording in self.recordings],
            "channels": list(self.dropped),
            "settings": self.settings,
            "epochs": len(np.unique(epochs["epoch"])),
            "peaks_per_epoch": epochs["peaks"].mean(),
            "mean_epoch_r": _mean(epochs["r"]),
            "average_r": _mean(np.array([response.fit.average_r for response in self.responses])),
            "by_channel": {
                name: totals.get(name, {"epochs": 0}) | counts for name, counts in self.dropped.items()
            },
            "notes": self.warnings(),
        }


def analyze_evoked(
    recordings: Sequence[Screened],
    markers: Sequence[str] | None = None,
    *,
    window_ms: tuple[float, float] = WINDOW_MS,
    reject_uv: float = REJECT_UV,
    shape: str = "box",
    max_peaks: int = MAX_PEAKS,
    choice: dict[str, Any] | None = None,
    progress: Progress | None = None,
) -> EvokedResults:
    """Pool the epochs, channel by channel. `choice` has the arguments of `Decomposition.choose`."""
    labels, marks = _shared_labels(recordings), marks_of_each(recordings, markers)
    trials = _list_trials(recordings, marks)
    firsts = np.cumsum([0, *map(len, marks)])
    marks_s = [np.array([mark.time_s for mark in own]) for own in marks]

    def cut(label: str, times_s: Sequence[Signal]) -> list[Epochs]:
        signals = [each.without(ANY_ARTIFACT, each.labels.index(label)) for each in recordings]
        return [
            cut_epochs(signal, each.rate_hz, own_s, window_ms=window_ms, reject_uv=reject_uv)
            for signal, each, own_s in zip(signals, recordings, times_s, strict=True)
        ]

    def respond(label: str, cuts: Sequence[Epochs], step: Progress | None = None) -> Response | None:
        epochs_uv, time_ms = np.concatenate([each.samples_uv for each in cuts]), cuts[0].time_ms
        if not len(epochs_uv):
            return None
        fit = decompose_epochs(
            epochs_uv, start_ms=time_ms[0], shape=shape, max_peaks=max_peaks, progress=step
        )
        kept = np.concatenate([first + each.marks for first, each in zip(firsts, cuts, strict=False)])
        before_uv = np.concatenate([each.before_uv for each in cuts])
        return Response(label, trials[kept], epochs_uv, time_ms, before_uv, fit, fit.choose(**choice or {}))

    responses, dropped = [], {}
    for index, label in enumerate(labels):
        cuts = cut(label, marks_s)
        dropped[label] = {
            why: sum(getattr(each, why) for each in cuts) for why in ("too_large", "incomplete")
        }
        if response := respond(
            label, cuts, share_of(progress, index / len(labels), (index + 1) / len(labels))
        ):
            chance = respond(label, cut(label, _scattered(marks_s))) if choice else None
            responses.append(replace(response, chance=chance))
    if not responses:
        names = ", ".join(each.info.name for each in recordings)
        why = _why_none_is_left(reject_uv, **dropped[labels[0]])
        raise InputError(f"No epoch of {names} is left. In {labels[0]}, {why}")
    settings = {
        "markers": markers,
        "window_ms": window_ms,
        "reject_uv": reject_uv,
        "shape": shape,
        "max_peaks": max_peaks,
    }
    return EvokedResults(recordings, responses, dropped, settings | {"choice": choice or {}})


def _why_none_is_left(reject_uv: float, too_large: int, incomplete: int) -> str:
    touching = f"{incomplete} touch a gap, a flat stretch, an artifact or an end of the file."
    if too_large:
        return (
            f"{too_large} pass ±{reject_uv:g} µV, and {touching} Raise --reject, or choose other --channels."
        )
    return (
        f"all {touching} Choose other --channels or a shorter --window. "
        "A made-up signal needs about 1 µV of noise, or it counts as a dead lead."
    )


def _scattered(marks_s: Sequence[Signal]) -> list[Signal]:
    """Each mark moved at random, by too much for any response to survive the average."""
    random = np.random.default_rng(0)
    return [own_s + random.uniform(-_SCATTER_S, _SCATTER_S, len(own_s)) for own_s in marks_s]


def _shared_labels(recordings: Sequence[Screened]) -> tuple[str, ...]:
    first = recordings[0]
    for other in recordings[1:]:
        if set(other.labels) != set(first.labels):
            raise InputError(
                f"{first.info.name} has the channels {', '.join(first.labels)}, but {other.info.name} has "
                f"{', '.join(other.labels)}. Choose channels that all files name alike with --channels."
            )
    return first.labels


def _list_trials(recordings: Sequence[Screened], marks: Sequence[Sequence[Mark]]) -> NDArray[np.void]:
    named = [(each.info.name, mark) for each, own in zip(recordings, marks, strict=True) for mark in own]
    return np.array(
        [(name, epoch, mark.time_s, mark.text) for epoch, (name, mark) in enumerate(named)], _TRIAL
    )
