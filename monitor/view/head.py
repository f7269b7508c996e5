"""The small head: where each watched lead lies, and how it stands at the moment shown."""

import math
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from monitor.model.events import KINDS, Alarm, Priority
from monitor.results.history.spool import Forgotten
from monitor.view import theme
from monitor.view.scene import lost_for
from monitor.view.station import Station
from monitor.view.wording import SPAN_WORDS

SOUND = "good signal"


class LeadDot(NamedTuple):
    name: str
    x: float  # to the right, and
    y: float  # to the nose, with the head's outline near 1
    state: str
    shape: str  # "disc", "ring" or "cross", for those who see no color
    color: str
    is_shown: bool  # in the boxes


class HeadMap(NamedTuple):
    dots: tuple[LeadDot, ...] = ()  # in the montage's order
    is_anatomical: bool = True  # else the labels name no places, and the dots stand in rows

    @property
    def legend(self) -> list[tuple[LeadDot, int]]:
        """A dot of each state and how many have it: alarms, then faults, then the sound ones."""
        counts, examples = Counter(dot.state for dot in self.dots), {dot.state: dot for dot in self.dots}
        ranked = sorted(examples.values(), key=lambda dot: (dot.state == SOUND, dot.shape == "ring"))
        return [(dot, counts[dot.state]) for dot in ranked]


def compose_head(station: Station, alarms: tuple[Alarm, ...], *, stalled: bool) -> HeadMap:
    montage, history, time_s = station.case.montage, station.case.history, station.moment_s
    places = montage.head_positions.copy()
    unplaced = np.flatnonzero(np.isnan(places[:, 0]))
    if is_anatomical := 2 * len(unplaced) < len(places):
        places[unplaced] = np.column_stack([np.linspace(-1, 1, len(unplaced)), np.full(len(unplaced), -1.15)])
    else:
        side = math.ceil(math.sqrt(len(places)))
        rows, columns = np.divmod(np.arange(len(places)), side)
        places = np.column_stack([2 * columns + 1 - side, side - 1 - 2 * rows]) / side

    def state_of(name: str) -> tuple[str, str, str]:
        with suppress(Forgotten):
            spans = history.spans(name, time_s - 0.5, time_s)
            if lost := "no data" if stalled else lost_for(spans, time_s):
                return lost, "cross", theme.ALARM_COLORS[Priority.TECHNICAL]
            if alarm := next((each for each in alarms if name in each.leads), None):
                return KINDS[alarm.kind].label, "disc", theme.ALARM_COLORS[alarm.priority]
            kinds = {span.kind for span in spans}
            artifact = next((words for kind, words in SPAN_WORDS.items() if kind in kinds), None)
            return (artifact, "ring", theme.INK) if artifact else (SOUND, "disc", theme.FRAME)
        return "not kept", "cross", theme.UNKNOWN

    dots = (
        LeadDot(lead.name, x, y, *state_of(lead.name), index in station.pair)
        for index, (lead, (x, y)) in enumerate(zip(montage.leads, places.tolist(), strict=True))
    )
    return HeadMap(tuple(dots), is_anatomical)
