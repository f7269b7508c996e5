"""One side's glass box: a line for each wave on the floor, and the activity edge on the lid."""

import math

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QEvent, QPointF, QRectF
from PyQt6.QtGui import QColor, QMouseEvent
from PyQt6.QtWidgets import QWidget

from firmware_sim.packets import status_name
from monitor.display.box_floor import draw_labels, draw_marks, draw_spans
from monitor.display.box_frame import at, draw_frame
from monitor.display.canvas import CENTER, Canvas, tinted
from monitor.display.layout import AXIS_LEFT
from monitor.display.pixel_panel import PixelPanel
from monitor.results.history.store import KEPT_WAVE
from monitor.view import theme, wording
from monitor.view.curves import draw_curve
from monitor.view.projection import Projection, project
from monitor.view.scene import Scene, SideScene
from monitor.view.status import Veil
from monitor.view.vectors import Frame, band_of, draw_vectors, ends_of, wave_near

_CROWDED_S = 300  # from this span on, thinner lines show more
_EDGE_POINTS = 150


class Box(PixelPanel):
    def __init__(self, parent: QWidget, index: int) -> None:
        super().__init__(parent, index)
        self._pointer: QPointF | None = None
        self.setMouseTracking(True)

    @property
    def projection(self) -> Projection:
        unit = self.unit
        return Projection.fitted(
            AXIS_LEFT * unit, 12 * unit, self.width() - 74 * unit, self.height() - 34 * unit
        )

    @property
    def hovered(self) -> np.void | None:
        if self.scene is None or self._pointer is None or self.veil:
            return None
        waves, point = self.scene.sides[self._index].waves, (self._pointer.x(), self._pointer.y())
        return wave_near(waves, self.projection, _frame(self.scene), point, 8 * self.unit)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        self._pointer = event.position() if event else None
        self.update()

    def leaveEvent(self, event: QEvent | None) -> None:
        self.mouseMoveEvent(None)

    def draw_axes(self, canvas: Canvas, scene: Scene, side: SideScene) -> None:
        draw_frame(
            canvas, self.projection, scene.span_s, scene.scale_uv, "now" if scene.at_present else "0 s"
        )
        self._draw_titles(canvas, side)

    def draw_under(self, canvas: Canvas, scene: Scene, side: SideScene) -> None:
        draw_spans(canvas, self.projection, scene, side)

    def draw_pixels(self, pixels: NDArray[np.uint32], ratio: float, scene: Scene, side: SideScene) -> None:
        box, unit = self.projection.scaled(ratio), self.unit * ratio
        thickness = max(round(unit * (1.9 if scene.span_s < _CROWDED_S else 1.1)), 1)
        draw_vectors(pixels, side.waves, box, _frame(scene), thickness)
        # The same seconds in each frame, or the line would shiver; and always the newest.
        shown = side.edge_times_s % max(len(side.edge_hz) // _EDGE_POINTS, 1) == 0
        shown[-1:] = True
        x, y = project(box, side.edge_hz[shown], (scene.time_s - side.edge_times_s[shown]) / scene.span_s, 1)
        draw_curve(pixels, x, y, 5.5 * unit, True)
        draw_curve(pixels, x, y, 2.5 * unit, False)

    def draw_over(self, canvas: Canvas, scene: Scene, side: SideScene) -> None:
        box, unit = self.projection, self.unit
        draw_marks(canvas, box, scene)
        draw_labels(canvas, box, scene, side)
        if math.isfinite(edge_hz := side.numbers.get("edge_hz", math.nan)):
            canvas.painter.setPen(canvas.pen(theme.BACKGROUND, 1.5))
            canvas.painter.setBrush(QColor(theme.INK))
            newest = at(box, edge_hz, (scene.time_s - side.edge_times_s[-1]) / scene.span_s, 1)
            canvas.painter.drawEllipse(newest, 5.5 * unit, 5.5 * unit)
        if self.veil:
            canvas.painter.fillRect(self.rect(), tinted(theme.BACKGROUND, 0.82))
            self._draw_titles(canvas, side)
            draw_veil_text(canvas, QRectF(self.rect()), self.veil)
        elif side.lost:
            middle, words = at(box, 10, 0.55, 0.5), side.lost.upper()
            canvas.label(middle.x(), middle.y(), words, 34, theme.INK, theme.RAISED, CENTER, bold=True)
        elif side.artifacts:
            words = wording.SPAN_WORDS[side.artifacts[0]]
            canvas.label(12 * unit, 92 * unit, words, 18, theme.INK, theme.RAISED, bold=True)
        if (wave := self.hovered) is not None:
            self._draw_hover(canvas, wave, scene)

    def _draw_titles(self, canvas: Canvas, side: SideScene) -> None:
        box, left = self.projection, 12 * self.unit
        room = box.left + 0.9 * box.run - left
        size = 30 * min(max(room / (canvas.width_of(side.title, 30, bold=True) + 12 * self.unit), 0.6), 1)
        canvas.text(left, 28 * self.unit, side.title, size, theme.INK, bold=True, room=room)
        canvas.text(left, 58 * self.unit, side.subtitle, 17, room=room)

    def _draw_hover(self, canvas: Canvas, wave: np.void, scene: Scene) -> None:
        x, foot, tip = map(float, ends_of(wave, self.projection, _frame(scene)))
        for color, width in ((theme.BACKGROUND, 8), (theme.INK, 4)):
            canvas.line(QPointF(x, foot + 1), QPointF(x, tip - 1), color, width)
        y, align = max(tip - 22 * self.unit, 16 * self.unit), x / self.width()  # keeps it inside the panel
        canvas.label(x, y, describe_wave(wave), 16, theme.BACKGROUND, theme.INK, align, room=self.width())


def load_drawing_code() -> None:
    """Before a source starts: numba compiles one thing at a time, and no frame may wait for the analysis."""
    pixels = np.zeros((1, 1), np.uint32)
    draw_vectors(pixels, np.empty(0, KEPT_WAVE), Projection(*[1.0] * 6), Frame(0, 1, 1), 1)
    draw_curve(pixels, np.empty(0), np.empty(0), 1.0, False)


def _frame(scene: Scene) -> Frame:
    return Frame(scene.time_s, scene.span_s, scene.scale_uv)


def describe_wave(wave: np.void) -> str:
    band = list(theme.BAND_COLORS)[int(band_of(wave["frequency_hz"]))]
    when = wording.elapsed(wave["time_s"]) + f".{int(wave['time_s'] % 1 * 100):02}"
    parts = [f"{wave['frequency_hz']:.1f} Hz {band}", f"{wave['amplitude_uv']:.1f} µV", when]
    return " · ".join(parts + [status_name(int(wave["status"]))] * bool(wave["status"]))


def draw_veil_text(canvas: Canvas, area: QRectF, veil: Veil) -> None:
    middle, unit = area.center(), canvas.unit
    canvas.text(middle.x(), middle.y() - 30 * unit, veil.title, 54, theme.INK, CENTER, bold=True)
    below = area.adjusted(0.06 * area.width(), area.height() / 2 + 14 * unit, -0.06 * area.width(), 0)
    canvas.paragraph(below, veil.detail, 20, theme.INK)
