"""A function of the user's as an algorithm."""

import hashlib
import importlib
import importlib.util
import inspect
import json
import numbers
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from monitor.archive.algorithms.algorithm import Algorithm, Choices, Task, result_of
from monitor.archive.algorithms.dependencies import digest_of_code, digest_of_uses
from monitor.archive.documents import INTERVAL_S, Document, Result, field_name
from monitor.archive.packing import Table
from monitor.archive.queries import NAME
from monitor.archive.stores import StoreError
from monitor.model.stream import Mark, SourceInfo
from monitor.montage.choose import choose_leads
from monitor.system.columns import columns_of, table_of
from monitor.system.errors import InputError

MOST_RESULT_BYTES = 1_000_000  # so that the results of many algorithms fit into one MongoDB document


@dataclass(frozen=True, kw_only=True, eq=False)
class Interval:
    """What a function of yours is given: up to 30 s of one recording."""

    case: str
    index: int
    time_s: float  # of its first sample
    rate_hz: float
    labels: tuple[str, ...]
    samples_uv: NDArray[np.float64]  # (samples, channels), unfiltered, with NaN in a gap
    marks: tuple[Mark, ...]


class UserAlgorithm(Algorithm):
    """A plain function takes one interval. A generator takes them all in order, and can carry state."""

    def __init__(self, function: Callable[..., Any], choices: Choices) -> None:
        super().__init__(choices)
        self.name = getattr(function, "__name__", "")
        if not NAME.fullmatch(self.name):
            raise InputError(
                f"An algorithm is known by its name, and {function!r} has no plain one. Use def."
            )
        self.version = str(getattr(function, "version", None) or digest_of_code(function))
        self._uses = None if getattr(function, "version", None) else digest_of_uses(function)
        self.needs_whole = inspect.isgeneratorfunction(function)
        self._function = function
        signature = inspect.signature(function)
        self.takes = tuple(signature.parameters)[1:]
        try:
            signature.bind(None, **self.settings)
            json.dumps(self.settings, allow_nan=False)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"Cannot call {self.name}: {error}. It takes an interval, and then settings, which are "
                "numbers, text or lists of them."
            ) from error

    def settings_for(self, info: SourceInfo) -> Document:
        return {"arguments": self.settings, "channels": self.choices.channels} | (
            {"uses": self._uses} if self._uses else {}
        )

    def run(self, task: Task, intervals: Sequence[int]) -> Iterator[Result]:
        if self.needs_whole:
            yield from self._run_generator(task)
            return
        faults = []
        for interval in self._read(task, intervals):
            try:
                yield _checked(interval.index, self._function(interval, **self.settings), interval.labels)
            except (Exception, SystemExit) as error:
                faults.append(f"at {interval.time_s:g} s: {_account(error)}")
        if faults:
            raise InputError(f"it failed in {len(faults)} of {len(intervals)} intervals, first {faults[0]}")

    def _run_generator(self, task: Task) -> Iterator[Result]:
        everything = range(task.recording.intervals)
        labels = [lead.name for lead in choose_leads(task.recording.info, self.choices.channels).leads]
        try:
            # All are gathered first: with one too few, the others might belong to the wrong intervals.
            returned = self._function(self._read(task, everything), **self.settings)
            results = [
                _checked(*pair, labels) for pair in zip(range(len(everything) + 1), returned, strict=False)
            ]
        except StoreError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(_account(error)) from error
        if len(results) != len(everything):
            raise InputError(f"it must yield one result for each of the {len(everything)} intervals.")
        yield from results

    def _read(self, task: Task, intervals: Sequence[int]) -> Iterator[Interval]:
        recording = task.recording
        montage = choose_leads(recording.info, self.choices.channels)
        for _, pairs in groupby(enumerate(intervals), key=lambda pair: pair[1] - pair[0]):
            run = [index for _, index in pairs]
            for index, piece in zip(
                run, recording.pieces(montage.columns, range(run[0], run[-1] + 1)), strict=True
            ):
                yield Interval(
                    case=recording.info.name,
                    index=index,
                    time_s=float(index * INTERVAL_S),
                    rate_hz=montage.rate_hz,
                    labels=tuple(lead.name for lead in montage.leads),
                    samples_uv=montage.derive(piece.values),
                    marks=tuple(mark for mark in piece.marks if isinstance(mark, Mark)),
                )


def load_function(which: str) -> Callable[..., Any]:
    """`FILE.py:FUNCTION` or `MODULE:FUNCTION`."""
    place, _, name = which.rpartition(":")
    path = Path(place if place.endswith(".py") else f"{place}.py")
    try:
        module = (
            _load_file(path) if place.endswith(".py") or path.is_file() else importlib.import_module(place)
        )
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load {place}: {_account(error)}") from error
    if not callable(function := getattr(module, name, None)):
        known = ", ".join(each for each, _ in inspect.getmembers(module, inspect.isfunction)) or "none"
        raise InputError(f'{place} has no function "{name}". Its functions are: {known}.')
    return function


def _load_file(path: Path) -> Any:
    source = path.read_bytes()
    name = f"glassbox_algorithms_{hashlib.sha256(source).hexdigest()[:12]}"
    module = sys.modules[name] = type(sys)(name)
    module.__file__ = str(path)
    exec(compile(source, path, "exec"), vars(module))
    cloudpickle.register_pickle_by_value(module)  # so workers need not have the file
    return module


def _account(error: BaseException) -> str:
    """With the last line of the user's own code that it passed through."""
    if isinstance(error, InputError):
        return str(error)
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__
        and not frame.filename.startswith(("<frozen", sys.prefix, sys.base_prefix))
    ]
    where = f" (in {frames[-1].name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{where}"


def _checked(interval: int, returned: object, labels: Sequence[str]) -> Result:
    if not isinstance(returned, Mapping):
        raise InputError(f'it gave a {type(returned).__name__}. Give a dict, such as {{"rms_uv": 12.5}}.')
    fields: dict[str, Any] = {}
    tables: dict[str, Table] = {}
    for name, value in returned.items():
        if not (isinstance(name, str) and NAME.fullmatch(name)):
            raise InputError(
                f"it named a result {name!r}. Use letters, digits and _, and start with a letter."
            )
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if value is None or isinstance(value, str | numbers.Real | np.bool_):
            fields[name] = value
        elif isinstance(value, Mapping):
            tables[name] = _as_table(name, list(value.values()), interval)
            tables[name] = table_of(
                columns_of(tables[name]) | {"channel": np.array(list(map(str, value)), object)}
            )
            fields |= _by_channel(name, map(str, value), tables[name])
        else:
            tables[name] = _as_table(name, value, interval)
            if tables[name].dtype.names == ("interval", "value") and len(tables[name]) == len(labels):
                fields |= _by_channel(name, labels, tables[name])
    result = result_of(interval, fields, tables)
    if len(result.tables) + len(json.dumps(result.fields)) > MOST_RESULT_BYTES:
        raise InputError(
            f"its result takes more than {MOST_RESULT_BYTES:,} bytes. Keep less of each interval."
        )
    return result


def _by_channel(name: str, labels: Iterable[str], table: Table) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for label, value in zip(labels, table["value"].tolist(), strict=True):
        fields[field_name(f"{name}_{label}", fields)] = value
    return fields


def _as_table(name: str, value: object, interval: int) -> Table:
    array = np.asarray(value)
    columns = columns_of(array) if array.dtype.names else {"value": array}
    for column, values in columns.items():
        is_text = values.dtype.kind in "OU" and all(isinstance(each, str) for each in values.ravel())
        if values.ndim != 1 or not (is_text or values.dtype.kind in "biuf") or not NAME.fullmatch(column):
            raise InputError(
                f'its result "{name}" cannot be stored. Give a number, a text, None, a flat list of '
                "numbers or texts, or a structured array of such columns."
            )
    return table_of({"interval": np.full(len(array), interval)} | columns)
