"""The wave box: a line for each wave, at its frequency and time, and as tall as its amplitude."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

from firmware_sim.packets import NOT_COUNTED, Status
from monitor.model.events import KINDS, MARK_KINDS, PRIORITIES, UNCOUNTED_KINDS, Event, Group, Priority
from monitor.model.spans import Bounds
from monitor.results.course import LeadLabel
from monitor.results.drawings.axis import steps_within
from monitor.results.drawings.phrases import elapsed, mark_label
from monitor.results.drawings.sheet import (
    MARK_COLOR,
    MUTED,
    RULE,
    SMALL,
    UNKNOWN_COLOR,
    Area,
    Sheet,
    abridged,
    color_of,
    shortened,
    text_width,
)
from monitor.results.figures import BAND_COLORS, FAINT, INK
from monitor.results.projection import (
    BAND_EDGES_HZ,
    BAND_LETTERS,
    BANDS,
    HIGH_HZ,
    LOW_HZ,
    Projection,
    band_of,
    project,
)

SCALES_UV = (20, 50, 100, 200, 400, 1000, 2000)

_WIDEST = 330
_KEY_HEIGHT = 12
_LABEL_ROW = 7.5
_STATE_COLOR = "#BFDDF2"
_LOST_COLOR = "#D5D8DC"


def draw_boxes(
    sheet: Sheet,
    area: Area,
    leads: Sequence[LeadLabel],
    waves: NDArray[np.void],
    trends: NDArray[np.void],
    events: Sequence[Event],
    span: Bounds,
    scale_uv: float | None = None,
) -> None:
    """Side by side and to one scale. `waves` and `trends` are rows of the tables."""
    waves, trends = (
        rows[(rows["time_s"] >= span[0]) & (rows["time_s"] <= span[1])] for rows in (waves, trends)
    )
    events = [event for event in events if event.end_s >= span[0] and event.time_s <= span[1]]
    own = [waves[waves["lead"] == lead.name] for lead in leads]
    scale_uv = scale_uv or _fitting_scale_uv(np.concatenate(own))
    width = min(area.width / len(leads), _WIDEST)
    left = area.x + (area.width - width * len(leads)) / 2
    key: dict[str, tuple[str, str]] = {"activity edge": (INK, "-")}
    for index, lead in enumerate(leads):
        box = PaperBox(sheet, Area(left + index * width, area.y, width, area.height - _KEY_HEIGHT), span)
        box.draw_frame(lead, scale_uv)
        key |= box.draw_spans(lead, events)
        key |= box.draw_waves(own[index], scale_uv)
        box.draw_edge(trends[trends["lead"] == lead.name])
        box.draw_marks([event for event in events if event.kind in MARK_KINDS and event.time_s >= span[0]])
    entries = [(name, *look) for name, look in key.items()]
    while sum(text_width(name, SMALL) + 21 for name, *_ in entries) > area.width:
        entries.pop()
    sheet.key(area.right, area.bottom - 1, entries)


def _flags(waves: NDArray[np.void]) -> NDArray[np.int64]:
    names = waves["status"].tolist()
    flags = {name: sum(Status[part.upper()] for part in name.split("+")) for name in set(names)}
    return np.array([flags[name] for name in names], np.int64)


def _fitting_scale_uv(waves: NDArray[np.void]) -> float:
    counted_uv = waves["amplitude_uv"][_flags(waves) & int(NOT_COUNTED) == 0]
    needed_uv = np.quantile(counted_uv, 0.98) if len(counted_uv) else 100
    return next((scale for scale in SCALES_UV if scale >= needed_uv), SCALES_UV[-1])


class PaperBox:
    def __init__(self, sheet: Sheet, area: Area, span: Bounds) -> None:
        self._area, self._span = area, span
        self._axes = sheet.axes(area)
        self._axes.set(xlim=(area.x, area.right), ylim=(area.bottom, area.y))
        self._axes.set_axis_off()
        self._box = Projection.fitted(area.x + 8, area.y + 6, area.right - 38, area.bottom - 14)

    def _at(self, frequency_hz: Any, depth: Any, level: Any = 0) -> tuple[Any, Any]:
        return project(self._box, frequency_hz, depth, level)

    def _depth(self, time_s: Any) -> Any:
        return np.clip((self._span[1] - time_s) / (self._span[1] - self._span[0]), 0, 1)

    def _lines(self, segments: Any, color: Any, width: float, layer: float, **style: Any) -> None:
        lines = LineCollection(segments, colors=color, linewidths=width, zorder=layer, **style)
        self._axes.add_collection(lines, autolim=False)

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        self._axes.text(x, y, text, **{"size": SMALL, "color": MUTED, "va": "center", "zorder": 9, **style})

    def draw_frame(self, lead: LeadLabel, scale_uv: float) -> None:
        at, area, ends = self._at, self._area, (LOW_HZ, HIGH_HZ)
        room = 0.8 * self._box.run
        self._text(
            area.x + 2, area.y + 9, abridged(lead.title, room, 9, "bold"), size=9, weight="bold", color=INK
        )
        self._text(
            area.x + 2, area.y + 19, abridged(lead.name, 0.8 * room, SMALL) * (lead.name != lead.title)
        )
        grid = [(at(hz, 0), at(hz, 1)) for hz in BAND_EDGES_HZ]
        for time_s in steps_within(*self._span, self._box.rise / 16):
            x, y = at(HIGH_HZ, depth := self._depth(time_s))
            grid.append((at(LOW_HZ, depth), (x + 4, y)))
            self._text(x + 9, y, elapsed(time_s) + f"{time_s % 1:.1f}"[1:] * bool(time_s % 1))
        for level in (0.5, 1):
            x, y = at(HIGH_HZ, 1, level)
            grid.append((at(LOW_HZ, 1, level), (x + 3, y)))
            self._text(x + 5, y, f"{level * scale_uv:g} µV")
        grid += [(at(hz, 0, 1), at(hz, 1, 1)) for hz in ends] + [(at(hz, 0), at(hz, 0, 1)) for hz in ends]
        self._lines([*grid, (at(LOW_HZ, 0, 1), at(HIGH_HZ, 0, 1))], RULE, 0.4, 2)
        frame = [(at(hz, 0), at(hz, 1), at(hz, 1, 1)) for hz in ends]
        self._lines(
            frame + [(at(LOW_HZ, 1, level), at(HIGH_HZ, 1, level)) for level in (0, 1)], FAINT, 0.5, 2
        )
        below = self._box.bottom + 8
        for hz in BAND_EDGES_HZ:
            self._text(at(hz, 0)[0], below, f"{hz:g}" + " Hz" * (hz == HIGH_HZ), ha="center")
        for band, edges_hz in zip(BANDS, pairwise(BAND_EDGES_HZ), strict=True):
            (left, y), (right, _) = (at(hz, 0) for hz in edges_hz)
            self._lines([((left, y + 1), (right, y + 1))], BAND_COLORS[band], 1.8, 3)
            self._text((left + right) / 2, below, BAND_LETTERS[band], color=BAND_COLORS[band], ha="center")

    def draw_spans(self, lead: LeadLabel, events: Sequence[Event]) -> dict[str, tuple[str, str]]:
        """Suppression and what is not counted lie across the floor. Alarms run along its right edge."""
        key, floors, colors = {}, [], []
        for event in sorted(events, key=lambda event: event.kind in UNCOUNTED_KINDS):
            kind, near = KINDS[event.kind], self._depth(event.end_s)
            far = max(self._depth(event.time_s), near + 0.5 / self._box.rise)
            if event.kind in PRIORITIES and event.side in ("", lead.side):
                aside = 2 + 1.8 * min(list(Priority).index(PRIORITIES[event.kind]), 2)
                ends = np.add([self._at(HIGH_HZ, near), self._at(HIGH_HZ, far)], (aside, 0))
                self._lines([ends], color_of(event.kind), 1.5, 2 + (kind.group is Group.ALARM))
                key[kind.label + " alarm" * (kind.group is Group.ALARM)] = color_of(event.kind), "-"
            elif event.touches(lead.name) and (kind.group is Group.STATE or event.kind in UNCOUNTED_KINDS):
                corners = ((LOW_HZ, near), (HIGH_HZ, near), (HIGH_HZ, far), (LOW_HZ, far))
                floors.append([self._at(*corner) for corner in corners])
                colors.append(_STATE_COLOR if kind.counts else _LOST_COLOR)
                key[kind.label if kind.counts else "not counted"] = colors[-1], ""
        self._axes.add_collection(PolyCollection(floors, facecolors=colors, linewidths=0), autolim=False)
        return key

    def draw_waves(self, waves: NDArray[np.void], scale_uv: float) -> dict[str, tuple[str, str]]:
        """From the back, each over those behind it. One that is taller than the box has a black tip."""
        waves = waves[np.argsort(waves["time_s"], kind="stable")]
        flags, levels = _flags(waves), waves["amplitude_uv"] / scale_uv
        x, foot = self._at(waves["frequency_hz"], self._depth(waves["time_s"]))
        tip = foot - np.minimum(levels, 1) * self._box.height
        colors = to_rgba_array([BAND_COLORS[band] for band in BANDS])[band_of(waves["frequency_hz"])]
        # Every other line is a shade darker, which sets it off from those beside it.
        colors[::2, :3] *= 0.82
        colors[flags != 0, :3] = 0.55 + 0.45 * colors[flags != 0, :3]
        colors[flags & int(NOT_COUNTED) != 0] = to_rgba_array(UNKNOWN_COLOR)
        width = 0.6 if len(waves) < 3000 else 0.35
        self._lines(np.stack([x, foot, x, tip], 1).reshape(-1, 2, 2), colors, width, 4, label="waves")
        self._lines(np.stack([x, tip + 1.2, x, tip], 1).reshape(-1, 2, 2)[levels > 1], INK, width, 4)
        return {"pale: under artifact": ("none", "")} if flags.any() else {}

    def draw_edge(self, trends: NDArray[np.void]) -> None:
        """On the floor, where it lies over the band that it names."""
        x, y = self._at(trends["edge_hz"], self._depth(trends["time_s"]))
        self._axes.plot(x, y, color="white", linewidth=2.2, zorder=5)
        self._axes.plot(x, y, color=INK, linewidth=0.9, zorder=5, label="activity edge")

    def draw_marks(self, marks: Sequence[Event]) -> None:
        """Across the floor, unless there are so many, as of a stimulus, that they would hide the waves."""
        is_crowded = len(marks) > self._box.rise / _LABEL_ROW
        depths = [self._depth(mark.time_s) for mark in marks]
        lines = [
            (self._at(LOW_HZ, depth), self._at(0.7 if is_crowded else HIGH_HZ, depth)) for depth in depths
        ]
        self._lines(lines, MARK_COLOR, 0.6, 6, linestyles="-" if is_crowded else "--")
        free_y = self._box.bottom
        backing = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.6}
        for mark, ((x, y), _) in sorted(zip(marks, lines, strict=True), key=lambda each: -each[0].time_s):
            if is_crowded and y > free_y:
                continue
            text, y = shortened(mark_label(mark), 110, SMALL), min(y, free_y)
            left = max(x - 3 - text_width(text, SMALL), self._area.x)
            self._text(left, y - 3, text, color=MARK_COLOR, bbox=backing)
            free_y = y - _LABEL_ROW
