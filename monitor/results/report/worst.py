"""Keeps the waves and the EEG around the moments at which a case's worst alarms were raised."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from firmware_sim.units import RATE_HZ
from monitor.model.events import KINDS, PRIORITIES, Event, Group, Priority, kinds_in
from monitor.model.spans import Bounds
from monitor.montage.leads import Montage
from monitor.pipeline.findings import join_rows
from monitor.pipeline.updates import Update
from monitor.results.course import LeadLabel, labels_of
from monitor.results.eeg_window import EegWindow
from monitor.results.rows import trend_rows, wave_rows
from monitor.results.traces import DisplayFilters

MOST_ALARMS = 4

# Around the moment at which an alarm is raised. Its cause has lasted some seconds by then.
BOX_S = (-45, 15)
EEG_S = (-10, 5)
FILTERS = DisplayFilters(low_cut_hz=1.0, high_cut_hz=0)  # a page in small rows has no room for drift

_SETTLE_S = 3  # for the waves and spans of the last moment to come
_MOST_UPDATES = 20_000
_MOST_LEADS = 24
_WEIGHTS = {Priority.HIGH: 4, Priority.MEDIUM: 2}
_OF_THE_BRAIN = tuple(kind for kind, priority in PRIORITIES.items() if priority in _WEIGHTS)

_SPAN_KINDS = kinds_in(Group.GAP, Group.ARTIFACT, Group.STATE)

_Key = tuple[str, str, float]


@dataclass(frozen=True, eq=False)
class AlarmSample:
    episode: Event
    span: Bounds  # of the boxes
    boxed: list[LeadLabel]  # the alarm's lead and its mirror, or else the pair
    waves: NDArray[np.void]  # these two are rows of the tables
    trends: NDArray[np.void]
    events: list[Event]  # gaps, artifacts and suppression; the other kinds may come or change later
    window: EegWindow


def by_precedence(events: Iterable[Event], weight: Callable[[str], float]) -> list[Event]:
    """The kinds take turns, by their weights, and within a kind the longest go first."""
    taken: Counter[str] = Counter()
    turns = []
    for event in sorted(events, key=lambda each: (each.time_s - each.end_s, each.time_s)):
        turns.append((taken[event.kind] / weight(event.kind), -weight(event.kind), event))
        taken[event.kind] += 1
    return [event for *_, event in sorted(turns, key=lambda turn: turn[:2])]


def weight_of(kind: str) -> float:
    """What the user has noted matters as much as the gravest alarm."""
    return 4 if KINDS[kind].group is Group.MARK else _WEIGHTS.get(PRIORITIES.get(kind, Priority.ADVISORY), 1)


class WorstAlarms:
    def __init__(self, montage: Montage) -> None:
        self._montage, self._labels = montage, labels_of(montage)
        self._recent: deque[Update] = deque(maxlen=_MOST_UPDATES)
        self._ended: list[Event] = []  # the worst so far
        self._samples: dict[_Key, AlarmSample] = {}  # of these, and of those that still stand

    def update(self, update: Update) -> None:
        if update.trace_uv.size or len(update.waves) or len(update.trends) or update.events:
            self._recent.append(update)
        if ended := [episode for episode in update.episodes if episode.kind in _OF_THE_BRAIN]:
            self._ended = by_precedence([*self._ended, *ended], weight_of)[:MOST_ALARMS]
        wanted = [*self._ended, *(event for event in update.ongoing if event.kind in _OF_THE_BRAIN)]
        self._samples = {
            _key(episode): self._samples.get(_key(episode)) or self._take(episode, update)
            for episode in wanted
            if update.time_s >= episode.time_s + BOX_S[1] + _SETTLE_S
        }
        while self._recent and self._recent[0].time_s < update.time_s - (BOX_S[1] - BOX_S[0]) - 2 * _SETTLE_S:
            self._recent.popleft()

    def samples(self) -> list[AlarmSample]:
        """At the case's end, in the order of time."""
        return [
            replace(
                self._samples.get(_key(episode)) or self._take(episode, self._recent[-1]), episode=episode
            )
            for episode in sorted(self._ended, key=lambda episode: episode.time_s)
        ]

    def _take(self, episode: Event, latest: Update) -> AlarmSample:
        montage, recent = self._montage, list(self._recent) or [latest]
        span = _around(episode, BOX_S, latest.time_s)
        own = next((index for index, lead in enumerate(montage.leads) if lead.name == episode.lead), 0)
        boxed = next((list(pair) for pair in montage.mirrors if own in pair), [own])

        def within(pieces: list[NDArray[np.void]]) -> NDArray[np.void]:
            rows = join_rows(pieces)
            return rows[
                np.isin(rows["channel"], boxed) & (rows["time_s"] >= span[0]) & (rows["time_s"] <= span[1])
            ]

        events = [
            event
            for event in (*(event for each in recent for event in each.events), *latest.ongoing)
            if event.end_s >= span[0] and event.time_s <= span[1] and event.kind in _SPAN_KINDS
        ]
        return AlarmSample(
            episode,
            span,
            [self._labels[index] for index in boxed],
            wave_rows(within([each.waves for each in recent]), montage.leads),
            trend_rows(within([each.trends for each in recent]), montage.leads),
            events,
            self._window(
                recent, _around(episode, (EEG_S[0] - FILTERS.settle_s, EEG_S[1]), latest.time_s), boxed
            ),
        )

    def _window(self, recent: list[Update], span: Bounds, boxed: list[int]) -> EegWindow:
        order = self._montage.reading_order
        shown = sorted(sorted(order, key=lambda lead: lead not in boxed)[:_MOST_LEADS], key=order.index)
        first, stop = (math.ceil(time_s * RATE_HZ) for time_s in span)
        values_uv = np.full((len(shown), stop - first), np.nan, np.float32)
        for each in recent:
            at = each.trace_start
            if (low := max(first, at)) < (high := min(stop, at + each.trace_uv.shape[1])):
                values_uv[:, low - first : high - first] = each.trace_uv[shown, low - at : high - at]
        leads, filters = [self._labels[index] for index in shown], "As analyzed, without hum."
        return EegWindow(leads, values_uv, first / RATE_HZ, RATE_HZ, len(shown), filters)


def _key(episode: Event) -> _Key:
    return episode.kind, episode.side, episode.time_s


def _around(episode: Event, reach_s: Bounds, present_s: float) -> Bounds:
    start_s = max(episode.time_s + reach_s[0], 0.0)
    return start_s, max(min(episode.time_s + reach_s[1], present_s), start_s + 1)
