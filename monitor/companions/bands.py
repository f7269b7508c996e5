"""Half-wave statistics of a recording, and how its two sides compare."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.analyses import half_waves as method
from monitor.analyses.signals import Signal, correlation
from monitor.analyses.workers import Progress, for_each_channel
from monitor.companions.loading import DESTROYED, NO_SIGNAL, Screened
from monitor.montage.labels import symmetric_pairs

VERSION = 1

# The three statistics, by their short names and their columns.
MEASURES = {"time": "time_pct", "frequency": "frequency_hz", "amplitude": "amplitude_uv"}

PAIR = np.dtype(
    [
        *((name, object) for name in ("left", "right", "band")),
        *((f"{measure}_{kind}", np.float64) for kind in ("ratio", "r") for measure in MEASURES),
    ]
)


@dataclass(frozen=True)
class BandResults:
    recording: Screened
    half_waves: NDArray[np.void]  # as `find_half_waves` gives them
    settings: dict[str, Any]

    def statistics(self, epoch_s: float | None = None) -> NDArray[np.void]:
        """Shaped (epochs, channels, `half_waves.ROWS`)."""
        channels = len(self.recording.labels)
        table = method.band_statistics(
            self.half_waves, epoch_s=epoch_s, channels=channels, duration_s=self.recording.duration_s
        )
        return table.reshape(-1, channels, len(method.ROWS))

    @cached_property
    def whole(self) -> NDArray[np.void]:
        return self.statistics()[0]

    @cached_property
    def table(self) -> NDArray[np.void]:
        return self.recording.labeled(self.whole.ravel(), without=["time_s"])

    def by_epoch(self, epoch_s: float = method.EPOCH_S) -> NDArray[np.void]:
        return self.recording.labeled(self.statistics(epoch_s).ravel())

    @cached_property
    def pairs(self) -> NDArray[np.void]:
        """For each symmetric pair and band, right over left, and the sides' correlation across the epochs."""
        labels, epochs = self.recording.labels, self.statistics(self.settings["epoch_s"])
        rows = []
        for left, right in symmetric_pairs(labels):
            for row, band in enumerate(method.ROWS):
                ratios = [_ratio(self.whole[name][[right, left], row]) for name in MEASURES.values()]
                together = [correlation(*epochs[name][:, [right, left], row].T) for name in MEASURES.values()]
                rows.append((labels[left], labels[right], band, *ratios, *together))
        return np.array(rows, PAIR)

    @property
    def summary(self) -> dict[str, Any]:
        totals = {
            label: {row["band"]: {name: row[name] for name in MEASURES.values()} for row in rows}
            for label, rows in zip(self.recording.labels, self.whole, strict=True)
        }
        return {
            **self.recording.describe(NO_SIGNAL),
            "settings": self.settings,
            "half_waves": len(self.half_waves),
            "bands": totals,
        }


def analyze_bands(
    recording: Screened,
    *,
    threshold_uv: float = method.THRESHOLD_UV,
    limit_uv: float = method.LIMIT_UV,
    epoch_s: float = method.EPOCH_S,
    mains: str = "auto",
    progress: Progress | None = None,
) -> BandResults:
    settings: dict[str, Any] = {"threshold_uv": threshold_uv, "limit_uv": limit_uv, "mains": mains}

    def trace(lead: int) -> NDArray[np.void]:
        waves = method.find_half_waves(recording.without(NO_SIGNAL, lead), recording.rate_hz, **settings)
        waves["channel"] = lead
        # Clipping and cautery are time lost to artifact, which is one of the statistics.
        waves["band"][_touch(waves, recording.status[:, lead] & DESTROYED != 0, recording.rate_hz)] = "large"
        return waves

    pieces = for_each_channel(trace, range(len(recording.labels)), progress)
    return BandResults(recording, np.concatenate(pieces), settings | {"epoch_s": epoch_s})


def _touch(waves: NDArray[np.void], flagged: NDArray[np.bool_], rate_hz: float) -> NDArray[np.bool_]:
    flagged_s = np.flatnonzero(flagged) / rate_hz
    ends_s = waves["time_s"] + waves["duration_ms"] / 1000
    return np.searchsorted(flagged_s, ends_s) > np.searchsorted(flagged_s, waves["time_s"])


def _ratio(right_and_left: Signal) -> float:
    right, left = right_and_left
    return float(right / left) if left > 0 else np.nan
