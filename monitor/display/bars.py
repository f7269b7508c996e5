"""The bars across the window: the header, the alarms, the tabs and the footer."""

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import CENTER, RIGHT, Canvas, CanvasPanel, Signal
from monitor.view import theme
from monitor.view.banners import OFF, AlarmLines, BannerLine
from monitor.view.choices import PAGE_TITLES
from monitor.view.keys import PAGE_KEYS, Binding
from monitor.view.status import MonitorStatus

_COLUMN, _ACKNOWLEDGE = 136, 58
_LARGEST, _SMALLEST_ON_ONE_LINE = 30, 22

DISCLAIMER = "Not a medical device"
_KEY_CAPS = {"Down": "↑↓", "+": "+ −", "PgDown": "PgDn", "Shift+B": "B"}
_ARROW = 17  # the room of each of a button's two


class HeaderBar(CanvasPanel):
    """The banners that stay, the case's name, the source, the recording, and the time."""

    _status: MonitorStatus | None = None

    def show_status(self, status: MonitorStatus) -> None:
        self._status = status
        self.show_tip(status.case, status.notes, str(status.recording_path or ""))
        self.redraw_if_changed(status)

    def draw(self, canvas: Canvas) -> None:
        if (status := self._status) is None:
            return
        y, gap = self.height() / 2, 10 * self.unit
        right = self.width() - 4 * self.unit
        right -= canvas.text(right, y, status.time_of_day, 27, theme.INK, RIGHT) + 0.7 * gap
        right -= canvas.text(right, y, "clock", 14, align=RIGHT) + 2 * gap
        right -= canvas.text(right, y, status.elapsed, 21, theme.INK, RIGHT) + 0.7 * gap
        right -= canvas.text(right, y, "elapsed", 14, align=RIGHT) + 2 * gap
        left = 0.0
        if status.not_live:
            left += (
                canvas.label(left, y, status.not_live, 20, theme.BACKGROUND, theme.NOT_LIVE, bold=True) + gap
            )
        if status.origin:
            left += canvas.label(left, y, status.origin, 20, theme.INK, theme.ORIGIN, bold=True) + gap
        left += gap / 2
        if status.case:
            left += (
                canvas.text(left, y, status.case, 23, theme.INK, bold=True, room=0.45 * (right - left))
                + 2 * gap
            )
        source_room = max(right - left - canvas.width_of(status.recording, 16) - 2 * gap, (right - left) / 2)
        left += canvas.text(left, y, status.source, 16, theme.INK, room=source_room) + 2 * gap
        canvas.text(left, y, status.recording, 16, room=right - left)


class AlarmBar(CanvasPanel):
    """A click on a banner shows its EEG, one on its ACK acknowledges it, and one on a limit opens them."""

    opened, acknowledged, pressed = Signal(object), Signal(object), Signal(str)
    lines = AlarmLines()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.places: list[tuple[QRectF, BannerLine]] = []  # as they were last drawn

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is None:
            return
        if event.position().x() > self.width() - len(self.lines.states) * _COLUMN * self.unit:
            self.pressed.emit("L")
        for area, banner in self.places:
            if area.contains(event.position()):
                is_on_button = (
                    banner.sounds and event.position().x() > area.right() - _ACKNOWLEDGE * self.unit
                )
                (self.acknowledged if is_on_button else self.opened).emit(banner.alarm)

    def show_lines(self, lines: AlarmLines) -> None:
        self.lines = lines
        self.redraw_if_changed(lines)

    def draw(self, canvas: Canvas) -> None:
        unit, height = self.unit, self.height()
        (banners, waiting, calm, states), self.places = self.lines, []
        right = self.width() - len(states) * _COLUMN * unit
        for place, (caption, state, usual) in enumerate(states):
            x = right + (place + 0.55) * _COLUMN * unit
            canvas.text(x, 0.27 * height, caption, 13, align=CENTER, room=_COLUMN * unit)
            if state == OFF:
                canvas.label(x, 0.72 * height, state, 16, theme.BACKGROUND, theme.INK, CENTER, bold=True)
            else:
                color = theme.MUTED if usual else theme.INK
                canvas.text(x, 0.7 * height, state, 17, color, CENTER, bold=not usual)
        area = QRectF(0, 0, right, height).adjusted(1.5 * unit, 1.5 * unit, -1.5 * unit, -1.5 * unit)
        if not banners:
            canvas.plate(area, theme.PANEL)
            canvas.text(area.left() + 16 * unit, height / 2, calm, 19)
            return
        if waiting:
            width = canvas.text(area.right(), height / 2, f"+{waiting}", 24, theme.INK, RIGHT, bold=True)
            area.adjust(0, 0, -width - 8 * unit, 0)
        step = (area.width() + 8 * unit) / len(banners)
        for place, banner in enumerate(banners):
            own = QRectF(area.left() + place * step, area.top(), step - 8 * unit, area.height())
            self.places.append((own, banner))
            _draw_banner(canvas, own, banner)


def _draw_banner(canvas: Canvas, area: QRectF, banner: BannerLine) -> None:
    """The words can be read in both halves of a flash. A long text is parted into where and what."""
    color, margin, y = theme.ALARM_COLORS[banner.priority], 14 * canvas.unit, area.center().y()
    canvas.plate(area, color if banner.lit else theme.PANEL, color)
    ink = theme.BACKGROUND if banner.lit else color
    left = area.left() + margin
    left += canvas.text(left, y, banner.sign, _LARGEST, ink, bold=True) + margin
    right, age_room = area.right() - margin, canvas.width_of(banner.age, 22) + margin
    if banner.sounds:
        canvas.label(right + margin / 2, y, "ACK", 15, theme.INK, theme.RAISED, RIGHT, bold=True)
        right -= (_ACKNOWLEDGE - 8) * canvas.unit
    room = right - left

    def fitting(text: str, largest: float, room: float) -> float:
        return largest * min(0.95 * room / canvas.width_of(text, largest, bold=True), 1)

    def write(y: float, text: str, largest: float, room: float) -> None:
        canvas.text(left, y, text, max(fitting(text, largest, room), 13), ink, bold=True, room=room)

    where, _, what = banner.text.partition(": ")
    if fitting(banner.text, _LARGEST, room - age_room) >= _SMALLEST_ON_ONE_LINE or not what:
        canvas.text(right, y, banner.age, 22, ink, RIGHT)
        write(y, banner.text, _LARGEST, room - age_room)
    else:
        upper = y - 12 * canvas.unit
        write(upper, where, 19, room - canvas.text(right, upper, banner.age, 17, ink, RIGHT) - margin)
        write(y + 11 * canvas.unit, what, 22, room)


class ButtonBar(CanvasPanel):
    """Keys that are buttons too. One that steps has an arrow for each way."""

    pressed = Signal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.areas: dict[str, QRectF] = {}  # by the key that each presses
        self._buttons: list[tuple[tuple[str, ...], str]] = []  # the one or two keys of each, and its caption

    def set_buttons(self, bindings: list[Binding]) -> None:
        self._buttons = [
            (tuple(each.actions)[: 1 + each.steps], each.caption()) for each in bindings if each.caption
        ]

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for key, area in self.areas.items():
            if event is not None and area.contains(event.position()):
                self.pressed.emit(key)

    def draw_buttons(self, canvas: Canvas, left: float, y: float, color: str) -> None:
        """In smaller type, if they need more room than there is."""
        room = self.width() - left - 4 * self.unit
        widths = [
            canvas.width_of(_KEY_CAPS.get(keys[0], keys[0]), 13, True)
            + canvas.width_of(words, 15)
            + (22 + (2 * _ARROW + 3) * (len(keys) - 1)) * self.unit
            for keys, words in self._buttons
        ]
        scale = min(room / (sum(widths) + 10 * self.unit * len(widths) or 1), 1)
        gap, unit = (
            min((room - scale * sum(widths)) / max(len(widths) - 1, 1), 32 * self.unit),
            scale * self.unit,
        )
        for (keys, words), width in zip(self._buttons, widths, strict=True):
            area = QRectF(left, y - 16 * self.unit, scale * width, 32 * self.unit)
            x = left + canvas.label(
                left, y, _KEY_CAPS.get(keys[0], keys[0]), 13 * scale, theme.INK, theme.RAISED, bold=True
            )
            if len(keys) == 2:
                for middle, arrow in (
                    (x + 0.65 * _ARROW * unit, "◂"),
                    (area.right() - 0.6 * _ARROW * unit, "▸"),
                ):
                    canvas.text(middle, y, arrow, 15 * scale, align=CENTER)
                x += _ARROW * unit
                self.areas[keys[1]] = QRectF(left, area.top(), x + 7 * unit - left, area.height())
                area.setLeft(x + 7 * unit)
            canvas.text(x + 7 * unit, y, words, 15 * scale, color)
            self.areas[keys[0]] = area
            left += scale * width + gap


class TabBar(ButtonBar):
    """The pages, and the settings of the one in sight."""

    _page = ""

    def show_page(self, page: str, bindings: list[Binding]) -> None:
        self._page = page
        self.set_buttons(bindings)
        self.redraw_if_changed((page, self._buttons))

    def draw(self, canvas: Canvas) -> None:
        left, y, self.areas = 0.0, 0.54 * self.height(), {}
        for page, title in PAGE_TITLES.items():
            color, ground = (
                (theme.BACKGROUND, theme.MUTED) if page == self._page else (theme.MUTED, theme.PANEL)
            )
            width = canvas.label(left, y, title, 18, color, ground, bold=True)
            self.areas[PAGE_KEYS[page]] = QRectF(left, 0, width, self.height())
            left += width + 4 * self.unit
        self.draw_buttons(canvas, left + 18 * self.unit, y, theme.INK)


class Footer(ButtonBar):
    """A message, what Glassbox is not, and the main keys."""

    message = ""

    def show_keys(self, bindings: list[Binding], message: str) -> None:
        self.message = message
        self.set_buttons(bindings)
        self.show_tip(message)  # in full
        self.redraw_if_changed((self._buttons, message))

    def draw(self, canvas: Canvas) -> None:
        unit, height, self.areas = self.unit, self.height(), {}
        taken = canvas.text(self.width() - 4 * unit, 0.24 * height, DISCLAIMER, 15, align=RIGHT)
        canvas.text(
            4 * unit, 0.24 * height, self.message, 15, theme.INK, room=self.width() - taken - 30 * unit
        )
        self.draw_buttons(canvas, 4 * unit, 0.73 * height, theme.MUTED)
