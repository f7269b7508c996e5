"""The numbers: the depth index, a row for each trend that is shown, and a cell for each lead of the pair."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from monitor.model.events import Alarm
from monitor.model.trends import TRENDS, Trend
from monitor.pipeline.depth.index import depth_state, mean_of_known
from monitor.pipeline.depth.table import TABLE
from monitor.results.history.spool import Forgotten
from monitor.view import theme, wording
from monitor.view.scene import LeadScene, Scene, lost_for, side_color
from monitor.view.station import Station

_IMPEDANCE = Trend("impedance_kohm", "impedance", "kΩ", 0, (0, 100), 1, of_signal=True)
_DEPTH, MUSCLE = TRENDS["depth_index"], TRENDS["emg_uv"]
_CLAMP_OFF = re.compile(r"clamp\W*(off|releas|remov|open)|(un|de)-?clamp", re.IGNORECASE)
_CLAMP_ON = re.compile(r"clamp\W*(on\b|$)|clamped", re.IGNORECASE)


class Cell(NamedTuple):
    text: str
    alarm_color: str | None
    noise: str  # the artifact that has a part in this number, if any


class DepthReading(NamedTuple):
    value: int | None
    state: str
    band: tuple[float, float]
    leads: str  # those that give it, in few words
    names: tuple[str, ...]
    muscle_uv: float | None
    alarm_color: str | None
    parts: tuple[tuple[str, float], ...]  # "why this number", while that is asked for


Cells = dict[Trend, tuple[Cell, ...]]


class Readout(NamedTuple):
    cells: Cells = {}  # noqa: RUF012 - never changed
    heads: tuple[tuple[str, str], ...] = ()  # the name and the color of each column
    depth: DepthReading | None = None  # where the montage can give one
    timer: tuple[str, str] | None = None  # a caption and a time
    dimmed: bool = False  # they are of the past


def compose_readout(station: Station, scene: Scene, alarms: tuple[Alarm, ...], *, stalled: bool) -> Readout:
    rows = [
        TRENDS[trend.of_baseline] if scene.has_baseline and trend.of_baseline else trend
        for trend in TRENDS.values()
        if trend.shown and trend is not _DEPTH
    ]
    rows += [_IMPEDANCE] * any(_IMPEDANCE.name in shown.numbers for shown in scene.leads)
    return Readout(
        {trend: tuple(_cell(trend, shown, alarms) for shown in scene.leads) for trend in rows},
        tuple((shown.lead.name, side_color(station.case.montage, shown.lead)) for shown in scene.leads),
        _depth(station, scene.time_s, alarms, stalled),
        clamp_timer(station, scene.time_s),
        dimmed=not scene.at_present and not station.case.review,
    )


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


def _depth(station: Station, time_s: float, alarms: tuple[Alarm, ...], stalled: bool) -> DepthReading | None:
    """The mean of the frontal leads, as the alarm has it. One that is lost has no part in it."""
    history = station.case.history
    if not history.depth_leads:
        return None
    numbers: dict[str, dict[str, float]] = {}
    features = np.empty((0, 0), np.float32)
    with suppress(Forgotten):
        features = history.depth_features(time_s)
        numbers = {
            name: history.leads[name].numbers(time_s)
            for name in history.depth_leads
            if not stalled and not lost_for(history.spans(name, time_s, time_s), time_s)
        }

    def mean(trend: str) -> float:
        return float(mean_of_known(np.array([each[trend] for each in numbers.values()]), range(len(numbers))))

    index, muscle_uv, limits = mean(_DEPTH.name), mean(MUSCLE.name), history.limits_at(time_s)
    giving = [name for name, each in numbers.items() if math.isfinite(each[_DEPTH.name])]
    names = giving or history.depth_leads
    alarm = next((each for each in alarms if each.kind == _DEPTH.alarm), None)
    parts = {}
    if station.view.explains_depth and giving:
        parts = TABLE.explain(features[[history.depth_leads.index(name) for name in giving]], index)
    return DepthReading(
        round(index) if giving else None,
        depth_state(index, mean("suppression_pct")) or "unknown",
        (limits.depth_low, limits.depth_high),
        ", ".join(names) if len(names) <= 2 else f"of {len(names)} frontal leads",
        tuple(names),
        round(muscle_uv, 1) if math.isfinite(muscle_uv) else None,
        theme.ALARM_COLORS[alarm.priority] if alarm and giving else None,
        tuple(parts.items()),
    )


def toggle_explanation(station: Station) -> None:
    if station.case.history.depth_leads:
        station.view.explains_depth = not station.view.explains_depth
    else:
        station.say("There is no depth index to explain: it needs a frontal lead and the refined profile.")


def clamp_timer(station: Station, time_s: float) -> tuple[str, str] | None:
    """From the mark that put the clamp on, until one takes it off."""
    on_s = off_s = None
    for mark in station.marks:
        if mark.time_s > time_s:
            break
        if _CLAMP_OFF.search(mark.text):
            off_s = mark.time_s if off_s is None else off_s
        elif _CLAMP_ON.search(mark.text) and (on_s is None or off_s is not None):
            on_s, off_s = mark.time_s, None
    if on_s is None:
        return None
    if off_s is None:
        return "clamp on for", wording.duration(time_s - on_s)
    return "clamp was on for", wording.duration(off_s - on_s)
