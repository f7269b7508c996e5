"""Marks, alarms, gaps and notices, the newest on top. A click goes to that moment."""

import bisect

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor, QMouseEvent, QWheelEvent
from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import RIGHT, Canvas, Panel, Signal
from monitor.model.events import PRIORITIES, Event
from monitor.results.history.store import by_time
from monitor.view import theme, wording

_TITLE = 32
_ROW = 26
_WHEEL_NOTCH = 120


class EventList(Panel):
    chosen = Signal(object)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.events: tuple[Event, ...] = ()  # by time
        self._current: int | None = None  # the last before the moment shown, when that is not the present
        self._skipped = 0.0  # how many of the newest are scrolled out of sight
        self.setMouseTracking(True)

    def show_events(self, events: tuple[Event, ...], held_s: float | None) -> None:
        current = None if held_s is None else bisect.bisect(events, held_s, key=by_time) - 1
        moved = current != self._current or len(events) != len(self.events)
        self.events, self._current = events, current
        if moved:
            self._scroll_to(0 if current is None else len(events) - 1 - current - self._rows // 2)
        self.redraw_if_changed((events, current))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None:
            self._scroll_to(self._skipped - 2 * event.angleDelta().y() / _WHEEL_NOTCH)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None and (chosen := self._event_at(event.position().y())):
            self.chosen.emit(chosen)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        under = event and self._event_at(event.position().y())
        self.show_tip(wording.describe_event(under) if under else "")

    def draw(self, canvas: Canvas) -> None:
        unit, width = self.unit, self.width()
        canvas.plate(QRectF(self.rect()), theme.PANEL)
        canvas.text(12 * unit, 17 * unit, "events" if self.events else "no events yet", 14)
        shown = self._shown()
        if len(shown) < len(self.events):
            count = f"{shown[-1] + 1}–{shown[0] + 1} of {len(self.events)}" if shown else ""
            canvas.text(width - 12 * unit, 17 * unit, count, 13, align=RIGHT)
        for row, index in enumerate(shown):
            event, top = self.events[index], (_TITLE + row * _ROW) * unit
            y = top + _ROW * unit / 2
            if index == self._current:
                canvas.plate(QRectF(4 * unit, top, width - 8 * unit, _ROW * unit), theme.RAISED)
            left = 12 * unit + canvas.text(12 * unit, y, wording.elapsed(event.time_s), 13) + 7 * unit
            canvas.painter.fillRect(QRectF(left, y - 7 * unit, 3 * unit, 14 * unit), QColor(_color(event)))
            left += 9 * unit
            canvas.text(left, y, wording.describe_event(event), 14, theme.INK, room=width - left - 6 * unit)

    @property
    def _rows(self) -> int:
        return int((self.height() / self.unit - _TITLE - 4) // _ROW)

    def _shown(self) -> range:
        newest = len(self.events) - 1 - int(self._skipped)
        return range(newest, max(newest - self._rows, -1), -1)

    def _scroll_to(self, skipped: float) -> None:
        self._skipped = max(min(skipped, len(self.events) - self._rows), 0)
        self.update()

    def _event_at(self, y: float) -> Event | None:
        row, shown = int((y / self.unit - _TITLE) // _ROW), self._shown()
        return self.events[shown[row]] if 0 <= row < len(shown) else None


def _color(event: Event) -> str:
    if event.kind in PRIORITIES:
        return theme.ALARM_COLORS[PRIORITIES[event.kind]]
    return theme.UNKNOWN if event.kind in ("gap", "notice") else theme.MARK
