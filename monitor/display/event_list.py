"""Marks, alarms, findings and notices, the newest on top, each in full. A click goes to that moment."""

import bisect

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor, QMouseEvent, QWheelEvent
from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import CENTER, RIGHT, Canvas, CanvasPanel, Signal, color_of, wrapped
from monitor.model.events import Event
from monitor.results.history.store import by_time
from monitor.view import theme, wording
from monitor.view.choices import EVENT_FILTERS
from monitor.view.keys import buttons_of

_TITLE, _LINE, _PADDING, _BUTTONS = 32, 18, 7, 30
_TEXT_LEFT, _TEXT_SIZE = 82, 14
_MOST_LINES = 4  # the rest of a longer text is in its tool tip
_WHEEL_NOTCH = 120


class EventList(CanvasPanel):
    chosen = Signal(object)
    filtered = Signal(str)
    pressed = Signal(str)  # the key of a button of the chosen event

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.events: tuple[Event, ...] = ()  # by time
        self.filter_areas: dict[str, QRectF] = {}
        self.button_areas: dict[str, QRectF] = {}
        self._buttons: tuple[tuple[str, str], ...] = ()
        self._filter = ""
        self._current: int | None = None  # the chosen one, or the last before a moment of the past
        self._skipped = 0.0  # how many of the newest are scrolled out of sight
        self.setMouseTracking(True)

    def show_events(
        self, events: tuple[Event, ...], filter_name: str, held_s: float | None, chosen: Event | None
    ) -> None:
        current = None if held_s is None else bisect.bisect(events, held_s, key=by_time) - 1
        if chosen is not None:
            current = events.index(chosen, bisect.bisect_left(events, chosen.time_s, key=by_time))
        self._buttons = buttons_of(chosen)
        moved = current != self._current or len(events) != len(self.events)
        self.events, self._filter, self._current = events, filter_name, current
        if moved and (current is None or current not in [index for index, _, _ in self.rows()]):
            self._scroll_to(0 if current is None else len(events) - 1 - current)
        self.redraw_if_changed((events, filter_name, current, self._buttons))

    def rows(self) -> list[tuple[int, QRectF, tuple[str, ...]]]:
        """The events in sight: the position, the area and the lines of each."""
        unit, top = self.unit, _TITLE * self.unit
        rows: list[tuple[int, QRectF, tuple[str, ...]]] = []
        for index in range(len(self.events) - 1 - int(self._skipped), -1, -1):
            words, room = wording.describe_event(self.events[index]), self.width() - (_TEXT_LEFT + 10) * unit
            lines = wrapped(words, _TEXT_SIZE * unit, room, _MOST_LINES)
            height = len(lines) * _LINE + _PADDING + _BUTTONS * bool(index == self._current and self._buttons)
            area = QRectF(4 * unit, top, self.width() - 8 * unit, height * unit)
            if rows and area.bottom() > self.height():
                break
            rows.append((index, area, lines))
            top = area.bottom()
        return rows

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None:
            self._scroll_to(self._skipped - event.angleDelta().y() / _WHEEL_NOTCH)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is None:
            return
        if keys := [key for key, area in self.button_areas.items() if area.contains(event.position())]:
            self.pressed.emit(keys[0])
        elif chosen := self._event_at(event):
            self.chosen.emit(chosen)
        for name, area in self.filter_areas.items():
            if area.contains(event.position()):
                self.filtered.emit(name)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        under = event and self._event_at(event)
        self.show_tip(wording.describe_event(under) if under else "")

    def draw(self, canvas: Canvas) -> None:
        unit, rows, self.button_areas = self.unit, self.rows(), {}
        canvas.plate(QRectF(self.rect()), theme.PANEL)
        left = 6 * unit
        for name in EVENT_FILTERS:
            color, ground = (theme.INK, theme.RAISED) if name == self._filter else (theme.MUTED, theme.PANEL)
            width = canvas.label(left, 17 * unit, name, 13, color, ground)
            self.filter_areas[name] = QRectF(left, 0, width, _TITLE * unit)
            left += width
        count = f"{len(rows)} of {len(self.events)}" * (len(rows) < len(self.events))
        canvas.text(
            self.width() - 8 * unit, 17 * unit, count, 12, align=RIGHT, room=self.width() - left - 8 * unit
        )
        if not rows:
            canvas.text(self.width() / 2, (_TITLE + 22) * unit, "none", 14, align=CENTER)
        for index, area, lines in rows:
            event, y = self.events[index], area.top() + (_PADDING + _LINE) / 2 * unit
            if index == self._current:
                canvas.plate(area, theme.RAISED)
                self._draw_buttons(canvas, area.bottom() - _BUTTONS * unit)
            canvas.text((_TEXT_LEFT - 15) * unit, y, wording.duration(event.time_s), 13, align=RIGHT)
            stripe = QRectF(
                (_TEXT_LEFT - 9) * unit, area.top() + 5 * unit, 3 * unit, area.height() - 10 * unit
            )
            canvas.painter.fillRect(stripe, QColor(color_of(event)))
            for at, line in enumerate(lines):
                canvas.text(_TEXT_LEFT * unit, y + at * _LINE * unit, line, _TEXT_SIZE, theme.INK)

    def _draw_buttons(self, canvas: Canvas, top: float) -> None:
        left, height = _TEXT_LEFT * self.unit, _BUTTONS * self.unit
        for key, caption in self._buttons:
            width = canvas.label(left, top + 0.45 * height, caption, _TEXT_SIZE, theme.INK, theme.FRAME)
            self.button_areas[key] = QRectF(left, top, width, height)
            left += width + 10 * self.unit

    def _scroll_to(self, skipped: float) -> None:
        self._skipped = max(min(skipped, len(self.events) - 1), 0)
        while self._skipped >= 1 and self.rows()[-1][0] == 0:  # no room is left empty below the oldest
            self._skipped -= 1
            if self.rows()[-1][0] > 0:
                self._skipped += 1
                break
        self.update()

    def _event_at(self, event: QMouseEvent) -> Event | None:
        return next(
            (self.events[index] for index, area, _ in self.rows() if area.contains(event.position())), None
        )
