"""The listener that keeps a case. The pipeline's thread writes to it, and the window reads at its own pace.

Nothing passes through a queue of the window's, so a window that stalls holds up nothing and misses nothing.
"""

import bisect
import math
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import MARK_KINDS, PRIORITIES, Event, Group, kinds_in
from monitor.model.settings import AlarmLimits
from monitor.montage.leads import Montage
from monitor.pipeline.depth.features import FEATURES
from monitor.pipeline.depth.index import depth_leads
from monitor.pipeline.trends.hemispheres import asymmetry_spectrogram, hemisphere_mean
from monitor.pipeline.updates import Setup, Update
from monitor.results.history.spool import TableSpool
from monitor.results.history.tracks import KEPT_WAVE, ChannelTrack, LeadTrack, SeriesTrack, TrendTrack

NOTICE_S = 30.0
MAX_LOG_ENTRIES = 20_000
MAX_SERIES = 64
LOGGED_GAP_S = 1.0  # shorter ones would crowd out everything else on a poor radio link
LOGGED_KINDS = kinds_in(Group.MARK, Group.FINDING, Group.ALARM, Group.ADVISORY)

# What a side's track has from all its leads. The rest is that of its lead of the pair.
HIGHEST_OF_SIDE, MEAN_OF_SIDE = ("spikes_per_min",), ("alpha_delta_ratio",)
CONTINUITY = "suppression_pct"  # is a mean as well, which gives the side's word for continuity
SIDE_IMAGES = ("rhythmicity", "asymmetry")

by_time = attrgetter("time_s")


class History:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.setup: Setup | None = None
        self.latest: Update | None = None
        self.leads: dict[str, LeadTrack] = {}  # by name
        self.sides: dict[str, TrendTrack] = {}  # by the name of the side's lead of the pair
        self.depth_leads: tuple[str, ...] = ()  # those that give the depth index
        self.channels: ChannelTrack | None = None
        # Each change makes these anew, so a reader's copy stays whole.
        self.series: dict[str, SeriesTrack] = {}
        self.log: tuple[Event, ...] = ()  # marks, findings, notices, long gaps and alarms that have ended
        self.limits: tuple[tuple[float, AlarmLimits], ...] = ()  # each with the time from which it held
        self._baselined = [(0.0, False)]  # from when on there was a baseline, or none
        self._clock = clock
        self._newest_notice = ("", -math.inf)  # and when it came
        self._alarm_leads: dict[tuple[str, str, float], tuple[str, ...]] = {}  # by kind, side and start
        self._details: TableSpool | None = None  # of each second: the impedances, then the depth features
        self._writer = ThreadPoolExecutor(1, "history")

    @property
    def present_s(self) -> float:
        return self.latest.time_s if self.latest else 0.0

    @property
    def notice(self) -> str:
        """The newest for a while, and then again what was assumed of the source, which holds throughout."""
        text, came_at = self._newest_notice
        if self._clock() - came_at < NOTICE_S or self.setup is None:
            return text
        return "  ".join(self.setup.info.notes)

    def begin(self, setup: Setup) -> None:
        montage = setup.montage
        self.leads = {lead.name: LeadTrack(self._writer) for lead in montage.leads}
        self.sides = {lead.name: TrendTrack(self._writer, len(SIDE_IMAGES)) for lead in montage.pair}
        self.channels = ChannelTrack(setup, self._writer)
        self.limits = ((0.0, setup.settings.limits),)
        if setup.settings.profile == "refined":
            self.depth_leads = tuple(montage.leads[index].name for index in depth_leads(montage))
        self._details = TableSpool(len(self.leads) + len(self.depth_leads) * len(FEATURES), 128, self._writer)
        self._add_notices(0.0, setup.info.notes)
        self.setup = setup

    def hear_samples(self, start: int, columns: Sequence[int], values: NDArray[np.float64]) -> None:
        assert self.channels is not None
        self.channels.add(start, columns, values)

    def update(self, update: Update) -> None:
        assert self.setup is not None
        waves = update.waves[list(KEPT_WAVE.names or ())].astype(KEPT_WAVE)
        for index, lead in enumerate(self.leads.values()):
            lead.add(update, index, waves.compress(update.waves["channel"] == index))
        if len(update.trends):
            self._add_to_sides(update, self.setup.montage)
            self._add_details(update)
        for series in update.series:
            if series.name not in self.series and len(self.series) < MAX_SERIES:
                self.series = self.series | {series.name: SeriesTrack(series.unit, self._writer)}
            if series.name in self.series:
                self.series[series.name].add(series)
        self._note_alarm_leads(update)
        self._add_events([*(each for each in update.events if each.kind not in PRIORITIES), *update.episodes])
        if update.limits != self.limits[-1][1]:
            self.limits = (*self.limits, (_time_of("limits", update), update.limits))
        if (has_baseline := any(map(math.isfinite, update.baselines))) != self._baselined[-1][1]:
            self._baselined.append((_time_of("baseline", update), has_baseline))
        self._add_notices(update.time_s, update.notices)
        self.latest = update

    def end(self) -> None:
        """All is kept until `close`."""

    def close(self) -> None:
        self._writer.shutdown(cancel_futures=True)
        closes = [track.close for track in (*self.leads.values(), *self.sides.values())]
        closes += [track.close for track in self.series.values()]
        if self.channels and self._details:
            closes += [self.channels.close, self._details.close]
        for close in closes:
            close()

    def spans(self, lead: str, start_s: float, end_s: float) -> list[Event]:
        """A lead's spans and alarms that touch this stretch. Those that go on have no end."""
        # In this order, a span that ends just now is seen twice rather than not at all.
        ongoing = [
            replace(event, end_s=math.inf)
            for event in (self.latest.ongoing if self.latest else ())
            if event.time_s <= end_s and self.is_of(event, lead)
        ]
        return ongoing + self.leads[lead].spans(start_s, end_s)

    def leads_of(self, event: Event) -> tuple[str, ...]:
        """All that had a part in it, the first to show it first. None, for an event of the whole monitor."""
        own = (event.lead,) if event.lead else ()
        return self._alarm_leads.get((event.kind, event.side, event.time_s), own)

    def is_of(self, event: Event, lead: str) -> bool:
        return lead in (self.leads_of(event) or (lead,))

    def limits_at(self, time_s: float) -> AlarmLimits:
        return [limits for since_s, limits in self.limits if since_s <= max(time_s, 0)][-1]

    def has_baseline(self, time_s: float) -> bool:
        return [has for since_s, has in self._baselined if since_s <= max(time_s, 0)][-1]

    def impedance_kohm(self, lead: str, time_s: float) -> float:
        return float(self._details_at(time_s)[list(self.leads).index(lead)])

    def depth_features(self, time_s: float) -> NDArray[np.float32]:
        """A row for each of `depth_leads`."""
        return self._details_at(time_s)[len(self.leads) :].reshape(-1, len(FEATURES))

    def _details_at(self, time_s: float) -> NDArray[np.float32]:
        assert self._details is not None
        second = min(int(time_s), self._details.length) - 1
        return self._details.read(second, second + 1)[0]

    def _add_details(self, update: Update) -> None:
        assert self._details is not None
        features = update.details["depth_features"].reshape(-1, len(self.leads), len(FEATURES))
        seconds, giving = len(features), [list(self.leads).index(name) for name in self.depth_leads]
        rows = np.hstack(
            [np.tile(update.impedance_kohm, (seconds, 1)), features[:, giving].reshape(seconds, -1)]
        )
        self._details.place(round(update.trends["time_s"][-1]) - seconds, rows)

    def _add_to_sides(self, update: Update, montage: Montage) -> None:
        """A rhythm in one lead shows on its side, and one on the midline on both."""
        trends = update.trends.reshape(-1, len(montage.leads))
        spectra = update.spectra.reshape(*trends.shape, -1)
        rhythmicity = update.details["rhythmicity"].reshape(spectra.shape)
        asymmetry = asymmetry_spectrogram(spectra, montage)
        for index, lead in enumerate(montage.pair):
            own, rows = [other.side in ("", lead.side) for other in montage.leads], trends[:, index].copy()
            for name in HIGHEST_OF_SIDE:
                rows[name] = np.fmax.reduce(trends[name][:, own], axis=1)
            for name in (*MEAN_OF_SIDE, CONTINUITY):
                rows[name] = hemisphere_mean(trends[name], montage, lead.side)
            images = np.fmax.reduce(rhythmicity[:, own], axis=1), asymmetry
            self.sides[lead.name].add_seconds(rows, spectra[:, index], *images)

    def _note_alarm_leads(self, update: Update) -> None:
        """An alarm's event names only one. An episode may begin and end within an update."""
        for alarm in update.alarms:
            self._add_alarm_leads((alarm.kind, alarm.side, alarm.since_s), alarm.leads)
        for episode in update.episodes:
            parts = [each for each in update.events if (each.kind, each.side) == (episode.kind, episode.side)]
            names = (each.lead for each in parts if episode.time_s <= each.time_s <= episode.end_s)
            self._add_alarm_leads((episode.kind, episode.side, episode.time_s), filter(None, names))

    def _add_alarm_leads(self, key: tuple[str, str, float], names: Iterable[str]) -> None:
        self._alarm_leads[key] = tuple(dict.fromkeys((*self._alarm_leads.get(key, ()), *names)))
        if len(self._alarm_leads) > MAX_LOG_ENTRIES:
            del self._alarm_leads[next(iter(self._alarm_leads))]

    def _add_events(self, events: list[Event]) -> None:
        for event in events:
            if event.kind not in MARK_KINDS:
                for name in self.leads.keys() & (self.leads_of(event) or self.leads):
                    self.leads[name].add_span(event)
        self._add_to_log([event for event in events if _is_notable(event)])

    def _add_notices(self, time_s: float, texts: tuple[str, ...]) -> None:
        if texts:
            self._add_to_log([Event(time_s, time_s, "", "notice", text) for text in texts])
            self._newest_notice = "  ".join(texts), self._clock()

    def _add_to_log(self, events: list[Event]) -> None:
        if events:
            self.log = tuple(sorted((*self.log, *events), key=by_time)[-MAX_LOG_ENTRIES:])


def starting_between(events: tuple[Event, ...], start_s: float, end_s: float) -> tuple[Event, ...]:
    """Of events that are in the order of time."""
    return events[
        bisect.bisect_left(events, start_s, key=by_time) : bisect.bisect(events, end_s, key=by_time)
    ]


def _time_of(kind: str, update: Update) -> float:
    return max((event.time_s for event in update.events if event.kind == kind), default=update.time_s)


def _is_notable(event: Event) -> bool:
    return event.end_s - event.time_s >= LOGGED_GAP_S if event.kind == "gap" else event.kind in LOGGED_KINDS
