"""The views of the trend strip. Each turns a case's columns into things to plot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainterPath
from PyQt6.QtWidgets import QGraphicsItem, QGraphicsPathItem

from monitor.display import theme
from monitor.history.overview import Columns
from monitor.pipeline.results import SPECTRUM_HZ

POWER_RANGE_DB = (-15, 25)  # fixed, so that a color means the same on both sides and in every case
_SPECTRUM_LOOKUP = pg.ColorMap(None, theme.SPECTRUM_COLORS).getLookupTable(nPts=256, alpha=True)

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Chart:
    legend: tuple[tuple[str, str], ...]  # words and their colors
    top: float
    ticks: tuple[tuple[float, str], ...]
    items: tuple[QGraphicsItem, ...]
    known: NDArray[np.bool_]  # of each column


def spectrogram(columns: Columns) -> Chart:
    low_db, high_db = POWER_RANGE_DB
    known = np.isfinite(columns.spectra_db).any(axis=1)
    levels = np.clip(np.nan_to_num((columns.spectra_db.T - low_db) / (high_db - low_db)), 0, 1)
    colors = _SPECTRUM_LOOKUP.take((levels * 255).astype(np.uint8), axis=0)
    colors[:, ~known] = 0
    image = pg.ImageItem(colors, axisOrder="row-major", levels=None, autoLevels=False)
    image.setRect(QRectF(0, SPECTRUM_HZ[0] / 2, len(known) * columns.width_s, SPECTRUM_HZ[-1]))
    middles_s = columns.starts_s + columns.width_s / 2
    edge = pg.PlotCurveItem(
        middles_s, columns.trends["sef95_hz"], pen=theme.INK, connect="finite", antialias=True
    )
    legend = (
        (f"spectrogram, {low_db} to {high_db} dB".replace("-", "−"), theme.MUTED),
        ("— SEF95", theme.INK),
    )
    return Chart(legend, 30, ((0, "0"), (10, "10"), (20, "20"), (30, "30 Hz")), (image, edge), known)


def aeeg(columns: Columns) -> Chart:
    low, high = (aeeg_height(columns.trends[name]) for name in ("aeeg_low_uv", "aeeg_high_uv"))
    marks_uv = np.array([0.0, 5, 10, 25, 100])
    ticks = tuple(zip(aeeg_height(marks_uv), ("0", "5", "10", "25", "100 µV"), strict=True))
    band = _area(columns, low, np.maximum(high, low + 0.02), theme.TREND)
    return Chart((("amplitude-integrated EEG", theme.MUTED),), 2, ticks, (band,), np.isfinite(low))


def aeeg_height(amplitude_uv: Values) -> Values:
    """The customary scale: linear up to 10 µV, which is halfway, and logarithmic from there to 100."""
    return np.where(amplitude_uv <= 10, amplitude_uv / 10, np.log10(np.maximum(amplitude_uv, 10)))


def suppression(columns: Columns) -> Chart:
    return _level(columns, "suppression_pct", "suppression, of the last minute", 100, " %")


def drowsiness(columns: Columns) -> Chart:
    return _level(columns, "kds", "drowsiness score, by 30 s", 10, "")


def band_counts(columns: Columns) -> Chart:
    return _stack(columns, "{}_per_s", "waves a second", 30, " /s")


def half_waves(columns: Columns) -> Chart:
    return _stack(columns, "{}_pct", "half-waves, share of time", 100, " %")


CHARTS: Mapping[str, Callable[[Columns], Chart]] = {
    "spectrogram": spectrogram,
    "aEEG": aeeg,
    "suppression": suppression,
    "band counts": band_counts,
    "half-waves": half_waves,
    "drowsiness": drowsiness,
}


def _level(columns: Columns, name: str, title: str, top: int, unit: str) -> Chart:
    values = columns.trends[name]
    # A known zero keeps a sliver of color, which an unknown stretch lacks.
    area = _area(columns, np.zeros_like(values), np.maximum(values, top / 50), theme.TREND)
    return Chart(((title, theme.MUTED),), top, _halves(top, unit), (area,), np.isfinite(values))


def _stack(columns: Columns, name: str, title: str, top: int, unit: str) -> Chart:
    tops = np.cumsum([columns.trends[name.format(band)] for band in theme.BAND_COLORS], axis=0)
    bottoms = np.vstack([np.zeros_like(tops[0]), tops[:-1]])
    areas = tuple(map(_area, [columns] * len(tops), bottoms, tops, theme.BAND_COLORS.values()))
    legend = (
        (title, theme.MUTED),
        *((theme.BAND_LETTERS[band], color) for band, color in theme.BAND_COLORS.items()),
    )
    return Chart(legend, top, _halves(top, unit), areas, np.isfinite(tops[-1]))


def _halves(top: int, unit: str) -> tuple[tuple[float, str], ...]:
    return (0, "0"), (top / 2, f"{top / 2:g}"), (top, f"{top}{unit}")


def _area(columns: Columns, low: Values, high: Values, color: str) -> QGraphicsItem:
    """Filled between two step curves, with no height where either is unknown."""
    known = np.isfinite(low + high)
    x = np.column_stack([columns.starts_s, columns.starts_s + columns.width_s]).ravel()
    lower, upper = (np.where(known, values, 0).repeat(2) for values in (low, high))
    outline: QPainterPath = pg.arrayToQPath(np.r_[x, x[::-1]], np.r_[upper, lower[::-1]])
    item = QGraphicsPathItem(outline)
    item.setPen(pg.mkPen(None))
    item.setBrush(pg.mkBrush(color))
    return item
