"""What all algorithms share: a tag, and results that are laid out by interval."""

import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.archive.cutting import ArchivedRecording
from monitor.archive.documents import INTERVAL_S, Document, Result, storable
from monitor.archive.packing import Table, encode_tables
from monitor.model.stream import SourceInfo
from monitor.system.columns import columns_of, table_of
from monitor.system.errors import InputError

# A hidden column with each row's place in the whole table, whose order need not be that of time.
ROW = "_row"


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What the user chose for a run. Each algorithm takes what concerns it."""

    left: str | None = None
    right: str | None = None
    montage: str | None = None
    tables: str = "pair"
    channels: tuple[str, ...] | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass
class Task:
    """One recording, as the algorithms of one job see it."""

    recording: ArchivedRecording
    notes: list[str] = field(default_factory=list)  # of the algorithm that is running
    shared: dict[str, Any] = field(default_factory=dict)  # work that another of them can use again


class Algorithm(ABC):
    name: str
    version: str
    takes: tuple[str, ...] = ()  # the names of its settings
    needs_whole = True  # it carries state, so it goes through the whole recording to fill any interval

    def __init__(self, choices: Choices) -> None:
        self.choices = choices

    @property
    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.choices.settings.items() if name in self.takes}

    @abstractmethod
    def settings_for(self, info: SourceInfo) -> Document:
        """All that shapes its results for this recording."""

    @abstractmethod
    def run(self, task: Task, intervals: Sequence[int]) -> Iterator[Result]:
        """Give the results of at least these intervals."""

    def details(self, info: SourceInfo) -> Document:
        return {"version": self.version, "settings": self.settings_for(info)}

    def tag(self, info: SourceInfo) -> str:
        def canonical(text: str) -> float | int:
            return int(number) if (number := float(text)).is_integer() else number  # 1.0 is the setting 1

        details = json.loads(json.dumps(self.details(info)), parse_float=canonical)
        return hashlib.sha256(json.dumps(details, sort_keys=True).encode()).hexdigest()[:12]


def require_like(settings: Mapping[str, Any], defaults: Mapping[str, Any]) -> None:
    """Each setting must be of its default's kind."""

    def kind(value: object) -> str:
        if isinstance(value, bool):
            return "true or false"
        return "a number" if isinstance(value, int | float) else "text" if isinstance(value, str) else ""

    for name, value in settings.items():
        if kind(value) != kind(defaults[name]):
            raise InputError(f"The setting {name} cannot be {value!r}. Give {kind(defaults[name])}.")


def result_of(interval: int, fields: Mapping[str, Any], tables: Mapping[str, Table]) -> Result:
    return Result(interval, {name: _plain(value) for name, value in fields.items()}, encode_tables(tables))


def _plain(value: Any) -> float | str | None:
    if isinstance(value, str):
        return storable(str(value))
    return float(value) if value is not None and math.isfinite(float(value)) else None


def numbered(table: Table, first: int = 0) -> Table:
    return table_of(columns_of(table) | {ROW: first + np.arange(len(table))})


def interval_of(times_s: NDArray[np.float64], intervals: int) -> NDArray[np.int64]:
    """A time on a border belongs to the later interval, and one at the very end to the last."""
    return np.clip(times_s // INTERVAL_S, 0, intervals - 1).astype(np.int64)


def by_interval(table: Table, intervals: int) -> list[Table]:
    """Each row in exactly one of them, by its `time_s`."""
    places = interval_of(table["time_s"], intervals)
    order = np.argsort(places, kind="stable")
    return np.split(numbered(table)[order], np.searchsorted(places[order], np.arange(1, intervals)))


def mean_known(values: NDArray[np.float64]) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.sum() / len(known)) if len(known) else None
