"""What the report keeps of a case. It takes the same memory for a minute as for a month."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import COUNTED_ARTIFACT_KINDS, FAULT_KINDS, Event, Group, kinds_in
from monitor.pipeline.updates import Setup, Update
from monitor.results.history.overview import Overview
from monitor.results.totals import Totals

LOGGED_KINDS = kinds_in(Group.FINDING, Group.MARK)
MOST_EVENTS_OF_A_KIND = 5000
MOST_NOTICES = 20


class CaseDigest:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.totals = Totals()
        self.totals.begin(replace(setup, tables="all"))
        self.duration_s = 0.0
        self.mains_hz: int | None = None
        self.events: list[Event] = []  # alarms, marks and commands
        self.counts: Counter[str] = Counter()  # of these, also beyond the ones that were kept
        self.notices = list(setup.info.notes[:MOST_NOTICES])
        self.pair = [Overview() for _ in setup.montage.pair]

    def update(self, update: Update) -> None:
        self.totals.update(update)
        self.duration_s, self.mains_hz = update.time_s, update.mains_hz or self.mains_hz
        for index, (lead, overview) in enumerate(zip(self.setup.montage.pair, self.pair, strict=True)):
            overview.extend(math.ceil(self.duration_s))
            if (own := update.trends["channel"] == index).any():
                overview.add(update.trends[own], update.spectra[own])
            for event in update.events:
                if event.kind in FAULT_KINDS and event.touches(lead.name):
                    overview.add_fault(event)
        for event in (*update.episodes, *(each for each in update.events if each.kind in LOGGED_KINDS)):
            self.counts[event.kind] += 1
            if self.counts[event.kind] <= MOST_EVENTS_OF_A_KIND:
                self.events.append(event)
        for notice in update.notices:
            if notice not in self.notices and len(self.notices) < MOST_NOTICES:
                self.notices.append(notice)

    @property
    def borders_s(self) -> NDArray[np.float64]:
        """Of the columns that the case fills."""
        columns = self.pair[0].columns()
        return np.arange(len(columns.starts_s) + 1.0) * columns.width_s

    def trend(self, lead: int, name: str) -> NDArray[np.float64]:
        return self.pair[lead].columns().trends[name]

    def is_noisy(self, lead: int, window_s: float) -> NDArray[np.bool_]:
        """The columns in which muscle or hum fills a fifth of the time that a trend looks at."""
        shares = self.pair[lead].fault_share(COUNTED_ARTIFACT_KINDS)
        count = 1 + round(window_s / self.borders_s[1])
        return np.convolve(shares, np.ones(count) / count)[: len(shares)] >= 0.2
