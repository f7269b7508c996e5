"""The top line: the banners that stay, the source, the recording, and the time."""

from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import RIGHT, Canvas, Panel
from monitor.view import theme
from monitor.view.status import MonitorStatus


class HeaderBar(Panel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._standing: MonitorStatus | None = None

    def show_standing(self, standing: MonitorStatus) -> None:
        self._standing = standing
        self.show_tip(str(standing.recording_path or ""))
        self.redraw_if_changed(
            (
                standing.origin,
                standing.not_live,
                standing.source,
                standing.recording,
                standing.time_of_day,
                standing.elapsed,
            )
        )

    def draw(self, canvas: Canvas) -> None:
        if (standing := self._standing) is None:
            return
        y, gap = self.height() / 2, 10 * self.unit
        right = self.width() - 4 * self.unit
        right -= canvas.text(right, y, standing.time_of_day, 27, theme.INK, RIGHT) + 0.7 * gap
        right -= canvas.text(right, y, "clock", 14, align=RIGHT) + 2 * gap
        right -= canvas.text(right, y, standing.elapsed, 21, theme.INK, RIGHT) + 0.7 * gap
        right -= canvas.text(right, y, "elapsed", 14, align=RIGHT) + 2 * gap
        left = 0.0
        if standing.not_live:
            left += (
                canvas.label(left, y, standing.not_live, 20, theme.BACKGROUND, theme.NOT_LIVE, bold=True)
                + gap
            )
        if standing.origin:
            left += canvas.label(left, y, standing.origin, 20, theme.INK, theme.ORIGIN, bold=True) + gap
        left += gap / 2
        source_room = max(
            right - left - canvas.width_of(standing.recording, 16) - 2 * gap, (right - left) / 2
        )
        left += canvas.text(left, y, standing.source, 16, theme.INK, room=source_room) + 2 * gap
        canvas.text(left, y, standing.recording, 16, room=right - left)
