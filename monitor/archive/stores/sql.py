"""A query as SQL. Every value and every field's path is a bound parameter."""

import json
from collections.abc import Iterable

from monitor.archive.expressions import TEXT, Call, Expression, Field, Slot, Value
from monitor.archive.queries import Query

_TEMPLATES = {
    "/": "(1.0 * {} / {})",  # SQLite would divide whole numbers as such
    "not": "(NOT {})",
    "known": "({} IS NOT NULL)",
    "mean": "avg({})",
    **{
        name: name + "({})" for name in ("abs", "floor", "log", "count", "sum", "min", "max", "median", "std")
    },
}
_INFIXES = {name: f" {name} " for name in ("+", "-", "*", "==", "!=", "<", "<=", ">", ">=", "and", "or")}


def translate(query: Query) -> tuple[str, dict[str, object]]:
    writer = _Writer()
    among = "(SELECT value FROM json_each({}))"
    filters = [f"recording NOT IN {among.format(writer.bind(json.dumps(query.without)))}"]
    if query.only is not None:
        filters.append(f"recording IN {among.format(writer.bind(json.dumps(query.only)))}")
    rows = f"intervals WHERE {' AND '.join([*filters, *map(writer.write, query.where)])}"
    if query.is_grouped:
        slots = [f"{writer.write(each)} AS s{at}" for at, each in enumerate((*query.keys, *query.aggregates))]
        keys = ", ".join(f"s{at}" for at in range(len(query.keys))) or "NULL"
        having = " AND ".join(map(writer.write, query.having)) or "1"
        rows = f"(SELECT {', '.join(slots)} FROM {rows} GROUP BY {keys}) WHERE {having}"
    order = ", ".join(writer.write(each) + " DESC" * descends for each, descends in query.order) or "NULL"
    limit = writer.bind(-1 if query.limit is None else query.limit)
    return (
        f"SELECT {writer.list(query.columns.values())} FROM {rows} ORDER BY {order} LIMIT {limit}",
        writer.values,
    )


class _Writer:
    def __init__(self) -> None:
        self.values: dict[str, object] = {}

    def bind(self, value: object) -> str:
        self.values[name := f"v{len(self.values)}"] = value
        return f":{name}"

    def list(self, expressions: Iterable[Expression]) -> str:
        return ", ".join(map(self.write, expressions))

    def write(self, expression: Expression) -> str:
        match expression:
            case Value(value):
                return self.bind(value)
            case Slot(position):
                return f"s{position}"
            case Field(_, path, kind):
                # A result of another kind than the catalog's, from an earlier version, counts as unknown.
                place = self.bind(".".join(("$", *path)))
                kinds = "'text'" if kind == TEXT else "'integer', 'real'"
                fits = f"json_type(document, {place}) IN ({kinds})"
                return f"CASE WHEN {fits} THEN json_extract(document, {place}) END"
            case Call("count", ()):
                return "count(*)"
            case Call(name, operands) if name in _INFIXES:
                return f"({_INFIXES[name].join(map(self.write, operands))})"
            case Call(name, operands):
                return _TEMPLATES[name].format(*map(self.write, operands))
