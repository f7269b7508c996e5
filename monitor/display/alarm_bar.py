"""The alarm banner, and beside it whether each alarm is learning, armed or blind."""

from PyQt6.QtCore import QRectF
from PyQt6.QtWidgets import QWidget

from monitor.display import theme, wording
from monitor.display.canvas import CENTER, RIGHT, Canvas, Panel
from monitor.display.standing import Standing
from monitor.pipeline.results import Alarm, Priority, Readiness

FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6, Priority.TECHNICAL: 0.0}
SIGNS = {Priority.HIGH: "!!!", Priority.MEDIUM: "!!", Priority.TECHNICAL: "!"}  # for those who see no color
MOST_SHOWN = 3

_READINESS_SIGNS = {Readiness.ARMED: "●", Readiness.LEARNING: "◐", Readiness.BLIND: "○"}
_COLUMN = 144


def is_lit(priority: Priority, clock_s: float) -> bool:
    return clock_s * FLASH_HZ[priority] % 1 < 0.5


class AlarmBar(Panel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.banners: list[tuple[Priority, str, str, bool]] = []  # with their text, age, and whether lit
        self.calm = ""
        self.states: list[
            tuple[str, str, bool]
        ] = []  # a caption, a state, and whether that is as it should be

    def show_standing(self, standing: Standing, audio: str | None, clock_s: float) -> None:
        """`audio` says why no tone would sound, if none would."""

        def banner(alarm: Alarm) -> tuple[Priority, str, str, bool]:
            lit = standing.alarms_live and is_lit(alarm.priority, clock_s)
            return alarm.priority, alarm.text, wording.duration(standing.alarm_time_s - alarm.since_s), lit

        self.banners = [banner(alarm) for alarm in standing.alarms]
        self.calm = _calm_words(standing)
        self.states = [
            (_caption(kind, standing), _state_words(kind, state, standing), state is Readiness.ARMED)
            for kind, state in standing.readiness.items()
        ]
        if self.states and audio:
            self.states.append(("audio", audio, False))
        self.redraw_if_changed((self.banners, self.calm, self.states))

    def draw(self, canvas: Canvas) -> None:
        unit, height = self.unit, self.height()
        right = self.width() - len(self.states) * _COLUMN * unit
        for place, (caption, state, usual) in enumerate(self.states):
            x = right + (place + 0.55) * _COLUMN * unit
            canvas.text(x, 0.27 * height, caption, 13, align=CENTER)
            canvas.text(
                x, 0.7 * height, state, 17, theme.MUTED if usual else theme.INK, CENTER, bold=not usual
            )
        area = QRectF(0, 0, right, height).adjusted(1.5 * unit, 1.5 * unit, -1.5 * unit, -1.5 * unit)
        if not self.banners:
            canvas.plate(area, theme.PANEL)
            canvas.text(area.left() + 16 * unit, height / 2, self.calm, 19)
            return
        if (hidden := len(self.banners) - MOST_SHOWN) > 0:
            width = canvas.text(area.right(), height / 2, f"+{hidden}", 24, theme.INK, RIGHT, bold=True)
            area.adjust(0, 0, -width - 8 * unit, 0)
        self._draw_banners(canvas, area)

    def _draw_banners(self, canvas: Canvas, area: QRectF) -> None:
        """They share the width by their need of it, the most urgent first and largest."""
        shown, gap = self.banners[:MOST_SHOWN], 8 * self.unit
        texts = [f"{SIGNS[priority]}  {text}" for priority, text, _, _ in shown]
        sizes = [30.0 if priority is shown[0][0] else 22 for priority, *_ in shown]
        needs = [
            canvas.width_of(f"{text}    00:00", size, bold=True)
            for text, size in zip(texts, sizes, strict=True)
        ]
        stretch = (area.width() - gap * (len(shown) - 1)) / sum(needs)
        left, y = area.left(), area.center().y()
        for (priority, _, age, lit), text, size, need in zip(shown, texts, sizes, needs, strict=True):
            color, width = theme.ALARM_COLORS[priority], need * stretch
            size *= min(max(stretch, 0.6), 1)
            # The words can be read in both halves of a flash.
            canvas.plate(QRectF(left, area.top(), width, area.height()), color if lit else theme.PANEL, color)
            ink, margin = theme.BACKGROUND if lit else color, 0.5 * size * self.unit
            age_width = canvas.text(left + width - margin, y, age, 0.85 * size, ink, RIGHT)
            canvas.text(left + margin, y, text, size, ink, bold=True, room=width - age_width - 2.5 * margin)
            left += width + gap


def _calm_words(standing: Standing) -> str:
    if not standing.alarms_live:
        return "No alarm at this moment of the case"
    if Readiness.ARMED not in standing.readiness.values():
        return "No alarm is armed"
    return "No alarm"


def _state_words(kind: str, state: Readiness, standing: Standing) -> str:
    lacks_baseline = kind == "alarm_ischemia" and standing.needs_baseline
    return f"{_READINESS_SIGNS[state]} {'no baseline' if lacks_baseline else state.value}"


def _caption(kind: str, standing: Standing) -> str:
    """With the limit, which outlives a run and so may not be the one that this user expects."""
    name, limits = kind.removeprefix("alarm_"), standing.limits
    if name == "ischemia":
        return f"ischemia <{limits.ischemia_pct:g}%"
    if name == "suppression":
        return f"suppression >{limits.suppression_pct:g}%"
    return name
