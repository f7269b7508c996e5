"""What the report keeps of a case. It takes the same memory for a minute as for a month."""

from collections import Counter
from dataclasses import replace

from monitor.model.events import Event, Group, kinds_in
from monitor.pipeline.updates import Setup, Update
from monitor.results.course import Course
from monitor.results.report.phases import PhaseMeans
from monitor.results.report.worst import WorstAlarms
from monitor.results.totals import Totals

LOGGED_KINDS = kinds_in(Group.FINDING, Group.MARK)
MOST_EVENTS_OF_A_KIND = 5000
MOST_NOTICES = 20


class CaseDigest:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.totals = Totals()
        self.totals.begin(replace(setup, tables="all"))
        self.course = Course.of(setup)
        self.phases = PhaseMeans(setup.montage)
        self.worst = WorstAlarms(setup.montage)
        self.duration_s = 0.0
        self.mains_hz: int | None = None
        self.events: list[Event] = []  # alarms' episodes, findings, marks and commands
        self.counts: Counter[str] = Counter()  # of these, also beyond the ones that were kept
        self.notices = list(setup.info.notes[:MOST_NOTICES])

    def update(self, update: Update) -> None:
        for part in (self.totals, self.course, self.phases, self.worst):
            part.update(update)
        self.duration_s, self.mains_hz = update.time_s, update.mains_hz or self.mains_hz
        for event in (*update.episodes, *(each for each in update.events if each.kind in LOGGED_KINDS)):
            self.counts[event.kind] += 1
            if self.counts[event.kind] <= MOST_EVENTS_OF_A_KIND:
                self.events.append(event)
        for notice in update.notices:
            if notice not in self.notices and len(self.notices) < MOST_NOTICES:
                self.notices.append(notice)
