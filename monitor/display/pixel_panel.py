"""The base of the panels that change with every frame, and so are drawn in an array by compiled code."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt6 import sip
from PyQt6.QtGui import QColor, QImage, QPainter
from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import Canvas, Panel
from monitor.view import theme
from monitor.view.scene import Scene, SideScene
from monitor.view.status import Veil


class PixelPanel(Panel):
    """One side's, in layers: `draw_axes`, `draw_under`, `draw_pixels` and `draw_over`."""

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
        side, ratio = scene.sides[self._index], self.devicePixelRatioF()
        axes_for = (
            self.size(),
            ratio,
            self.unit,
            scene.span_s,
            scene.scale_uv,
            scene.at_present,
            side.title,
            side.subtitle,
        )
        if axes_for != self._axes_for:
            self._axes_for = axes_for
            self._make_axes(scene, side, ratio)
        np.copyto(self._pixels, self._axes)
        with QPainter(self._image) as own_painter:
            self.draw_under(Canvas(own_painter, self.unit), scene, side)
        self.draw_pixels(self._pixels, ratio, scene, side)
        painter.drawImage(0, 0, self._image)

    def draw(self, canvas: Canvas) -> None:
        if self.scene is not None:
            self.draw_over(canvas, self.scene, self.scene.sides[self._index])

    def draw_axes(self, canvas: Canvas, scene: Scene, side: SideScene) -> None:
        """What stays until the size, the scale or the span changes."""
        raise NotImplementedError

    def draw_under(self, canvas: Canvas, scene: Scene, side: SideScene) -> None:
        raise NotImplementedError

    def draw_pixels(self, pixels: NDArray[np.uint32], ratio: float, scene: Scene, side: SideScene) -> None:
        """In the screen's own pixels, of which there are `ratio` to one of Qt's."""
        raise NotImplementedError

    def draw_over(self, canvas: Canvas, scene: Scene, side: SideScene) -> None:
        raise NotImplementedError

    def _make_axes(self, scene: Scene, side: SideScene, ratio: float) -> None:
        rows, columns = math.ceil(self.height() * ratio), math.ceil(self.width() * ratio)
        self._pixels = np.empty((rows, columns), np.uint32)
        address: Any = sip.voidptr(self._pixels.ctypes.data)
        self._image = QImage(address, columns, rows, QImage.Format.Format_RGB32)
        self._image.setDevicePixelRatio(ratio)
        self._image.fill(QColor(theme.BACKGROUND))
        with QPainter(self._image) as painter:
            self.draw_axes(Canvas(painter, self.unit), scene, side)
        self._axes = self._pixels.copy()
