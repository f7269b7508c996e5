"""The parts of the report's chart that show events: marks, alarms and artifacts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from monitor.model.events import COUNTED_ARTIFACT_KINDS, PRIORITIES, UNCOUNTED_KINDS, Event, Priority
from monitor.results.figures import INK
from monitor.results.report.overview import Overview
from monitor.results.report.sheet import SMALL, abridged, shortened, text_width
from monitor.results.report.wording import ALARM_NAMES

ALARM_COLORS = {Priority.HIGH: "#D7263D", Priority.MEDIUM: "#F2B705", Priority.TECHNICAL: "#19B5C9"}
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


def draw_alarms(axes: Axes, overview: Overview, points_per_s: float) -> None:
    """A lane for each kind, shared by the sides. No alarm is drawn thinner than a point."""
    montage = overview.setup.montage
    kinds = [kind for kind in ALARM_NAMES if kind != "alarm_recording" or overview.counts[kind]]
    height = _LANE_HEIGHT / len(montage.pair)
    for lane, kind in enumerate(kinds):
        top = lane - _LANE_HEIGHT / 2
        axes.axhspan(top, top + _LANE_HEIGHT, color=_LANE_COLOR, linewidth=0)
        for index, lead in enumerate(montage.pair):
            its = [each for each in overview.events if each.kind == kind and each.side in (lead.side, "")]
            bars = [(each.time_s, max(each.end_s - each.time_s, 1 / points_per_s)) for each in its]
            color = ALARM_COLORS[PRIORITIES[kind]]
            axes.broken_barh(bars, (top + index * height, height), color=color, linewidth=0, clip_on=False)
    _name_lanes(axes, [ALARM_NAMES[kind] for kind in kinds])
    axes.set_xticks([])


def draw_artifacts(axes: Axes, overview: Overview) -> None:
    """A lane for each side, the darker the more of a column's time is lost."""
    montage, borders_s, limits_s = overview.setup.montage, overview.borders_s, axes.get_xlim()
    pixels = np.full((len(montage.pair), len(borders_s) - 1, 3), to_rgb(_LANE_COLOR))
    for lead, lane in enumerate(pixels):
        for kinds, color in ARTIFACT_LAYERS.values():
            lane += overview.span_share(lead, kinds)[:, np.newaxis] * (np.array(to_rgb(color)) - lane)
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
