"""One side's last seconds, as the detectors get them."""

import pyqtgraph as pg
from PyQt6.QtWidgets import QWidget

from monitor.display import theme, wording
from monitor.display.canvas import CENTER, Canvas, hatching, tinted
from monitor.display.plot import Plot
from monitor.display.scene import TRACE_S, Scene
from monitor.pipeline.findings import Event

_HEADROOM = 1.5  # a wave as tall as the box fills two thirds of the plot


class Trace(Plot):
    def __init__(self, parent: QWidget, index: int) -> None:
        super().__init__(parent)
        self._index = index
        self._scene: Scene | None = None
        self._spikes: tuple[Event, ...] = ()
        self._veiled = False
        self.curve = pg.PlotCurveItem(antialias=True, connect="finite")
        self.addItem(self.curve)
        ticks = [(-age_s, f"−{age_s} s" if age_s else "0") for age_s in range(0, int(TRACE_S) + 1, 2)]
        self.set_axis("bottom", -TRACE_S, 0, ticks)

    def set_unit(self, unit: float) -> None:
        super().set_unit(unit)
        self.curve.setPen(theme.INK, width=max(int(unit), 1))
        self.curve.setSegmentedLineMode("on" if unit >= 2 else "off")  # Qt is slow at joining thick lines

    def show_scene(self, scene: Scene, veiled: bool, spikes: tuple[Event, ...] = ()) -> None:
        if self._scene is None or scene.scale_uv != self._scene.scale_uv:
            half_uv = scene.scale_uv / 2
            ticks = [(-half_uv, f"−{half_uv:g}"), (0, "0"), (half_uv, f"{half_uv:g} µV")]
            self.set_axis("left", -_HEADROOM * half_uv, _HEADROOM * half_uv, ticks)
        self._scene, self._veiled, self._spikes = scene, veiled, spikes
        side = scene.sides[self._index]
        self.curve.setData(side.trace_times_s - scene.time_s, side.trace_uv)
        self.viewport().update(self.area.toAlignedRect())

    def draw_under(self, canvas: Canvas) -> None:
        if (scene := self._scene) is None:
            return
        for span in self._artifacts(scene):
            brush = (
                hatching(self.unit) if span.kind in wording.UNCOUNTED_KINDS else tinted(theme.UNKNOWN, 0.25)
            )
            canvas.painter.fillRect(self.band(span.time_s - scene.time_s, span.end_s - scene.time_s), brush)
        for spike in self._spikes:
            offset_s = spike.time_s - scene.time_s
            canvas.painter.fillRect(self.band(offset_s - 0.1, offset_s + 0.1), tinted(theme.MARK, 0.25))

    def draw_over(self, canvas: Canvas) -> None:
        if (scene := self._scene) is None:
            return
        area, unit = self.area, self.unit
        canvas.painter.setClipRect(area)
        ground = tinted(theme.BACKGROUND, 0.85)
        free_from = area.left()
        for span in sorted(self._artifacts(scene), key=lambda span: span.time_s):
            band = self.band(span.time_s - scene.time_s, span.end_s - scene.time_s)
            if (left := max(band.left(), free_from)) < band.right():
                words = wording.SPAN_WORDS[span.kind]
                free_from = left + canvas.label(left, area.bottom() - 12 * unit, words, 14, theme.INK, ground)
        for event in (*scene.marks, *self._spikes):
            if event.time_s > scene.time_s - TRACE_S:
                x = self.pixel_x(event.time_s - scene.time_s)
                if event.kind != "spike":
                    self.draw_upright(canvas, x, theme.MARK, 1.3, dashed=True)
                align = (x - area.left()) / area.width()
                canvas.label(
                    x,
                    area.top() + 12 * unit,
                    event.text or event.kind,
                    14,
                    theme.MARK,
                    ground,
                    align,
                    room=area.width() / 2,
                )
        if self._veiled:
            canvas.painter.fillRect(area, tinted(theme.BACKGROUND, 0.82))
            canvas.painter.fillRect(area, hatching(unit))
            canvas.label(area.center().x(), area.center().y(), "no data", 20, theme.INK, ground, CENTER)

    def _artifacts(self, scene: Scene) -> list[Event]:
        spans = scene.sides[self._index].spans
        return [
            span for span in spans if span.kind in wording.SPAN_WORDS and span.end_s > scene.time_s - TRACE_S
        ]
