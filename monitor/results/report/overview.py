"""What the report keeps of a case. It takes the same memory for a minute as for a month."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import COUNTED_ARTIFACT_KINDS, FAULT_KINDS, Event, Group, kinds_in
from monitor.model.trends import SPECTRUM_HZ, TREND_COLUMNS
from monitor.pipeline.updates import Setup, Update
from monitor.results.totals import Totals

COLUMNS = 1200  # twice as many as a printer can tell apart; a case fills half of them or more
LOGGED_KINDS = kinds_in(Group.FINDING, Group.MARK)
MOST_EVENTS_OF_A_KIND = 5000
MOST_NOTICES = 20


class Overview:
    """Trends and spans are summed into columns of time, which double in width whenever they run out."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.totals = Totals()
        self.totals.begin(replace(setup, tables="all"))
        self.duration_s = 0.0
        self.mains_hz: int | None = None
        self.events: list[Event] = []  # alarms, marks and commands
        self.counts: Counter[str] = Counter()  # of these, also beyond the ones that were kept
        self.notices = list(setup.info.notes[:MOST_NOTICES])
        self._width_s = 1
        self._pair = [lead.name for lead in setup.montage.pair]
        self._sums = np.zeros((COLUMNS, len(self._pair), len(TREND_COLUMNS) + len(SPECTRUM_HZ)))
        self._known = np.zeros_like(self._sums)
        self._spans_s = np.zeros((COLUMNS, len(self._pair), len(FAULT_KINDS)))

    def update(self, update: Update) -> None:
        self.totals.update(update)
        self.duration_s, self.mains_hz = update.time_s, update.mains_hz or self.mains_hz
        while self.duration_s >= COLUMNS * self._width_s:
            self._widen()
        if len(update.trends):
            of_pair = update.trends["channel"] < len(self._pair)
            self._add_trends(update.trends[of_pair], update.spectra[of_pair])
        for event in update.events:
            if event.kind in FAULT_KINDS:
                self._add_span(event)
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
        count = max(int(np.ceil(self.duration_s / self._width_s)), 1)
        return np.arange(count + 1.0) * self._width_s

    def trend(self, lead: int, name: str) -> NDArray[np.float64]:
        return self._means(lead)[:, TREND_COLUMNS.index(name)]

    def spectra(self, lead: int) -> NDArray[np.float64]:
        return self._means(lead)[:, len(TREND_COLUMNS) :]

    def span_share(self, lead: int, kinds: tuple[str, ...]) -> NDArray[np.float64]:
        """How much of each column these kinds cover."""
        spans_s = self._spans_s[: len(self.borders_s) - 1, lead, [FAULT_KINDS.index(kind) for kind in kinds]]
        return np.minimum(spans_s.sum(axis=1) / self._width_s, 1)

    def is_noisy(self, lead: int, window_s: float) -> NDArray[np.bool_]:
        """The columns in which muscle or hum fills a fifth of the time that a trend looks at."""
        shares = self.span_share(lead, COUNTED_ARTIFACT_KINDS)
        count = 1 + round(window_s / self._width_s)
        return np.convolve(shares, np.ones(count) / count)[: len(shares)] >= 0.2

    def _means(self, lead: int) -> NDArray[np.float64]:
        """Like a trend itself, a column is unknown unless half of it is known."""
        filled = slice(len(self.borders_s) - 1)
        known = self._known[filled, lead]
        return self._sums[filled, lead] / np.where(2 * known >= self._width_s, known, np.nan)

    def _widen(self) -> None:
        self._width_s *= 2
        for sums in (self._sums, self._known, self._spans_s):
            sums[: COLUMNS // 2] = sums[::2] + sums[1::2]
            sums[COLUMNS // 2 :] = 0

    def _add_trends(self, rows: NDArray[np.void], spectra: NDArray[np.float32]) -> None:
        values = np.column_stack([*(rows[name] for name in TREND_COLUMNS), spectra]).reshape(
            -1, *self._sums.shape[1:]
        )
        is_known = np.isfinite(values)
        of_rows = (rows["time_s"][:: len(self._pair)].astype(np.int64) - 1) // self._width_s
        columns, starts = np.unique(of_rows, return_index=True)
        self._sums[columns] += np.add.reduceat(np.where(is_known, values, 0), starts)
        self._known[columns] += np.add.reduceat(is_known.astype(np.float64), starts)

    def _add_span(self, event: Event) -> None:
        first = max(int(event.time_s // self._width_s), 0)
        stop = min(int(event.end_s // self._width_s) + 1, COLUMNS)
        borders_s = (np.arange(first, stop + 1.0) * self._width_s).clip(event.time_s, event.end_s)
        covered_s = borders_s[1:] - borders_s[:-1]
        for lead, name in enumerate(self._pair):
            if event.touches(name):
                self._spans_s[first:stop, lead, FAULT_KINDS.index(event.kind)] += covered_s
