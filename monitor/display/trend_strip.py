"""One lead's whole case, with its marks and alarms. A click goes to that moment."""

from collections.abc import Iterable
from itertools import zip_longest

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QWheelEvent
from PyQt6.QtWidgets import QGraphicsPathItem, QWidget

from monitor.display.canvas import Canvas, Signal, font, hatching
from monitor.display.layout import AXIS_LEFT, AXIS_RIGHT
from monitor.model.events import MARK_KINDS, PRIORITIES, Event, Group, kinds_in
from monitor.model.trends import SPECTRUM_HZ
from monitor.results.history.overview import OverviewColumns
from monitor.view import theme
from monitor.view.trend_charts import CHARTS, Area, TrendChart

SHORTEST_S = 120
_TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440)
_TICK_ROOM = 95
_MOST_MARK_LINES = 30  # more would hide the chart, and go into the lane

# What has a lane above the chart, the most urgent last and so on top.
_LANE_COLORS = dict.fromkeys((*kinds_in(Group.MARK, Group.FINDING), "spike"), theme.MARK) | {
    kind: theme.ALARM_COLORS[priority] for kind, priority in reversed(PRIORITIES.items())
}


class TrendStrip(pg.PlotWidget):
    """pyqtgraph draws the axes and the chart. What lies under and over it is drawn in pixels."""

    sought = Signal(float)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, background=theme.BACKGROUND, enableMenu=False)
        self.unit = 1.0
        self.chart: TrendChart | None = None
        self.unknown_s: list[list[int]] = []  # the start and end of each hatched stretch
        self._events: list[Event] = []
        self._length_s = float(SHORTEST_S)
        self._shown_s: tuple[float, float] | None = None
        self._view_box = self.plotItem.getViewBox()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setInteractive(False)
        self.setCacheMode(self.CacheModeFlag.CacheNone)  # the background holds the hatching, which moves
        self.plotItem.hideButtons()
        self.plotItem.disableAutoRange()
        # Made once and used again, for each new item of pyqtgraph's leaves a little memory behind.
        self._image = pg.ImageItem(axisOrder="row-major")
        self._line = pg.PlotCurveItem(connect="finite")
        self._areas = [QGraphicsPathItem() for _ in theme.BAND_COLORS]
        for item in (self._image, self._line, *self._areas):
            self._view_box.addItem(item, ignoreBounds=True)

    @property
    def area(self) -> QRectF:
        """The pixels inside the axes."""
        return self._view_box.mapRectToScene(self._view_box.rect())

    def set_unit(self, unit: float) -> None:
        self.unit = unit
        self._line.setPen(theme.INK, width=max(int(unit), 1))
        self.plotItem.setContentsMargins(0, round(30 * unit), round(AXIS_RIGHT * unit), 0)
        for name in ("left", "bottom"):
            axis = self.plotItem.getAxis(name)
            axis.setPen(theme.FRAME)
            axis.setTextPen(theme.MUTED)
            axis.setStyle(
                tickFont=font(13 * unit),
                tickLength=round(4 * unit),
                tickTextOffset=round(3 * unit),
                hideOverlappingLabels=False,
            )
        self.plotItem.getAxis("left").setWidth(AXIS_LEFT * unit)
        self.plotItem.getAxis("bottom").setHeight(max(24 * unit, 21))

    def show_case(self, view: str, columns: OverviewColumns, events: list[Event], length_s: float) -> None:
        self._length_s, self._events = max(length_s, SHORTEST_S), events
        self.chart = chart = CHARTS[view](columns)
        self._plot(chart, columns)
        borders = np.flatnonzero(np.diff(chart.known, prepend=True, append=True))
        self.unknown_s = (borders.reshape(-1, 2) * columns.width_s).tolist()
        self._set_ticks("left", chart.ticks)
        self._set_ticks("bottom", time_ticks(self._length_s, self.width() / self.unit / _TICK_ROOM))
        self._view_box.setRange(xRange=(0, self._length_s), yRange=(0, chart.top), padding=0)
        self.viewport().update()

    def show_stretch(self, stretch_s: tuple[float, float] | None) -> None:
        """Outline what the boxes show, when that is not the present."""
        before, self._shown_s = self._shown_s, stretch_s
        if (before and self._band(*before).toRect()) != (stretch_s and self._band(*stretch_s).toRect()):
            self.viewport().update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.sought.emit((event.position().x() - self.area.left()) / self.area.width() * self._length_s)

    mouseMoveEvent = mousePressEvent

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # the window moves through time with it

    def drawBackground(self, painter: QPainter, exposed: QRectF) -> None:
        painter.fillRect(exposed, QColor(theme.BACKGROUND))
        painter.fillRect(self.area, QColor(theme.FLOOR))
        for start_s, end_s in self.unknown_s:
            painter.fillRect(self._band(start_s, end_s), hatching(self.unit))

    def drawForeground(self, painter: QPainter, exposed: QRectF) -> None:
        canvas, left = Canvas(painter, self.unit), self.area.left()
        for words, color in self.chart.legend if self.chart else ():
            left += canvas.text(left, 11 * self.unit, words, 14, color) + 12 * self.unit
        self._draw_events(canvas)
        if self._shown_s:
            band = self._band(*self._shown_s)
            painter.setPen(canvas.pen(theme.NOT_LIVE, 1.5))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(band)
            canvas.line(band.topRight(), band.bottomRight(), theme.NOT_LIVE, 3.5)

    def _plot(self, chart: TrendChart, columns: OverviewColumns) -> None:
        self._image.setVisible(chart.image is not None)
        if chart.image is not None:
            self._image.setImage(chart.image, autoLevels=False)
            length_s = len(chart.known) * columns.width_s
            self._image.setRect(QRectF(0, SPECTRUM_HZ[0] / 2, length_s, SPECTRUM_HZ[-1]))
        self._line.setVisible(chart.line is not None)
        if chart.line is not None:
            # Qt is slow at smoothing a line that is more than a pixel wide.
            self._line.setData(columns.starts_s + columns.width_s / 2, chart.line, antialias=self.unit < 2)
        for item, area in zip_longest(self._areas, chart.areas):
            item.setVisible(area is not None)
            if area is not None:
                item.setPath(_outline(area, columns))
                item.setPen(pg.mkPen(None))
                item.setBrush(QColor(area.color))

    def _draw_events(self, canvas: Canvas) -> None:
        area, unit = self.area, self.unit
        left, per_s = area.left(), area.width() / self._length_s
        places: dict[str, set[tuple[int, int]]] = {}  # in pixels, of which thousands of events share few
        for event in self._events:
            end_s = event.time_s if event.kind in MARK_KINDS else event.end_s
            places.setdefault(event.kind, set()).add((int(event.time_s * per_s), int(end_s * per_s)))
        marks = {left + start for kind in MARK_KINDS for start, _ in places.get(kind, ())}
        for x in marks if len(marks) <= _MOST_MARK_LINES else ():
            canvas.line(QPointF(x, area.top()), QPointF(x, area.bottom()), theme.MARK, 1, dashed=True)
        for kind, color in _LANE_COLORS.items():
            for start, end in places.get(kind, ()):
                lane = QRectF(left + start - unit, area.top() - 7 * unit, end - start + 2 * unit, 5 * unit)
                canvas.painter.fillRect(lane, QColor(color))

    def _set_ticks(self, name: str, ticks: Iterable[tuple[float, str]]) -> None:
        self.plotItem.getAxis(name).setTicks([list(ticks)])

    def _band(self, start_s: float, end_s: float) -> QRectF:
        """The full height between two times, never thinner than a pixel."""
        area = self.area
        left, right = (min(max(time_s / self._length_s, 0), 1) * area.width() for time_s in (start_s, end_s))
        return QRectF(area.left() + left, area.top(), max(right - left, 1), area.height())


def _outline(area: Area, columns: OverviewColumns) -> QPainterPath:
    """In steps, and with no height where the area is unknown."""
    known = np.isfinite(area.low + area.high)
    x = np.column_stack([columns.starts_s, columns.starts_s + columns.width_s]).ravel()
    low, high = (np.where(known, values, 0).repeat(2) for values in (area.low, area.high))
    return pg.arrayToQPath(np.r_[x, x[::-1]], np.r_[high, low[::-1]])


def time_ticks(length_s: float, most: float) -> list[tuple[float, str]]:
    step_min = next((step for step in _TICK_STEPS_MIN if length_s / 60 / step <= most), length_s / 60 // most)
    # A label at the very end would be cut off.
    places_min = np.arange(0, length_s / 60 * (1 - 0.2 / most), step_min).tolist()

    def name(minutes: float) -> str:
        return "0" if minutes == 0 else f"{minutes / 60:g} h" if step_min >= 60 else f"{minutes:g} min"

    return [(60 * minutes, name(minutes)) for minutes in places_min]
