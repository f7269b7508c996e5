"""From what a store gives back to tables, and to warnings where those could mislead."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.archive.algorithms.algorithm import ROW
from monitor.archive.documents import Document
from monitor.archive.expressions import NUMBER, TEXT, Call, Expression, Field, Slot
from monitor.archive.packing import Table, decode_tables
from monitor.archive.queries import Query
from monitor.archive.stores import Store
from monitor.system.columns import columns_of, table_of
from monitor.system.errors import InputError

_INTERVALS_PER_FETCH = 240


def to_table(query: Query, rows: Sequence[tuple[Any, ...]]) -> Table:
    """An unknown number is NaN, and an unknown text None."""
    slots = (*query.keys, *query.aggregates)
    columns: dict[str, NDArray[Any]] = {}
    for at, (name, expression) in enumerate(query.columns.items()):
        expression = slots[expression.position] if isinstance(expression, Slot) else expression
        kind = object if expression.kind == TEXT else np.int64 if _is_whole(expression) else np.float64
        columns[name] = np.array([row[at] for row in rows], kind)
    return table_of(columns)


def _is_whole(expression: Expression) -> bool:
    return isinstance(expression, Call | Field) and expression.name in ("count", "interval")


def _count_by(*keys: Field) -> Query:
    columns = {str(at): Slot(at, each.kind) for at, each in enumerate(keys)} | {
        "count": Slot(len(keys), NUMBER)
    }
    return Query(keys=keys, aggregates=(Call("count", (), NUMBER),), columns=columns)


def _tag(algorithm: str) -> Field:
    return Field(f"tags.{algorithm}", ("tags", algorithm), TEXT)


def count_tags(store: Store, algorithm: str) -> Counter[tuple[str, str]]:
    """How many intervals of each case have each of the algorithm's tags."""
    rows = store.select(_count_by(Field("case", ("case",), TEXT), _tag(algorithm)))
    return Counter({(case, tag): int(count) for case, tag, count in rows if tag is not None})


def doubts_about(store: Store, query: Query, required: Sequence[str]) -> Iterator[str]:
    """An interval that an algorithm has not seen looks like one in which it found nothing."""
    if not (algorithms := query.algorithms):
        return
    rows = store.select(replace(_count_by(*map(_tag, algorithms)), only=query.only, without=query.without))
    rows = [row for row in rows if all(row[at] for at, name in enumerate(algorithms) if name in required)]
    for at, algorithm in enumerate(algorithms):
        counts: Counter[str | None] = Counter()
        for row in rows:
            counts[row[at]] += int(row[-1])
        total = counts.total()
        if missing := counts.pop(None, 0):
            yield (
                f"{algorithm} has not run on {missing:,} of {total:,} intervals, whose results are unknown. "
                f"Run it, or leave them out with --tag {algorithm}."
            )
        if len(counts) > 1:
            yield (
                f"The results of {algorithm} come from {len(counts)} different versions or settings. "
                f"Run it again on all cases, or tell them apart with --group-by tags.{algorithm}."
            )


def gather_tables(store: Store, recording: Document, algorithm: str) -> dict[str, Table]:
    everything = range(recording["intervals"])
    pieces: dict[str, list[Table]] = defaultdict(list)
    tags: Counter[str] = Counter()
    for start in everything[::_INTERVALS_PER_FETCH]:
        for _, tag, data in store.read_tables(
            recording["id"], algorithm, everything[start:][:_INTERVALS_PER_FETCH]
        ):
            tags[tag] += 1
            for name, table in decode_tables(data).items():
                pieces[name].append(table)
    if list(tags.values()) != [len(everything)]:
        raise InputError(f'{algorithm} has not finished "{recording["case"]}". Run it again first.')
    try:
        return {name: _in_order(tables) for name, tables in pieces.items()}
    except TypeError as error:
        raise InputError(
            f"The tables of {algorithm} have other columns from one interval to the next."
        ) from error


def _in_order(tables: list[Table]) -> Table:
    columns = columns_of(np.concatenate([each for each in tables if len(each)] or tables[:1]))
    order = np.argsort(columns.pop(ROW)) if ROW in columns else slice(None)
    return table_of({name: values[order] for name, values in columns.items()})
