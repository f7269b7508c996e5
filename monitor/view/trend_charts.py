"""The views of the trend strip. Each turns a case's columns into things to plot. No Qt."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.results.history.overview import OverviewColumns
from monitor.view import theme

POWER_RANGE_DB = (-15, 25)  # fixed, so that a color means the same on both sides and in every case

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Area:
    """Filled between two heights in each column, where both are known."""

    low: Values
    high: Values
    color: str


@dataclass(frozen=True)
class TrendChart:
    legend: tuple[tuple[str, str], ...]  # words and their colors
    top: float
    ticks: tuple[tuple[float, str], ...]
    known: NDArray[np.bool_]  # of each column
    areas: tuple[Area, ...] = ()
    image: NDArray[np.uint8] | None = None  # (frequencies, columns, RGBA)
    line: Values | None = None


def _spectrum_colors() -> NDArray[np.uint8]:
    """RGBA for each of 256 levels."""
    stops = np.array([[*bytes.fromhex(color[1:]), 255] for color in theme.SPECTRUM_COLORS])
    places = np.linspace(0, len(stops) - 1, 256)
    return np.column_stack([np.interp(places, range(len(stops)), part) for part in stops.T]).astype(np.uint8)


_SPECTRUM_LOOKUP = _spectrum_colors()


def spectrogram(columns: OverviewColumns) -> TrendChart:
    low_db, high_db = POWER_RANGE_DB
    known = np.isfinite(columns.spectra_db[:, 0])
    levels = np.clip(np.nan_to_num((columns.spectra_db.T - low_db) / (high_db - low_db)), 0, 1)
    colors = _SPECTRUM_LOOKUP.take((levels * 255).astype(np.uint8), axis=0)
    colors[:, ~known] = 0
    legend = (
        (f"spectrogram, {low_db} to {high_db} dB".replace("-", "−"), theme.MUTED),
        ("— SEF95", theme.INK),
    )
    return TrendChart(
        legend,
        30,
        ((0, "0"), (10, "10"), (20, "20"), (30, "30 Hz")),
        known,
        image=colors,
        line=columns.trends["sef95_hz"],
    )


def aeeg(columns: OverviewColumns) -> TrendChart:
    low, high = (aeeg_height(columns.trends[name]) for name in ("aeeg_low_uv", "aeeg_high_uv"))
    marks_uv = np.array([0.0, 5, 10, 25, 100])
    ticks = tuple(zip(aeeg_height(marks_uv), ("0", "5", "10", "25", "100 µV"), strict=True))
    band = Area(low, np.maximum(high, low + 0.02), theme.TREND)
    return TrendChart((("amplitude-integrated EEG", theme.MUTED),), 2, ticks, np.isfinite(low), (band,))


def aeeg_height(amplitude_uv: Values) -> Values:
    """The customary scale: linear up to 10 µV, which is halfway, and logarithmic from there to 100."""
    return np.where(amplitude_uv <= 10, amplitude_uv / 10, np.log10(np.maximum(amplitude_uv, 10)))


def suppression(columns: OverviewColumns) -> TrendChart:
    return _level(columns, "suppression_pct", "suppression, of the last minute", 100, " %")


def drowsiness(columns: OverviewColumns) -> TrendChart:
    return _level(columns, "kds", "drowsiness score, by 30 s", 10, "")


def band_counts(columns: OverviewColumns) -> TrendChart:
    return _stack(columns, "{}_per_s", "waves a second", 30, " /s")


def half_waves(columns: OverviewColumns) -> TrendChart:
    return _stack(columns, "{}_pct", "half-waves, share of time (the rest is artifact)", 100, " %")


CHARTS: Mapping[str, Callable[[OverviewColumns], TrendChart]] = {
    "spectrogram": spectrogram,
    "aEEG": aeeg,
    "suppression": suppression,
    "band counts": band_counts,
    "half-waves": half_waves,
    "drowsiness": drowsiness,
}


def _level(columns: OverviewColumns, name: str, title: str, top: int, unit: str) -> TrendChart:
    values = columns.trends[name]
    # A known zero keeps a sliver of color, which an unknown stretch lacks.
    area = Area(np.zeros_like(values), np.maximum(values, top / 50), theme.TREND)
    return TrendChart(((title, theme.MUTED),), top, _halves(top, unit), np.isfinite(values), (area,))


def _stack(columns: OverviewColumns, name: str, title: str, top: int, unit: str) -> TrendChart:
    tops = np.cumsum([columns.trends[name.format(band)] for band in theme.BAND_COLORS], axis=0)
    bottoms = np.vstack([np.zeros_like(tops[0]), tops[:-1]])
    areas = tuple(map(Area, bottoms, tops, theme.BAND_COLORS.values()))
    legend = (
        (title, theme.MUTED),
        *((theme.BAND_LETTERS[band], color) for band, color in theme.BAND_COLORS.items()),
    )
    return TrendChart(legend, top, _halves(top, unit), np.isfinite(tops[-1]), areas)


def _halves(top: int, unit: str) -> tuple[tuple[float, str], ...]:
    return (0, "0"), (top / 2, f"{top / 2:g}"), (top, f"{top}{unit}")
