"""Spikes of a recording: where they are, how often they come, and how that varies with drowsiness."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.analyses.drowsiness import ASLEEP, EPOCH_S
from monitor.analyses.signals import Signal
from monitor.analyses.spikes import BLOCK_S, Search, require_neighbors, search_blocks
from monitor.companions.drowsiness import analyze_drowsiness
from monitor.companions.loading import DESTROYED, NO_SIGNAL, Screened
from monitor.model.samples import rate_ratio, reached_rate
from monitor.montage.electrodes import lay_out
from monitor.spikes.detector import as_shown
from monitor.spikes.filters import RATE_HZ, samples
from monitor.spikes.morphology import WINDOW_SAMPLES
from monitor.spikes.shape import cut
from monitor.system.columns import columns_of, table_of
from monitor.system.progress import Progress, share_of

VERSION = 2
LEFT_OUT = NO_SIGNAL | DESTROYED

_SHOWN_S = 5.0  # on each side of a spike, for its filters to settle
_RATE = [("spikes", np.int64), ("searched_s", np.float64), ("per_min", np.float64)]


@dataclass(frozen=True)
class SpikeResults:
    recording: Screened
    search: Search
    drowsiness: Signal  # of each 30 s epoch, NaN where it is unknown
    published: bool

    @cached_property
    def table(self) -> NDArray[np.void]:
        spikes = self.search.spikes
        drowsiness = self.drowsiness.take((spikes["time_s"] // EPOCH_S).astype(np.int64), mode="clip")
        return table_of(columns_of(spikes) | {"drowsiness": drowsiness})

    @cached_property
    def searched_s(self) -> Signal:
        """Of each 30 s epoch. A rate is counted over this time, so that a gap is no spell without spikes."""
        by_window_s = self.search.searched_by_window_s
        epochs = np.arange(len(by_window_s)) * WINDOW_SAMPLES // samples(EPOCH_S)
        return np.bincount(
            epochs.clip(0, len(self.drowsiness) - 1), by_window_s, len(self.drowsiness)
        ).astype(float)

    def context(self, time_s: float, reach_s: float, leads: Sequence[int]) -> Signal:
        """These leads around a moment, filtered as the spikes are measured."""
        recording = self.recording
        ratio = rate_ratio(recording.rate_hz, RATE_HZ)
        first = int(max(time_s - _SHOWN_S, 0) * recording.rate_hz)
        # Where the two grids seldom meet, the peak may be shown up to half a sample off.
        first -= first % ratio.denominator if ratio.denominator <= recording.rate_hz else 0
        stop = int((time_s + _SHOWN_S) * recording.rate_hz)
        values_uv = np.array([recording.without(LEFT_OUT, lead, first, stop) for lead in leads])
        center = round(time_s * reached_rate(recording.rate_hz, RATE_HZ) - first * ratio)
        return cut(as_shown(values_uv, recording.rate_hz, self.published), center, samples(reach_s))

    @cached_property
    def by_channel(self) -> NDArray[np.void]:
        counts = Counter(self.table["channel"])
        rows = zip(self.recording.labels, self.search.searched_by_channel_s, strict=True)
        return np.array(
            [(label, *_rate(counts[label], seconds)) for label, seconds in rows],
            [("channel", object), *_RATE],
        )

    @cached_property
    def by_drowsiness(self) -> NDArray[np.void]:
        rows = [
            (
                kds,
                *_rate(
                    int(np.sum(self.table["drowsiness"] == kds)),
                    self.searched_s[self.drowsiness == kds].sum(),
                ),
            )
            for kds in range(ASLEEP + 1)
        ]
        return np.array(rows, [("drowsiness", np.int64), *_RATE])

    @property
    def headline(self) -> str:
        spikes, searched_s, per_min = _rate(len(self.table), self.searched_s.sum())
        if not searched_s:
            return "Nothing was searched, for no two neighboring channels have signal"
        counted = "1 spike" if spikes == 1 else f"{spikes:,} spikes"
        length = f"{searched_s:.0f} s" if searched_s < 59.5 else f"{searched_s / 60:.1f} min"
        return f"{counted} in {length} searched ({per_min:.2f} a minute)"

    @property
    def summary(self) -> dict[str, Any]:
        spikes, searched_s, per_min = _rate(len(self.table), self.searched_s.sum())
        return {
            **self.recording.describe(LEFT_OUT),
            "settings": {"published": self.published},
            "spikes": spikes,
            "searched_s": searched_s,
            "spikes_per_min": per_min,
            "by_channel": {
                row["channel"]: row["spikes"] if row["searched_s"] else None for row in self.by_channel
            },
            "by_shape": dict(Counter(self.table["shape"])),
            "rejected": self.search.rejected,
        }


def _rate(spikes: int, searched_s: float) -> tuple[int, float, float]:
    return spikes, searched_s, 60 * spikes / searched_s if searched_s else math.nan


def can_find_spikes(labels: Sequence[str]) -> bool:
    """Whether any two of these channels are neighbors."""
    return bool(lay_out(labels).neighbors.any())


def analyze_spikes(
    recording: Screened, *, published: bool = False, progress: Progress | None = None
) -> SpikeResults:
    require_neighbors(recording.labels, recording.info.name)

    def blocks() -> Iterator[NDArray[np.float32]]:
        step = round(BLOCK_S * recording.rate_hz)
        for start in range(0, recording.spool.length, step):
            share_of(progress, 0, 0.8)(start / recording.spool.length)
            yield recording.without(LEFT_OUT, None, start, start + step)

    search = search_blocks(blocks(), recording.rate_hz, recording.labels, published)
    drowsiness = np.full(math.ceil(recording.duration_s / EPOCH_S), np.nan)
    scored = analyze_drowsiness(recording, progress=share_of(progress, 0.8, 1)).overall
    drowsiness[: len(scored)] = scored
    return SpikeResults(recording, search, drowsiness, published)
