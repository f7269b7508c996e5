"""One lead's last seconds, as the detectors get them. Positive is up."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QColor

from monitor.display.canvas import CENTER, RIGHT, Canvas, PixelPanel, hatching, tinted
from monitor.display.layout import AXIS_LEFT, AXIS_RIGHT
from monitor.model.events import UNCOUNTED_KINDS, Event
from monitor.results.history.store import by_time, starting_between
from monitor.view import theme, wording
from monitor.view.raster import draw_curve
from monitor.view.scene import TRACE_S, LeadScene, Scene

_HEADROOM = 1.5  # a wave as tall as the box fills two thirds of the plot
_LABEL_GROUND = tinted(theme.BACKGROUND, 0.85)


class Trace(PixelPanel):
    @property
    def area(self) -> QRectF:
        unit = self.unit
        return QRectF(self.rect()).adjusted(AXIS_LEFT * unit, 8 * unit, -AXIS_RIGHT * unit, -24 * unit)

    def draw_axes(self, canvas: Canvas, scene: Scene, shown: LeadScene) -> None:
        area, tick = self.area, 4 * self.unit
        canvas.painter.fillRect(area, QColor(theme.FLOOR))
        for age_s in range(int(TRACE_S) + 1):
            x = self._x(age_s)
            canvas.line(QPointF(x, area.top()), QPointF(x, area.bottom()), tinted(theme.GRID, 0.6))
            if age_s % 2 == 0:
                canvas.line(QPointF(x, area.bottom()), QPointF(x, area.bottom() + tick), theme.FRAME)
                canvas.text(x, area.bottom() + 3.6 * tick, f"−{age_s} s" if age_s else "0", 13, align=CENTER)
        half_uv = scene.scale_uv / 2
        for value_uv, text in ((-half_uv, f"−{half_uv:g}"), (0, "0"), (half_uv, f"{half_uv:g} µV")):
            y = self._y(value_uv, scene)
            canvas.line(QPointF(area.left() - tick, y), QPointF(area.left(), y), theme.FRAME)
            canvas.text(area.left() - 2 * tick, y, text, 13, align=RIGHT)
        for corner in (area.topLeft(), area.bottomRight()):
            canvas.line(area.bottomLeft(), corner, theme.FRAME)

    def draw_under(self, canvas: Canvas, scene: Scene, shown: LeadScene) -> None:
        for span in _artifacts(scene, shown):
            brush = hatching(self.unit) if span.kind in UNCOUNTED_KINDS else tinted(theme.UNKNOWN, 0.25)
            canvas.painter.fillRect(self._band(scene, span.time_s, span.end_s), brush)
        for spike in shown.spikes:
            canvas.painter.fillRect(
                self._band(scene, spike.time_s - 0.1, spike.time_s + 0.1), tinted(theme.MARK, 0.25)
            )

    def draw_pixels(self, pixels: NDArray[np.uint32], ratio: float, scene: Scene, shown: LeadScene) -> None:
        top, bottom = (round(y * ratio) for y in (self.area.top(), self.area.bottom()))
        x = self._x(scene.time_s - shown.trace_times_s) * ratio
        y = self._y(shown.trace_uv.astype(np.float64), scene) * ratio - top
        # A wave that is too large leaves the plot: a flat top would look like an input at its rail.
        draw_curve(pixels[top:bottom], x, y, max(1.2 * self.unit * ratio, 1.0), False)

    def draw_over(self, canvas: Canvas, scene: Scene, shown: LeadScene) -> None:
        area = self.area
        free_from = area.left()
        for span in sorted(_artifacts(scene, shown), key=by_time):
            band, words = self._band(scene, span.time_s, span.end_s), wording.SPAN_WORDS[span.kind]
            if (left := max(band.left(), free_from)) < band.right():
                free_from = left + canvas.label(
                    left, area.bottom() - 13 * self.unit, words, 14, theme.INK, _LABEL_GROUND
                )
        self._draw_marks(canvas, scene, shown)
        if self.veil:
            canvas.painter.fillRect(area, tinted(theme.BACKGROUND, 0.82))
            canvas.painter.fillRect(area, hatching(self.unit))
            canvas.label(
                area.center().x(), area.center().y(), "no data", 20, theme.INK, _LABEL_GROUND, CENTER
            )

    def _draw_marks(self, canvas: Canvas, scene: Scene, shown: LeadScene) -> None:
        """Each name stands to the left of its line, in the room that the mark before it leaves."""
        area = self.area
        free_from = area.left()
        marks = starting_between(scene.marks, scene.time_s - TRACE_S, scene.time_s)
        for event in sorted(marks + shown.spikes, key=by_time):
            x = self._x(scene.time_s - event.time_s)
            if event.kind != "spike":
                canvas.line(QPointF(x, area.top()), QPointF(x, area.bottom()), theme.MARK, 1.3, dashed=True)
            right, y = x - 8 * self.unit, area.top() + 12 * self.unit
            if (room := right - free_from) > 50 * self.unit:
                canvas.label(
                    right, y, wording.name_of(event), 14, theme.MARK, _LABEL_GROUND, RIGHT, room=room
                )
            free_from = x

    def _x(self, age_s: Any) -> Any:
        area = self.area
        return area.right() - age_s * (area.width() / TRACE_S)

    def _y(self, value_uv: Any, scene: Scene) -> Any:
        area = self.area
        return area.center().y() - value_uv * (area.height() / _HEADROOM / scene.scale_uv)

    def _band(self, scene: Scene, start_s: float, end_s: float) -> QRectF:
        left, right = (self._x(min(max(scene.time_s - time_s, 0), TRACE_S)) for time_s in (start_s, end_s))
        return QRectF(left, self.area.top(), max(right - left, 1), self.area.height())


def _artifacts(scene: Scene, shown: LeadScene) -> list[Event]:
    return [
        span
        for span in shown.spans
        if span.kind in wording.SPAN_WORDS and span.end_s > scene.time_s - TRACE_S
    ]
