"""The report's chart: marks, alarms, spectrograms, trends and artifacts on one time axis."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from monitor.model.events import COUNTED_ARTIFACT_KINDS, PRIORITIES, UNCOUNTED_KINDS, Event, Priority
from monitor.model.trends import SPECTRUM_HZ, TRENDS, Trend
from monitor.results.figures import INK, SIDE_COLORS
from monitor.results.report.digest import CaseDigest
from monitor.results.report.sheet import (
    ALARM_NAMES,
    LEFT,
    MUTED,
    RIGHT,
    RULE,
    SMALL,
    Sheet,
    abridged,
    elapsed,
    shortened,
    text_width,
    time_of_day,
)

UNKNOWN_COLOR = "#B4B8BE"

_X = LEFT + 46
_WIDTH = RIGHT - 30 - _X
_HEADING = 15.0
_PALE = " (pale: muscle or hum)"
_POWER_DB = (-15, 25)  # the same in every report, so that two can be compared
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


class ReportChart:
    def __init__(self, sheet: Sheet, digest: CaseDigest) -> None:
        self._sheet, self._digest = sheet, digest
        montage = digest.setup.montage
        self._leads = range(len(montage.pair))
        self._sides = [lead.side for lead in montage.pair]
        self._titles = [abridged(montage.title(lead), 90, weight="bold") for lead in self._leads]
        self._borders_s = digest.borders_s
        self._times_s = self._borders_s[1:] - self._borders_s[1] / 2
        self._end_s = max(digest.duration_s, 1.0)
        self._marks = sorted(
            (
                each
                for each in digest.events
                if each.kind in ("mark", "baseline") and 0 <= each.time_s <= self._end_s
            ),
            key=lambda event: event.time_s,
        )
        self._y = 0.0

    def draw(self, top: float, bottom: float) -> None:
        panels: list[tuple[float, Callable[[float], None]]] = [
            *([(3.0, self._draw_marks)] if self._marks else []),
            (2.0 + len(self._leads), self._draw_alarms),
            *((6.0, partial(self._draw_spectrogram, lead)) for lead in self._leads),
            *((4.5, partial(self._draw_trend, trend)) for trend in TRENDS.values() if trend.charted),
            (4.5, self._draw_aeeg),
            (0.8 * len(self._leads), self._draw_artifacts),
        ]
        unit = (bottom - top - 24 - _HEADING * len(panels)) / sum(weight for weight, _ in panels)
        self._y = top
        for weight, draw in panels:
            self._y += _HEADING
            draw(weight * unit)
            self._y += weight * unit
        self._label_time()

    def _panel(self, height: float, heading: str, key: list[tuple[str, str]] | None = None) -> Axes:
        self._sheet.text(_X, self._y - 3.5, heading, weight="bold", size=7)
        x = _X + _WIDTH
        for name, color in reversed(key or []):
            self._sheet.text(x, self._y - 3.5, name, size=SMALL, ha="right", color=MUTED)
            x -= text_width(name, SMALL) + 11
            self._sheet.box(x, self._y - 8, 8, 4, color)
            x -= 9
        axes = self._sheet.axes(_X, self._y, _WIDTH, height)
        axes.set_xlim(0, self._end_s)
        axes.set_xticks(self._ticks_s(), [""] * len(self._ticks_s()))
        axes.tick_params(labelsize=SMALL, length=2, width=0.4, pad=2, color=MUTED)
        axes.spines[:].set(linewidth=0.4, color=MUTED)
        return axes

    def _trend_panel(self, height: float, heading: str) -> Axes:
        sides = [(title, SIDE_COLORS[side]) for title, side in zip(self._titles, self._sides, strict=True)]
        axes = self._panel(height, heading, sides)
        axes.grid(color=RULE, linewidth=0.3)
        axes.set_axisbelow(True)
        if len(self._marks) <= 30:  # more would hide the trends
            for mark in self._marks:
                axes.axvline(mark.time_s, color=MARK_COLOR, linewidth=0.4, linestyle=":")
        return axes

    def _plot(self, axes: Axes, name: str, pale_for_s: float = 0) -> None:
        """With `pale_for_s`, the line is pale under muscle or hum, and for that long after."""
        for lead, side in enumerate(self._sides):
            # The first line is the wider, so that it shows where the second lies on top of it.
            width = (1.1, 0.55)[lead] if len(self._leads) == 2 else 0.7
            draw = partial(axes.plot, self._times_s, color=SIDE_COLORS[side], linewidth=width)
            values = self._digest.trend(lead, name)
            if pale_for_s:
                draw(values, alpha=0.3)
                values = np.where(self._digest.is_noisy(lead, pale_for_s), np.nan, values)
            draw(values)

    def _draw_marks(self, height: float) -> None:
        axes = self._panel(height, "Marks")
        draw_marks(axes, self._marks, _WIDTH / self._end_s)

    def _draw_alarms(self, height: float) -> None:
        axes = self._panel(height, "Alarms")
        if len(self._leads) == 2:
            hint = f"in each lane {self._titles[0]} above, {self._titles[1]} below"
            self._sheet.text(_X + _WIDTH, self._y - 3.5, hint, size=SMALL, ha="right", color=MUTED)
        draw_alarms(axes, self._digest, _WIDTH / self._end_s)

    def _draw_spectrogram(self, lead: int, height: float) -> None:
        axes = self._panel(
            height,
            f"{self._titles[lead]}: spectrogram, Hz, with SEF95 in white",
            [("unknown", UNKNOWN_COLOR)],
        )
        image = axes.imshow(
            self._digest.pair[lead].columns().spectra_db.T,
            colormaps["viridis"].with_extremes(bad=UNKNOWN_COLOR),
            aspect="auto",
            interpolation="nearest",
            origin="lower",
            extent=(0, self._borders_s[-1], SPECTRUM_HZ[0] - 0.25, SPECTRUM_HZ[-1] + 0.25),
            vmin=_POWER_DB[0],
            vmax=_POWER_DB[1],
        )
        axes.plot(self._times_s, self._digest.trend(lead, "sef95_hz"), color="white", linewidth=0.6)
        axes.set(xlim=(0, self._end_s), ylim=(0.25, 30), yticks=[4, 8, 13, 20, 30])
        scale = self._sheet.axes(_X + _WIDTH + 5, self._y, 5, height)
        self._sheet.figure.colorbar(image, scale, ticks=[-10, 0, 10, 20]).outline.set_visible(False)
        scale.tick_params(labelsize=SMALL, length=2, width=0.4, pad=1)
        self._sheet.text(_X + _WIDTH + 5, self._y - 3.5, "dB", size=SMALL, color=MUTED)

    def _draw_trend(self, trend: Trend, height: float) -> None:
        axes = self._trend_panel(height, trend.caption[0].upper() + trend.caption[1:] + _PALE * trend.noisy)
        self._plot(axes, trend.name, pale_for_s=trend.window_s * trend.noisy)
        low, high = trend.limits
        values = np.concatenate([self._digest.trend(lead, trend.name) for lead in self._leads])
        values = values[np.isfinite(values)]
        if trend.unit.startswith("µV") and len(values):
            # Voltages differ tenfold between patients. A burst of muscle may run off the top.
            high = max(min(values.max() * 1.1, np.quantile(values, 0.9) * 2.5), high / 6)
        axes.set_ylim(low - 0.03 * (high - low), high + 0.03 * (high - low))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))

    def _draw_aeeg(self, height: float) -> None:
        axes = self._trend_panel(height, "aEEG, µV")
        for lead, side in enumerate(self._sides):
            low, high = (_aeeg_scale(self._digest.trend(lead, f"aeeg_{name}_uv")) for name in ("low", "high"))
            color = SIDE_COLORS[side]
            axes.fill_between(
                self._times_s, low, high, facecolor=(color, 0.35), edgecolor=color, linewidth=0.3
            )
        ticks_uv = [0, 5, 10, 25, 100]
        axes.set_yticks(_aeeg_scale(np.array(ticks_uv)), map(str, ticks_uv))
        axes.set_ylim(0, 23)

    def _draw_artifacts(self, height: float) -> None:
        key = [(name, color) for name, (_, color) in ARTIFACT_LAYERS.items()]
        axes = self._panel(height, "Artifacts and gaps", key)
        draw_artifacts(axes, self._digest)

    def _ticks_s(self) -> list[float]:
        days = 86400 * np.ceil(self._end_s / 8 / 86400)
        step_s = next((step for step in _TICK_STEPS_S if self._end_s / step <= 9), days)
        return np.arange(0, self._end_s + 1e-6, step_s).tolist()

    def _label_time(self) -> None:
        start, ticks_s = self._digest.setup.info.start, self._ticks_s()
        rows: dict[str, Callable[[float], str]] = {"elapsed": elapsed}
        if start:
            rows["clock"] = partial(time_of_day, start)
        for row, (name, label) in enumerate(rows.items()):
            y, color = self._y + 10 + 9 * row, MUTED if row else INK
            self._sheet.text(LEFT, y, name, size=SMALL, color=MUTED)
            for tick_s in ticks_s:
                x = _X + _WIDTH * tick_s / self._end_s
                self._sheet.text(x, y, label(tick_s), size=SMALL, ha="center", color=color)


def _aeeg_scale(uv: NDArray[np.float64]) -> NDArray[np.float64]:
    """As is the custom: linear up to 10 µV, and logarithmic above."""
    return np.minimum(uv, 10) + 10 * np.log10(np.maximum(uv, 10) / 10)


ALARM_COLORS = {
    Priority.HIGH: "#D7263D",
    Priority.MEDIUM: "#F2B705",
    Priority.TECHNICAL: "#19B5C9",
    Priority.ADVISORY: "#A9B1BB",
}
MARK_COLOR = "#7B3294"

# The later is painted over the earlier.
ARTIFACT_LAYERS = {
    "muscle or hum": (COUNTED_ARTIFACT_KINDS, "#A9B1BB"),
    "not counted": (UNCOUNTED_KINDS, INK),
}

_LANE_COLOR = "#F3F4F6"
_LANE_HEIGHT = 0.84
_MARK_ROWS = 3

# In points.
_WIDEST_LABEL = 110
_RIGHT_MARGIN = 28


def draw_marks(axes: Axes, marks: list[Event], points_per_s: float) -> None:
    """Each mark has a stem, and a label if there is room."""
    axes.set_axis_off()
    axes.set_ylim(-0.4, _MARK_ROWS)
    right = axes.get_xlim()[1] * points_per_s + _RIGHT_MARGIN
    free_from = [-np.inf] * _MARK_ROWS
    heights = []
    for mark in marks:
        x = mark.time_s * points_per_s
        # A label goes in the highest row that its stem can reach without crossing another.
        rows = [row for row in range(_MARK_ROWS) if max(free_from[: row + 1]) <= x]
        heights.append(rows[-1] + 0.8 if rows else -0.1)
        if rows:
            text = "Baseline" if mark.kind == "baseline" else mark.text
            text = shortened(text, min(_WIDEST_LABEL, right - x), SMALL)
            free_from[rows[-1]] = x + text_width(text, SMALL) + 6
            axes.text(mark.time_s + 2 / points_per_s, rows[-1] + 0.1, text, size=SMALL, color=MARK_COLOR)
    axes.vlines([mark.time_s for mark in marks], -0.4, heights, MARK_COLOR, linewidth=0.5, clip_on=False)


def draw_alarms(axes: Axes, digest: CaseDigest, points_per_s: float) -> None:
    """A lane for each kind, shared by the sides. No alarm is drawn thinner than a point."""
    montage = digest.setup.montage
    kinds = [kind for kind in ALARM_NAMES if kind != "alarm_recording" or digest.counts[kind]]
    height = _LANE_HEIGHT / len(montage.pair)
    for lane, kind in enumerate(kinds):
        top = lane - _LANE_HEIGHT / 2
        axes.axhspan(top, top + _LANE_HEIGHT, color=_LANE_COLOR, linewidth=0)
        for index, lead in enumerate(montage.pair):
            sides = (lead.side, "") if len(montage.pair) == 2 else ("L", "R", "")
            its = [each for each in digest.events if each.kind == kind and each.side in sides]
            bars = [(each.time_s, max(each.end_s - each.time_s, 1 / points_per_s)) for each in its]
            color = ALARM_COLORS[PRIORITIES[kind]]
            axes.broken_barh(bars, (top + index * height, height), color=color, linewidth=0, clip_on=False)
    _name_lanes(axes, [ALARM_NAMES[kind] for kind in kinds])
    axes.set_xticks([])


def draw_artifacts(axes: Axes, digest: CaseDigest) -> None:
    """A lane for each side, the darker the more of a column's time is lost."""
    montage, borders_s, limits_s = digest.setup.montage, digest.borders_s, axes.get_xlim()
    pixels = np.full((len(montage.pair), len(borders_s) - 1, 3), to_rgb(_LANE_COLOR))
    for lead, lane in enumerate(pixels):
        for kinds, color in ARTIFACT_LAYERS.values():
            lane += digest.pair[lead].fault_share(kinds)[:, np.newaxis] * (np.array(to_rgb(color)) - lane)
    extent = (0, borders_s[-1], len(pixels) - 0.5, -0.5)
    axes.imshow(pixels.clip(0, 1), aspect="auto", interpolation="nearest", extent=extent)
    axes.hlines(np.arange(1, len(pixels)) - 0.5, *limits_s, "white", linewidth=1)
    axes.set_xlim(limits_s)
    _name_lanes(axes, [abridged(montage.title(lead), 56, SMALL) for lead in range(len(pixels))])


def _name_lanes(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines[:].set_visible(False)
