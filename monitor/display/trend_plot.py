"""Panels of trends on one time axis: the trends page, and the strips of the other pages.

A click moves the cursor, a drag selects a range, and a double click shows that moment in the EEG.
"""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainterPath, QPen
from PyQt6.QtWidgets import QGraphicsPathItem, QWidget

from monitor.display.box import draw_veil
from monitor.display.canvas import CENTER, Canvas, color_of, hatching, tinted, urgency
from monitor.display.layout import AXIS_LEFT, AXIS_RIGHT
from monitor.display.stage import Axis, CurveItem, Layer, Stage, TimeArea, whole
from monitor.model.events import KINDS, MARK_KINDS, Event, Group, kinds_in
from monitor.model.trends import SPECTRUM_HZ
from monitor.results.history.store import by_time
from monitor.view import navigation, theme, wording
from monitor.view.choices import Stretch
from monitor.view.station import Station
from monitor.view.status import Veil
from monitor.view.time_axis import Ticks, clock_start, time_ticks
from monitor.view.trend_charts import ChartArea, ChartCurve, PanelChart
from monitor.view.trends import TrendsScene, compose_trends

_PIXELS = 1000  # it is charted anew when the case has grown by a pixel, and at least by a second
_MOST_MARK_LINES = 30  # more would hide the charts, and are only ticks in the lane
_MOST_LABEL_ROWS, _LABEL_ROW, _LANE = 3, 19, 17
_PENS = {  # width and style
    "solid": (2.0, Qt.PenStyle.SolidLine),
    "thin": (1.0, Qt.PenStyle.SolidLine),
    "baseline": (1.3, Qt.PenStyle.DashLine),
    "limit": (1.6, Qt.PenStyle.DotLine),
}
_LANE_KINDS = sorted(kinds_in(Group.MARK, Group.FINDING, Group.ALARM), key=urgency)
_ADVISORY_KINDS = kinds_in(Group.ADVISORY)
_FIGURES = re.compile(r",| \(| \d")  # where they begin, in an alarm's text


class _Panel:
    """Its items are used again, for each new one of pyqtgraph's leaves a little memory behind."""

    def __init__(self, stage: Stage) -> None:
        self._box = stage.add(pg.ViewBox(enableMouse=False, enableMenu=False, defaultPadding=0))
        self._box.setZValue(1)
        self._box.disableAutoRange()
        self._axis = stage.add(Axis("left"))
        self._image = pg.ImageItem(axisOrder="row-major")
        self._box.addItem(self._image, ignoreBounds=True)
        self._areas: list[QGraphicsPathItem] = []
        self._curves: list[CurveItem] = []

    def set_visible(self, is_visible: bool) -> None:
        self._box.setVisible(is_visible)
        self._axis.setVisible(is_visible)

    def show_chart(self, chart: PanelChart, times: TimeArea, unit: float, size: int) -> None:
        low, high = chart.limits
        margin = 0 if chart.image is not None else 2 * unit * (high - low) / max(times.area.height(), 1)
        limits = low - margin, high + margin  # a line at either limit is still whole
        self._box.setGeometry(times.area)
        self._box.setRange(xRange=(times.start_s, times.end_s), yRange=limits, padding=0)
        self._axis.show_ticks(times.area, unit, limits, chart.ticks, size)
        self._image.setVisible(chart.image is not None)
        if chart.image is not None:
            self._image.setImage(chart.image, autoLevels=False)
            start_s, end_s = chart.image_s
            self._image.setRect(QRectF(start_s, SPECTRUM_HZ[0] / 2, end_s - start_s, SPECTRUM_HZ[-1]))
        for item, area in self._paired(self._areas, chart.areas, QGraphicsPathItem):
            item.setPath(_outline(area))
            item.setPen(QPen(Qt.PenStyle.NoPen))
            item.setBrush(tinted(area.color, area.opacity))
        for item, curve in self._paired(self._curves, chart.curves, CurveItem):
            _set_curve(item, curve, self._box.viewRect(), unit)

    def _paired(
        self, items: list[Any], parts: Sequence[Any], make: Callable[[], Any]
    ) -> list[tuple[Any, Any]]:
        while len(items) < len(parts):
            items.append(make())
            self._box.addItem(items[-1], ignoreBounds=True)
            items[-1].setZValue(2 if items is self._curves else 1)
        for item, part in zip_longest(items, parts):
            item.setVisible(part is not None)
        return list(zip(items, parts, strict=False))


class TrendPlot(Stage):
    """A strip holds the whole case, has small type, and outlines what the page above it shows."""

    def __init__(self, parent: QWidget, station: Station, *, is_strip: bool = False) -> None:
        super().__init__(parent)
        self._station, self._is_strip = station, is_strip
        self.margins = AXIS_LEFT, AXIS_RIGHT
        self.shown: TrendsScene | None = None
        self.areas: list[TimeArea] = []  # of each chart
        self.times = TimeArea(QRectF(0, 0, 1, 1), 0, 1)  # of them all
        self._charted: object = None
        self._charted_until_s = 0
        self._waiting: TrendsScene | None = None  # composed, and to be charted in the next frame
        self._pointed_at: object = None
        self._veil: Veil | None = None
        self._ticks: Ticks = []
        self._panels: list[_Panel] = []
        self._ground = Layer(self, self._draw_ground, is_kept=True)
        self._axis = self.add(Axis("bottom"))
        self._events = Layer(self, self._draw_events, is_kept=True)
        self._cursor = Layer(self, self._draw_cursor)
        self._events.setZValue(2)
        self._cursor.setZValue(3)

    def show_trends(self, panels: Sequence[str], leads: Sequence[int]) -> None:
        station, view, history = self._station, self._station.view, self._station.case.history
        stretch = (0, max(station.length_s, 120)) if self._is_strip else navigation.stretch_of(station)
        seconds, pixel_s = (
            history.leads[station.case.montage.leads[-1].name].length_s,
            (stretch[1] - stretch[0]) / _PIXELS,
        )
        moved = self.shown is None or np.abs(np.subtract(stretch, self.shown.stretch)).max() >= max(
            pixel_s, 1
        )
        charted = (
            (history, station.case.watchdog.over, station.revision, len(history.limits)),
            (panels, leads, clock_start(station), self.size(), self.unit),
            station.case.companions and station.case.companions.views,
            station.case.watchdog.over and [track.count for track in history.series.values()],
        )
        waiting, self._waiting, grown_s = self._waiting, None, seconds - self._charted_until_s
        if waiting and charted == self._charted and np.allclose(stretch, waiting.stretch, rtol=0, atol=1):
            self._chart(waiting)
        elif waiting or moved or charted != self._charted or grown_s > pixel_s:
            has_only_grown = charted == self._charted and view.held_s is None and 0 < grown_s <= pixel_s + 1
            self._charted, self._charted_until_s = charted, seconds
            scene = compose_trends(station, panels, leads, stretch)
            if has_only_grown and not (waiting or self._is_strip):
                self._waiting = scene  # the frame of a new second has the numbers to draw as well
                return
            self._chart(scene)
        moment = int(station.moment_s) if not self._is_strip else None
        pointed_at = (
            [self.times.band(*each).toRect() for each in (self._outlined, view.selected) if each],
            moment,
        )
        if pointed_at != self._pointed_at:
            self._pointed_at = pointed_at
            self._cursor.update()

    def show_veil(self, veil: Veil | None) -> None:
        if veil != self._veil:
            self._veil = veil
            self._cursor.update()

    def clicked(self, point: QPointF) -> None:
        navigation.center_on(self._station, self.times.time_s(point))

    def double_clicked(self, point: QPointF) -> None:
        self._station.view.page = "eeg"
        self.clicked(point)

    def dragged(self, start: QPointF, point: QPointF) -> None:
        if self._is_strip:
            self.clicked(point)
        else:
            navigation.select(self._station, self.times.time_s(start), self.times.time_s(point))

    @property
    def _outlined(self) -> Stretch | None:
        station = self._station
        if station.view.held_s is None:
            return None
        return navigation.stretch_of(station) if self._is_strip else (station.moment_s, station.moment_s)

    @property
    def _lanes(self) -> int:
        """Left and right, and below them one for advisories, which may stand for hours."""
        return 2 + any(event.kind in _ADVISORY_KINDS for event in (self.shown.events if self.shown else ()))

    @property
    def _title_height(self) -> float:
        is_crowded = self.shown is not None and len(self.shown.charts) > 7
        return self.unit * (28 if self._is_strip else 24 if is_crowded else 32)

    def _chart(self, scene: TrendsScene) -> None:
        self.shown, unit, size = scene, self.unit, 13 if self._is_strip else 15
        label_rows = min(sum(event.kind in MARK_KINDS for event in scene.events), _MOST_LABEL_ROWS)
        top = 0 if self._is_strip else (label_rows * _LABEL_ROW + self._lanes * _LANE + 2) * unit
        area = whole(
            QRectF(self.rect()).adjusted(self.margins[0] * unit, top, -self.margins[1] * unit, -26 * unit)
        )
        self.times, step = TimeArea(area, *scene.stretch), area.height() / max(len(scene.charts), 1)
        height = max(step - self._title_height, 1)
        self.areas = [
            TimeArea(
                whole(QRectF(area.left(), area.top() + (at + 1) * step - height, area.width(), height)),
                *scene.stretch,
            )
            for at in range(len(scene.charts))
        ]
        self._panels += [_Panel(self) for _ in range(len(scene.charts) - len(self._panels))]
        for at, panel in enumerate(self._panels):
            panel.set_visible(at < len(scene.charts))
        for panel, chart, times in zip(self._panels, scene.charts, self.areas, strict=False):
            panel.show_chart(chart, times, unit, size)
        self._ticks = time_ticks(*scene.stretch, area.width() / unit / 100, scene.began)
        in_sight = [tick for tick in self._ticks if self.times.x(tick[0]) < self.width() - 28 * unit]
        self._axis.show_ticks(area, unit, scene.stretch, in_sight, size)
        self._ground.update()
        self._events.update()

    def _draw_ground(self, canvas: Canvas) -> None:
        for chart, times in zip(self.shown.charts if self.shown else (), self.areas, strict=True):
            canvas.painter.fillRect(times.area, QColor(theme.FLOOR))
            times.grid(canvas, (time_s for time_s, _ in self._ticks), theme.GRID)
            for stretch in chart.unknown_s:
                canvas.painter.fillRect(times.band(*stretch).toRect(), hatching(self.unit))

    def _draw_events(self, canvas: Canvas) -> None:
        if self.shown is None:
            return
        times = self.times
        if not self.areas:
            canvas.text(self.width() / 2, self.height() / 2, "Press D to add a trend.", 20, align=CENTER)
            return
        # By side and pixels, of which thousands of events share few.
        places: dict[str, dict[tuple[str, int, int], Event]] = {}
        for event in self.shown.events:
            end_s = event.time_s if event.kind in MARK_KINDS else event.end_s
            place = event.side, int(times.x(event.time_s)), int(times.x(end_s))
            places.setdefault(event.kind, {})[place] = event
        marks = [event for kind in MARK_KINDS for event in places.get(kind, {}).values()]
        for mark in marks if len(marks) <= _MOST_MARK_LINES else ():
            for own in self.areas:
                own.upright(canvas, mark.time_s, theme.MARK, 1, dashed=True)
        kinds = _LANE_KINDS if self._is_strip else (*_LANE_KINDS, *_ADVISORY_KINDS)
        lanes_top = times.area.top() - self._lanes * _LANE * self.unit
        self._draw_lanes(
            canvas, [each for kind in kinds for each in places.get(kind, {}).values()], lanes_top
        )
        if not self._is_strip:
            self._label_marks(canvas, sorted(marks, key=by_time), lanes_top)

    def _draw_lanes(self, canvas: Canvas, events: list[Event], lanes_top: float) -> None:
        """What has no side takes the lanes of both, and so does all of a lone lead."""
        unit, lane = self.unit, _LANE * self.unit
        own_lanes = {"L": (0, 1), "R": (1, 1)} if len(self._station.case.montage.leads) > 1 else {}
        for event in events:
            top, height = self.areas[0].area.top() - 7 * unit, 5 * unit
            if not self._is_strip:
                first, count = (2, 1) if event.kind in _ADVISORY_KINDS else own_lanes.get(event.side, (0, 2))
                top, height = lanes_top + first * lane, count * lane - unit
            end_s = event.time_s if event.kind in MARK_KINDS else event.end_s
            bar = self.times.band(event.time_s, end_s, top, height).adjusted(-unit / 2, 0, unit / 2, 0)
            canvas.painter.fillRect(bar, QColor(color_of(event)))
            if not self._is_strip and (room := bar.width() - 8 * unit) > 30 * unit:
                label, brief = KINDS[event.kind].label, _FIGURES.split(event.text)[0]
                names = wording.describe_event(event), brief, label
                words = next((each for each in names if canvas.width_of(each, 13, bold=True) <= room), "")
                canvas.text(bar.left() + 5 * unit, bar.center().y(), words, 13, theme.BACKGROUND, bold=True)

    def _label_marks(self, canvas: Canvas, marks: list[Event], lane: float) -> None:
        """In the lowest row that is free there. One that finds none is left to the event list."""
        unit, free_from, labels = self.unit, [0.0] * _MOST_LABEL_ROWS, []
        for mark in marks:
            x, words = max(self.times.x(mark.time_s), self.times.area.left()), wording.name_of(mark)
            width = canvas.width_of(words, 15, room=260 * unit)
            left = min(x + 5 * unit, self.width() - width - 2 * unit)
            if (
                row := next((at for at, each in enumerate(free_from) if each <= min(left, x)), None)
            ) is not None:
                y = lane - (row + 0.55) * _LABEL_ROW * unit
                canvas.line(
                    QPointF(x, lane), QPointF(x, y + (9 if left < x else -7) * unit), tinted(theme.MARK, 0.6)
                )
                free_from[row] = left + width + 8 * unit
                labels.append((QRectF(left, y - 9 * unit, width, 18 * unit), words))
        for area, words in labels:  # last, so that no line crosses one
            canvas.painter.fillRect(area, QColor(theme.BACKGROUND))
            canvas.text(area.left(), area.center().y(), words, 15, theme.MARK, room=260 * unit)

    def _draw_cursor(self, canvas: Canvas) -> None:
        if self.shown is None:
            return
        selected, outlined = self._station.view.selected, self._outlined
        for chart, times in zip(self.shown.charts, self.areas, strict=True):
            self._draw_legend(canvas, chart, times.area)
            if selected and selected[0] < times.end_s and selected[1] > times.start_s:
                canvas.painter.fillRect(times.band(*selected).toRect(), tinted(theme.INK, 0.22))
            if outlined and self._is_strip:
                canvas.painter.setPen(canvas.pen(theme.NOT_LIVE, 1.5))
                canvas.painter.setBrush(Qt.BrushStyle.NoBrush)
                canvas.painter.drawRect(times.band(*outlined))
            if outlined:
                times.upright(canvas, outlined[1], theme.NOT_LIVE, 3 if self._is_strip else 2)
        if selected and not self._is_strip:
            x, y = self.times.band(*selected).center().x(), self.times.area.bottom() + 14 * self.unit
            words = f"{wording.duration(selected[0])} to {wording.duration(selected[1])} · X exports it"
            canvas.label(x, y, words, 14, theme.BACKGROUND, theme.INK, x / self.width())
        if self._veil:
            draw_veil(canvas, QRectF(self.rect()), self._veil)

    def _draw_legend(self, canvas: Canvas, chart: PanelChart, area: QRectF) -> None:
        unit, left, size = self.unit, area.left(), 14 if self._is_strip else 17
        y = area.top() - (17 if self._is_strip else 12) * unit
        left += canvas.text(
            left, y, chart.title, size, theme.MUTED if self._is_strip else theme.INK, room=area.width() / 2
        )
        for key in chart.keys:
            left += (12 if self._is_strip else 22) * unit
            left += canvas.text(left, y, key.words, min(size, 15), key.color, room=area.right() - left)
            if key.reading and not self._is_strip:
                reading = key.reading(self._station.moment_s)
                left += 8 * unit + canvas.text(
                    left + 8 * unit, y, reading, 20 if key.words else 16, key.color, bold=True
                )


def _set_curve(item: CurveItem, curve: ChartCurve, area: QRectF, unit: float) -> None:
    """Qt is quick at wide lines one by one, and slow at a wide path. A dashed one needs its corners only."""
    (width, style), times_s, values = _PENS[curve.style], curve.times_s, curve.values
    is_solid = style is Qt.PenStyle.SolidLine
    if not is_solid and len(values) > 2:
        level = np.isclose(values[1:], values[:-1], rtol=1e-3, equal_nan=True)
        corners = np.r_[True, ~(level[1:] & level[:-1]), True]
        times_s, values = times_s[corners], values[corners]
    pen = pg.mkPen(curve.color, width=max(width * unit, 1), style=style)
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    item.setSegmentedLineMode("on" if is_solid else "off")
    item.show_points(times_s, values, area, pen=pen, antialias=is_solid)


def _outline(area: ChartArea) -> QPainterPath:
    """In steps, and with no height where the area is unknown."""
    known, x = np.isfinite(area.low + area.high), area.borders_s.ravel()
    low, high = (np.where(known, values, 0).repeat(2) for values in (area.low, area.high))
    return pg.arrayToQPath(np.r_[x, x[::-1]], np.r_[high, low[::-1]])
