"""One lead's glass box as items of a pyqtgraph scene: its frame, its floor, its waves and its edge."""

import math
from itertools import pairwise

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QBrush, QColor, QPolygonF
from PyQt6.QtWidgets import QWidget

from firmware_sim.packets import status_name
from monitor.display.canvas import CENTER, RIGHT, Canvas, hatching, tinted, urgency
from monitor.display.layout import AXIS_LEFT
from monitor.display.stage import CurveItem, Layer, PixelItem, Stage
from monitor.model.events import KINDS, PRIORITIES, UNCOUNTED_KINDS, Group
from monitor.results.history.tracks import KEPT_WAVE
from monitor.results.projection import (
    BAND_EDGES_HZ,
    BAND_LETTERS,
    BANDS,
    HIGH_HZ,
    LOW_HZ,
    Projection,
    band_of,
    project,
)
from monitor.results.traces import DisplayFilters
from monitor.view import theme, wording
from monitor.view.raster import Frame, draw_trace, draw_vectors, ends_of, fill_boxes, wave_near
from monitor.view.scene import LeadScene, Scene
from monitor.view.status import Veil

_CROWDED_S = 300  # from this span on, thinner lines show more
_EDGE_POINTS = 60

_AGE_STEPS_S = (5, 10, 15, 30, 60, 120, 300)
_MOST_AGE_TICKS = 5

_LABEL_ROW = 22  # labels keep this far apart; marks go first, then the graver artifacts
_LABEL_WIDTH = 190


class Box(Stage):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._shown: tuple[Scene, LeadScene] | None = None
        self._veil: Veil | None = None
        self._pointer: QPointF | None = None
        self._framed: object = None
        self._frame = Layer(self, self._draw_frame, is_kept=True)
        Layer(self, self._draw_floor)
        self._waves = self.add(PixelItem())
        self._edge = [self.add(CurveItem()) for _ in range(2)]  # a dark rim, and the line
        self._labels = Layer(self, self._draw_labels)

    @property
    def projection(self) -> Projection:
        unit = self.unit
        return Projection.fitted(
            AXIS_LEFT * unit, 12 * unit, self.width() - 74 * unit, self.height() - 34 * unit
        )

    @property
    def hovered(self) -> np.void | None:
        if self._shown is None or self._pointer is None or self._veil:
            return None
        (scene, shown), point = self._shown, (self._pointer.x(), self._pointer.y())
        return wave_near(shown.waves, self.projection, _frame(scene), point, 8 * self.unit)

    def pointed(self, point: QPointF | None) -> None:
        self._pointer = point
        self._labels.update()

    def show_scene(self, scene: Scene, shown: LeadScene, veil: Veil | None) -> None:
        self._shown, self._veil = (scene, shown), veil
        framed = self.unit, scene.span_s, scene.scale_uv, scene.at_present, shown.title, shown.subtitle
        if framed != self._framed:
            self._framed = framed
            self._frame.update()
            for curve, color, width in zip(self._edge, (theme.BACKGROUND, theme.INK), (7, 2.5), strict=True):
                curve.setPen(color, width=width * self.unit)
                curve.setSegmentedLineMode("on")
        pixels, ratio = self._waves.cleared(QRectF(self.rect())), self._waves.ratio
        thickness = max(round(self.unit * ratio * (1.9 if scene.span_s < _CROWDED_S else 1.1)), 1)
        draw_vectors(pixels, shown.waves, self.projection.scaled(ratio), _frame(scene), thickness)
        # The edge runs along the floor, through the feet of the waves that have its frequency. It takes the
        # same seconds in each frame, or it would shiver; and always the newest.
        kept = shown.edge_times_s % max(len(shown.edge_hz) // _EDGE_POINTS, 1) == 0
        kept[-1:] = True
        depths = (scene.time_s - shown.edge_times_s[kept]) / scene.span_s
        x, y = project(self.projection, shown.edge_hz[kept], depths, 0)
        for curve in self._edge:
            curve.show_points(x, y, QRectF(self.rect()), antialias=curve is self._edge[-1])

    def _draw_frame(self, canvas: Canvas) -> None:
        canvas.painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
        if self._shown is not None:
            scene, shown = self._shown
            draw_frame(
                canvas, self.projection, scene.span_s, scene.scale_uv, "now" if scene.at_present else "0 s"
            )
            self._draw_titles(canvas, shown)

    def _draw_floor(self, canvas: Canvas) -> None:
        if self._shown is not None:
            draw_spans(canvas, self.projection, *self._shown)

    def _draw_labels(self, canvas: Canvas) -> None:
        if self._shown is None:
            return
        (scene, shown), box, unit = self._shown, self.projection, self.unit
        draw_marks(canvas, box, scene)
        draw_labels(canvas, box, scene, shown)
        if not shown.lost and math.isfinite(edge_hz := shown.numbers.get("edge_hz", math.nan)):
            canvas.painter.setPen(canvas.pen(theme.BACKGROUND, 1.5))
            canvas.painter.setBrush(QColor(theme.INK))
            newest = at(box, edge_hz, (scene.time_s - shown.edge_times_s[-1]) / scene.span_s)
            canvas.painter.drawEllipse(newest, 6 * unit, 6 * unit)
        if self._veil:
            draw_veil(canvas, QRectF(self.rect()), self._veil)
            self._draw_titles(canvas, shown)
        elif shown.lost:
            middle, words = at(box, 10, 0.55, 0.5), shown.lost.upper()
            canvas.label(middle.x(), middle.y(), words, 34, theme.INK, theme.RAISED, CENTER, bold=True)
        elif shown.artifacts:
            words = wording.SPAN_WORDS[shown.artifacts[0]]
            canvas.label(12 * unit, 92 * unit, words, 18, theme.INK, theme.RAISED, bold=True)
        if (wave := self.hovered) is not None:
            self._draw_hover(canvas, wave, scene)

    def _draw_titles(self, canvas: Canvas, shown: LeadScene) -> None:
        box, left = self.projection, 12 * self.unit
        room = box.left + 0.9 * box.run - left
        size = 30 * min(max(room / (canvas.width_of(shown.title, 30, bold=True) + 12 * self.unit), 0.6), 1)
        canvas.text(left, 28 * self.unit, shown.title, size, theme.INK, bold=True, room=room)
        canvas.text(left, 58 * self.unit, shown.subtitle, 17, theme.SIDE_COLORS[shown.lead.side], room=room)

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
    draw_trace(pixels, DisplayFilters().apply(np.zeros((1, 1)), 250)[0], 0, 1, 1, theme.INK)
    fill_boxes(pixels, np.empty((0, 4)), np.empty(0, np.uint32))


def _frame(scene: Scene) -> Frame:
    return Frame(scene.time_s, scene.span_s, scene.scale_uv)


def describe_wave(wave: np.void) -> str:
    band, when = BANDS[int(band_of(wave["frequency_hz"]))], wording.precise(wave["time_s"])
    parts = [f"{wave['frequency_hz']:.1f} Hz {band}", f"{wave['amplitude_uv']:.1f} µV", when]
    return " · ".join(parts + [status_name(int(wave["status"]))] * bool(wave["status"]))


def draw_veil(canvas: Canvas, area: QRectF, veil: Veil) -> None:
    canvas.painter.fillRect(area, tinted(theme.BACKGROUND, 0.82))
    middle, unit = area.center(), canvas.unit
    canvas.text(middle.x(), middle.y() - 30 * unit, veil.title, 54, theme.INK, CENTER, bold=True)
    below = area.adjusted(0.06 * area.width(), area.height() / 2 + 14 * unit, -0.06 * area.width(), 0)
    canvas.paragraph(below, veil.detail, 20, theme.INK)


def at(box: Projection, frequency_hz: float, depth: float, level: float = 0) -> QPointF:
    return QPointF(*project(box, frequency_hz, depth, level))


def fill_floor(canvas: Canvas, box: Projection, near: float, far: float, brush: QBrush | QColor) -> None:
    """The floor's whole width, between two depths."""
    corners = ((LOW_HZ, near), (HIGH_HZ, near), (HIGH_HZ, far), (LOW_HZ, far))
    canvas.painter.setPen(Qt.PenStyle.NoPen)
    canvas.painter.setBrush(brush)
    canvas.painter.drawPolygon(QPolygonF([at(box, *corner) for corner in corners]))


def draw_frame(canvas: Canvas, box: Projection, span_s: float, scale_uv: float, front: str) -> None:
    """`front` is what to call the time at the front of the box."""
    fill_floor(canvas, box, 0, 1, QColor(theme.FLOOR))
    _draw_age_axis(canvas, box, span_s, front)
    _draw_frequency_axis(canvas, box)
    _draw_amplitude_axis(canvas, box, scale_uv)
    for level, color in ((0, QColor(theme.FRAME)), (1, tinted(theme.FRAME, 0.6))):
        for frequency_hz in (LOW_HZ, HIGH_HZ):
            canvas.line(at(box, frequency_hz, 0, level), at(box, frequency_hz, 1, level), color)
        for depth in (0, 1):
            canvas.line(at(box, LOW_HZ, depth, level), at(box, HIGH_HZ, depth, level), color)
    for frequency_hz in (LOW_HZ, HIGH_HZ):
        for depth in (0, 1):
            canvas.line(
                at(box, frequency_hz, depth), at(box, frequency_hz, depth, 1), tinted(theme.FRAME, 0.6)
            )


def _draw_age_axis(canvas: Canvas, box: Projection, span_s: float, front: str) -> None:
    step_s = next(step for step in _AGE_STEPS_S if span_s <= step * _MOST_AGE_TICKS)
    for age_s in range(0, int(span_s) + 1, step_s):
        end = at(box, HIGH_HZ, age_s / span_s)
        canvas.line(at(box, LOW_HZ, age_s / span_s), end, theme.GRID)
        text = f"−{age_s} s" if step_s < 60 else f"−{age_s // 60} min"
        canvas.text(
            end.x() + 13 * canvas.unit,
            end.y() - (0 if age_s else 4 * canvas.unit),
            text if age_s else front,
            14,
        )


def _draw_frequency_axis(canvas: Canvas, box: Projection) -> None:
    unit = canvas.unit
    for frequency_hz in BAND_EDGES_HZ:
        foot = at(box, frequency_hz, 0)
        canvas.line(foot, at(box, frequency_hz, 1), theme.GRID)
        canvas.line(at(box, frequency_hz, 0, 1), at(box, frequency_hz, 0, 0.96), theme.FRAME)
        canvas.text(foot.x(), foot.y() + 19 * unit, f"{frequency_hz:g}", 15, align=CENTER)
    for (band, color), edges_hz in zip(theme.BAND_COLORS.items(), pairwise(BAND_EDGES_HZ), strict=True):
        start, end = (at(box, edge_hz, 0) + QPointF(0, 4 * unit) for edge_hz in edges_hz)
        canvas.line(start + QPointF(unit, 0), end - QPointF(unit, 0), color, 3)
        canvas.text((start + end).x() / 2, box.bottom + 19 * unit, BAND_LETTERS[band], 15, color, CENTER)
    canvas.text(box.left + box.width + 18 * unit, box.bottom + 19 * unit, "wave frequency, Hz", 14)


def _draw_amplitude_axis(canvas: Canvas, box: Projection, scale_uv: float) -> None:
    """At the back, where nothing covers it. A wave keeps its height as it drifts there."""
    for level, text in ((0.5, f"{scale_uv / 2:g} µV"), (1, f"{scale_uv:g} µV")):
        end = at(box, HIGH_HZ, 1, level)
        canvas.line(end, end + QPointF(5 * canvas.unit, 0), theme.FRAME)
        canvas.text(end.x() + 13 * canvas.unit, end.y(), text, 14)


def draw_spans(canvas: Canvas, box: Projection, scene: Scene, shown: LeadScene) -> None:
    """What is not counted is hatched across the floor, and suppression fills it. The rest is at its edges."""
    if scene.time_s < scene.span_s:  # before the case began there was no brain to be quiet
        fill_floor(canvas, box, _depth(scene, 0), 1, tinted(theme.BACKGROUND, 0.85))
    beside = QPointF(4 * canvas.unit, 0)
    for span in sorted(shown.spans, key=lambda span: urgency(span.kind)):
        near = _depth(scene, span.end_s)
        far = max(_depth(scene, span.time_s), near + 1 / box.rise)
        if span.kind in UNCOUNTED_KINDS:
            fill_floor(canvas, box, near, far, hatching(canvas.unit))
        elif span.kind == "suppression":
            fill_floor(canvas, box, near, far, QColor(theme.SUPPRESSED))
            canvas.line(at(box, LOW_HZ, near) - beside, at(box, LOW_HZ, far) - beside, theme.SUPPRESSION, 5)
        elif span.kind in wording.SPAN_WORDS:
            canvas.line(at(box, LOW_HZ, near) - beside, at(box, LOW_HZ, far) - beside, theme.MUTED, 4)
        elif KINDS[span.kind].group is Group.ALARM:
            color = theme.ALARM_COLORS[PRIORITIES[span.kind]]
            canvas.line(at(box, HIGH_HZ, near) + beside, at(box, HIGH_HZ, far) + beside, color, 4)


def draw_marks(canvas: Canvas, box: Projection, scene: Scene) -> None:
    """Across the waves, unless there are so many, as of a stimulus, that they would hide them."""
    rows = {round(_depth(scene, mark.time_s) * box.rise) for mark in scene.marks}
    end_hz = HIGH_HZ if len(rows) <= box.rise / (_LABEL_ROW * canvas.unit) else 0.7
    for row in rows:
        canvas.line(
            at(box, LOW_HZ, row / box.rise), at(box, end_hz, row / box.rise), theme.MARK, 1.3, dashed=True
        )


def draw_labels(canvas: Canvas, box: Projection, scene: Scene, shown: LeadScene) -> None:
    labels = [
        (_depth(scene, mark.time_s), wording.name_of(mark), theme.MARK) for mark in reversed(scene.marks)
    ]
    for kind in (*wording.SPAN_WORDS, "suppression"):  # each once, at its longest span
        own = [
            (_depth(scene, span.time_s), _depth(scene, span.end_s))
            for span in shown.spans
            if span.kind == kind
        ]
        if own:
            far, near = max(own, key=lambda depths: depths[0] - depths[1])
            color = theme.SUPPRESSION if kind == "suppression" else theme.MUTED
            labels.append(((far + near) / 2, KINDS[kind].label, color))
    if 0 < scene.time_s < scene.span_s:
        labels.append((_depth(scene, 0), "start", theme.MUTED))
    taken: list[float] = []
    apart, room = _LABEL_ROW * canvas.unit / box.rise, _LABEL_WIDTH * canvas.unit
    for depth, text, color in labels:
        if all(abs(depth - other) >= apart for other in taken):
            taken.append(depth)
            end = at(box, LOW_HZ, depth) - QPointF(9 * canvas.unit, 0)
            # Near the front there is little room beside the floor, and a long name reaches over it.
            right = max(end.x(), min(canvas.width_of(text, 14) + 16 * canvas.unit, room))
            canvas.label(right, end.y(), text, 14, color, tinted(theme.BACKGROUND, 0.92), RIGHT, room=room)


def _depth(scene: Scene, time_s: float) -> float:
    return min(max((scene.time_s - time_s) / scene.span_s, 0), 1)
