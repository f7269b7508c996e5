"""The ground that the raw traces and the trend strips share: a pyqtgraph plot that only shows."""

from collections.abc import Iterable

import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QWheelEvent
from PyQt6.QtWidgets import QWidget

from monitor.display import theme
from monitor.display.canvas import Canvas, font

Ticks = Iterable[tuple[float, str]]


class Plot(pg.PlotWidget):
    """Subclasses draw under and over their items in pixels, with the same `Canvas` as the other panels."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, background=theme.BACKGROUND, enableMenu=False)
        self.unit = 1.0
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setInteractive(False)
        self.setCacheMode(self.CacheModeFlag.CacheNone)  # the background holds spans, which move
        self.plotItem.hideButtons()
        self.plotItem.disableAutoRange()
        self.view_box = self.plotItem.getViewBox()

    def set_unit(self, unit: float) -> None:
        self.unit = unit
        self.plotItem.setContentsMargins(0, round(8 * unit), round(16 * unit), 0)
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
        self.plotItem.getAxis("left").setWidth(66 * unit)
        self.plotItem.getAxis("bottom").setHeight(max(24 * unit, 21))

    def set_axis(self, name: str, low: float, high: float, ticks: Ticks) -> None:
        self.plotItem.getAxis(name).setTicks([list(ticks)])
        (self.view_box.setYRange if name == "left" else self.view_box.setXRange)(low, high, padding=0)

    @property
    def area(self) -> QRectF:
        """The pixels inside the axes."""
        return self.view_box.mapRectToScene(self.view_box.rect())

    def pixel_x(self, x: float) -> float:
        (low, high), area = self.view_box.viewRange()[0], self.area
        return area.left() + min(max((x - low) / (high - low), 0), 1) * area.width()

    def pixel_y(self, y: float) -> float:
        (low, high), area = self.view_box.viewRange()[1], self.area
        return area.bottom() - (y - low) / (high - low) * area.height()

    def band(self, start: float, end: float) -> QRectF:
        """The full height between two places on the x axis, never thinner than a pixel."""
        left, area = self.pixel_x(start), self.area
        return QRectF(left, area.top(), max(self.pixel_x(end) - left, 1), area.height())

    def draw_upright(
        self, canvas: Canvas, pixel_x: float, color: str, width: float, dashed: bool = False
    ) -> None:
        area = self.area
        canvas.line(QPointF(pixel_x, area.top()), QPointF(pixel_x, area.bottom()), color, width, dashed)

    def drawBackground(self, painter: QPainter, exposed: QRectF) -> None:
        painter.fillRect(exposed, QColor(theme.BACKGROUND))
        painter.fillRect(self.area, QColor(theme.FLOOR))
        painter.save()
        self.draw_under(Canvas(painter, self.unit))
        painter.restore()

    def drawForeground(self, painter: QPainter, exposed: QRectF) -> None:
        painter.save()
        self.draw_over(Canvas(painter, self.unit))
        painter.restore()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # the window moves through time with it

    def draw_under(self, canvas: Canvas) -> None: ...

    def draw_over(self, canvas: Canvas) -> None: ...
