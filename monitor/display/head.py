"""A small head, seen from above, with a dot for each watched lead. A click shows that lead's pair."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPolygonF

from monitor.display.canvas import CENTER, Canvas, CanvasPanel, Signal
from monitor.view import theme
from monitor.view.head import HeadMap, LeadDot

_LEGEND_ROWS = 5


class HeadPanel(CanvasPanel):
    chosen = Signal(int)
    head = HeadMap()

    def show_head(self, head: HeadMap) -> None:
        self.head = head
        self.setMouseTracking(True)
        self.redraw_if_changed(head)

    def place_of(self, dot: LeadDot) -> QPointF:
        return self._center + QPointF(dot.x, -dot.y) * self._radius * 0.92

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and (lead := self._lead_at(event.position())) is not None:
            self.chosen.emit(lead)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        lead = self._lead_at(event.position()) if event else None
        self.show_tip("" if lead is None else f"{self.head.dots[lead].name}: {self.head.dots[lead].state}")

    def draw(self, canvas: Canvas) -> None:
        unit, painter, center, radius = self.unit, canvas.painter, self._center, self._radius
        canvas.plate(QRectF(self.rect()), theme.PANEL)
        if self.head.is_anatomical:
            painter.setPen(canvas.pen(theme.FRAME, 1.3))
            painter.setBrush(QColor(theme.FLOOR))
            nose = (QPointF(x, y) * radius + center for x, y in ((-0.17, -0.95), (0, -1.14), (0.17, -0.95)))
            painter.drawPolygon(QPolygonF(nose))
            painter.drawEllipse(center, radius, radius)
            for side, way in (("L", -1), ("R", 1)):
                canvas.text(
                    center.x() + way * 1.2 * radius, center.y(), side, 14, theme.SIDE_COLORS[side], CENTER
                )
        for dot in sorted(self.head.dots, key=lambda dot: dot.color != theme.FRAME):
            _draw_dot(canvas, self.place_of(dot), dot)
            if dot.is_shown:
                painter.setPen(canvas.pen(theme.INK, 1.3))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawEllipse(self.place_of(dot), 7 * unit, 7 * unit)
        legend, left = self.head.legend[:_LEGEND_ROWS], center.x() + 1.2 * radius + 30 * unit
        for at, (dot, count) in enumerate(legend):
            y = self.height() / 2 + (at - (len(legend) - 1) / 2) * 22 * unit
            _draw_dot(canvas, QPointF(left, y), dot)
            color = theme.MUTED if dot.color == theme.FRAME else dot.color
            words = f"{dot.state}, {count} lead{'s' * (count > 1)}"
            canvas.text(left + 12 * unit, y, words, 14, color, room=self.width() - left - 14 * unit)

    @property
    def _radius(self) -> float:
        return 0.44 * self.height()

    @property
    def _center(self) -> QPointF:
        return QPointF(1.2 * self._radius + 16 * self.unit, 0.53 * self.height())

    def _lead_at(self, point: QPointF) -> int | None:
        distances = [(self.place_of(dot) - point).manhattanLength() for dot in self.head.dots]
        return distances.index(min(distances)) if min(distances, default=1e9) < 18 * self.unit else None


def _draw_dot(canvas: Canvas, place: QPointF, dot: LeadDot) -> None:
    reach = (3.2 if dot.color == theme.FRAME or dot.shape == "ring" else 4.8) * canvas.unit
    if dot.shape == "cross":
        for way in (QPointF(reach, reach), QPointF(reach, -reach)):
            canvas.line(place - 0.8 * way, place + 0.8 * way, dot.color, 2)
    else:
        canvas.painter.setPen(canvas.pen(dot.color, 1.3))
        canvas.painter.setBrush(QColor(dot.color if dot.shape == "disc" else theme.FLOOR))
        canvas.painter.drawEllipse(place, reach, reach)
