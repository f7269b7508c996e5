"""Half-wave statistics of a recording, and how its two sides compare."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.analyses import half_waves as method
from monitor.analyses.signals import Signal
from monitor.companions.loading import DESTROYED, NO_SIGNAL, PIECE_S, Screened
from monitor.companions.spool import ArraySpool
from monitor.model.samples import rate_ratio
from monitor.montage.labels import symmetric_pairs
from monitor.system.progress import Progress, for_each_channel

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
    spool: ArraySpool  # of half-waves, as `find_half_waves` gives them
    positions: Sequence[Sequence[range]]  # in the spool, for each lead and `PIECE_S`
    settings: dict[str, Any]

    def half_waves(self) -> Iterator[NDArray[np.void]]:
        """Piece by piece, channel after channel."""
        return (self.spool.read(piece) for of_lead in self.positions for piece in of_lead)

    def statistics_in_pieces(self, epoch_s: float | None) -> Iterator[NDArray[np.void]]:
        """Each is shaped (epochs, channels, `half_waves.ROWS`)."""
        length_s, first, begun = epoch_s or math.inf, 0, np.zeros(1)
        count = max(math.ceil(self.recording.duration_s / length_s), 1)
        for index, of_leads in enumerate(zip(*self.positions, strict=True), 1):
            epochs = range(first, int(index * PIECE_S // length_s) + 1)
            sums = np.zeros((len(epochs), len(of_leads), len(method.ROWS), 3))
            for piece in of_leads:
                sums += method.sum_half_waves(self.spool.read(piece), epoch_s, epochs, len(of_leads))
            sums[0] += begun
            stop = count if index == len(self.positions[0]) else epochs[-1]
            yield method.statistics_of(sums[: stop - first], epoch_s, first)
            first, begun = epochs[-1], sums[-1]

    def statistics(self, epoch_s: float | None = None) -> NDArray[np.void]:
        return np.concatenate(list(self.statistics_in_pieces(epoch_s)))

    @cached_property
    def whole(self) -> NDArray[np.void]:
        return self.statistics()[0]

    @cached_property
    def table(self) -> NDArray[np.void]:
        return self.recording.labeled(self.whole.ravel(), without=["time_s"])

    def by_epoch(self, epoch_s: float) -> NDArray[np.void]:
        return self.recording.labeled(self.statistics(epoch_s).ravel())

    @cached_property
    def pairs(self) -> NDArray[np.void]:
        """For each symmetric pair and band, right over left, and the sides' correlation across the epochs."""
        labels, sides = self.recording.labels, symmetric_pairs(self.recording.labels)
        moments = np.zeros((6, len(MEASURES), len(sides), len(method.ROWS)))
        for epochs in self.statistics_in_pieces(self.settings["epoch_s"]) if sides else ():
            # From the whole's values, so that the sums of squares lose no digits.
            values = np.array([epochs[name] - self.whole[name] for name in MEASURES.values()])
            moments += _moments(*(values[:, :, list(side)] for side in zip(*sides, strict=True)))
        together = _correlation(*moments)
        rows = []
        for pair, (left, right) in enumerate(sides):
            for row, band in enumerate(method.ROWS):
                ratios = [_ratio(self.whole[name][[right, left], row]) for name in MEASURES.values()]
                rows.append((labels[left], labels[right], band, *ratios, *together[:, pair, row]))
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
            "half_waves": sum(len(piece) for of_lead in self.positions for piece in of_lead),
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
    method.check_settings(threshold_uv, limit_uv, mains)
    spool, rate_hz = ArraySpool(method.HALF_WAVE), recording.rate_hz
    grid = rate_ratio(rate_hz, method.RATE_HZ).denominator

    def trace(lead: int) -> list[range]:
        hum, positions = recording.hum(NO_SIGNAL, lead, mains), []
        for index, (first, values) in enumerate(recording.pieces(NO_SIGNAL, lead, grid)):
            waves = method.half_waves_of(values, rate_hz, lead, threshold_uv, limit_uv, hum, first)
            waves = waves[waves["time_s"] // PIECE_S == index]
            # Clipping and cautery are time lost to artifact, which is one of the statistics.
            destroyed = recording.spans(DESTROYED, lead, first, first + len(values))
            waves["band"][_touch(waves, destroyed, rate_hz)] = "large"
            positions.append(spool.append(waves))
        return positions

    positions = for_each_channel(trace, range(len(recording.labels)), progress)
    settings = {"threshold_uv": threshold_uv, "limit_uv": limit_uv, "mains": mains, "epoch_s": epoch_s}
    return BandResults(recording, spool, positions, settings)


def _touch(waves: NDArray[np.void], spans: NDArray[np.int64], rate_hz: float) -> NDArray[np.bool_]:
    """More spans have begun by a wave's end than have ended before its start."""
    firsts_s, lasts_s = np.sort(spans - [0, 1], axis=0).T / rate_hz
    ends_s = waves["time_s"] + waves["duration_ms"] / 1000
    return np.searchsorted(firsts_s, ends_s) > np.searchsorted(lasts_s, waves["time_s"])


def _moments(left: Signal, right: Signal) -> Signal:
    """The sums for Pearson's r along the second axis, where both sides are known."""
    known = np.isfinite(left + right)
    x, y = np.where(known, left, 0), np.where(known, right, 0)
    return np.array([known, x, y, x * x, y * y, x * y]).sum(axis=2)


def _correlation(count: Signal, x: Signal, y: Signal, xx: Signal, yy: Signal, xy: Signal) -> Signal:
    """NaN for a constant, or for under three values."""
    spread_x, spread_y = count * xx - x * x, count * yy - y * y
    varies = (spread_x > 1e-12 * count * (xx + 1e-6)) & (spread_y > 1e-12 * count * (yy + 1e-6))
    return (count * xy - x * y) / np.sqrt(np.where(varies & (count >= 3), spread_x * spread_y, np.nan))


def _ratio(right_and_left: Signal) -> float:
    right, left = right_and_left
    return float(right / left) if left > 0 else np.nan
