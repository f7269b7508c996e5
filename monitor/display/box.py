"""One side's glass box: a line for each wave on the floor, and the activity edge on the lid."""

import math
from dataclasses import astuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPixmap
from PyQt6.QtWidgets import QWidget

from firmware_sim.packets import status_name
from monitor.display import theme, wording
from monitor.display.box_frame import at, draw_frame, fill_floor
from monitor.display.canvas import CENTER, RIGHT, Canvas, Panel, hatching, tinted
from monitor.display.projection import HIGH_HZ, LOW_HZ, Projection
from monitor.display.scene import Scene, SideScene
from monitor.display.standing import Veil
from monitor.display.vectors import Vectors, band_of, draw_vectors, nearest_vector, place_vectors
from monitor.pipeline.alarms.latch import PRIORITIES

_LABEL_ROW = 20  # labels of marks and artifacts keep this far apart, and the newer one wins
_LABEL_WIDTH = 190
_CROWD = 6000  # with more waves than this, thinner lines show more


class Box(Panel):
    def __init__(self, parent: QWidget, index: int) -> None:
        super().__init__(parent)
        self._index = index
        self._scene: Scene | None = None
        self._veil: Veil | None = None
        self._pointer: QPointF | None = None
        self._ground: tuple[object, QPixmap] = (None, QPixmap())
        self._pixels = np.zeros((0, 0), np.uint32)
        self.setMouseTracking(True)

    def show_scene(self, scene: Scene, veil: Veil | None) -> None:
        self._scene, self._veil = scene, veil
        self.update()

    @property
    def projection(self) -> Projection:
        unit = self.unit
        return Projection.fitted(66 * unit, 12 * unit, self.width() - 72 * unit, self.height() - 34 * unit)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        self._pointer = event.position() if event else None
        self.update()

    def leaveEvent(self, event: QEvent | None) -> None:
        self.mouseMoveEvent(None)

    def draw_ground(self, painter: QPainter) -> None:
        if (scene := self._scene) is None:
            super().draw_ground(painter)
            return
        side, ratio = scene.sides[self._index], self.devicePixelRatioF()
        key = (self.size(), ratio, self.unit, scene.span_s, scene.scale_uv, scene.at_present, side.title)
        if key != self._ground[0]:
            picture = QPixmap(self.size() * ratio)
            picture.setDevicePixelRatio(ratio)
            picture.fill(QColor(theme.BACKGROUND))
            with QPainter(picture) as own_painter:
                canvas = Canvas(own_painter, self.unit)
                draw_frame(
                    canvas,
                    self.projection,
                    scene.span_s,
                    scene.scale_uv,
                    "now" if scene.at_present else "then",
                )
                self._draw_titles(canvas, side)
            self._ground = key, picture
        painter.drawPixmap(0, 0, self._ground[1])

    def draw(self, canvas: Canvas) -> None:
        if (scene := self._scene) is None:
            return
        side, box = scene.sides[self._index], self.projection
        _draw_spans(canvas, box, scene, side)
        vectors = self._draw_waves(canvas, scene, side)
        _draw_marks(canvas, box, scene)
        _draw_labels(canvas, box, scene, side)
        _draw_edge(canvas, box, scene, side)
        if self._veil:
            self._draw_veil(canvas, self._veil, side)
            return
        if side.lost:
            middle = at(box, 10, 0.55, 0.5)
            canvas.label(
                middle.x(),
                middle.y(),
                side.lost.upper(),
                34,
                theme.INK,
                theme.RAISED,
                CENTER,
                bold=True,
                room=self.width(),
            )
        elif side.artifacts:
            words = wording.SPAN_WORDS[side.artifacts[0]]
            canvas.label(12 * self.unit, 92 * self.unit, words, 18, theme.INK, theme.RAISED, bold=True)
        if self._pointer is not None:
            self._draw_hover(canvas, vectors, self._pointer)

    def _draw_titles(self, canvas: Canvas, side: SideScene) -> None:
        box, left = self.projection, 12 * self.unit
        room = box.left + 0.9 * box.run - left
        canvas.text(left, 28 * self.unit, side.title, 30, theme.INK, bold=True, room=room)
        canvas.text(left, 58 * self.unit, side.subtitle, 17, room=room)

    def _draw_waves(self, canvas: Canvas, scene: Scene, side: SideScene) -> Vectors:
        """Returns the lines in the screen's own pixels, of which there may be several to one of Qt's."""
        ratio = self.devicePixelRatioF()
        shape = math.ceil(self.height() * ratio), math.ceil(self.width() * ratio)
        if self._pixels.shape != shape:
            self._pixels = np.zeros(shape, np.uint32)
        box = Projection(*(ratio * length for length in astuple(self.projection)))
        vectors = place_vectors(side.waves, box, scene.time_s, scene.span_s, scene.scale_uv)
        thickness = max(round(ratio * self.unit * (1.9 if 20 * scene.span_s < _CROWD else 1.1)), 1)
        draw_vectors(self._pixels, vectors, scene.scale_uv, thickness)
        image = pg.functions.ndarray_to_qimage(self._pixels, QImage.Format.Format_ARGB32_Premultiplied)
        image.setDevicePixelRatio(ratio)
        canvas.painter.drawImage(0, 0, image)
        return vectors

    def _draw_veil(self, canvas: Canvas, veil: Veil, side: SideScene) -> None:
        canvas.painter.fillRect(self.rect(), tinted(theme.BACKGROUND, 0.82))
        self._draw_titles(canvas, side)
        draw_veil_text(canvas, QRectF(self.rect()), veil)

    def _draw_hover(self, canvas: Canvas, vectors: Vectors, pointer: QPointF) -> None:
        ratio = self.devicePixelRatioF()
        index = nearest_vector(vectors, pointer.x() * ratio, pointer.y() * ratio, 8 * self.unit * ratio)
        if index is None:
            return
        foot, tip = (QPointF(vectors.x[index], y[index]) / ratio for y in (vectors.foot, vectors.tip))
        canvas.line(foot, tip, theme.BACKGROUND, 8)
        canvas.line(foot, tip, theme.INK, 4)
        text = describe_wave(vectors.waves[index])
        align = tip.x() / self.width()  # keeps the label inside the panel
        canvas.label(
            tip.x(),
            max(tip.y() - 22 * self.unit, 16 * self.unit),
            text,
            16,
            theme.BACKGROUND,
            theme.INK,
            align,
            room=self.width(),
        )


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


def _depth(scene: Scene, time_s: float) -> float:
    return min(max((scene.time_s - time_s) / scene.span_s, 0), 1)


def _draw_spans(canvas: Canvas, box: Projection, scene: Scene, side: SideScene) -> None:
    """What is not counted is hatched across the floor. The rest runs along its edges."""
    if scene.time_s < scene.span_s:  # before the case began there was no brain to be quiet
        fill_floor(canvas, box, _depth(scene, 0), 1, tinted(theme.BACKGROUND, 0.85))
    beside = QPointF(4 * canvas.unit, 0)
    for span in side.spans:
        near = _depth(scene, span.end_s)
        far = max(_depth(scene, span.time_s), near + 1 / box.rise)
        if span.kind in wording.UNCOUNTED_KINDS:
            fill_floor(canvas, box, near, far, hatching(canvas.unit))
        elif span.kind in wording.SPAN_WORDS:
            canvas.line(at(box, LOW_HZ, near) - beside, at(box, LOW_HZ, far) - beside, theme.MUTED, 4)
        elif span.kind in PRIORITIES:
            color = theme.ALARM_COLORS[PRIORITIES[span.kind]]
            canvas.line(at(box, HIGH_HZ, near) + beside, at(box, HIGH_HZ, far) + beside, color, 4)


def _draw_marks(canvas: Canvas, box: Projection, scene: Scene) -> None:
    for row in {round(_depth(scene, mark.time_s) * box.rise) for mark in scene.marks}:
        canvas.line(
            at(box, LOW_HZ, row / box.rise), at(box, HIGH_HZ, row / box.rise), theme.MARK, 1.3, dashed=True
        )


def _draw_labels(canvas: Canvas, box: Projection, scene: Scene, side: SideScene) -> None:
    """Names of marks and artifacts, to the left of the floor."""
    labels = [
        (_depth(scene, mark.time_s), mark.text or mark.kind, theme.MARK) for mark in reversed(scene.marks)
    ]
    for kind, words in wording.SPAN_WORDS.items():
        spans = [span for span in reversed(side.spans) if span.kind == kind]
        labels += [
            ((_depth(scene, span.time_s) + _depth(scene, span.end_s)) / 2, words, theme.MUTED)
            for span in spans
        ]
    if 0 < scene.time_s < scene.span_s:
        labels.append((_depth(scene, 0), "start", theme.MUTED))
    taken: list[float] = []
    for depth, text, color in labels:
        if all(abs(depth - other) * box.rise >= _LABEL_ROW * canvas.unit for other in taken):
            taken.append(depth)
            end, room = at(box, LOW_HZ, depth) - QPointF(9 * canvas.unit, 0), _LABEL_WIDTH * canvas.unit
            # Near the front there is little room beside the floor, and a long name reaches over it.
            right = max(end.x(), min(canvas.width_of(text, 14) + 16 * canvas.unit, room))
            canvas.label(right, end.y(), text, 14, color, tinted(theme.BACKGROUND, 0.92), RIGHT, room=room)


def _draw_edge(canvas: Canvas, box: Projection, scene: Scene, side: SideScene) -> None:
    step = max(len(side.edge_hz) // 150, 1)
    # The same seconds in each frame, or the line would shiver; and always the newest.
    shown = side.edge_times_s % step == 0
    shown[-1:] = True
    x, y = box.point(
        side.edge_hz[shown].astype(np.float64), (scene.time_s - side.edge_times_s[shown]) / scene.span_s, 1
    )
    path = pg.arrayToQPath(x, y, connect="finite")
    for color, width in ((theme.BACKGROUND, 5.5), (theme.INK, 2.5)):
        pen = canvas.pen(color, width)
        pen.setJoinStyle(Qt.PenJoinStyle.BevelJoin)
        canvas.painter.strokePath(path, pen)
    if math.isfinite(side.numbers.get("edge_hz", math.nan)):
        canvas.painter.setPen(canvas.pen(theme.BACKGROUND, 1.5))
        canvas.painter.setBrush(QColor(theme.INK))
        canvas.painter.drawEllipse(QPointF(x[-1], y[-1]), 5.5 * canvas.unit, 5.5 * canvas.unit)
