"""The time axis of a drawing, and the marks along it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from monitor.model.events import Event
from monitor.results.drawings.phrases import elapsed, mark_label, time_of_day
from monitor.results.drawings.sheet import (
    MARK_COLOR,
    MUTED,
    RULE,
    SMALL,
    Area,
    Sheet,
    shortened,
    text_width,
)
from monitor.results.figures import INK

_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_DAY_S = 86400

# In points.
_TICK_ROOM = 42
_ROW = 8.5
_LABEL_WIDTHS = (220, 90, 36)  # a label is cut only where the longer one finds no room


def steps_within(start_s: float, end_s: float, most: float) -> list[float]:
    """Round times, about so many at most."""
    days = _DAY_S * math.ceil((end_s - start_s) / most / _DAY_S)
    step_s = next((step for step in _STEPS_S if (end_s - start_s) / step <= most), days)
    counts = np.arange(math.ceil(start_s / step_s - 1e-6), math.floor(end_s / step_s + 1e-6) + 1)
    return (counts * step_s).round(6).tolist()


@dataclass(frozen=True)
class TimeAxis:
    x: float
    width: float
    start_s: float
    end_s: float
    clock: datetime | None = None  # the time of day at the case's start

    @property
    def points_per_s(self) -> float:
        return self.width / (self.end_s - self.start_s)

    @property
    def ticks_s(self) -> list[float]:
        return steps_within(self.start_s, self.end_s, self.width / _TICK_ROOM)

    @property
    def label_height(self) -> float:
        return 22.0 if self.clock else 13.0

    def x_of(self, time_s: float) -> float:
        return self.x + (time_s - self.start_s) * self.points_per_s

    def panel(self, sheet: Sheet, y: float, height: float) -> Axes:
        axes = sheet.axes(Area(self.x, y, self.width, height))
        axes.set_xlim(self.start_s, self.end_s)
        return axes

    def draw_labels(self, sheet: Sheet, y: float) -> None:
        ticks_s = self.ticks_s
        has_tenths = any(tick_s % 1 for tick_s in ticks_s)
        sheet.text(self.x - 20, y + 10, "elapsed", size=SMALL, color=MUTED, ha="right")
        sheet.text(self.x - 20, y + 19, "clock" if self.clock else "", size=SMALL, color=MUTED, ha="right")
        for tick_s in ticks_s:
            x, tenths = self.x_of(tick_s), f"{tick_s % 1:.1f}"[1:] * has_tenths
            sheet.box(x - 0.2, y, 0.4, 2.5, MUTED)
            sheet.text(x, y + 10, elapsed(tick_s) + tenths, size=SMALL, ha="center", color=INK)
            sheet.text(x, y + 19, time_of_day(self.clock, tick_s), size=SMALL, ha="center", color=MUTED)


def draw_lines(
    axes: Axes, times_s: Sequence[float], color: str = RULE, style: Literal["-", "--", ":"] = "-"
) -> None:
    """From the bottom to the top of a panel, behind all else."""
    across = axes.get_xaxis_transform()
    axes.vlines(times_s, 0, 1, color, style, transform=across, linewidth=0.4, zorder=0.6)


class _Label(NamedTuple):
    stem_x: float
    left: float
    right: float
    row: int
    text: str


class MarkLabels:
    """Each mark has a stem. The labels take as many rows as they need, up to `most_rows`."""

    def __init__(self, marks: Sequence[Event], axis: TimeAxis, most_rows: int) -> None:
        self._axis, self._most_rows = axis, most_rows
        self._stems = sorted({round(axis.x_of(mark.time_s), 1) for mark in marks})
        attempts = []
        for widest in _LABEL_WIDTHS:
            attempts.append(self._place(marks, widest))
            if len(attempts[-1]) == len(marks):
                break
        self._labels = max(attempts, key=len)
        self.unlabelled = len(marks) - len(self._labels)
        self.height = 4 + _ROW * max((label.row + 1 for label in self._labels), default=0) if marks else 0.0

    def _place(self, marks: Sequence[Event], widest: float) -> list[_Label]:
        """From the right, so that each label lies above the stems that it reaches over."""
        rows: list[list[_Label]] = [[] for _ in range(self._most_rows)]
        texts: dict[str, str] = {}
        for mark in sorted(marks, key=lambda mark: -mark.time_s):
            x, whole = self._axis.x_of(mark.time_s), mark_label(mark)
            if all(row and row[-1].left < x + 6 and row[-1].right > x for row in rows):
                continue
            text = texts[whole] = texts.get(whole) or shortened(whole, widest, SMALL)
            width = text_width(text, SMALL) + 5
            fits_right = x + width <= self._axis.x + self._axis.width + 14
            for left in [x] * fits_right + [x - width] * (x - width >= self._axis.x - 30):
                is_free = [
                    all(left + width <= each.left or each.right <= left for each in row) for row in rows
                ]
                above_all = [row for row in range(len(rows)) if all(is_free[row:])]
                if free := above_all or [row for row in range(len(rows)) if is_free[row]]:
                    rows[free[0]].append(_Label(x, left, left + width, free[0], text))
                    break
        return [label for row in rows for label in row]

    def draw(self, sheet: Sheet, y: float) -> None:
        if not self.height:
            return
        axes = sheet.axes(Area(self._axis.x, y, self._axis.width, self.height))
        axes.set(xlim=(self._axis.x, self._axis.x + self._axis.width), ylim=(0, self.height))
        axes.set_axis_off()
        stems = [
            *((x, 3.0) for x in self._stems),
            *((each.stem_x, _ROW * each.row + 10) for each in self._labels),
        ]
        xs, tops = zip(*stems, strict=True)
        axes.vlines(xs, 0, tops, MARK_COLOR, linewidth=0.5, clip_on=False)
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0.3}
        for label in self._labels:
            axes.text(
                label.left + 2.2, _ROW * label.row + 5, label.text, size=SMALL, color=MARK_COLOR, bbox=backing
            )
