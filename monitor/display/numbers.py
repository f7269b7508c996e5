"""The numbers. The depth index is the largest, and each lead's stand on its side."""

from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QColor, QMouseEvent
from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import CENTER, RIGHT, Canvas, CanvasPanel, Signal, tinted
from monitor.model.trends import Trend
from monitor.view import theme, wording
from monitor.view.numbers import MUSCLE, DepthReading, Readout

_DEPTH, _TIMER, _HEADS, _SMALL_ROW = 138, 40, 22, 25  # heights
_DEPTH_DIGITS, _SMALL_DIGITS = 96, 20
_MOST_POINTS = 10  # make the longest bar, unless a row has more


def height_of(readout: Readout, *, is_tight: bool) -> int:
    """In units. Beside a depth index, the other large numbers are smaller."""
    large = sum(row.large for row in readout.cells)
    row = (42 if is_tight else 50) if readout.depth else (64 if is_tight else 76)
    return _fixed_height(readout) + large * row


def _fixed_height(readout: Readout) -> int:
    small = sum(not row.large for row in readout.cells)
    return bool(readout.depth) * _DEPTH + bool(readout.timer) * _TIMER + _HEADS + small * _SMALL_ROW + 8


class Numbers(CanvasPanel):
    asked_why = Signal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.readout = Readout()

    def show_readout(self, readout: Readout) -> None:
        self.readout = readout
        self.show_tip(f"The depth index is of {', '.join(readout.depth.names)}." if readout.depth else "")
        self.redraw_if_changed(readout)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and self.readout.depth and event.position().y() < _DEPTH * self.unit:
            self.asked_why.emit()

    def draw(self, canvas: Canvas) -> None:
        readout, unit, top = self.readout, self.unit, 0.0
        if readout.depth:
            self._draw_depth(canvas, readout.depth)
            top += _DEPTH * unit
        if readout.timer:
            canvas.plate(QRectF(0, top, self.width(), (_TIMER - 4) * unit), theme.PANEL)
            y = top + (_TIMER - 4) * unit / 2
            canvas.text(12 * unit, y, readout.timer[0], 18, theme.MARK)
            canvas.text(self.width() - 12 * unit, y, readout.timer[1], 30, theme.MARK, RIGHT, bold=True)
            top += _TIMER * unit
        for x, (name, color) in zip(self._places[1], readout.heads, strict=False):
            canvas.text(x, top + 11 * unit, name, 14, color, CENTER, room=0.33 * self.width())
        top += _HEADS * unit
        large = [row for row in readout.cells if row.large]
        for row in large:
            height = (self.height() - _fixed_height(readout) * unit) / len(large)
            self._draw_large(canvas, row, top + height / 2, height)
            top += height
        canvas.line(
            QPointF(8 * unit, top + 2 * unit), QPointF(self.width() - 8 * unit, top + 2 * unit), theme.GRID
        )
        for place, row in enumerate(row for row in readout.cells if not row.large):
            y = top + (5 + (place + 0.5) * _SMALL_ROW) * unit
            canvas.text(self._places[0], y, row.caption, 14, align=CENTER)
            for x, (text, alarm_color, _) in zip(self._places[1], readout.cells[row], strict=False):
                canvas.text(x, y, text, _SMALL_DIGITS, alarm_color or self._color_of(text), CENTER)

    @property
    def _places(self) -> tuple[float, list[float]]:
        """Of the captions, and of each lead's numbers."""
        caption, shares = (0.5, (0.17, 0.83)) if len(self.readout.heads) == 2 else (0.27, (0.72,))
        return caption * self.width(), [share * self.width() for share in shares]

    def _color_of(self, text: str) -> str:
        return theme.UNKNOWN if text == wording.DASHES else theme.MUTED if self.readout.dimmed else theme.INK

    def _draw_large(self, canvas: Canvas, row: Trend, y: float, height: float) -> None:
        """All have one size, which is what the widest of them allows."""
        unit, (caption_x, places), cells = self.unit, self._places, self.readout.cells[row]
        apart = min(9.5 * unit, 0.18 * height)  # a unit stays nearer to its own name than to the next
        canvas.text(caption_x, y - apart, row.label, 16, align=CENTER)
        canvas.text(caption_x, y + 1.1 * apart, row.unit, 13, align=CENTER)
        room = self.width() * (0.33 if len(places) == 2 else 0.5)
        size = min(0.92 * height / unit, 100 * room / canvas.width_of("00.0", 100))
        for x, (text, alarm_color, noise) in zip(places, cells, strict=True):
            if noise:
                canvas.text(x, y - 0.17 * height, text, 0.6 * size, alarm_color or theme.MUTED, CENTER)
                canvas.text(x, y + 0.27 * height, noise, 14, self._color_of(""), CENTER, bold=True)
            else:
                canvas.text(
                    x, y, text, size, alarm_color or self._color_of(text), CENTER, bold=bool(alarm_color)
                )

    def _draw_depth(self, canvas: Canvas, depth: DepthReading) -> None:
        unit, width = self.unit, self.width()
        canvas.plate(QRectF(0, 0, width, (_DEPTH - 4) * unit), theme.PANEL)
        text = wording.DASHES if depth.value is None else str(depth.value)
        color = depth.alarm_color or self._color_of(text)
        caption = "depth index, target {:g}–{:g}".format(*depth.band)
        room = width - 34 * unit - canvas.text(12 * unit, 15 * unit, caption, 14)
        canvas.text(width - 12 * unit, 15 * unit, depth.leads, 13, align=RIGHT, room=room)
        canvas.text(
            88 * unit, 68 * unit, text, _DEPTH_DIGITS if len(text) < 3 else 74, color, CENTER, bold=True
        )
        left = 176 * unit
        room = width - left - 12 * unit
        lines = depth.state.split()
        for at, line in enumerate(lines):
            size = min(26 if len(lines) == 1 else 21, 0.99 * 26 * room / canvas.width_of(line, 26, bold=True))
            canvas.text(left, (53 + (at - (len(lines) - 1) / 2) * 23) * unit, line, size, color, bold=True)
        left += canvas.text(left, 92 * unit, MUSCLE.label, 13) + 8 * unit
        bar = QRectF(left, 87 * unit, width - 12 * unit - left, 10 * unit)
        canvas.painter.fillRect(bar, QColor(theme.RAISED))
        if depth.muscle_uv is not None:
            bar.setWidth(bar.width() * min(depth.muscle_uv / MUSCLE.limits[1], 1))
            canvas.painter.fillRect(bar, QColor(theme.MUTED))
        self._draw_band(canvas, depth, color, QRectF(12 * unit, 115 * unit, width - 24 * unit, 10 * unit))

    def _draw_band(self, canvas: Canvas, depth: DepthReading, color: str, scale: QRectF) -> None:
        unit = self.unit
        low, high = (scale.left() + scale.width() * limit / 100 for limit in depth.band)
        canvas.painter.fillRect(scale, QColor(theme.RAISED))
        canvas.painter.fillRect(
            QRectF(low, scale.top(), high - low, scale.height()), tinted(theme.TARGET, 0.6)
        )
        if depth.value is not None:
            x = scale.left() + scale.width() * depth.value / 100
            canvas.line(QPointF(x, scale.top() - 4 * unit), QPointF(x, scale.bottom() + 3 * unit), color, 4)


class Explanation(CanvasPanel):
    """Why this number: what each feature adds to the depth index, as bars. It lies over the page."""

    dismissed = Signal()
    _depth: DepthReading | None = None

    def show_depth(self, depth: DepthReading) -> None:
        self._depth = depth
        self.redraw_if_changed(depth)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.dismissed.emit()

    def draw(self, canvas: Canvas) -> None:
        if (depth := self._depth) is None:
            return
        unit, width = self.unit, self.width()
        canvas.plate(QRectF(self.rect()).adjusted(2, 2, -2, -2), theme.PANEL, theme.FRAME)
        canvas.text(width - 20 * unit, 30 * unit, "W closes", 14, align=RIGHT)
        if not depth.parts:
            canvas.text(20 * unit, 30 * unit, "The depth index is unknown", 22, theme.INK, bold=True)
            reason = "It needs 20 s of usable frontal EEG that is like some that it was fitted on."
            canvas.paragraph(
                QRectF(20 * unit, 70 * unit, width - 40 * unit, 200 * unit), reason, 18, theme.MUTED
            )
            return
        (_, usual), *parts = depth.parts
        left = 34 * unit + canvas.text(20 * unit, 30 * unit, f"Why {depth.value}", 24, theme.INK, bold=True)
        canvas.text(left, 32 * unit, ", ".join(depth.names), 13, room=width - left - 90 * unit)
        canvas.text(
            20 * unit,
            60 * unit,
            f"The usual level under anesthesia is {usual:.0f}. Each row adds its points.",
            15,
        )
        zero, reach, step = 0.68 * width, 0.2 * width, (self.height() - 116 * unit) / len(parts)
        canvas.text(zero - 8 * unit, 88 * unit, "← deeper", 14, theme.TREND, RIGHT)
        canvas.text(zero + 8 * unit, 88 * unit, "lighter →", 14, theme.TARGET)
        per_point = reach / max(_MOST_POINTS, *(abs(points) for _, points in parts))
        for at, (name, points) in enumerate(parts):
            y = 102 * unit + (at + 0.5) * step
            canvas.text(20 * unit, y, name, 16, theme.INK)
            bar = QRectF(zero, y - 0.33 * step, points * per_point, 0.66 * step).normalized()
            canvas.painter.fillRect(bar, QColor(theme.TARGET if points > 0 else theme.TREND))
            text = f"{round(points, 1) + 0:+.1f}".replace("-", "−")
            canvas.text(width - 14 * unit, y, text, 15, theme.INK, RIGHT)
        canvas.line(QPointF(zero, 80 * unit), QPointF(zero, self.height() - 12 * unit), theme.FRAME)
