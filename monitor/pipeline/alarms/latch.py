"""An alarm's life: raised once its cause has lasted, and ended once that has been gone for a while.

A rule keeps a `Latch` for each thing that it watches, and each latch gives rows of `events.csv`. The latches
of one kind on one side share a `Banner`, so that what shows in eight leads is told once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.model.events import PRIORITIES, Alarm, Event
from monitor.montage.leads import Montage

RELAPSE_S = 300


@dataclass(frozen=True)
class _Moment:
    finding: str = ""
    severity: float = -math.inf
    leads: tuple[int, ...] = ()
    place: str = ""  # if it is not the one that the montage gives for these leads


class Latch:
    def __init__(self, banner: Banner, leads: tuple[int, ...]) -> None:
        self._banner, self._leads = banner, leads
        self._since_s, self._ended_s = 0.0, -math.inf
        self._streak_s = 0
        self.now = self._worst = _Moment()
        self.is_raised = False

    def has_lasted(self, holds: bool, seconds: int) -> bool:
        """Call once a second with the cause to change state: has it held this many times in a row?"""
        self._streak_s = self._streak_s + 1 if holds else 0
        return self._streak_s >= seconds

    @property
    def is_relapse(self) -> bool:
        """It was raised again soon after it had ended."""
        return self._since_s - self._ended_s < RELAPSE_S

    def show(
        self, time_s: float, finding: str, severity: float = 0.0, leads: Sequence[int] = (), place: str = ""
    ) -> None:
        """Raise the alarm, or renew its finding. Its event keeps that of its most severe moment.

        A latch that watches several leads may say in which of them it stands, the first to show it first.
        """
        self.now = _Moment(finding, severity, tuple(leads) or self._leads, place)
        if not self.is_raised:
            self.is_raised, self._since_s, self._streak_s = True, time_s, 0
            self._worst = self.now
        elif severity > self._worst.severity:
            self._worst = self.now
        self._banner.shown(self, time_s)

    def end(self, time_s: float) -> None:
        if self.is_raised:
            self._ended_s = time_s
            self.is_raised, self._streak_s = False, 0
            self._banner.ended(self, time_s)

    def event(self, time_s: float) -> Event:
        return self._banner.event(self._since_s, time_s, self._worst)


class Banner:
    """Stands while any of its latches does. That time is an episode."""

    def __init__(self, kind: str, side: str, latches: Latches) -> None:
        self.kind, self._side, self._all = kind, side, latches
        self.raised: dict[Latch, None] = {}  # in the order in which they rose
        self._since_s = 0.0
        self._worst = _Moment()
        self._leads: dict[int, None] = {}  # all that have had a part in this episode

    def shown(self, latch: Latch, time_s: float) -> None:
        if not self.raised:
            self._since_s, self._worst, self._leads = time_s, latch.now, {}
        self.raised[latch] = None
        self._leads.update(dict.fromkeys(latch.now.leads))
        if latch.now.severity > self._worst.severity:
            self._worst = latch.now

    def ended(self, latch: Latch, time_s: float) -> None:
        self._all.events.append(latch.event(time_s))
        del self.raised[latch]
        if not self.raised:
            self._all.episodes.append(self.episode(time_s))

    def episode(self, time_s: float) -> Event:
        return self.event(self._since_s, time_s, replace(self._worst, leads=tuple(self._leads)))

    def event(self, since_s: float, time_s: float, moment: _Moment) -> Event:
        is_of_one = moment.leads and (self._side or len(moment.leads) == 1)
        lead = self._all.montage.leads[moment.leads[0]].name if is_of_one else ""
        return Event(since_s, max(time_s, since_s), self._side, self.kind, self._text(moment), lead)

    def alarm(self) -> Alarm:
        montage, moments = self._all.montage, [latch.now for latch in self.raised]
        leads = tuple(dict.fromkeys(lead for moment in moments for lead in moment.leads))
        now = replace(max(moments, key=lambda moment: moment.severity), leads=leads)
        names = tuple(montage.leads[lead].name for lead in leads)
        priority, place = PRIORITIES[self.kind], (now.place or montage.place(leads)) if leads else ""
        return Alarm(
            self.kind, self._side, priority, self._text(now), self._since_s, place, now.finding, names
        )

    def _text(self, moment: _Moment) -> str:
        montage = self._all.montage
        if not moment.leads:
            return moment.finding
        is_in_doubt = (
            self._side and not montage.sides_confirmed and len(montage.pair) > 1 and not montage.is_one_sided
        )
        return (
            f"{moment.place or montage.place(moment.leads)}: {moment.finding}"
            + bool(is_in_doubt) * " (sides unconfirmed)"
        )


class Latches:
    """All latches of a case. What ends is appended to `events` and `episodes`."""

    def __init__(self, montage: Montage) -> None:
        self.montage = montage
        self.events: list[Event] = []
        self.episodes: list[Event] = []
        self._banners: dict[tuple[str, str, frozenset[str]], Banner] = {}

    def new(self, kind: str, *leads: int, topic: str = "") -> Latch:
        """A latch for what these leads show, or with none for the whole monitor. Topics share no banner."""
        sides = frozenset(self.montage.leads[lead].side for lead in leads)
        if (kind, topic, sides) not in self._banners:
            self._banners[kind, topic, sides] = Banner(kind, "".join(sides) if len(sides) == 1 else "", self)
        return Latch(self._banners[kind, topic, sides], leads)

    def of_each_lead(self, kind: str) -> list[Latch]:
        return [self.new(kind, lead) for lead in range(len(self.montage.leads))]

    def standing(self) -> list[Banner]:
        """The most urgent first."""
        order = list(PRIORITIES)
        raised = [banner for banner in self._banners.values() if banner.raised]
        return sorted(raised, key=lambda banner: order.index(banner.kind))
