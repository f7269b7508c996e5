"""The numbers between the boxes: a row for each trend that is shown, and a cell for each lead of the pair."""

import math
from typing import NamedTuple

from monitor.model.events import Alarm
from monitor.model.trends import TRENDS, Trend
from monitor.view import theme, wording
from monitor.view.companions import COMPANION_TRENDS
from monitor.view.scene import LeadScene, Scene

_IMPEDANCE = Trend("impedance_kohm", "impedance", "kΩ", 0, (0, 100), 1, of_signal=True)


class Cell(NamedTuple):
    text: str
    alarm_color: str | None
    noise: str  # the artifact that has a part in this number, if any


Cells = dict[Trend, tuple[Cell, ...]]


def compose_cells(scene: Scene, alarms: tuple[Alarm, ...]) -> Cells:
    rows = [
        TRENDS[trend.of_baseline] if scene.has_baseline and trend.of_baseline else trend
        for trend in TRENDS.values()
        if trend.shown
    ]
    rows += [_IMPEDANCE, *(trend for trend in COMPANION_TRENDS if trend.name in scene.leads[0].numbers)]
    return {trend: tuple(_cell(trend, shown, alarms) for shown in scene.leads) for trend in rows}


def _cell(trend: Trend, shown: LeadScene, alarms: tuple[Alarm, ...]) -> Cell:
    def stands_here(alarm: Alarm) -> bool:
        return shown.lead.name in alarm.leads if alarm.leads else alarm.side in ("", shown.lead.side)

    is_lost = shown.lost and not trend.of_signal
    value = math.nan if is_lost else shown.numbers.get(trend.name, math.nan)
    alarm = next((each for each in alarms if each.kind == trend.alarm and stands_here(each)), None)
    since_s = shown.since_noise_s if trend.noisy and math.isfinite(value) else {}
    noise = min(
        (word for word in since_s if since_s[word] < trend.window_s), key=since_s.__getitem__, default=""
    )
    text = wording.number(value, trend.decimals if value < 99.95 else 0)
    return Cell(text, theme.ALARM_COLORS[alarm.priority] if alarm else None, noise)
