"""From findings to trends and alarms, second by second, with the user's commands applied at their times."""

import bisect
import heapq
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Event
from monitor.model.settings import AlarmLimits
from monitor.model.spans import Bounds
from monitor.model.stream import Baseline, LimitChange, SeriesValues
from monitor.model.trends import DETAILS, SPECTRUM_HZ, TREND, TRENDS
from monitor.pipeline.alarms.board import AlarmBoard
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.artifacts.naming import ExplainedSpans, LastingArtifacts
from monitor.pipeline.baselines import Baselines
from monitor.pipeline.depth.index import depth_leads
from monitor.pipeline.findings import Findings
from monitor.pipeline.threads import threads_for
from monitor.pipeline.trends import hemispheres
from monitor.pipeline.trends.lead import Columns, LeadTrends
from monitor.pipeline.trends.seconds import SecondCutter, WholeSeconds
from monitor.pipeline.updates import Setup
from monitor.system.cores import side_by_side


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
        self._leads = [
            LeadTrends(lead, montage.rate_hz, gain, gives_depth=index in depth_leads(montage))
            for index, lead in enumerate(montage.leads)
        ]
        self._named = {lead.name: trends for lead, trends in zip(montage.leads, self._leads, strict=True)}
        self._lasting, self._explained = LastingArtifacts(montage), ExplainedSpans(montage.leads)
        self._bad_s: list[Bounds] = []
        self.board = AlarmBoard(setup)
        self._second = 0
        self.baselines = Baselines(montage)
        self._commands: list[tuple[float, int, Baseline | LimitChange]] = []
        self._arrivals = itertools.count()

    def schedule(self, command: Baseline | LimitChange) -> None:
        heapq.heappush(self._commands, (command.time_s, next(self._arrivals), command))

    def leave_out(self, start_s: float, end_s: float) -> None:
        bisect.insort(self._bad_s, (start_s, end_s))

    def push(self, findings: Findings, spans: Iterable[Event], news: News) -> list[Event]:
        """`spans` are the chain's artifacts that have ended in these findings. Gives those now explained."""
        if whole := self._cutter.push(findings):
            self._measure(whole, news)
        return self._explained.release(spans, self._second, lambda lead: self._named[lead].check_since_s)

    def _measure(self, whole: WholeSeconds, news: News) -> None:
        times_s = whole.times_s
        due = bisect.bisect(self._bad_s, (times_s[-1], -math.inf))
        bad_s = self._bad_s[:due]
        self._bad_s[:due] = [span for span in bad_s if span[1] > times_s[-1] - 1]

        def measure(lead: int) -> tuple[Columns, list[Event]]:
            return self._leads[lead].push(whole.of_lead(lead), bad_s)

        of_leads = side_by_side(threads_for(len(times_s)), measure, range(len(self._leads)))
        measured, events = zip(*of_leads, strict=True)
        news.events += itertools.chain(*events)
        self._explained.note(itertools.chain(*events))
        columns = {name: np.stack([each[name] for each in measured], axis=1) for name in measured[0]}
        shape = columns["counted_s"].shape
        columns |= {name: np.full(shape, np.nan) for name in TRENDS if name not in columns}
        columns |= {name: np.full((*shape, width), np.nan, np.float32) for name, width in DETAILS.items()}
        columns["alpha_delta_ratio"] = hemispheres.alpha_delta_ratio(columns["spectrum"])
        self._compare_sides(columns)
        news.events += self._lasting.push(times_s, columns)
        self._judge(times_s, columns, news)
        news.trends.append(_rows(times_s[0], columns))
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

    def finish(self, time_s: float, spans: Iterable[Event], news: News) -> None:
        while self._commands and self._commands[0][0] <= time_s:
            self._obey(news)
        news.notices += [
            f"The baseline at {due_s:g} s was not set: the signal ends at {time_s:.0f} s."
            for due_s, _, command in self._commands
            if isinstance(command, Baseline) and command.action == "set"
        ]
        self._commands.clear()
        news.events += self._explained.release(spans, math.inf, lambda _: math.inf)
        news.events += self.ongoing()
        self.board.end_all(time_s)

    def ongoing(self) -> list[Event]:
        """The suppressions and artifacts that have not ended, or have not been told yet."""
        suppressions = [event for lead in self._leads for event in lead.ongoing]
        return [*self._explained.held, *self._lasting.ongoing, *suppressions]

    def _obey(self, news: News) -> None:
        time_s, _, command = heapq.heappop(self._commands)
        if isinstance(command, Baseline):
            self.baselines.obey(command, news.events, news.notices)
        elif command.limits != self.limits:
            news.events.append(Event(time_s, time_s, "", "limits", _describe(command.limits, self.limits)))
            self.limits = command.limits


def _describe(limits: AlarmLimits, before: AlarmLimits) -> str:
    text = f"ischemia below {limits.ischemia_pct:g} %, suppression above {limits.suppression_pct:g} %"
    if (limits.depth_low, limits.depth_high) != (before.depth_low, before.depth_high):
        text += f", depth {limits.depth_low:g}-{limits.depth_high:g}"
    if limits.seizure_sensitivity != before.seizure_sensitivity:
        text += f", seizure sensitivity {limits.seizure_sensitivity}"
    return text


def _rows(first: int, columns: Columns) -> NDArray[np.void]:
    rows = np.zeros(columns["counted_s"].shape, TREND)
    rows["time_s"] = np.arange(first, first + len(rows))[:, np.newaxis]
    rows["channel"] = np.arange(columns["counted_s"].shape[1])
    for name in TRENDS:
        rows[name] = columns[name]
    return rows.reshape(-1)
