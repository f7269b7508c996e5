"""From what the user asks to a query that any store can answer."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from monitor.archive.documents import Document
from monitor.archive.expressions import (
    NUMBER,
    TEXT,
    TRUTH,
    Call,
    Expression,
    Field,
    Slot,
    correlation,
    is_aggregate,
    parse,
    spell,
    walk,
)
from monitor.system.errors import InputError

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")  # of an algorithm, a result or a table

_OWN_FIELDS = {"case": TEXT} | dict.fromkeys(("interval", "time_s", "duration_s", "rate_hz", "gap_s"), NUMBER)
_ALIASED = re.compile(r"(.*\S)\s+as\s+([^\W\d]\w*)\s*", re.DOTALL)
_COUNT = Call("count", (), NUMBER)


@dataclass(frozen=True, kw_only=True)
class Query:
    """Filter intervals, group them if there are keys or aggregates, filter again, sort, and give columns."""

    only: tuple[str, ...] | None = None  # ids of recordings
    without: tuple[str, ...] = ()
    where: tuple[Expression, ...] = ()
    keys: tuple[Expression, ...] = ()
    aggregates: tuple[Call, ...] = ()

    # After grouping, these hold `Slot`s in place of fields.
    having: tuple[Expression, ...] = ()
    order: tuple[tuple[Expression, bool], ...] = ()  # with whether it descends
    columns: Mapping[str, Expression]
    limit: int | None = None

    @property
    def is_grouped(self) -> bool:
        return bool(self.keys or self.aggregates)

    @property
    def algorithms(self) -> list[str]:
        """Those whose results it uses."""
        sorted_by = (expression for expression, _ in self.order)
        used = _fields_in([*self.where, *self.keys, *self.aggregates, *sorted_by, *self.columns.values()])
        return list(
            dict.fromkeys(
                each.path[1] for each in used if each.path[0] == "results" and NAME.fullmatch(each.path[1])
            )
        )


def fields_of(catalog: Iterable[Document]) -> dict[str, Field]:
    fields = {name: Field(name, (name,), kind) for name, kind in _OWN_FIELDS.items()}
    # A function that is called `series` or `facts` goes before the archive's own.
    for entry in sorted(catalog, key=lambda entry: not entry["name"].startswith("_")):
        stored, algorithm = entry["name"], entry["name"].removeprefix("_")
        if stored == algorithm:
            fields[f"tags.{algorithm}"] = Field(f"tags.{algorithm}", ("tags", algorithm), TEXT)
        for name, kind in entry["fields"].items():
            fields[f"{algorithm}.{name}"] = Field(f"{algorithm}.{name}", ("results", stored, name), kind)
    return {name: each for name, each in fields.items() if all(map(NAME.fullmatch, name.split(".", 1)))}


def plan_query(
    fields: Mapping[str, Field],
    *,
    select: Sequence[str] = (),
    where: Sequence[str] = (),
    tags: Sequence[str] = (),
    group_by: Sequence[str] = (),
    having: Sequence[str] = (),
    sort: Sequence[str] = (),
    limit: int | None = None,
) -> Query:
    if limit is not None and not 0 < limit < 2**62:
        raise InputError(f"--limit cannot be {limit}. Give a number of rows, from 1.")
    filters = (*(_has_run(name, fields) for name in tags), *(_condition(each, fields) for each in where))
    keys = _named(group_by, fields)
    if any(is_aggregate(inner) for each in (*filters, *keys.values()) for inner in walk(each)):
        raise InputError(
            "--where and --group-by look at single intervals. Put a sum or a count into --having."
        )
    columns = _named(select, {**keys, **fields})
    names = {**keys, **columns, **fields}
    conditions = [_condition(each, names) for each in having]
    order = [_ordering(each, names) for each in sort]
    later = [*conditions, *(expression for expression, _ in order)]

    aggregates = [
        inner for each in (*columns.values(), *later) for inner in walk(each) if is_aggregate(inner)
    ]
    if not keys and not aggregates:
        shown = [fields[name] for name in ("case", "time_s", "duration_s")]
        asked = [each for each in _fields_in([*filters, *later]) if each.path[0] != "tags"]
        columns = columns or {each.name: each for each in (*shown, *asked)}
        order += [(fields["case"], False), (fields["interval"], False)]
        return Query(where=(*filters, *conditions), order=tuple(order), columns=columns, limit=limit)

    if not columns:
        columns = {"intervals": _COUNT, "total_s": Call("sum", (fields["duration_s"],), NUMBER)}
        columns |= {spell(each): each for each in aggregates if each not in columns.values()}
    columns = {name: key for name, key in keys.items() if key not in columns.values()} | columns
    order += [(key, False) for key in keys.values()]
    return _grouped(
        Query(where=filters, columns=columns, limit=limit), list(keys.values()), conditions, order
    )


def _grouped(
    query: Query, keys: list[Expression], having: list[Expression], order: list[tuple[Expression, bool]]
) -> Query:
    aggregates: list[Call] = []

    def slotted(expression: Expression) -> Expression:
        if expression in keys:
            return Slot(keys.index(expression), expression.kind)
        if isinstance(expression, Field):
            raise InputError(
                f"{expression.name} differs within a group. Add it to --group-by, or ask for its "
                f"mean({expression.name}), sum(), min() or max()."
            )
        if not isinstance(expression, Call):
            return expression
        if not is_aggregate(expression):
            return replace(expression, operands=tuple(map(slotted, expression.operands)))
        if expression.name == "corr":
            return slotted(correlation(*expression.operands))
        if expression not in aggregates:
            aggregates.append(expression)
        return Slot(len(keys) + aggregates.index(expression), expression.kind)

    query = replace(
        query,
        columns={name: slotted(each) for name, each in query.columns.items()},
        having=tuple(map(slotted, having)),
        order=tuple((slotted(each), descends) for each, descends in order),
    )
    return replace(query, keys=tuple(keys), aggregates=tuple(aggregates))


def _fields_in(expressions: Iterable[Expression]) -> list[Field]:
    return [inner for each in expressions for inner in walk(each) if isinstance(inner, Field)]


def _named(texts: Sequence[str], names: Mapping[str, Expression]) -> dict[str, Expression]:
    """Each is an expression, `EXPRESSION as NAME`, or `ALGORITHM.*`."""
    named: dict[str, Expression] = {}
    for text in texts:
        if text.endswith(".*") and (all_of := [name for name in names if name.startswith(text[:-1])]):
            named |= {name: names[name] for name in all_of}
            continue
        aliased = _ALIASED.fullmatch(text)
        expression = parse(aliased[1] if aliased else text, names)
        name = aliased[2] if aliased else " ".join(text.split())
        if named.setdefault(name, expression) != expression:
            raise InputError(f'Two columns are named "{name}". Give each a name of its own.')
    return named


def _condition(text: str, names: Mapping[str, Expression]) -> Expression:
    condition = parse(text, names)
    if condition.kind != TRUTH:
        raise InputError(f'"{text}" is no condition. Compare it with something, as in "{text} > 0".')
    return condition


def _ordering(text: str, names: Mapping[str, Expression]) -> tuple[Expression, bool]:
    descending = re.fullmatch(r"(.*\S)\s+desc\s*", text, re.DOTALL)
    return parse(descending[1] if descending else text, names), descending is not None


def _has_run(algorithm: str, fields: Mapping[str, Field]) -> Expression:
    if f"tags.{algorithm}" not in fields:
        raise InputError(f'No algorithm "{algorithm}" has run on this archive. Use `glassbox archive run`.')
    return Call("known", (fields[f"tags.{algorithm}"],), TRUTH)
