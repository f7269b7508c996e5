"""`waves`: the monitor itself, with its waves, trends and events."""

import math
import pickle
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from monitor.archive.algorithms.algorithm import (
    Algorithm,
    Choices,
    Task,
    by_interval,
    interval_of,
    numbered,
    require_like,
    result_of,
)
from monitor.archive.documents import INTERVAL_S, Document, Result
from monitor.archive.packing import Table
from monitor.model.events import ARTIFACT_KINDS, PRIORITIES, UNCOUNTED_KINDS, Event
from monitor.model.settings import Plan, Settings
from monitor.model.spans import covered_s
from monitor.model.stream import SourceInfo
from monitor.model.trends import TREND, TREND_COLUMNS
from monitor.pipeline.findings import WAVE
from monitor.pipeline.updates import Setup, Update
from monitor.results.export import Batch
from monitor.results.rows import event_rows, trend_rows, wave_rows
from monitor.system.version import __version__

SIDES = {"L": "left", "R": "right"}

# These keep their places in `waves.*`. Any other field follows them.
_FIRST_SECONDS = (
    "mains emg cautery overvoltage lead_off dead alarm_ischemia alarm_suppression alarm_rhythmic "
    "alarm_signal artifact left_counted left_suppression right_counted right_suppression counted suppression"
)
_FIRST_TRENDS = TREND_COLUMNS[: TREND_COLUMNS.index("quality_pct") + 1]
_FIRST_FIELDS = (
    *("left", "right", "sides_confirmed", *(f"{name}_s" for name in _FIRST_SECONDS.split()), "count"),
    *(prefix + name for prefix in ("", "left_", "right_") for name in _FIRST_TRENDS),
)

# By then every wave and trend of an interval has come out of the pipeline.
_SETTLED_S = 60.0


class WavesAlgorithm(Algorithm):
    name = "waves"
    version = __version__  # nearly all of the package shapes them, so a number of their own would go stale
    takes = tuple(Settings().flat())

    def __init__(self, choices: Choices) -> None:
        super().__init__(choices)
        require_like(self.settings, Settings().flat())
        Settings.from_flat(self.settings)

    def settings_for(self, info: SourceInfo) -> Document:
        stated = {"mains": str(info.mains_hz)} if info.mains_hz else {}
        settings = Settings.from_flat({**stated, **info.recorded.get("settings", {}), **self.settings})
        return settings.flat() | {
            "left": self.choices.left,
            "right": self.choices.right,
            "montage": self.choices.montage,
            "tables": self.choices.tables,
        }

    def run(self, task: Task, intervals: Sequence[int]) -> Iterator[Result]:
        from monitor.acquisition.monitoring import run_source

        recording, choices = task.recording, self.choices
        plan = Plan(
            source=recording.info.name,
            left=choices.left,
            right=choices.right,
            chosen=self.settings,
            montage=choices.montage,
            tables=choices.tables,
            speed=math.inf,
        )
        # A span is known only once it ends, so no interval is final before the last. They wait on disk.
        with tempfile.TemporaryFile() as spool:
            sorter = _Sorter(recording.intervals, spool)
            summary = run_source(recording, plan, sorter)
            leads = {name: summary["channels"].get(side, "") for side, name in SIDES.items()}
            leads["sides_confirmed"] = summary["sides_confirmed"]
            leads |= {
                "montage": summary["montage"],
                "leads": ",".join(each["name"] for each in summary["leads"]),
            }
            events = event_rows(sorter.events)
            seconds = _seconds_by_interval(
                events, sorter.groups, recording.info.duration_s or 0, recording.intervals
            )
            spool.seek(0)
            for interval, rows in enumerate(by_interval(events, recording.intervals)):
                early: Result = pickle.load(spool)
                late = result_of(
                    interval,
                    leads | {name: each[interval] for name, each in seconds.items()},
                    {"events": rows},
                )
                fields = late.fields | early.fields
                first = {name: fields[name] for name in _FIRST_FIELDS if name in fields}
                yield Result(interval, first | fields, early.tables + late.tables)


class _Sorter:
    """A listener that deals waves and trends out to their intervals, in flat memory."""

    def __init__(self, intervals: int, spool: IO[bytes]) -> None:
        self.events: list[Event] = []
        self._intervals = intervals
        self._spool = spool
        self._next = 0
        self._waves: dict[int, list[Table]] = defaultdict(list)
        self._trends: dict[int, list[Table]] = defaultdict(list)
        self._wave_count = self._trend_count = 0

    def begin(self, setup: Setup) -> None:
        self._leads = setup.tabled
        # Each lead that has fields of its own, by their prefix. A side that is missing has no lead.
        self.groups = dict.fromkeys(SIDES.values(), "") | {
            SIDES[lead.side]: lead.name for lead in setup.montage.pair
        }
        for index, lead in enumerate(self._leads if setup.tables == "all" else ()):
            prefix = "lead_" + re.sub("[^A-Za-z0-9]", "_", lead.name)
            self.groups[f"{prefix}_{index}" if prefix in self.groups else prefix] = lead.name
        self._no_waves = numbered(wave_rows(np.zeros(0, WAVE), self._leads))
        self._no_trends = numbered(trend_rows(np.zeros(0, TREND), self._leads))

    def update(self, update: Update) -> None:
        batch = Batch(self._leads)
        batch.add(update)
        waves, trends = batch.arrays()
        self.events += batch.events
        if len(waves):
            rows = numbered(wave_rows(waves, self._leads), self._wave_count)
            self._wave_count += len(rows)
            self._deal(rows, rows["time_s"], self._waves)
        if len(trends):
            rows = numbered(trend_rows(trends, self._leads), self._trend_count)
            self._trend_count += len(rows)
            self._deal(rows, rows["time_s"] - 1, self._trends)  # a trend is timed at its second's end
        self._close_up_to(min(int((update.time_s - _SETTLED_S) // INTERVAL_S), self._intervals - 1))

    def end(self) -> None:
        self._close_up_to(self._intervals)

    def _deal(self, rows: Table, times_s: NDArray[np.float64], piles: dict[int, list[Table]]) -> None:
        places = np.maximum(interval_of(times_s, self._intervals), self._next)
        for place in np.unique(places).tolist():
            piles[place].append(rows.take(np.flatnonzero(places == place)))

    def _close_up_to(self, stop: int) -> None:
        while self._next < stop:
            waves = _joined(self._waves.pop(self._next, [self._no_waves]))
            trends = _joined(self._trends.pop(self._next, [self._no_trends]))
            fields: dict[str, Any] = {"count": len(waves)}
            values = np.array([trends[name] for name in TREND_COLUMNS], np.float64)
            is_of = {prefix: trends["lead"] == lead for prefix, lead in self.groups.items()}
            fields |= _means(values[:, is_of["left"] | is_of["right"]])
            for prefix, is_own in is_of.items():
                means = _means(values[:, is_own])
                fields |= {
                    f"{prefix}_{name}": mean for name, mean in means.items() if name != "asymmetry_pct"
                }
            pickle.dump(result_of(self._next, fields, {"waves": waves, "trends": trends}), self._spool)
            self._next += 1


def _means(values: NDArray[np.float64]) -> dict[str, float]:
    """Of what is known in each row, by the names of `TREND_COLUMNS`."""
    is_known = np.isfinite(values)
    counts = is_known.sum(axis=1)
    means = np.where(is_known, values, 0).sum(axis=1) / np.where(counts, counts, np.nan)
    return dict(zip(TREND_COLUMNS, means.tolist(), strict=True))


def _joined(tables: list[Table]) -> Table:
    return tables[0] if len(tables) == 1 else np.concatenate(tables)


def _seconds_by_interval(
    events: Table, groups: dict[str, str], duration_s: float, intervals: int
) -> dict[str, NDArray[np.float64]]:
    """How long each state held. With no prefix it is in either lead of the pair; an alarm, in any."""
    borders_s = np.append(np.arange(intervals) * float(INTERVAL_S), duration_s)

    def covered(kinds: Sequence[str], on: Sequence[str]) -> NDArray[np.float64]:
        spans = events[np.isin(events["kind"], kinds) & np.isin(events["lead"], [*on, ""])]
        return np.round(covered_s(spans[["time_s", "end_s"]].tolist(), borders_s), 6)

    pair = [groups[side] for side in SIDES.values()]
    seconds = {f"{kind}_s": covered([kind], pair) for kind in ARTIFACT_KINDS}
    seconds |= {f"{kind}_s": covered([kind], list(set(events["lead"]))) for kind in PRIORITIES}
    seconds["artifact_s"] = covered(ARTIFACT_KINDS, pair)
    for prefix, lead in groups.items():
        counted_s = np.round(np.diff(borders_s) - covered(UNCOUNTED_KINDS, [lead]), 6)
        seconds[f"{prefix}_counted_s"] = np.maximum(counted_s, 0) * (1 if lead else np.nan)
        seconds[f"{prefix}_suppression_s"] = _if_counted(
            covered(["suppression"], [lead]), seconds[f"{prefix}_counted_s"]
        )
    seconds["counted_s"] = np.fmax(seconds["left_counted_s"], seconds["right_counted_s"])
    seconds["suppression_s"] = _if_counted(covered(["suppression"], pair), seconds["counted_s"])
    return seconds


def _if_counted(seconds: NDArray[np.float64], counted_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """A dead lead was not "never suppressed": no one knows."""
    return np.where((counted_s > 0) | (seconds > 0), seconds, np.nan)
