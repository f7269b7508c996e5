"""The report's chart: marks, alarms, spectrograms, trends and artifacts on one time axis."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from monitor.formats.figures import INK, SIDE_COLORS
from monitor.formats.report.overview import Overview
from monitor.formats.report.sheet import LEFT, MUTED, RIGHT, RULE, Sheet, shortened, text_width
from monitor.formats.report.wording import ALARM_NAMES, elapsed, time_of_day
from monitor.pipeline.alarms.latch import PRIORITIES
from monitor.pipeline.results import SPECTRUM_HZ, Priority
from monitor.totals import UNCOUNTED_KINDS

ALARM_COLORS = {Priority.HIGH: "#D7263D", Priority.MEDIUM: "#F2B705", Priority.TECHNICAL: "#19B5C9"}
MARK_COLOR = "#7B3294"
UNKNOWN_COLOR = "#E4E6E9"

_X = LEFT + 46
_WIDTH = RIGHT - 30 - _X
_HEADING = 15.0
_SMALL = 6.5
_MARK_ROWS = 3
_POWER_DB = (-15, 25)  # the same in every report, so that two can be compared
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


class Chart:
    def __init__(self, sheet: Sheet, overview: Overview) -> None:
        self._sheet, self._overview = sheet, overview
        montage = overview.setup.montage
        self._leads = range(len(montage.leads))
        self._sides = [lead.side for lead in montage.leads]
        self._titles = [shortened(montage.title(lead), 90, weight="bold") for lead in self._leads]
        self._borders_s = overview.borders_s
        self._times_s = self._borders_s[1:] - self._borders_s[1] / 2
        self._end_s = max(overview.duration_s, 1.0)
        self._marks = sorted(
            (
                each
                for each in overview.events
                if each.kind in ("mark", "baseline") and 0 <= each.time_s <= self._end_s
            ),
            key=lambda event: event.time_s,
        )
        self._y = 0.0

    def draw(self, top: float, bottom: float) -> None:
        panels: list[tuple[float, Callable[[float], Axes]]] = [
            *([(3.0, self._draw_marks)] if self._marks else []),
            (2.0 + len(self._leads), self._draw_alarms),
            *((6.0, partial(self._draw_spectrogram, lead)) for lead in self._leads),
            (4.5, self._draw_edge),
            (4.5, self._draw_fast),
            (4.5, self._draw_aeeg),
            (3.5, self._draw_suppression),
            (0.8 * len(self._leads), self._draw_artifacts),
        ]
        unit = (bottom - top - 24 - _HEADING * len(panels)) / sum(weight for weight, _ in panels)
        self._y = top
        for weight, draw in panels:
            self._y += _HEADING
            axes = draw(weight * unit)
            self._y += weight * unit
        self._label_time(axes)

    def _panel(self, height: float, heading: str, key: list[tuple[str, str]] | None = None) -> Axes:
        self._sheet.text(_X, self._y - 3.5, heading, weight="bold", size=7)
        x = _X + _WIDTH
        for name, color in reversed(key or []):
            self._sheet.text(x, self._y - 3.5, name, size=_SMALL, ha="right", color=MUTED)
            x -= text_width(name, _SMALL) + 11
            self._sheet.box(x, self._y - 8, 8, 4, color)
            x -= 9
        axes = self._sheet.axes(_X, self._y, _WIDTH, height)
        axes.set_xlim(0, self._end_s)
        axes.set_xticks([])
        axes.tick_params(labelsize=_SMALL, length=2, width=0.4, pad=2, color=MUTED)
        axes.spines[:].set(linewidth=0.4, color=MUTED)
        return axes

    def _trend_panel(self, height: float, heading: str, key: list[tuple[str, str]] | None = None) -> Axes:
        sides = [(title, SIDE_COLORS[side]) for title, side in zip(self._titles, self._sides, strict=True)]
        axes = self._panel(height, heading, (key or []) + sides)
        axes.grid(axis="y", color=RULE, linewidth=0.3)
        axes.set_axisbelow(True)
        _verticals(axes, self._ticks_s(), color=RULE, linewidth=0.3, zorder=0)
        if len(self._marks) <= 30:  # more would hide the trends
            _verticals(
                axes, [each.time_s for each in self._marks], color=MARK_COLOR, linewidth=0.4, linestyle=":"
            )
        return axes

    def _plot(self, axes: Axes, name: str) -> None:
        for lead, side in enumerate(self._sides):
            axes.plot(self._times_s, self._overview.trend(lead, name), color=SIDE_COLORS[side], linewidth=0.7)

    def _draw_marks(self, height: float) -> Axes:
        axes = self._panel(height, "Marks")
        axes.set_axis_off()
        axes.set_ylim(-0.4, _MARK_ROWS)
        free_from = [-np.inf] * _MARK_ROWS  # in points, for each row
        heights = []
        for mark in self._marks:
            x = mark.time_s / self._end_s * _WIDTH
            # A label goes in the highest row that its stem can reach without crossing another.
            rows = [row for row in range(_MARK_ROWS) if max(free_from[: row + 1]) <= x]
            heights.append(rows[-1] + 0.8 if rows else -0.1)
            if rows:
                text = "baseline" if mark.kind == "baseline" else mark.text
                text = shortened(text, min(110, _WIDTH + 28 - x), _SMALL)
                free_from[rows[-1]] = x + text_width(text, _SMALL) + 6
                axes.annotate(
                    text,
                    (mark.time_s, rows[-1]),
                    (2, 1),
                    textcoords="offset points",
                    size=_SMALL,
                    color=MARK_COLOR,
                )
        axes.vlines(
            [each.time_s for each in self._marks], -0.4, heights, MARK_COLOR, linewidth=0.5, clip_on=False
        )
        return axes

    def _draw_alarms(self, height: float) -> Axes:
        is_pair = len(self._leads) == 2
        axes = self._panel(height, "Alarms")
        if is_pair:
            hint = f"in each lane {self._titles[0]} above, {self._titles[1]} below"
            self._sheet.text(_X + _WIDTH, self._y - 3.5, hint, size=_SMALL, ha="right", color=MUTED)
        kinds = [kind for kind in ALARM_NAMES if kind != "alarm_recording" or self._overview.counts[kind]]
        least_s = self._end_s / _WIDTH  # a point wide, however short it was
        for lane, kind in enumerate(kinds):
            axes.axhspan(lane - 0.42, lane + 0.42, color="#F3F4F6", linewidth=0)
            for lead, side in enumerate(self._sides):
                its = [
                    each for each in self._overview.events if each.kind == kind and each.side in (side, "")
                ]
                bars = [(each.time_s, max(each.end_s - each.time_s, least_s)) for each in its]
                rows = (lane - 0.42 + 0.42 * lead, 0.42 if is_pair else 0.84)
                axes.broken_barh(bars, rows, color=ALARM_COLORS[PRIORITIES[kind]], linewidth=0)
        _name_lanes(axes, [ALARM_NAMES[kind] for kind in kinds])
        return axes

    def _draw_spectrogram(self, lead: int, height: float) -> Axes:
        axes = self._panel(
            height,
            f"{self._titles[lead]}: spectrogram, Hz, with SEF95 in white",
            [("unknown", UNKNOWN_COLOR)],
        )
        decibels = 10 * np.log10(np.maximum(self._overview.spectra(lead).T, 1e-6))
        image = axes.imshow(
            decibels,
            colormaps["viridis"].with_extremes(bad=UNKNOWN_COLOR),
            aspect="auto",
            interpolation="nearest",
            origin="lower",
            extent=(0, self._borders_s[-1], SPECTRUM_HZ[0] - 0.25, SPECTRUM_HZ[-1] + 0.25),
            vmin=_POWER_DB[0],
            vmax=_POWER_DB[1],
        )
        axes.plot(self._times_s, self._overview.trend(lead, "sef95_hz"), color="white", linewidth=0.6)
        axes.set(xlim=(0, self._end_s), ylim=(0.25, 30), yticks=[4, 8, 13, 20, 30])
        scale = self._sheet.axes(_X + _WIDTH + 5, self._y, 5, height)
        self._sheet.figure.colorbar(image, scale, ticks=[-10, 0, 10, 20]).outline.set_visible(False)
        scale.tick_params(labelsize=_SMALL, length=2, width=0.4, pad=1)
        self._sheet.text(_X + _WIDTH + 5, self._y - 3.5, "dB", size=_SMALL, color=MUTED)
        return axes

    def _draw_edge(self, height: float) -> Axes:
        axes = self._trend_panel(height, "Activity edge, Hz")
        self._plot(axes, "edge_hz")
        axes.set(ylim=(0, 30), yticks=[0, 10, 20, 30])
        return axes

    def _draw_fast(self, height: float) -> Axes:
        axes = self._trend_panel(height, "Fast activity, µV/s")
        self._plot(axes, "fast_uv_per_s")
        values = np.concatenate([self._overview.trend(lead, "fast_uv_per_s") for lead in self._leads])
        values = values[np.isfinite(values)]
        # A burst of muscle may run off the top, so that the rest of the case stays legible.
        top = min(values.max() * 1.1, np.quantile(values, 0.9) * 2.5) if len(values) else 0
        axes.set_ylim(0, max(top, 100))
        axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        return axes

    def _draw_aeeg(self, height: float) -> Axes:
        axes = self._trend_panel(height, "aEEG, µV")
        for lead, side in enumerate(self._sides):
            margins = (_aeeg_scale(self._overview.trend(lead, f"aeeg_{name}_uv")) for name in ("low", "high"))
            color = SIDE_COLORS[side]
            axes.fill_between(
                self._times_s, *margins, facecolor=(color, 0.35), edgecolor=color, linewidth=0.3
            )
        ticks_uv = [0, 5, 10, 25, 100]
        axes.set_yticks(_aeeg_scale(np.array(ticks_uv)), map(str, ticks_uv))
        axes.set_ylim(0, 23)
        return axes

    def _draw_suppression(self, height: float) -> Axes:
        axes = self._trend_panel(height, "Suppression, % of the last minute")
        self._plot(axes, "suppression_pct")
        axes.set(ylim=(-4, 104), yticks=[0, 50, 100])
        return axes

    def _draw_artifacts(self, height: float) -> Axes:
        layers = {
            "muscle or hum": (("emg", "mains"), "#B9C0C8"),
            "not counted": ((*UNCOUNTED_KINDS, "gap"), INK),
        }
        axes = self._panel(
            height, "Artifacts and gaps", [(name, color) for name, (_, color) in layers.items()]
        )
        pixels = np.ones((len(self._leads), len(self._times_s), 3))
        for lead in self._leads:
            for kinds, color in layers.values():
                share = self._overview.span_share(lead, kinds)[:, np.newaxis]
                pixels[lead] += share * (np.array(to_rgb(color)) - pixels[lead])
        extent = (0, self._borders_s[-1], len(self._leads) - 0.5, -0.5)
        axes.imshow(pixels.clip(0, 1), aspect="auto", interpolation="nearest", extent=extent)
        axes.set_xlim(0, self._end_s)
        _name_lanes(axes, [shortened(title, 44, _SMALL) for title in self._titles])
        axes.spines["bottom"].set_visible(True)
        return axes

    def _ticks_s(self) -> list[float]:
        days = 86400 * np.ceil(self._end_s / 8 / 86400)
        step_s = next((step for step in _TICK_STEPS_S if self._end_s / step <= 9), days)
        return np.arange(0, self._end_s + 1e-6, step_s).tolist()

    def _label_time(self, axes: Axes) -> None:
        start, ticks_s = self._overview.setup.info.start, self._ticks_s()
        axes.set_xticks(ticks_s, [""] * len(ticks_s))
        rows: dict[str, Callable[[float], str]] = {"elapsed": elapsed}
        if start:
            rows["clock"] = partial(time_of_day, start)
        for row, (name, label) in enumerate(rows.items()):
            y, color = self._y + 10 + 9 * row, MUTED if row else INK
            self._sheet.text(LEFT, y, name, size=_SMALL, color=MUTED)
            for tick_s in ticks_s:
                x = _X + _WIDTH * tick_s / self._end_s
                self._sheet.text(x, y, label(tick_s), size=_SMALL, ha="center", color=color)


def _verticals(axes: Axes, times_s: list[float], **style: Any) -> None:
    axes.vlines(times_s, 0, 1, transform=axes.get_xaxis_transform(), **style)


def _name_lanes(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines[:].set_visible(False)


def _aeeg_scale(uv: NDArray[np.float64]) -> NDArray[np.float64]:
    """As is the custom: linear up to 10 µV, and logarithmic above."""
    return np.minimum(uv, 10) + 10 * np.log10(np.maximum(uv, 10) / 10)
