"""The course of a case, or of a stretch of it, at the resolution of a printed chart and in flat memory."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import COUNTED_ARTIFACT_KINDS, FAULT_KINDS, MARK_KINDS, Event, Group, kinds_in
from monitor.model.settings import AlarmLimits
from monitor.model.spans import Bounds, union
from monitor.model.stream import SeriesValues
from monitor.model.trends import TRENDS
from monitor.montage.leads import Montage
from monitor.pipeline.trends.hemispheres import asymmetry_spectrogram, hemisphere_mean
from monitor.pipeline.updates import Setup, Update
from monitor.results.history.overview import Overview
from monitor.results.history.store import MEAN_OF_SIDE

LANE_KINDS = kinds_in(Group.ALARM, Group.ADVISORY, Group.FINDING)
FOCAL_TRENDS = tuple(name for name, trend in TRENDS.items() if trend.focal)

MOST_MARKS = 5000
MOST_SERIES = 24
_COLUMNS = 1500  # three to a point of the chart's width
_MOST_POINTS = 8000

Floats = NDArray[np.float64]


class LeadLabel(NamedTuple):
    name: str
    side: str
    title: str  # `LEFT`, or else its name

    @property
    def in_full(self) -> str:
        return self.name if self.title == self.name else f"{self.title} {self.name}"


def labels_of(montage: Montage) -> list[LeadLabel]:
    return [LeadLabel(lead.name, lead.side, montage.title(index)) for index, lead in enumerate(montage.leads)]


class Curve:
    """Of many points, the lowest and the highest of each column stay, so that no dip or peak is lost."""

    def __init__(self) -> None:
        self._pieces: list[Floats] = [np.empty((2, 0))]
        self._count = 0

    def add(self, times_s: Floats, values: Floats) -> None:
        if len(times_s):
            self._pieces.append(np.array([times_s, values]))
            self._count += len(times_s)
        if self._count > _MOST_POINTS:
            self._pieces = [_thinned(self.points())]
            self._count = self._pieces[0].shape[1]

    def points(self) -> Floats:
        """Times and values, in the order of time."""
        points = np.hstack(self._pieces)
        return points[:, np.argsort(points[0], kind="stable")]


def _thinned(points: Floats) -> Floats:
    times_s, values = points
    columns = ((times_s - times_s[0]) / (np.ptp(times_s) or 1) * _COLUMNS).astype(int)
    firsts = np.flatnonzero(np.diff(columns, prepend=-1))
    # NaN sorts last, and so stays only where a column has nothing else.
    extremes = [np.lexsort((sign * values, columns))[firsts] for sign in (1, -1)]
    return points[:, np.union1d(*extremes)]


def _chartable(piece: SeriesValues) -> SeriesValues:
    """In the order of time, and with no value that would overflow an axis."""
    order = np.argsort(piece.time_s, kind="stable")
    values = np.where(np.abs(piece.values) < 1e30, piece.values, np.nan)
    return SeriesValues(piece.time_s[order], values[order], piece.name, piece.unit)


class Course:
    """`leads` are those of the trends' rows, with the pair first."""

    def __init__(
        self,
        leads: Sequence[LeadLabel],
        pair_size: int,
        limits: AlarmLimits,
        clock: datetime | None,
        within: Bounds = (0.0, math.inf),
    ) -> None:
        self.leads, self.pair = leads, leads[:pair_size]
        self.clock = clock  # the time of day at the case's start
        self.start_s, self._last_s = within
        self.end_s = self.start_s
        self.limits: list[tuple[float, AlarmLimits | None]] = [(0.0, limits)]  # each from its time on
        self.marks: list[Event] = []
        self.lanes: dict[tuple[str, str], list[Bounds]] = defaultdict(list)  # by kind and side
        self.series: dict[tuple[str, str], Curve] = {}  # by name and unit
        self.has_more_series = False
        self.overviews = [Overview(images=index == 0) for index in range(pair_size)]  # with the asymmetry
        self.focal = {name: Curve() for name in FOCAL_TRENDS}
        self._montage: Montage | None = None  # without one, a side is its lead of the pair
        self._origin_s = math.floor(self.start_s)  # of the overviews
        self._ahead: list[SeriesValues] = []

    @classmethod
    def of(cls, setup: Setup, within: Bounds = (0.0, math.inf)) -> Self:
        montage = setup.montage
        course = cls(labels_of(montage), len(montage.pair), setup.settings.limits, setup.info.start, within)
        course._montage = montage
        return course

    @property
    def has_sides(self) -> bool:
        """Whether the trends of `MEAN_OF_SIDE` are of more leads than the pair."""
        return self._montage is not None and len(self.leads) > len(self.pair)

    def update(self, update: Update) -> None:
        self.reach(update.time_s)
        self.add_trends(update.trends, update.spectra)
        self.add_events(update.events)
        if update.series or len(update.trends):
            self.add_series(update.series)
        if update.limits != self.limits[-1][1] and len(self.limits) < MOST_MARKS:
            times_s = [event.time_s for event in update.events if event.kind == "limits"]
            # What held between several changes within one update is not known.
            self.limits += [(time_s, None) for time_s in times_s[:-1]]
            self.limits.append((max(times_s, default=update.time_s), update.limits))

    def reach(self, time_s: float) -> None:
        self.end_s = min(max(time_s, self.start_s), self._last_s)
        for overview in self.overviews:
            overview.extend(math.ceil(self.end_s) - self._origin_s)

    def add_trends(self, rows: NDArray[np.void], spectra: NDArray[np.float32]) -> None:
        """By time, and then by lead."""
        first, stop = np.searchsorted(rows["time_s"], [self._origin_s + 0.5, np.ceil(self.end_s) + 0.5])
        if first == stop:
            return
        rows, montage = rows[first:stop].reshape(-1, len(self.leads)), self._montage
        spectra = spectra[first:stop].reshape(*rows.shape, -1)
        for name, curve in self.focal.items():
            curve.add(rows["time_s"][:, 0], np.fmax.reduce(rows[name], axis=1))
        asymmetry = (
            asymmetry_spectrogram(spectra, montage) if montage else np.full_like(spectra[:, 0], np.nan)
        )
        for index, (lead, overview) in enumerate(zip(self.pair, self.overviews, strict=True)):
            own = rows[:, index].copy()
            own["time_s"] -= self._origin_s
            if montage:
                for name in MEAN_OF_SIDE:
                    own[name] = hemisphere_mean(rows[name], montage, lead.side)
            overview.add(own, spectra[:, index], *[asymmetry] * (index == 0))

    def add_events(self, events: Iterable[Event]) -> None:
        for event in events:
            start_s, end_s = max(event.time_s, self.start_s), min(event.end_s, self._last_s)
            if start_s > end_s:
                continue
            if event.kind in FAULT_KINDS:
                shifted = Event(start_s - self._origin_s, end_s - self._origin_s, "", event.kind)
                for lead, overview in zip(self.pair, self.overviews, strict=True):
                    if event.touches(lead.name):
                        overview.add_fault(shifted)
            elif event.kind in LANE_KINDS:
                self._add_to_lane(self.lanes[event.kind, event.side], (start_s, end_s))
            elif event.kind in MARK_KINDS and event.time_s >= self.start_s and len(self.marks) < MOST_MARKS:
                self.marks.append(event)

    def _add_to_lane(self, lane: list[Bounds], span: Bounds) -> None:
        lane.append(span)
        if len(lane) > 2 * _COLUMNS:
            column_s = (self.end_s - self.start_s) / _COLUMNS
            lane[:] = [(start, end - column_s) for start, end in union((a, b + column_s) for a, b in lane)]

    def add_series(self, pieces: Iterable[SeriesValues]) -> None:
        """Values wait until the case has come that far, so that a longer file costs the chart no detail."""
        waiting, self._ahead = [*self._ahead, *map(_chartable, pieces)], []
        for piece in waiting:
            key = piece.name, piece.unit
            if key not in self.series and len(self.series) >= MOST_SERIES:
                self.has_more_series = True
                continue
            due = int(np.searchsorted(piece.time_s, self.end_s, "right"))
            first = int(np.searchsorted(piece.time_s[:due], self.start_s))
            self.series.setdefault(key, Curve()).add(piece.time_s[first:due], piece.values[first:due])
            if due < len(piece.time_s) and piece.time_s[due] <= self._last_s:
                self._ahead.append(SeriesValues(piece.time_s[due:], piece.values[due:], *key))

    @property
    def borders_s(self) -> Floats:
        """Of the columns of the overviews."""
        columns = self.overviews[0].columns()
        return self._origin_s + np.arange(len(columns.starts_s) + 1.0) * columns.width_s

    def is_noisy(self, lead: int, window_s: float, column_s: float) -> NDArray[np.bool_]:
        """The columns in which artifacts that count fill a fifth of the time that a trend looks at."""
        shares = self.overviews[lead].fault_share(COUNTED_ARTIFACT_KINDS)
        count = 1 + round(window_s / column_s)
        return np.convolve(shares, np.ones(count) / count)[: len(shares)] >= 0.2
