"""The large numbers, each side's on its own side."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from PyQt6.QtCore import QPointF
from PyQt6.QtWidgets import QWidget

from monitor.display.canvas import CENTER, Canvas, Panel
from monitor.model.events import Alarm
from monitor.pipeline.trends.counts import WAVE_WINDOW_S
from monitor.pipeline.trends.lead import FAST_WINDOW_S
from monitor.view import theme, wording
from monitor.view.scene import Scene, SideScene


@dataclass(frozen=True)
class Row:
    name: str
    caption: str
    size: float
    decimals: int = 0
    alarm: str = ""  # the kind of alarm that lights it up
    noise_lasts_s: float = 0  # its window, if muscle or hum can make it look like a loss of activity


EDGE = Row("edge_hz", "activity edge, Hz", 58, decimals=1, noise_lasts_s=WAVE_WINDOW_S)
FAST = Row("fast_uv_per_s", "fast activity, µV/s", 50, alarm="alarm_ischemia", noise_lasts_s=FAST_WINDOW_S)
FAST_OF_BASELINE = replace(FAST, name="fast_pct", caption="fast activity, % of baseline")
AMPLITUDE = Row("amplitude_uv", "amplitude, µV", 42, alarm="alarm_rhythmic")
SUPPRESSION = Row("suppression_pct", "suppression, %", 42, alarm="alarm_suppression")
SMALL_ROWS = (
    Row("sef95_hz", "SEF95, Hz", 21, decimals=1),
    Row("quality_pct", "quality, %", 21),
    Row("impedance_kohm", "impedance, kΩ", 21, decimals=1),
)
COMPANION_ROWS = (Row("half_wave_hz", "half-waves, Hz", 21, decimals=1), Row("kds", "drowsiness, 0–10", 21))

_CAPTION = 30  # the height that a large row needs beyond its digits
_SMALL_ROW = 30


class Cell(NamedTuple):
    text: str
    alarm_color: str | None
    noise: str  # the artifact that has a part in this number, if any


class Numbers(Panel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.cells: dict[Row, tuple[Cell, ...]] = {}
        self._color = theme.INK

    def show_scene(self, scene: Scene, alarms: tuple[Alarm, ...], *, dimmed: bool) -> None:
        rows = [EDGE, FAST_OF_BASELINE if scene.has_baseline else FAST, AMPLITUDE, SUPPRESSION, *SMALL_ROWS]
        rows += [row for row in COMPANION_ROWS if row.name in scene.sides[0].numbers]
        self.cells = {row: tuple(_cell(row, side, alarms) for side in scene.sides) for row in rows}
        self._color = theme.MUTED if dimmed else theme.INK
        self.redraw_if_changed((self.cells, dimmed))

    def draw(self, canvas: Canvas) -> None:
        large = [row for row in self.cells if row.size > _SMALL_ROW]
        small = [row for row in self.cells if row not in large]
        if not large:
            return
        left_over = self.height() - (len(small) * _SMALL_ROW + 14) * self.unit
        stretch = left_over / sum(row.size + _CAPTION for row in large)
        top = 0.0
        for row in large:
            height = (row.size + _CAPTION) * stretch
            self._draw_large(canvas, row, top, height)
            top += height
        canvas.line(
            QPointF(8 * self.unit, top + 3 * self.unit),
            QPointF(self.width() - 8 * self.unit, top + 3 * self.unit),
            theme.GRID,
        )
        for place, row in enumerate(small):
            self._draw_small(canvas, row, top + (10 + (place + 0.5) * _SMALL_ROW) * self.unit)

    def _draw_large(self, canvas: Canvas, row: Row, top: float, height: float) -> None:
        cells = self.cells[row]
        canvas.text(self.width() / 2, top + 13 * self.unit, row.caption, 16, align=CENTER)
        y = top + (height + 20 * self.unit) / 2
        for place, (text, alarm_color, noise) in enumerate(cells):
            x = self.width() * (place + 0.5) / len(cells)
            size = min(row.size * 1.2, (height / self.unit - 20) * 0.88)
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

    def _draw_small(self, canvas: Canvas, row: Row, y: float) -> None:
        cells = self.cells[row]
        caption_at, places = (0.5, (0.15, 0.85)) if len(cells) == 2 else (0.33, (0.75,))
        canvas.text(self.width() * caption_at, y, row.caption, 15, align=CENTER)
        for share, (text, _, _) in zip(places, cells, strict=True):
            color = theme.UNKNOWN if text == wording.DASHES else self._color
            canvas.text(self.width() * share, y, text, row.size, color, CENTER)


def _cell(row: Row, side: SideScene, alarms: tuple[Alarm, ...]) -> Cell:
    value = side.numbers.get(row.name, math.nan)
    alarm = next((each for each in alarms if each.kind == row.alarm and each.side in ("", side.side)), None)
    text = wording.number(value, row.decimals if value < 99.95 else 0)
    noises = [word for word, since_s in side.since_noise_s.items() if since_s < row.noise_lasts_s]
    noise = min(noises, key=side.since_noise_s.__getitem__) if noises and math.isfinite(value) else ""
    return Cell(text, theme.ALARM_COLORS[alarm.priority] if alarm else None, noise)
