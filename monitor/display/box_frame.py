"""The parts of a box that do not move: floor, edges and axes."""

from itertools import pairwise

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QBrush, QColor, QPolygonF

from monitor.display.canvas import CENTER, Canvas, tinted
from monitor.view import theme
from monitor.view.projection import HIGH_HZ, LOW_HZ, Projection, project

_AGE_STEPS_S = (5, 10, 15, 30, 60, 120, 300)
_MOST_AGE_TICKS = 5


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
    for frequency_hz in theme.BAND_EDGES_HZ:
        foot = at(box, frequency_hz, 0)
        canvas.line(foot, at(box, frequency_hz, 1), theme.GRID)
        canvas.line(at(box, frequency_hz, 0, 1), at(box, frequency_hz, 0, 0.96), theme.FRAME)
        canvas.text(foot.x(), foot.y() + 19 * unit, f"{frequency_hz:g}", 15, align=CENTER)
    for (band, color), edges_hz in zip(theme.BAND_COLORS.items(), pairwise(theme.BAND_EDGES_HZ), strict=True):
        start, end = (at(box, edge_hz, 0) + QPointF(0, 4 * unit) for edge_hz in edges_hz)
        canvas.line(start + QPointF(unit, 0), end - QPointF(unit, 0), color, 3)
        canvas.text(
            (start + end).x() / 2, box.bottom + 19 * unit, theme.BAND_LETTERS[band], 15, color, CENTER
        )
    canvas.text(box.left + box.width + 18 * unit, box.bottom + 19 * unit, "wave frequency, Hz", 14)


def _draw_amplitude_axis(canvas: Canvas, box: Projection, scale_uv: float) -> None:
    """At the back, where nothing covers it. A wave keeps its height as it drifts there."""
    for level, text in ((0.5, f"{scale_uv / 2:g} µV"), (1, f"{scale_uv:g} µV")):
        end = at(box, HIGH_HZ, 1, level)
        canvas.line(end, end + QPointF(5 * canvas.unit, 0), theme.FRAME)
        canvas.text(end.x() + 13 * canvas.unit, end.y(), text, 14)
