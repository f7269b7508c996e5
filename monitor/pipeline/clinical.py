"""From findings to trends and alarms, second by second, with the user's commands applied at their times."""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Event
from monitor.model.stream import Baseline, LimitChange, SeriesValues
from monitor.model.trends import DETAILS, SPECTRUM_HZ, TREND, TRENDS
from monitor.pipeline.alarms.board import AlarmBoard
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.baselines import Baselines
from monitor.pipeline.findings import Findings
from monitor.pipeline.trends import hemispheres
from monitor.pipeline.trends.lead import Columns, LeadTrends
from monitor.pipeline.trends.seconds import SecondCutter
from monitor.pipeline.updates import Setup


@dataclass
class News:
    """What has come since the last update."""

    waves: list[NDArray[np.void]] = field(default_factory=list)
    trends: list[NDArray[np.void]] = field(default_factory=list)
    spectra: list[NDArray[np.float32]] = field(default_factory=list)
    details: list[dict[str, NDArray[np.float32]]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    series: list[SeriesValues] = field(default_factory=list)


class ClinicalStage:
    def __init__(self, setup: Setup, gain: NDArray[np.float64]) -> None:
        """`gain` is what the wave stage does to each line of the spectrum."""
        self._montage = montage = setup.montage
        self.limits = setup.settings.limits
        self._cutter = SecondCutter()
        self._leads = [LeadTrends(lead, montage.rate_hz, gain) for lead in montage.leads]
        self.board = AlarmBoard(setup)
        self._second = 0
        self.baselines = Baselines(montage)
        self._commands: list[tuple[float, int, Baseline | LimitChange]] = []
        self._arrivals = itertools.count()

    def schedule(self, command: Baseline | LimitChange) -> None:
        heapq.heappush(self._commands, (command.time_s, next(self._arrivals), command))

    def push(self, findings: Findings, news: News) -> None:
        cut = self._cutter.push(findings)
        if not cut:
            return
        measured, events = zip(*map(LeadTrends.push, self._leads, cut), strict=True)
        news.events += itertools.chain(*events)
        columns = {name: np.stack([each[name] for each in measured], axis=1) for name in measured[0]}
        shape = columns["counted_s"].shape
        columns |= {name: np.full(shape, np.nan) for name in TRENDS if name not in columns}
        columns |= {name: np.full((*shape, width), np.nan, np.float32) for name, width in DETAILS.items()}
        columns["alpha_delta_ratio"] = hemispheres.alpha_delta_ratio(columns["spectrum"])
        self._compare_sides(columns)
        self._judge(range(cut[0].first, cut[0].first + shape[0]), columns, news)
        news.trends.append(_rows(cut[0].first, columns))
        news.spectra.append(columns["spectrum"].reshape(-1, len(SPECTRUM_HZ)).astype(np.float32))
        news.details.append({name: columns[name].reshape(-1, width) for name, width in DETAILS.items()})

    def _compare_sides(self, columns: Columns) -> None:
        montage, spectra = self._montage, columns["spectrum"]
        if montage.mirrors:
            contrast = hemispheres.contrast(columns["fast_uv_per_s"][..., np.newaxis], montage)
            columns["asymmetry_pct"][:, montage.mirrors] = 100 * contrast
            index = hemispheres.symmetry_index(spectra, montage)[:, np.newaxis]
            columns["symmetry_index"] = np.where(np.isnan(spectra[..., 0]), np.nan, index)

    def _judge(self, times_s: range, columns: Columns, news: News) -> None:
        """Run the rules, in stretches that end where a command falls due."""
        start = 0
        while start < len(times_s):
            while self._commands and self._commands[0][0] < times_s[start]:
                self._obey(news)
            stop = math.floor(self._commands[0][0]) + 1 - times_s[0] if self._commands else len(times_s)
            part = {name: column[start:stop] for name, column in columns.items()}
            part["fast_pct"][:] = 100 * part["fast_uv_per_s"] / self.baselines.levels
            self.board.push(Readings(times_s[start:stop], part, self.baselines.levels, self.limits))
            self.baselines.past.extend(times_s[start:stop], part["minute_fast_uv_per_s"])
            self._second, start = times_s[start:stop][-1], stop

    def catch_up(self, time_s: float, news: News) -> None:
        """Obey the commands whose time has come, without waiting for the end of their second."""
        while self._commands and self._commands[0][0] <= time_s and self._commands[0][0] < self._second + 1:
            self._obey(news)

    def finish(self, time_s: float, news: News) -> None:
        while self._commands and self._commands[0][0] <= time_s:
            self._obey(news)
        news.notices += [
            f"The baseline at {due_s:g} s was not set: the signal ends at {time_s:.0f} s."
            for due_s, _, command in self._commands
            if isinstance(command, Baseline) and command.action == "set"
        ]
        self._commands.clear()
        news.events += self.suppressions()
        self.board.end_all(time_s)

    def suppressions(self) -> list[Event]:
        """Those that have not ended."""
        return [event for lead in self._leads for event in lead.ongoing]

    def _obey(self, news: News) -> None:
        time_s, _, command = heapq.heappop(self._commands)
        if isinstance(command, Baseline):
            self.baselines.obey(command, news.events, news.notices)
        elif command.limits != self.limits:
            self.limits = limits = command.limits
            text = f"ischemia below {limits.ischemia_pct:g} %, suppression above {limits.suppression_pct:g} %"
            news.events.append(Event(time_s, time_s, "", "limits", text))


def _rows(first: int, columns: Columns) -> NDArray[np.void]:
    rows = np.zeros(columns["counted_s"].shape, TREND)
    rows["time_s"] = np.arange(first, first + len(rows))[:, np.newaxis]
    rows["channel"] = np.arange(columns["counted_s"].shape[1])
    for name in TRENDS:
        rows[name] = columns[name]
    return rows.reshape(-1)
