"""The bottom lines: a message, what Glassbox is not, and the main keys, which are buttons too."""

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import RIGHT, Canvas, Panel, Signal
from monitor.view import theme

DISCLAIMER = "Not a medical device"
_KEY_CAPS = {"Down": "↑↓", "+": "+ −"}


class Footer(Panel):
    pressed = Signal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.message = ""
        self._buttons: list[tuple[str, str]] = []  # keys and their captions
        self._areas: dict[str, QRectF] = {}

    def show_keys(self, buttons: list[tuple[str, str]], message: str) -> None:
        self._buttons, self.message = buttons, message
        self.show_tip(message)  # in full
        self.redraw_if_changed((buttons, message))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for key, area in self._areas.items():
            if event is not None and area.contains(event.position()):
                self.pressed.emit(key)

    def draw(self, canvas: Canvas) -> None:
        unit, height = self.unit, self.height()
        taken = canvas.text(self.width() - 4 * unit, 0.24 * height, DISCLAIMER, 15, align=RIGHT)
        canvas.text(
            4 * unit, 0.24 * height, self.message, 15, theme.INK, room=self.width() - taken - 30 * unit
        )
        widths = [
            canvas.width_of(_KEY_CAPS.get(key, key), 13, True) + canvas.width_of(words, 15) + 22 * unit
            for key, words in self._buttons
        ]
        gap = min((self.width() - sum(widths) - 8 * unit) / max(len(widths) - 1, 1), 40 * unit)
        left, y = 4 * unit, 0.73 * height
        self._areas = {}
        for (key, words), width in zip(self._buttons, widths, strict=True):
            cap = canvas.label(left, y, _KEY_CAPS.get(key, key), 13, theme.INK, theme.RAISED, bold=True)
            canvas.text(left + cap + 7 * unit, y, words, 15)
            self._areas[key] = QRectF(left, height / 2, width, height / 2)
            left += width + gap
