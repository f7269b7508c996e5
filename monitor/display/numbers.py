"""The large numbers, each lead's beside its own box."""

from PyQt6.QtCore import QPointF
from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import CENTER, Canvas, Panel
from monitor.model.trends import Trend
from monitor.view import theme, wording
from monitor.view.numbers import Cells

_LARGE_DIGITS, _SMALL_DIGITS = 64, 21
_SMALL_ROW = 30


class Numbers(Panel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.cells: Cells = {}
        self._color = theme.INK

    def show_cells(self, cells: Cells, *, dimmed: bool) -> None:
        self.cells, self._color = cells, theme.MUTED if dimmed else theme.INK
        self.redraw_if_changed((cells, dimmed))

    def draw(self, canvas: Canvas) -> None:
        large = [row for row in self.cells if row.large]
        small = [row for row in self.cells if not row.large]
        if not large:
            return
        top = self.height() - (len(small) * _SMALL_ROW + 14) * self.unit
        for place, row in enumerate(large):
            self._draw_large(canvas, row, place * top / len(large), top / len(large))
        rule, margin = top + 3 * self.unit, 8 * self.unit
        canvas.line(QPointF(margin, rule), QPointF(self.width() - margin, rule), theme.GRID)
        for place, row in enumerate(small):
            self._draw_small(canvas, row, top + (10 + (place + 0.5) * _SMALL_ROW) * self.unit)

    def _draw_large(self, canvas: Canvas, row: Trend, top: float, height: float) -> None:
        cells = self.cells[row]
        canvas.text(self.width() / 2, top + 13 * self.unit, row.caption, 16, align=CENTER)
        y = top + (height + 20 * self.unit) / 2
        for place, (text, alarm_color, noise) in enumerate(cells):
            x = self.width() * (place + 0.5) / len(cells)
            size = min(_LARGE_DIGITS, (height / self.unit - 20) * 0.88)
            widest = canvas.width_of(max(text, "00.0" if row.decimals else "000", key=len), size, bold=True)
            size *= min(0.82 * self.width() / len(cells) / widest, 1)
            is_bold = alarm_color is not None
            if noise:
                color = alarm_color or theme.MUTED
                canvas.text(x, y - 9 * self.unit, text, 0.6 * size, color, CENTER, bold=is_bold)
                canvas.text(x, y + 0.32 * size * self.unit, noise, 16, self._color, CENTER, bold=True)
            else:
                color = alarm_color or (theme.UNKNOWN if text == wording.DASHES else self._color)
                canvas.text(x, y, text, size, color, CENTER, bold=is_bold)

    def _draw_small(self, canvas: Canvas, row: Trend, y: float) -> None:
        cells = self.cells[row]
        caption_at, places = (0.5, (0.15, 0.85)) if len(cells) == 2 else (0.33, (0.75,))
        canvas.text(self.width() * caption_at, y, row.caption, 15, align=CENTER)
        for share, (text, alarm_color, _) in zip(places, cells, strict=True):
            color = alarm_color or (theme.UNKNOWN if text == wording.DASHES else self._color)
            canvas.text(self.width() * share, y, text, _SMALL_DIGITS, color, CENTER)
