"""A pyqtgraph scene that is measured in pixels, and the items that every page builds on."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6 import sip
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QWheelEvent
from PyQt6.QtWidgets import QGraphicsItem, QGraphicsScene, QWidget

from monitor.display.canvas import Canvas, font
from monitor.view import theme
from monitor.view.time_axis import Ticks

_DRAG_PX = 4
_TICK_ROOM = 17  # between the labels of an upright axis


class Stage(pg.GraphicsView):
    """Items are drawn in the order in which they were added. The pointer comes to four plain methods."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, background=theme.BACKGROUND)
        self.unit = 1.0
        self._pressed_at: QPointF | None = None
        self._is_dragging = False
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setInteractive(False)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self.sceneObj.setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)

    def add(self, item: Any) -> Any:
        self.addItem(item)
        return item

    def pointed(self, point: QPointF | None) -> None:
        """With no button down. None when the pointer has left."""

    def clicked(self, point: QPointF) -> None:
        pass

    def double_clicked(self, point: QPointF) -> None:
        pass

    def dragged(self, start: QPointF, point: QPointF) -> None:
        pass

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() is Qt.MouseButton.LeftButton:
            self._pressed_at, self._is_dragging = event.position(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at is None:
            self.pointed(event.position())
        elif self._is_dragging or (event.position() - self._pressed_at).manhattanLength() > _DRAG_PX:
            self._is_dragging = True
            self.dragged(self._pressed_at, event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed_at, self._pressed_at = self._pressed_at, None
        if pressed_at is not None and not self._is_dragging:
            self.clicked(pressed_at)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.double_clicked(event.position())

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # the window moves through time with it


class Layer(pg.GraphicsObject):
    """Covers its stage, and is drawn by a function. One that `is_kept` is drawn anew only after `update`."""

    def __init__(self, stage: Stage, draw: Callable[[Canvas], None], *, is_kept: bool = False) -> None:
        super().__init__()
        self._stage, self._draw, self._area = stage, draw, QRectF()
        if is_kept:
            self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        stage.sigDeviceRangeChanged.connect(self._fit)
        stage.addItem(self)
        self._fit()

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *_: object) -> None:
        self._draw(Canvas(painter, self._stage.unit))

    def _fit(self, *_: object) -> None:
        self.prepareGeometryChange()
        self._area = QRectF(self._stage.rect())
        self.update()


class PixelItem(pg.GraphicsObject):
    """An image that compiled code fills, in the screen's own pixels: `ratio` of them to one of Qt's."""

    def __init__(self) -> None:
        super().__init__()
        self.ratio = 1.0
        self._area, self._image = QRectF(), QImage()  # which shares its memory with the pixels
        self._pixels = np.zeros((0, 0), np.uint32)

    def cleared(self, area: QRectF) -> NDArray[np.uint32]:
        """Its pixels, all transparent. The first lies at the area's top left, which must be whole."""
        ratio = self.getViewWidget().devicePixelRatioF()
        if (area, ratio) != (self._area, self.ratio):
            self.prepareGeometryChange()
            self._area, self.ratio = area, ratio
            rows, columns = (max(math.ceil(length * ratio), 1) for length in (area.height(), area.width()))
            self._pixels = np.empty((rows, columns), np.uint32)
            address: Any = sip.voidptr(self._pixels.ctypes.data)
            self._image = QImage(address, columns, rows, QImage.Format.Format_ARGB32_Premultiplied)
            self._image.setDevicePixelRatio(ratio)
        self._pixels.fill(0)
        self.update()
        return self._pixels

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.drawImage(self._area.topLeft(), self._image)


class CurveItem(pg.PlotCurveItem):
    """Is told where it may draw, which spares pyqtgraph from measuring its points for each frame."""

    _area = QRectF()

    def show_points(self, x: NDArray[np.float64], y: NDArray[np.float64], area: QRectF, **style: Any) -> None:
        self.prepareGeometryChange()
        self._area = area
        self.setData(x, y, connect="finite", **style)

    def boundingRect(self) -> QRectF:
        return self._area


class Axis(pg.AxisItem):
    """At the left or the bottom of an area, with the ticks that the view has chosen."""

    def __init__(self, orientation: str) -> None:
        super().__init__(orientation, pen=theme.FRAME, textPen=theme.MUTED)
        self._placed: object = None
        self._shown: object = None

    def show_ticks(
        self, area: QRectF, unit: float, limits: tuple[float, float], ticks: Ticks, size: int = 14
    ) -> None:
        """An upright axis leaves out the later ticks where it has no room for them."""
        if self._placed != (placed := (area, unit, size)):
            self._placed, self._shown = placed, None
            self._place(area, unit, size)
        if self._shown != (shown := (limits, ticks)):
            self._shown = shown
            if self.orientation == "left":
                ticks = _spaced(ticks, _TICK_ROOM * unit / max(area.height(), 1) * (limits[1] - limits[0]))
            self.setRange(*limits)
            self.setTicks([ticks])

    def _place(self, area: QRectF, unit: float, size: int) -> None:
        self.setStyle(
            tickFont=font(size * unit),
            tickLength=round(4 * unit),
            tickTextOffset=round(3 * unit),
            hideOverlappingLabels=round(50 * unit),  # how far a label may reach past the ends
            textFillLimits=[(0, 2)],
        )
        if self.orientation == "left":
            self.setWidth(area.left())
            self.setGeometry(QRectF(0, area.top(), area.left(), area.height()))
        else:
            self.setHeight(30 * unit)
            self.setGeometry(QRectF(area.left(), area.bottom(), area.width(), 30 * unit))


def _spaced(ticks: Ticks, apart: float) -> Ticks:
    kept: Ticks = []
    for value, text in ticks:
        if all(abs(value - other) >= apart for other, _ in kept):
            kept.append((value, text))
    return kept


class TimeArea:
    """The pixels in which a stretch of time is drawn."""

    def __init__(self, area: QRectF, start_s: float, end_s: float) -> None:
        self.area, self.start_s, self.end_s = area, start_s, end_s
        self.px_per_s = area.width() / (end_s - start_s)

    def x(self, time_s: Any) -> Any:
        return self.area.left() + (time_s - self.start_s) * self.px_per_s

    def time_s(self, point: QPointF) -> float:
        return min(
            max(self.start_s + (point.x() - self.area.left()) / self.px_per_s, self.start_s), self.end_s
        )

    def band(self, start_s: float, end_s: float, top: float | None = None, height: float = 0) -> QRectF:
        """Between two times, as far as they are in sight, and never thinner than a pixel."""
        left, right = (self.x(min(max(each, self.start_s), self.end_s)) for each in (start_s, end_s))
        area = self.area
        return QRectF(left, area.top() if top is None else top, max(right - left, 1), height or area.height())

    def upright(
        self, canvas: Canvas, time_s: float, color: str | QColor, width: float = 1, dashed: bool = False
    ) -> None:
        """On whole pixels, which is sharp and quick."""
        if self.start_s <= time_s <= self.end_s:
            x = round(self.x(time_s))
            canvas.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            canvas.line(QPointF(x, self.area.top()), QPointF(x, self.area.bottom()), color, width, dashed)
            canvas.painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def grid(self, canvas: Canvas, times_s: Iterable[float], color: str) -> None:
        top, height, ink = round(self.area.top()), round(self.area.height()), QColor(color)
        width = max(int(canvas.unit), 1)
        for time_s in times_s:
            canvas.painter.fillRect(round(self.x(time_s)), top, width, height, ink)


def whole(area: QRectF) -> QRectF:
    return QRectF(area.toRect())
