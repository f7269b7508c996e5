"""One lead's last seconds, as the detectors get them, under its box. Positive is up."""

import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QBrush, QColor
from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import CENTER, RIGHT, Canvas, Signal, hatching, tinted
from monitor.display.layout import AXIS_LEFT, AXIS_RIGHT
from monitor.display.stage import Axis, Layer, PixelItem, Stage, TimeArea, whole
from monitor.model.events import KINDS, UNCOUNTED_KINDS, Event, Group
from monitor.results.history.store import by_time, starting_between
from monitor.results.history.tracks import TRACE_RATE_HZ
from monitor.view import theme, wording
from monitor.view.raster import draw_trace
from monitor.view.scene import TRACE_S, LeadScene, Scene

_HEADROOM = 1.5  # a wave as tall as the box fills two thirds of the plot
_FINDING_S = 0.1  # is lit on either side of a spike
LABEL_GROUND = tinted(theme.BACKGROUND, 0.85)


class Trace(Stage):
    opened = Signal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._shown: tuple[Scene, LeadScene] | None = None
        self._is_veiled = False
        Layer(self, self._draw_ground)
        self._left, self._bottom = self.add(Axis("left")), self.add(Axis("bottom"))
        self._pixels = self.add(PixelItem())
        Layer(self, self._draw_labels)

    @property
    def area(self) -> QRectF:
        unit = self.unit
        return whole(QRectF(self.rect()).adjusted(AXIS_LEFT * unit, 8 * unit, -AXIS_RIGHT * unit, -24 * unit))

    def clicked(self, point: QPointF) -> None:
        self.opened.emit()

    def show_scene(self, scene: Scene, shown: LeadScene, *, is_veiled: bool) -> None:
        self._shown, self._is_veiled = (scene, shown), is_veiled
        area, half_uv = self.area, shown.trace_scale_uv / 2
        ticks = [(half_uv, f"{half_uv:g} µV"), (-half_uv, f"−{half_uv:g}"), (0, "0")]
        self._left.show_ticks(area, self.unit, (-_HEADROOM * half_uv, _HEADROOM * half_uv), ticks, 13)
        ages = [(-age_s, f"−{age_s} s" if age_s else "0") for age_s in range(0, int(TRACE_S) + 1, 2)]
        self._bottom.show_ticks(area, self.unit, (-TRACE_S, 0), ages, 13)
        pixels, ratio = self._pixels.cleared(area), self._pixels.ratio
        if len(shown.trace_uv):
            # A lone wave that is too large leaves the plot: a flat top would look like an input at its rail.
            y = len(pixels) * (0.5 - shown.trace_uv.astype(np.float64) / (_HEADROOM * shown.trace_scale_uv))
            per_s = ratio * area.width() / TRACE_S
            left = (shown.trace_times_s[0] - scene.time_s + TRACE_S) * per_s
            draw_trace(pixels, y, left, per_s / TRACE_RATE_HZ, max(1.1 * self.unit * ratio, 1), theme.INK)

    def _times(self, scene: Scene) -> TimeArea:
        return TimeArea(self.area, scene.time_s - TRACE_S, scene.time_s)

    def _draw_ground(self, canvas: Canvas) -> None:
        if self._shown is None:
            return
        (scene, shown), times = self._shown, self._times(self._shown[0])
        canvas.painter.fillRect(times.area, QColor(theme.FLOOR))
        times.grid(canvas, (scene.time_s - age_s for age_s in range(1, int(TRACE_S))), theme.GRID)
        for span in shown.spans:
            if span.end_s > times.start_s and (brush := ground_of(span, self.unit)):
                canvas.painter.fillRect(times.band(span.time_s, span.end_s), brush)
        for finding in shown.findings:
            canvas.painter.fillRect(times.band(*lit_stretch(finding)), tinted(theme.MARK, 0.25))

    def _draw_labels(self, canvas: Canvas) -> None:
        if self._shown is None:
            return
        (scene, shown), times = self._shown, self._times(self._shown[0])
        area = times.area
        spans = [span for span in shown.spans if span.end_s > times.start_s and ground_of(span, self.unit)]
        label_spans(canvas, times, spans, area.bottom() - 13 * self.unit, 14)
        # Each name stands to the left of its line, in the room that the one before it leaves.
        free_from = area.left()
        for event in sorted(
            starting_between(scene.marks, times.start_s, times.end_s) + shown.findings, key=by_time
        ):
            if event not in shown.findings:
                times.upright(canvas, event.time_s, theme.MARK, 1.3, dashed=True)
            right, y = times.x(event.time_s) - 8 * self.unit, area.top() + 12 * self.unit
            if (room := right - free_from) > 50 * self.unit:
                canvas.label(right, y, wording.name_of(event), 14, theme.MARK, LABEL_GROUND, RIGHT, room=room)
            free_from = times.x(event.time_s)
        if self._is_veiled:
            canvas.painter.fillRect(area, tinted(theme.BACKGROUND, 0.82))
            canvas.painter.fillRect(area, hatching(self.unit))
            canvas.label(area.center().x(), area.center().y(), "no data", 20, theme.INK, LABEL_GROUND, CENTER)


def ground_of(span: Event, unit: float) -> QBrush | QColor | None:
    """What lies behind a trace within a span, if anything does."""
    if span.kind in UNCOUNTED_KINDS:
        return hatching(unit)
    if KINDS[span.kind].group is Group.ARTIFACT:
        return tinted(theme.UNKNOWN, 0.25)
    return tinted(theme.SUPPRESSED, 0.55) if span.kind == "suppression" else None


def lit_stretch(finding: Event) -> tuple[float, float]:
    return finding.time_s - _FINDING_S, finding.end_s + _FINDING_S


def label_spans(canvas: Canvas, times: TimeArea, spans: list[Event], y: float, size: float) -> None:
    """Each kind once, at its longest span, and none over another."""
    longest = {
        span.kind: span
        for span in sorted(spans, key=lambda span: times.band(span.time_s, span.end_s).width())
    }
    free_from = times.area.left()
    for span in sorted(longest.values(), key=by_time):
        band, words = times.band(span.time_s, span.end_s), KINDS[span.kind].label
        left = min(
            max(band.left(), free_from), times.area.right() - canvas.width_of(words, size) - 16 * canvas.unit
        )
        if free_from <= left < band.right():
            free_from = left + canvas.label(left, y, words, size, theme.INK, LABEL_GROUND)
