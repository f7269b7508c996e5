"""One side's whole case, with its marks and alarms. A click goes to that moment."""

from collections.abc import Callable

import numpy as np
from PyQt6.QtCore import QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent
from PyQt6.QtWidgets import QWidget

from monitor.display import theme
from monitor.display.canvas import Canvas, hatching, tinted
from monitor.display.plot import Plot
from monitor.display.trend_charts import CHARTS, Chart
from monitor.history.overview import Columns
from monitor.history.store import MARK_KINDS
from monitor.pipeline.alarms.latch import PRIORITIES
from monitor.pipeline.findings import Event

SHORTEST_S = 120
_TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440)
_TICK_ROOM = 95


class TrendStrip(Plot):
    sought = pyqtSignal(float)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._chart: Chart | None = None
        self._charted: object = None
        self._unknown_s: list[list[float]] = []
        self._events: list[Event] = []
        self._length_s = float(SHORTEST_S)
        self._shown_s: tuple[float, float] | None = None

    def set_unit(self, unit: float) -> None:
        super().set_unit(unit)
        self.plotItem.setContentsMargins(0, round(30 * unit), round(16 * unit), 0)
        self._charted = None

    def show_case(
        self,
        view: str,
        version: object,
        length_s: float,
        columns: Callable[[], Columns],
        events: Callable[[], list[Event]],
    ) -> None:
        """Chart the case anew, and call for its columns and events, only if `version` has changed."""
        if (view, version) == self._charted:
            return
        self._charted = view, version
        self._length_s = max(length_s, SHORTEST_S)
        self._events = events()
        data = columns()
        self.view_box.clear()
        self._chart = chart = CHARTS[view](data)
        for item in chart.items if len(chart.known) else ():
            self.view_box.addItem(item, ignoreBounds=True)
        borders = np.flatnonzero(np.diff(chart.known, prepend=True, append=True))
        self._unknown_s = (borders.reshape(-1, 2) * data.width_s).tolist()
        self.set_axis("left", 0, chart.top, chart.ticks)
        self.set_axis(
            "bottom", 0, self._length_s, time_ticks(self._length_s, self.width() / self.unit / _TICK_ROOM)
        )
        self.viewport().update()

    def show_stretch(self, stretch_s: tuple[float, float] | None) -> None:
        """Outline what the boxes show, when that is not the present."""
        before, self._shown_s = self._shown_s, stretch_s
        if (before and self.band(*before).toRect()) != (stretch_s and self.band(*stretch_s).toRect()):
            self.viewport().update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.sought.emit((event.position().x() - self.area.left()) / self.area.width() * self._length_s)

    mouseMoveEvent = mousePressEvent

    def draw_under(self, canvas: Canvas) -> None:
        for start_s, end_s in self._unknown_s:
            canvas.painter.fillRect(self.band(start_s, end_s), hatching(self.unit))

    def draw_over(self, canvas: Canvas) -> None:
        area, unit = self.area, self.unit
        left = area.left()
        for words, color in self._chart.legend if self._chart else ():
            left += canvas.text(left, 11 * unit, words, 14, color) + 12 * unit
        self._draw_events(canvas)
        if self._shown_s:
            band = self.band(*self._shown_s)
            canvas.painter.setPen(canvas.pen(theme.NOT_LIVE, 1.5))
            canvas.painter.setBrush(tinted(theme.NOT_LIVE, 0.15))
            canvas.painter.drawRect(band)
            self.draw_upright(canvas, band.right(), theme.NOT_LIVE, 3)

    def _draw_events(self, canvas: Canvas) -> None:
        """Marks cross the chart. Alarms and spikes have a lane above it, the most urgent on top."""
        area, unit = self.area, self.unit
        (left, width), top = (area.left(), area.width()), area.top() - 7 * unit

        def x(time_s: float) -> int:
            return round(left + min(time_s / self._length_s, 1) * width)

        places = {(event.kind, x(event.time_s), x(event.end_s)) for event in self._events}
        for mark_x in {start for kind, start, _ in places if kind in MARK_KINDS}:
            self.draw_upright(canvas, mark_x, theme.MARK, 1, dashed=True)
        colors = {"spike": theme.MARK} | {
            kind: theme.ALARM_COLORS[PRIORITIES[kind]] for kind in reversed(PRIORITIES)
        }
        for drawn_kind, color in colors.items():
            for start, end in ((start, end) for kind, start, end in places if kind == drawn_kind):
                canvas.painter.fillRect(
                    QRectF(start, top, max(end - start, 2 * unit), 5 * unit), QColor(color)
                )


def time_ticks(length_s: float, most: float) -> list[tuple[float, str]]:
    step_min = next((step for step in _TICK_STEPS_MIN if length_s / 60 / step <= most), length_s / 60 // most)
    # A label at the very end would be cut off.
    places_min = np.arange(0, length_s / 60 * (1 - 0.2 / most), step_min).tolist()

    def name(minutes: float) -> str:
        return "0" if minutes == 0 else f"{minutes / 60:g} h" if step_min >= 60 else f"{minutes:g} min"

    return [(60 * minutes, name(minutes)) for minutes in places_min]
