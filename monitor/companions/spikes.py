"""Spikes of a recording: where they are, how often they come, and how that varies with drowsiness."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.analyses.drowsiness import ASLEEP, EPOCH_S
from monitor.analyses.electrodes import lay_out
from monitor.analyses.signals import Signal
from monitor.analyses.spikes.detector import Search, require_neighbors, search_for_spikes
from monitor.analyses.workers import Progress, share_of
from monitor.companions.drowsiness import analyze_drowsiness
from monitor.companions.loading import DESTROYED, NO_SIGNAL, Screened, from_columns

VERSION = 1
LEFT_OUT = NO_SIGNAL | DESTROYED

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
        columns = {name: spikes[name] for name in spikes.dtype.names or ()}
        return from_columns(len(spikes), columns | {"drowsiness": drowsiness})

    @cached_property
    def _searched(self) -> tuple[Signal, Signal]:
        """Seconds in which a channel and a neighbor had signal: by epoch for any channel, and by channel."""
        search = self.search
        known = np.isfinite(search.traces_uv)
        anywhere, by_channel = np.zeros(known.shape[1], bool), np.zeros(len(known))
        for channel, neighbors in enumerate(search.layout.neighbors):
            searched = known[channel] & known[neighbors].any(axis=0)
            anywhere |= searched
            by_channel[channel] = searched.sum()
        edges = np.round(np.arange(1, len(self.drowsiness)) * EPOCH_S * search.rate_hz).astype(np.int64)
        by_epoch = np.array([epoch.sum() for epoch in np.split(anywhere, edges)])
        return by_epoch / search.rate_hz, by_channel / search.rate_hz

    @property
    def searched_s(self) -> Signal:
        """Of each 30 s epoch. A rate is counted over this time, so that a gap is no spell without spikes."""
        return self._searched[0]

    @cached_property
    def by_channel(self) -> NDArray[np.void]:
        counts = Counter(self.table["channel"])
        rows = zip(self.recording.labels, self._searched[1], strict=True)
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
    search = search_for_spikes(
        recording.without(LEFT_OUT),
        recording.rate_hz,
        recording.labels,
        published,
        share_of(progress, 0, 0.8),
    )
    drowsiness = np.full(math.ceil(recording.duration_s / EPOCH_S), np.nan)
    scored = analyze_drowsiness(recording, progress=share_of(progress, 0.8, 1)).overall
    drowsiness[: len(scored)] = scored
    return SpikeResults(recording, search, drowsiness, published)
