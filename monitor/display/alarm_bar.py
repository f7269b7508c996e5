"""The alarm banner, and beside it whether each alarm is learning, armed or blind."""

from typing import NamedTuple

from PyQt6.QtCore import QRectF
from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import CENTER, RIGHT, Canvas, Panel
from monitor.model.events import Alarm, Priority, Readiness
from monitor.view import theme, wording
from monitor.view.status import MonitorStatus

FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6, Priority.TECHNICAL: 0.0}
SIGNS = {Priority.HIGH: "!!!", Priority.MEDIUM: "!!", Priority.TECHNICAL: "!"}  # for those who see no color
TURN_S = 2.5  # the most urgent alarm keeps its place, and the others take turns beside it

_READINESS_SIGNS = {Readiness.ARMED: "●", Readiness.LEARNING: "◐", Readiness.BLIND: "○"}
_COLUMN = 144
_LARGEST, _SMALLEST_ON_ONE_LINE = 30, 22


class BannerLine(NamedTuple):
    priority: Priority
    text: str
    age: str
    lit: bool


def is_lit(priority: Priority, clock_s: float) -> bool:
    return clock_s * FLASH_HZ[priority] % 1 < 0.5


class AlarmBar(Panel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._banners: list[BannerLine] = []
        self._waiting = 0  # how many alarms wait for their turn
        self._calm = ""
        self._states: list[tuple[str, str, bool]] = []  # caption, state, and whether that is the usual

    def show_standing(self, standing: MonitorStatus, audio: str | None, clock_s: float) -> None:
        """`audio` says why no tone would sound, if none would."""

        def banner(alarm: Alarm) -> BannerLine:
            lit = standing.alarms_live and is_lit(alarm.priority, clock_s)
            return BannerLine(
                alarm.priority, alarm.text, wording.duration(standing.alarm_time_s - alarm.since_s), lit
            )

        shown, others = list(standing.alarms[:1]), standing.alarms[1:]
        if others:
            other = others[int(clock_s / TURN_S) % len(others)]
            shown = [other, *shown] if shown[0].side == "R" else [*shown, other]  # above its own box
        self._banners, self._waiting = list(map(banner, shown)), len(standing.alarms) - len(shown)
        self._calm = _calm_words(standing)
        self._states = [
            (_caption(kind, standing), _state_words(kind, state, standing), state is Readiness.ARMED)
            for kind, state in standing.readiness.items()
        ]
        if self._states and audio:
            self._states.append(("audio", audio, False))
        self.redraw_if_changed((self._banners, self._waiting, self._calm, self._states))

    def draw(self, canvas: Canvas) -> None:
        unit, height = self.unit, self.height()
        right = self.width() - len(self._states) * _COLUMN * unit
        for place, (caption, state, usual) in enumerate(self._states):
            x = right + (place + 0.55) * _COLUMN * unit
            canvas.text(x, 0.27 * height, caption, 13, align=CENTER)
            canvas.text(
                x, 0.7 * height, state, 17, theme.MUTED if usual else theme.INK, CENTER, bold=not usual
            )
        area = QRectF(0, 0, right, height).adjusted(1.5 * unit, 1.5 * unit, -1.5 * unit, -1.5 * unit)
        if not self._banners:
            canvas.plate(area, theme.PANEL)
            canvas.text(area.left() + 16 * unit, height / 2, self._calm, 19)
            return
        if self._waiting:
            width = canvas.text(
                area.right(), height / 2, f"+{self._waiting}", 24, theme.INK, RIGHT, bold=True
            )
            area.adjust(0, 0, -width - 8 * unit, 0)
        step = (area.width() + 8 * unit) / len(self._banners)
        for place, banner in enumerate(self._banners):
            _draw_banner(
                canvas, QRectF(area.left() + place * step, area.top(), step - 8 * unit, area.height()), banner
            )


def _draw_banner(canvas: Canvas, area: QRectF, banner: BannerLine) -> None:
    """The words can be read in both halves of a flash. A long text is parted into where and what."""
    color, margin, y = theme.ALARM_COLORS[banner.priority], 14 * canvas.unit, area.center().y()
    canvas.plate(area, color if banner.lit else theme.PANEL, color)
    ink = theme.BACKGROUND if banner.lit else color
    left = (
        area.left()
        + 2 * margin
        + canvas.text(area.left() + margin, y, SIGNS[banner.priority], _LARGEST, ink, bold=True)
    )
    room = (
        area.right() - 2 * margin - canvas.text(area.right() - margin, y, banner.age, 22, ink, RIGHT) - left
    )

    def fitting(text: str, largest: float) -> float:
        return largest * min(0.95 * room / canvas.width_of(text, largest, bold=True), 1)

    where, _, what = banner.text.partition(": ")
    if fitting(banner.text, _LARGEST) >= _SMALLEST_ON_ONE_LINE or not what:
        canvas.text(left, y, banner.text, max(fitting(banner.text, _LARGEST), 16), ink, bold=True, room=room)
    else:
        canvas.text(left, y - 12 * canvas.unit, where, max(fitting(where, 19), 13), ink, bold=True, room=room)
        canvas.text(left, y + 11 * canvas.unit, what, max(fitting(what, 22), 15), ink, bold=True, room=room)


def _calm_words(standing: MonitorStatus) -> str:
    if not standing.alarms_live:
        return "No alarm at this moment of the case"
    if Readiness.ARMED not in standing.readiness.values():
        return "No alarm is armed"
    return "No alarm"


def _state_words(kind: str, state: Readiness, standing: MonitorStatus) -> str:
    lacks_baseline = kind == "alarm_ischemia" and standing.needs_baseline
    return f"{_READINESS_SIGNS[state]} {'no baseline' if lacks_baseline else state.value}"


def _caption(kind: str, standing: MonitorStatus) -> str:
    """With the limit, which outlives a run and so may not be the one that this user expects."""
    name, limits = kind.removeprefix("alarm_"), standing.limits
    if name == "ischemia":
        return f"ischemia <{limits.ischemia_pct:g}%"
    if name == "suppression":
        return f"suppression >{limits.suppression_pct:g}%"
    return name
