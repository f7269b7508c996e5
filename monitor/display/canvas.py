"""Drawing in units that grow with the window. All text goes through here, and is never read as markup."""

import html
import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt6 import sip
from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QBrush, QColor, QFont, QFontMetricsF, QImage, QPainter, QPaintEvent, QPen, QPixmap
from PyQt6.QtWidgets import QWidget

from monitor.view import theme
from monitor.view.scene import LeadScene, Scene
from monitor.view.status import Veil
from monitor.view.wording import one_line

LEFT, CENTER, RIGHT = 0.0, 0.5, 1.0  # the part of a text's width that lies before its anchor
SMALLEST_TEXT_PX = 9

Signal: Any = pyqtSignal  # its type stubs ask for an argument that it does not need


@lru_cache(maxsize=256)
def font(size_px: float, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(max(round(size_px), SMALLEST_TEXT_PX))
    made.setBold(bold)
    made.setFeature(QFont.Tag("tnum"), 1)  # digits of one width, so that a changing number stands still
    return made


@lru_cache(maxsize=1024)
def _fit(text: str, size_px: float, bold: bool, room_px: float) -> tuple[str, float, float]:
    """The text as it fits, its width, and the height of its capitals."""
    metrics = QFontMetricsF(font(size_px, bold))
    text = metrics.elidedText(one_line(text), Qt.TextElideMode.ElideRight, max(room_px, 0))
    return text, metrics.horizontalAdvance(text), metrics.capHeight()


def tinted(color: str, opacity: float) -> QColor:
    made = QColor(color)
    made.setAlphaF(opacity)
    return made


@lru_cache(maxsize=8)
def hatching(unit: float) -> QBrush:
    """The one pattern that means "nothing is known here", wherever it is drawn."""
    side = max(round(10 * unit), 6)
    tile = QPixmap(side, side)
    tile.fill(tinted(theme.UNKNOWN, 0.22))
    with QPainter(tile) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(tinted(theme.UNKNOWN, 0.85), 1.4 * unit))
        for shift in (-side, 0, side):
            painter.drawLine(QPointF(shift, 0), QPointF(shift + side, side))
    return QBrush(tile)


class Canvas:
    """Positions are in pixels. Sizes of type and of pens are in units: pixels of a 1600×900 window."""

    def __init__(self, painter: QPainter, unit: float) -> None:
        self.painter = painter
        self.unit = unit
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def width_of(self, text: str, size: float, bold: bool = False, room: float = 1e6) -> float:
        return _fit(text, size * self.unit, bold, room)[1]

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        color: str = theme.MUTED,
        align: float = LEFT,
        *,
        bold: bool = False,
        room: float = 1e6,
    ) -> float:
        """Write with the middle of the capitals at `y`, cut short to `room` pixels. Returns the width."""
        text, width, capitals = _fit(text, size * self.unit, bold, room)
        self.painter.setFont(font(size * self.unit, bold))
        self.painter.setPen(QColor(color))
        self.painter.drawText(QPointF(x - align * width, y + capitals / 2), text)
        return width

    def label(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        color: str,
        ground: str | QColor,
        align: float = LEFT,
        *,
        bold: bool = False,
        room: float = 1e6,
    ) -> float:
        """Text on a ground of its own. Returns the ground's width."""
        margin, height = 0.55 * size * self.unit, 1.65 * size * self.unit
        width = self.width_of(text, size, bold, room - 2 * margin) + 2 * margin
        left = x - align * width
        self.plate(QRectF(left, y - height / 2, width, height), ground)
        self.text(left + margin, y, text, size, color, bold=bold, room=room - 2 * margin)
        return width

    def paragraph(self, area: QRectF, text: str, size: float, color: str) -> None:
        self.painter.setFont(font(size * self.unit))
        self.painter.setPen(QColor(color))
        flags = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop | Qt.TextFlag.TextWordWrap
        self.painter.drawText(area, flags, one_line(text))

    def plate(self, area: QRectF, ground: str | QColor, outline: str | None = None) -> None:
        self.painter.setPen(self.pen(outline, 2.5) if outline else QPen(Qt.PenStyle.NoPen))
        self.painter.setBrush(QColor(ground))
        self.painter.drawRoundedRect(area, 5 * self.unit, 5 * self.unit)

    def line(
        self, start: QPointF, end: QPointF, color: str | QColor, width: float = 1, dashed: bool = False
    ) -> None:
        self.painter.setPen(self.pen(color, width, dashed))
        self.painter.drawLine(start, end)

    def pen(self, color: str | QColor, width: float = 1, dashed: bool = False) -> QPen:
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        return QPen(QColor(color), max(width * self.unit, 1), style, Qt.PenCapStyle.FlatCap)


class Panel(QWidget):
    """A part of the window that draws itself, and only when what it shows has changed."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # the stubs want a parent of the same class
        self.unit = 1.0
        self._drawn: object = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def redraw_if_changed(self, content: object) -> None:
        if content != self._drawn:
            self._drawn = content
            self.update()

    def show_tip(self, text: str) -> None:
        tip = text and f"<p>{html.escape(one_line(text))}</p>"  # a tool tip cannot be told to take plain text
        if tip != self.toolTip():
            self.setToolTip(tip)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            self.draw_ground(painter)
            self.draw(Canvas(painter, self.unit))

    def draw_ground(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), QColor(theme.BACKGROUND))

    def draw(self, canvas: Canvas) -> None:
        raise NotImplementedError


class PixelPanel(Panel):
    """One lead's, which changes with every frame and so is drawn in an array by compiled code.

    Its layers are `draw_axes`, `draw_under`, `draw_pixels` and `draw_over`.
    """

    def __init__(self, parent: QWidget, index: int) -> None:
        super().__init__(parent)
        self.scene: Scene | None = None
        self.veil: Veil | None = None
        self._index = index
        self._axes_for: object = None
        self._axes = self._pixels = np.zeros((0, 0), np.uint32)
        self._image = QImage()  # shares its memory with the pixels

    def show_scene(self, scene: Scene, veil: Veil | None) -> None:
        self.scene, self.veil = scene, veil
        self.update()

    def draw_ground(self, painter: QPainter) -> None:
        if (scene := self.scene) is None:
            super().draw_ground(painter)
            return
        shown, ratio = scene.leads[self._index], self.devicePixelRatioF()
        scales = scene.span_s, scene.scale_uv, scene.at_present
        axes_for = self.size(), ratio, self.unit, scales, shown.title, shown.subtitle
        if axes_for != self._axes_for:
            self._axes_for = axes_for
            self._make_axes(scene, shown, ratio)
        np.copyto(self._pixels, self._axes)
        with QPainter(self._image) as own_painter:
            self.draw_under(Canvas(own_painter, self.unit), scene, shown)
        self.draw_pixels(self._pixels, ratio, scene, shown)
        painter.drawImage(0, 0, self._image)

    def draw(self, canvas: Canvas) -> None:
        if self.scene is not None:
            self.draw_over(canvas, self.scene, self.scene.leads[self._index])

    def draw_axes(self, canvas: Canvas, scene: Scene, shown: LeadScene) -> None:
        """What stays until the size, the scale or the span changes."""
        raise NotImplementedError

    def draw_under(self, canvas: Canvas, scene: Scene, shown: LeadScene) -> None:
        raise NotImplementedError

    def draw_pixels(self, pixels: NDArray[np.uint32], ratio: float, scene: Scene, shown: LeadScene) -> None:
        """In the screen's own pixels, of which there are `ratio` to one of Qt's."""
        raise NotImplementedError

    def draw_over(self, canvas: Canvas, scene: Scene, shown: LeadScene) -> None:
        raise NotImplementedError

    def _make_axes(self, scene: Scene, shown: LeadScene, ratio: float) -> None:
        rows, columns = math.ceil(self.height() * ratio), math.ceil(self.width() * ratio)
        self._pixels = np.empty((rows, columns), np.uint32)
        address: Any = sip.voidptr(self._pixels.ctypes.data)
        self._image = QImage(address, columns, rows, QImage.Format.Format_RGB32)
        self._image.setDevicePixelRatio(ratio)
        self._image.fill(QColor(theme.BACKGROUND))
        with QPainter(self._image) as painter:
            self.draw_axes(Canvas(painter, self.unit), scene, shown)
        self._axes = self._pixels.copy()
