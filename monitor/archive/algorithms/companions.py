"""`bands`, `spikes` and `drowsiness`. Their filters run across borders, so each takes the whole recording."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from monitor.analyses.half_waves import ROWS
from monitor.archive.algorithms.algorithm import (
    Algorithm,
    Choices,
    Task,
    by_interval,
    mean_known,
    require_like,
    result_of,
)
from monitor.archive.documents import INTERVAL_S, Document, Result
from monitor.archive.packing import Table
from monitor.companions import bands, drowsiness, spikes
from monitor.companions.loading import Screened, read_recording
from monitor.model.stream import SourceInfo


class _Companion(Algorithm):
    analyze: ClassVar[Callable[..., Any]]

    def __init__(self, choices: Choices) -> None:
        super().__init__(choices)
        parameters = inspect.signature(type(self).analyze).parameters
        self._defaults = {name: parameters[name].default for name in self.takes}
        require_like(self.settings, self._defaults)

    def settings_for(self, info: SourceInfo) -> Document:
        return self._defaults | self.settings | {"channels": self.choices.channels}

    def _screened(self, task: Task) -> Screened:
        if "screened" not in task.shared:
            task.shared["screened"] = read_recording(task.recording, self.choices.channels)
        return task.shared["screened"]

    def _analyzed(self, task: Task) -> Any:
        return type(self).analyze(self._screened(task), **self.settings)


class Bands(_Companion):
    name = "bands"
    version = str(bands.VERSION)
    takes = ("threshold_uv", "limit_uv", "mains")
    analyze = bands.analyze_bands

    def run(self, task: Task, intervals: Sequence[int]) -> Iterator[Result]:
        table = self._analyzed(task).by_epoch(INTERVAL_S)
        for interval, rows in enumerate(by_interval(table, task.recording.intervals)):
            fields = {
                f"{band}_{measure}": mean_known(rows[measure][rows["band"] == band])
                for band in ROWS
                for measure in (("time_pct",) if band == "artifact" else bands.MEASURES.values())
            }
            yield result_of(interval, fields, {"bands": rows})


class Drowsiness(_Companion):
    name = "drowsiness"
    version = str(drowsiness.VERSION)
    takes = ("mains",)
    analyze = drowsiness.analyze_drowsiness

    def run(self, task: Task, intervals: Sequence[int]) -> Iterator[Result]:
        found = self._analyzed(task)
        names = [
            name
            for name in found.table.dtype.names
            if found.table.dtype[name].kind == "f" and name != "time_s"
        ]
        medians = {name: found.median(name) for name in names}
        for interval, rows in enumerate(by_interval(found.table, task.recording.intervals)):
            fields = {name: each[interval] if len(rows) else None for name, each in medians.items()}
            yield result_of(interval, fields, {"drowsiness": rows})


class Spikes(_Companion):
    name = "spikes"
    version = f"{spikes.VERSION}.{drowsiness.VERSION}"  # each spike has its epoch's drowsiness
    takes = ("published",)
    analyze = spikes.analyze_spikes

    def run(self, task: Task, intervals: Sequence[int]) -> Iterator[Result]:
        count = task.recording.intervals
        if not spikes.can_find_spikes(self._screened(task).labels):
            task.notes.append("No two of its channels are neighbors, so its spikes are unknown.")
            yield from (result_of(interval, _spike_fields(None, 0.0), {}) for interval in intervals)
            return
        found = self._analyzed(task)
        searched_s = np.append(found.searched_s, 0.0)
        for interval, rows in enumerate(by_interval(found.table, count)):
            yield result_of(interval, _spike_fields(rows, searched_s[interval]), {"spikes": rows})


BY_NAME: dict[str, Callable[[Choices], Algorithm]] = {
    "bands": Bands,
    "spikes": Spikes,
    "drowsiness": Drowsiness,
}


def _spike_fields(rows: Table | None, searched_s: float) -> dict[str, Any]:
    """Where nothing could be searched, the count is unknown and not 0."""
    if rows is None or not (searched_s or len(rows)):
        return {"count": None, "left_count": None, "right_count": None, "searched_s": 0.0}
    left, right = (np.count_nonzero(rows["side"] == side) for side in "LR")
    return {"count": len(rows), "left_count": left, "right_count": right, "searched_s": searched_s}
