"""What is known of a case beside its signal: outside series, and facts.

Series and facts are stored as the results of two algorithms that never run. Their names begin with `_`, as
no function's can, and a query leaves that out.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.archive.algorithms.algorithm import by_interval, mean_known, result_of
from monitor.archive.answers import gather_tables
from monitor.archive.documents import Document, Result, field_name
from monitor.archive.expressions import NUMBER, TEXT
from monitor.archive.packing import Table, decode_tables
from monitor.archive.stores import Store
from monitor.model.stream import SeriesValues
from monitor.system.columns import table_of
from monitor.system.errors import InputError

SERIES, FACTS = "_series", "_facts"
_TAG = "given"

Fact = float | str


def put_series(store: Store, recording: Document, series: Iterable[SeriesValues]) -> None:
    """Each interval gets each series' mean. One of the same name is replaced."""
    pieces: dict[str, list[SeriesValues]] = defaultdict(list)
    for each in series:
        pieces[each.name].append(each)
    tables: dict[str, Table] = {}
    for name, own in pieces.items():
        time_s, values = (
            np.concatenate([getattr(each, part) for each in own]) for part in ("time_s", "values")
        )
        inside = (time_s >= 0) & (time_s <= recording["duration_s"])
        tables[field_name(name, tables)] = table_of({"time_s": time_s[inside], "value": values[inside]})
    if not tables:
        return
    tables = stored_series(store, recording) | tables
    cut = {name: by_interval(table, recording["intervals"]) for name, table in tables.items()}
    parts = (
        {name: each[interval] for name, each in cut.items()} for interval in range(recording["intervals"])
    )
    results = [
        result_of(interval, {name: mean_known(table["value"]) for name, table in own.items()}, own)
        for interval, own in enumerate(parts)
    ]
    _put(store, recording, SERIES, dict.fromkeys(tables, NUMBER), results)


def stored_series(store: Store, recording: Document) -> dict[str, Table]:
    return {} if store.lacking(recording["id"], SERIES, _TAG) else gather_tables(store, recording, SERIES)


def typed_facts(store: Store, cases: list[Mapping[str, Any]]) -> list[dict[str, Fact]]:
    """A fact is a number only if it is one in every case, for a query takes it as one kind or the other."""
    kinds = next((dict(entry["fields"]) for entry in store.catalog() if entry["name"] == FACTS), {})
    named = [
        {field_name(name): value for name, value in facts.items() if not _is_unknown(value)}
        for facts in cases
    ]
    for name, value in (pair for facts in named for pair in facts.items()):
        if _as_number(value) is None and kinds.setdefault(name, TEXT) != TEXT:
            raise InputError(
                f'The fact "{name}" is a number in this archive, and "{value}" is none. Give it another name.'
            )
    return [
        {name: str(value) if kinds.get(name) == TEXT else float(value) for name, value in facts.items()}
        for facts in named
    ]


def _is_unknown(value: Any) -> bool:
    """pandas gives NaN for an empty cell."""
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def _as_number(value: Any) -> float | None:
    is_plain = not isinstance(value, str) or re.fullmatch(
        r"[-+]?[\d.]+(e[-+]?\d+)?", value.strip(), re.IGNORECASE
    )
    try:
        return float(value) if is_plain and math.isfinite(float(value)) else None
    except TypeError, ValueError:
        return None


def put_facts(store: Store, recording: Document, facts: dict[str, Fact]) -> None:
    """Every interval gets them. The first keeps them as tables too, so that later ones can be added."""
    if not facts:
        return
    for _, _, data in store.read_tables(recording["id"], FACTS, range(1)):
        facts = {name: table["value"].tolist()[0] for name, table in decode_tables(data).items()} | facts
    tables = {name: table_of({"value": np.array([value])}) for name, value in facts.items()}
    others = result_of(0, facts, {})
    results = [
        result_of(0, facts, tables),
        *(replace(others, interval=each) for each in range(1, recording["intervals"])),
    ]
    kinds = {name: TEXT if isinstance(value, str) else NUMBER for name, value in facts.items()}
    _put(store, recording, FACTS, kinds, results)


def _put(store: Store, recording: Document, name: str, kinds: dict[str, str], results: list[Result]) -> None:
    store.put_algorithm(name, _TAG, {}, kinds)
    store.put_results(recording["id"], name, _TAG, results)
