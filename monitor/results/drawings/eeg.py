"""A page of EEG: the leads stacked, negative up, with a scale bar, a grid of seconds, and the events."""

import math
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from monitor.model.events import KINDS, MARK_KINDS, PRIORITIES, Event, Group
from monitor.model.spans import union
from monitor.results.drawings.axis import MarkLabels, TimeAxis, draw_lines, steps_within
from monitor.results.drawings.sheet import (
    MARK_COLOR,
    MUTED,
    SMALL,
    Area,
    Sheet,
    abridged,
    color_of,
    shortened,
    side_color,
    text_width,
)
from monitor.results.eeg_window import EegWindow
from monitor.results.figures import INK
from monitor.results.traces import extremes

ROWS_UV = (10, 20, 30, 50, 70, 100, 150, 200, 300, 500, 700, 1000, 2000, 5000)

# In points.
_LEFT_MARGIN, _RIGHT_MARGIN = 52, 34
_ALARM_ROW = 9
_NOTE = 10

_BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.3}
_MOST_ALARM_ROWS = 4
_MARK_ROWS = 4
_CHAIN_GAP = 0.4  # of a row
_COLUMNS_PER_POINT = 4


def draw_eeg(
    sheet: Sheet,
    area: Area,
    window: EegWindow,
    events: Sequence[Event],
    clock: datetime | None = None,
    row_uv: float | None = None,
) -> None:
    """`row_uv` is the voltage between two leads' zero lines. A larger signal runs into its neighbors."""
    width = area.width - _LEFT_MARGIN - _RIGHT_MARGIN
    axis = TimeAxis(area.x + _LEFT_MARGIN, width, window.start_s, window.end_s, clock)
    events = [event for event in events if event.end_s >= axis.start_s and event.time_s <= axis.end_s]
    marks = [event for event in events if event.kind in MARK_KINDS and event.time_s >= axis.start_s]
    y = _draw_alarms(sheet, axis, area.y, [event for event in events if event.kind in PRIORITIES])
    labels = MarkLabels(marks, axis, _MARK_ROWS)
    labels.draw(sheet, y)
    y += labels.height
    height = area.bottom - y - axis.label_height - _NOTE
    axes = axis.panel(sheet, y, height)
    axes.spines["left"].set_visible(False)
    draw_lines(
        axes, steps_within(axis.start_s, axis.end_s, min(max(window.seconds, 2) + 0.01, 60)), "#DDE0E4"
    )
    draw_lines(axes, [mark.time_s for mark in marks], MARK_COLOR, "--")

    rows = _rows(window)
    row_uv = row_uv or _fitting_uv(window.values_uv[: window.eeg_count])
    # The axis runs downward in microvolts, so that negative is up and a length can be read off it.
    axes.set_ylim((rows[-1] + 0.9) * row_uv, -0.9 * row_uv)
    row_points = height / (rows[-1] + 1.8)
    size = min(SMALL, 0.95 * row_points)
    for index, (lead, row) in enumerate(zip(window.leads, rows, strict=True)):
        values_uv, name = window.values_uv[index], abridged(lead.name, _LEFT_MARGIN - 4, size)
        middle = y + (row + 0.9) * row_points + size / 3
        if index >= window.eeg_count:
            shrink = math.ceil(_fitting_uv(values_uv[np.newaxis], 0.999) / row_uv)
            values_uv, name = -values_uv / shrink, name + f" ÷{shrink}" * (shrink > 1)
        sheet.text(axis.x - 4, middle, name, size=size, ha="right", color=side_color(lead.side))
        positions, values_uv = extremes(values_uv, round(_COLUMNS_PER_POINT * width))
        times_s = window.start_s + positions / window.rate_hz
        axes.plot(times_s, row * row_uv + values_uv, color=side_color(lead.side), lw=0.45, label=lead.name)
        own = [event for event in events if event.touches(lead.name)]
        if index < window.eeg_count:
            _draw_spans(axes, axis, own, (row - 0.5) * row_uv, row_uv, min(size, 5.5), is_first=not index)
    _draw_scale(axes, axis, row_uv * (2 if row_points < 16 else 1))
    axis.draw_labels(sheet, y + height)
    but = ", but for the ECG" * (len(window.leads) > window.eeg_count)
    note = f"Negative is up{but}. {window.filters}"
    sheet.text(axis.x + width, area.bottom - 1, note, size=SMALL, color=MUTED, ha="right")


def _rows(window: EegWindow) -> NDArray[np.float64]:
    """Chains stand a little apart, and so does the ECG."""
    sides = [lead.side if index < window.eeg_count else "ECG" for index, lead in enumerate(window.leads)]
    changes = [before != after for before, after in pairwise(sides)]
    gap = _CHAIN_GAP if 2 * sum(changes) <= len(sides) else 0
    return np.cumsum([0, *(1 + gap * change for change in changes)])


def _fitting_uv(values_uv: NDArray[np.floating], share: float = 0.97) -> float:
    """A row holds nearly all of most leads."""
    known = [lead[np.isfinite(lead)] for lead in values_uv]
    reaches = [2 * np.quantile(np.abs(lead), share) for lead in known if len(lead)]
    needed_uv = np.quantile(reaches, 0.6) if reaches else 100
    # Suppression is not blown up until it looks like activity.
    return next((each for each in ROWS_UV if each >= max(needed_uv, 50)), ROWS_UV[-1])


def _draw_alarms(sheet: Sheet, axis: TimeAxis, y: float, alarms: Sequence[Event]) -> float:
    """A bar for each kind and side, under the text of its longest event."""
    order = list(PRIORITIES)
    keys = sorted(
        {(alarm.kind, alarm.side) for alarm in alarms}, key=lambda key: (order.index(key[0]), key[1])
    )
    for kind, side in keys[:_MOST_ALARM_ROWS]:
        own = [alarm for alarm in alarms if (alarm.kind, alarm.side) == (kind, side)]
        spans = union((max(each.time_s, axis.start_s), min(each.end_s, axis.end_s)) for each in own)
        for start_s, end_s in spans:
            width = max((end_s - start_s) * axis.points_per_s, 1)
            sheet.box(axis.x_of(start_s), y + _ALARM_ROW - 1, width, 2, color_of(kind))
        longest = max(own, key=lambda alarm: alarm.end_s - alarm.time_s)
        text = (longest.text or KINDS[kind].label) + " at worst" * KINDS[kind].at_worst
        text, start_s = shortened(text, axis.width, SMALL), max(longest.time_s, axis.start_s)
        left = min(axis.x_of(start_s), axis.x + axis.width - text_width(text, SMALL))
        sheet.text(left, y + _ALARM_ROW - 3, text, size=SMALL)
        y += _ALARM_ROW + 2
    return y


def _draw_spans(
    axes: Axes,
    axis: TimeAxis,
    events: Sequence[Event],
    top: float,
    height: float,
    size: float,
    is_first: bool,
) -> None:
    """Those of one lead, shaded in its row. Each kind is named where there is room."""
    taken: list[tuple[float, float]] = []
    for kind in KINDS.values():
        own = [event for event in events if event.kind == kind.name]
        if not own or kind.priority or kind.group is Group.MARK:
            continue
        least_s = 2 / axis.points_per_s
        spans = union(
            (max(each.time_s, axis.start_s), max(each.end_s, each.time_s + least_s)) for each in own
        )
        color = "#56B4E9" if kind.group is Group.STATE else color_of(kind.name)
        bars = [(start_s, end_s - start_s) for start_s, end_s in spans]
        axes.broken_barh(bars, (top, height), facecolor=(color, 0.17 if kind.counts else 0.4), linewidth=0)
        length_s = (text_width(kind.label, size) + 3) / axis.points_per_s
        for start_s, _ in spans if is_first or any(event.lead for event in own) else ():
            start_s = min(start_s, axis.end_s - length_s)
            if all(start_s + length_s <= before or after <= start_s for before, after in taken):
                taken.append((start_s, start_s + 3 * length_s))
                axes.text(
                    start_s + least_s / 2, top, kind.label, size=size, color=MUTED, va="top", bbox=_BACKING
                )


def _draw_scale(axes: Axes, axis: TimeAxis, bar_uv: float) -> None:
    """In the right margin. The grid gives the seconds."""
    at_s, bottom_uv = axis.end_s + 5 / axis.points_per_s, axes.get_ylim()[0]
    ends_uv = [bottom_uv - bar_uv, bottom_uv]
    axes.plot([at_s] * 2, ends_uv, color=INK, lw=1.2, solid_capstyle="butt", clip_on=False, label="scale bar")
    text_s = at_s + 3 / axis.points_per_s
    axes.text(text_s, bottom_uv - bar_uv / 2, f"{bar_uv:g} µV", size=SMALL, va="center", color=INK)
