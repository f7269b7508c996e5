"""Marks, alarms, spectrograms, trends, outside series and artifacts, in panels on one time axis."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgb
from matplotlib.ticker import MaxNLocator

from monitor.model.events import FAULT_KINDS, UNCOUNTED_KINDS
from monitor.model.trends import SPECTRUM_HZ, TRENDS, Trend
from monitor.results.course import LANE_KINDS, Course, Floats
from monitor.results.drawings.axis import MarkLabels, TimeAxis, draw_lines
from monitor.results.drawings.phrases import capitalized, kind_name
from monitor.results.drawings.sheet import (
    MUTED,
    PALE,
    RULE,
    SMALL,
    UNKNOWN_COLOR,
    Area,
    Sheet,
    abridged,
    color_of,
    shortened,
    side_color,
)
from monitor.results.figures import FAINT, INK, SIDE_COLORS
from monitor.results.history.store import MEAN_OF_SIDE
from monitor.results.scales import ASYMMETRY_PCT, POWER_RANGE_DB, aeeg_height, as_one, limit_levels

Key = list[tuple[str, Any, str]]

# In points.
_HEADING = 15.0
_LANE = 8.0
_KEY_INSET = 10  # keeps a key apart from the unit of a color scale
_LEFT_MARGIN, _RIGHT_MARGIN = 52, 24

_MARK_ROWS = 10
_MOST_MARK_LINES = 30  # more would hide the trends
_MARK_LINE_COLOR = "#C9A9D6"
_MOST_DOTS = 120
_ASYMMETRY_COLORS = LinearSegmentedColormap.from_list("", [SIDE_COLORS["L"], "white", SIDE_COLORS["R"]])
_AEEG = "aeeg_low_uv", "aeeg_high_uv"
_LIMIT_STYLE = (0, (1, 1.2))

# The later is painted over the earlier.
_ARTIFACT_LAYERS = {"still counted": (FAULT_KINDS, FAINT), "not counted": (UNCOUNTED_KINDS, INK)}


class _ColorScale(NamedTuple):
    colors: Colormap
    limits: tuple[float, float]
    ticks: tuple[float, ...]
    unit: str


class Panel(NamedTuple):
    heading: str
    height: float  # the least
    draw: Callable[[Sheet, Axes, Area], Key]
    grows: bool = True


class TrendChart:
    """What is wholly unknown gets no panel. `names` are the trends to draw, if not the usual ones."""

    def __init__(self, course: Course, x: float, width: float, names: Sequence[str] | None = None) -> None:
        self._course = course
        end_s = max(course.end_s, course.start_s + 1)
        width -= _LEFT_MARGIN + _RIGHT_MARGIN
        self._axis = TimeAxis(x + _LEFT_MARGIN, width, course.start_s, end_s, course.clock)
        self._borders_s = course.borders_s
        self._times_s = (self._borders_s[1:] + self._borders_s[:-1]) / 2
        self._columns = [overview.columns() for overview in course.overviews]
        self._titles = [abridged(lead.title, 70, SMALL) for lead in course.pair]
        self._marks = [mark for mark in course.marks if mark.time_s <= end_s]
        self._labels = MarkLabels(self._marks, self._axis, _MARK_ROWS)
        self.panels = list(self._find_panels(names))

    def least_height(self, panels: Sequence[Panel]) -> float:
        frame = self._labels.height + _HEADING * bool(self._marks) + self._axis.label_height
        return frame + sum(_HEADING + panel.height for panel in panels)

    def draw(self, sheet: Sheet, y: float, height: float, panels: Sequence[Panel]) -> float:
        """The panels grow to fill `height`, up to twice their least. Gives the `y` below them."""
        axis = self._axis
        growing = sum(panel.height for panel in panels if panel.grows)
        growth = 1 + min((height - self.least_height(panels)) / (growing or 1), 1)
        if self._marks:
            lacking = self._labels.unlabelled
            y += _HEADING
            sheet.text(axis.x, y - 3.5, "Marks", weight="bold", size=7)
            hint = f"no room for {lacking:,} of the labels" * bool(lacking)
            sheet.text(axis.x + axis.width, y - 3.5, hint, size=SMALL, ha="right", color=MUTED)
            self._labels.draw(sheet, y)
            y += self._labels.height
        for panel in panels:
            area = Area(axis.x, y + _HEADING, axis.width, panel.height * (growth if panel.grows else 1))
            key = panel.draw(sheet, axis.panel(sheet, area.y, area.height), area)
            room = sheet.key(area.right - _KEY_INSET, area.y - 3.5, key) - area.x
            sheet.text(area.x, area.y - 3.5, shortened(panel.heading, room, 7, "bold"), weight="bold", size=7)
            y = area.bottom
        axis.draw_labels(sheet, y)
        return y + axis.label_height

    def _find_panels(self, names: Sequence[str] | None) -> Iterator[Panel]:
        course = self._course
        if kinds := [kind for kind in LANE_KINDS if any(kind == each for each, _ in course.lanes)]:
            hint = " ({} above, {} below)".format(*self._titles) if len(course.pair) == 2 else ""
            yield Panel(
                "Alarms and findings" + hint, 10 * len(kinds), partial(self._draw_lanes, kinds), False
            )
        for lead, columns in enumerate(self._columns):
            if np.isfinite(columns.spectra_db).any():
                heading = f"{abridged(course.pair[lead].in_full, 120)}: spectrogram, Hz, with SEF95 in white"
                yield Panel(heading, 38, partial(self._draw_spectrogram, lead))
        # Outside series are read against the main trends, and so stand right under them.
        main = [name for name, trend in TRENDS.items() if trend.charted and (trend.large or trend.focal)]
        further = [name for name, trend in TRENDS.items() if trend.charted and name not in main]
        yield from self._trend_panels(names or main)
        for (name, unit), curve in course.series.items():
            if np.isfinite((points := curve.points())[1]).any():
                heading = ", ".join(filter(None, (name, unit))) + " (outside series)"
                yield Panel(heading, 27, partial(self._draw_series, points))
        yield from self._trend_panels([] if names else [*further, *_AEEG])
        yield Panel("Artifacts and gaps", _LANE * len(course.pair), self._draw_artifacts, False)

    def _trend_panels(self, names: Sequence[str]) -> Iterator[Panel]:
        course = self._course
        for name in dict.fromkeys(_AEEG[0] if name in _AEEG else name for name in names):
            if not len(known := self._known(name)):
                continue
            if name in _AEEG:
                yield Panel("Amplitude-integrated EEG (aEEG), µV", 30, self._draw_aeeg)
            else:
                is_mean = name in MEAN_OF_SIDE and course.has_sides
                heading = capitalized(TRENDS[name].caption) + ", mean of each side's leads" * is_mean
                yield Panel(heading, 27, partial(self._draw_trend, TRENDS[name]), bool(known.any()))
            if name == "symmetry_index" and np.isfinite(self._columns[0].images[0]).any():
                yield Panel("Asymmetry spectrogram, Hz", 38, self._draw_asymmetry)

    def _curves(self, name: str) -> list[Floats]:
        if name in self._course.focal:
            return [self._course.focal[name].points()] * len(self._columns)
        return [np.array([self._times_s, columns.trends[name]]) for columns in self._columns]

    def _known(self, name: str) -> Floats:
        values = np.hstack(self._curves(name))[1]
        return values[np.isfinite(values)]

    def _draw_grid(self, axes: Axes) -> None:
        axes.grid(axis="y", color=RULE, linewidth=0.3)
        axes.set_axisbelow(True)
        draw_lines(axes, self._axis.ticks_s, "#E6E8EB")
        if len(self._marks) <= _MOST_MARK_LINES:
            draw_lines(axes, [mark.time_s for mark in self._marks], _MARK_LINE_COLOR)

    def _side_key(self) -> Key:
        sides = zip(self._titles, self._course.pair, strict=True)
        return [(title, side_color(lead.side), "-") for title, lead in sides] * (len(self._titles) > 1)

    def _draw_trend(self, trend: Trend, sheet: Sheet, axes: Axes, area: Area) -> Key:
        course, key, curves = self._course, self._side_key(), self._curves(trend.name)
        self._draw_grid(axes)
        is_pale, colors = False, [side_color(lead.side) for lead in course.pair]
        if one := as_one(trend, curves):
            colors, key, curves = [INK, INK], [(one[0], INK, "-")], [one[1]] * 2
        for index, (lead, (times_s, values)) in enumerate(zip(course.pair, curves, strict=True)):
            # The first line is the wider, so that it shows where the second lies on top of it.
            width = (1.1, 0.55)[index] if len(curves) == 2 else 0.7
            draw = partial(axes.plot, times_s, color=colors[index], linewidth=width)
            if trend.noisy:
                noisy = course.is_noisy(index, trend.window_s, self._borders_s[1] - self._borders_s[0])
                if np.isfinite(values[noisy]).any():
                    draw(values, alpha=0.3)
                    values, is_pale = np.where(noisy, np.nan, values), True
            draw(values, label=lead.name)
        if is_pale:
            key.insert(0, ("under artifact", (colors[0], 0.3), "-"))
        guides = self._draw_guides(axes, trend)
        low, high = trend.limits
        known = self._known(trend.name)
        if trend.unit.startswith("µV"):
            # Voltages differ tenfold between patients. A burst of muscle may run off the top.
            high = max(min(known.max() * 1.1, np.quantile(known, 0.9) * 2.5), high / 6)
        else:
            low, high = min(low, np.quantile(known, 0.02)), max(high, np.quantile(known, 0.98))
        axes.set_ylim(low - 0.03 * (high - low), high + 0.03 * (high - low))
        _tick_values(axes, area)
        return guides + key

    def _draw_guides(self, axes: Axes, trend: Trend) -> Key:
        """The baseline and the alarm limits, each for the time that it held."""
        key: dict[str, tuple[Any, Any]] = {}

        def guide(name: str, value: float, start_s: float, end_s: float, color: str) -> None:
            style = "--" if name == "baseline" else _LIMIT_STYLE
            axes.plot([start_s, end_s], [value] * 2, color=color, linewidth=0.7, linestyle=style, label=name)
            key[name] = INK, style

        for (start_s, limits), (end_s, _) in pairwise([*self._course.limits, (self._axis.end_s, None)]):
            for level in limit_levels(trend, limits) if limits else ():
                guide("limit", level, start_s, end_s, INK)
            for lead, first_s, last_s, level in self._baselines(trend):
                if (held := (max(first_s, start_s), min(last_s, end_s)))[0] < held[1]:
                    guide("baseline", level, *held, side_color(self._course.pair[lead].side))
                    if limits and trend.of_baseline:
                        for share in limit_levels(TRENDS[trend.of_baseline], limits):
                            guide(
                                "limit", level * share / 100, *held, side_color(self._course.pair[lead].side)
                            )
        return [(name, *look) for name, look in key.items()]

    def _baselines(self, trend: Trend) -> Iterator[tuple[int, float, float, float]]:
        """Each lead's, with its start and end. A trend and its percentage give it between them."""
        is_share = any(each.of_baseline == trend.name for each in TRENDS.values())
        if not (trend.of_baseline or is_share):
            return
        set_at_s = sorted(mark.time_s for mark in self._marks if mark.kind == "baseline")
        for start_s, end_s in pairwise([self._axis.start_s, *set_at_s, self._axis.end_s]):
            inside = (self._borders_s[:-1] >= start_s) & (self._borders_s[1:] <= end_s)
            for lead, columns in enumerate(self._columns):
                shares = columns.trends[trend.of_baseline or trend.name]
                if (known := inside & (shares > 0)).any():
                    level = np.median(100 * columns.trends[trend.name][known] / shares[known])
                    yield lead, start_s, end_s, float(level)

    def _draw_aeeg(self, sheet: Sheet, axes: Axes, area: Area) -> Key:
        self._draw_grid(axes)
        for lead, columns in zip(self._course.pair, self._columns, strict=True):
            low, high = (aeeg_height(columns.trends[name]) for name in _AEEG)
            color = side_color(lead.side)
            axes.fill_between(self._times_s, low, high, facecolor=(color, 0.35), edgecolor=color, lw=0.3)
        ticks_uv = [0, 5, 10, 25, 100] if area.height > 38 else [0, 10, 100]
        axes.set_yticks(aeeg_height(np.array(ticks_uv)), map(str, ticks_uv))
        axes.set_ylim(0, 2.3)
        return self._side_key()

    def _draw_series(self, points: Floats, sheet: Sheet, axes: Axes, area: Area) -> Key:
        """The line breaks where values stop for much longer than is usual."""
        self._draw_grid(axes)
        steps_s = np.diff(points[0])
        longest_s = max(5 * np.median(steps_s) if len(steps_s) else 0, 1 / self._axis.points_per_s)
        points = np.insert(points, np.flatnonzero(steps_s > longest_s) + 1, np.nan, axis=1)
        is_known = np.pad(np.isfinite(points[1]), 1)
        is_dot = ~(is_known[:-2] | is_known[2:]) | (len(steps_s) < _MOST_DOTS)
        axes.plot(*points, color=INK, linewidth=0.6, marker="o", markersize=1.2, markevery=is_dot.tolist())
        axes.margins(y=0.1)
        _tick_values(axes, area)
        return []

    def _draw_spectrogram(self, lead: int, sheet: Sheet, axes: Axes, area: Area) -> Key:
        columns = self._columns[lead]
        axes.plot(self._times_s, columns.trends["sef95_hz"], color="white", linewidth=0.6)
        scale = _ColorScale(colormaps["viridis"], POWER_RANGE_DB, (-10, 0, 10, 20), "dB")
        return self._draw_by_frequency(columns.spectra_db, scale, sheet, axes, area)

    def _draw_asymmetry(self, sheet: Sheet, axes: Axes, area: Area) -> Key:
        scale = _ColorScale(_ASYMMETRY_COLORS, (-ASYMMETRY_PCT, ASYMMETRY_PCT), (-50, 0, 50), "%")
        key = self._draw_by_frequency(self._columns[0].images[0], scale, sheet, axes, area)
        return [(f"more in {title}", color, "") for title, color, _ in self._side_key()] + key

    def _draw_by_frequency(
        self, values: Floats, scale: _ColorScale, sheet: Sheet, axes: Axes, area: Area
    ) -> Key:
        colors, (low, high) = scale.colors.with_extremes(bad=UNKNOWN_COLOR), scale.limits
        style: dict[str, Any] = {"aspect": "auto", "interpolation": "none", "origin": "lower"}
        extent = (self._borders_s[0], self._borders_s[-1], SPECTRUM_HZ[0] - 0.25, SPECTRUM_HZ[-1] + 0.25)
        axes.imshow(values.T, colors, extent=extent, vmin=low, vmax=high, **style)
        axes.set(xlim=(self._axis.start_s, self._axis.end_s), ylim=(0.25, 30), yticks=[10, 20, 30])
        bar = sheet.axes(Area(area.right + 4, area.y, 4, area.height))
        bar.imshow(np.arange(64)[:, np.newaxis], colors, extent=(0, 1, low, high), **style)
        bar.yaxis.tick_right()
        bar.set_yticks(scale.ticks)
        bar.tick_params(pad=1)
        bar.spines[:].set_visible(False)
        sheet.text(area.right + 4, area.y - 3.5, scale.unit, size=SMALL, color=MUTED)
        return [("unknown", UNKNOWN_COLOR, "")]

    def _draw_lanes(self, kinds: list[str], sheet: Sheet, axes: Axes, area: Area) -> Key:
        """A lane for each kind, shared by the sides. Nothing is drawn thinner than a point."""
        least_s, is_split = 1 / self._axis.points_per_s, len(self._course.pair) == 2
        for lane in range(len(kinds)):
            axes.axhspan(lane - 0.42, lane + 0.42, color=PALE, linewidth=0)
        for (kind, side), spans in self._course.lanes.items():
            top, height = {"L": (-0.42, 0.42), "R": (0, 0.42)}.get(side * is_split, (-0.42, 0.84))
            bars = [(start_s, max(end_s - start_s, least_s)) for start_s, end_s in spans]
            axes.broken_barh(
                bars, (kinds.index(kind) + top, height), color=color_of(kind), lw=0, clip_on=False
            )
        _name_lanes(axes, [shortened(kind_name(kind), _LEFT_MARGIN + 8, SMALL) for kind in kinds])
        return []

    def _draw_artifacts(self, sheet: Sheet, axes: Axes, area: Area) -> Key:
        """A lane for each side, the darker the more of a column's time is lost."""
        course, limits_s = self._course, axes.get_xlim()
        pixels = np.full((len(course.pair), len(self._times_s), 3), to_rgb(PALE))
        for overview, lane in zip(course.overviews, pixels, strict=True):
            for kinds, color in _ARTIFACT_LAYERS.values():
                lane += overview.fault_share(kinds)[:, np.newaxis] * (np.array(to_rgb(color)) - lane)
        extent = (self._borders_s[0], self._borders_s[-1], len(pixels) - 0.5, -0.5)
        axes.imshow(pixels.clip(0, 1), aspect="auto", interpolation="none", extent=extent)
        axes.hlines(np.arange(1, len(pixels)) - 0.5, *limits_s, "white", linewidth=1)
        axes.set_xlim(limits_s)
        _name_lanes(axes, [abridged(lead.title, _LEFT_MARGIN, SMALL) for lead in course.pair])
        return [(name, color, "") for name, (_, color) in _ARTIFACT_LAYERS.items()]


def _tick_values(axes: Axes, area: Area) -> None:
    axes.yaxis.set_major_locator(MaxNLocator(4 if area.height > 34 else 3, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))


def _name_lanes(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines[:].set_visible(False)
