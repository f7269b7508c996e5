"""A query as a MongoDB aggregation. Values go in as literals, and unknowns behave as they do in SQL."""

from typing import Any

from monitor.archive.documents import Document
from monitor.archive.expressions import TEXT, Call, Expression, Field, Slot, Value
from monitor.archive.queries import Query

_PLAIN = {"+": "$add", "-": "$subtract", "*": "$multiply", "abs": "$abs", "floor": "$floor"}
_COMPARISONS = {"==": "$eq", "!=": "$ne", "<": "$lt", "<=": "$lte", ">": "$gt", ">=": "$gte"}
_ACCUMULATORS = {
    "sum": "$sum",
    "mean": "$avg",
    "min": "$min",
    "max": "$max",
    "std": "$stdDevSamp",
    "median": "$push",
}


def translate(query: Query) -> list[Document]:
    """Its documents hold the columns as `c0`, `c1` and so on."""
    recordings: Document = {"$nin": list(query.without)}
    if query.only is not None:
        recordings["$in"] = list(query.only)
    stages: list[Document] = [{"$match": {"recording": recordings}}, *map(_filter, query.where)]
    if query.is_grouped:
        stages += [*_group(query), *map(_filter, query.having)]
    columns = {f"c{at}": _write(each) for at, each in enumerate(query.columns.values())}
    order = {f"o{at}": _write(each) for at, (each, _) in enumerate(query.order)}
    stages.append({"$project": {"_id": 0, **columns, **order}})
    if order:
        stages.append({"$sort": {f"o{at}": -1 if down else 1 for at, (_, down) in enumerate(query.order)}})
    if query.limit is not None:
        stages.append({"$limit": query.limit})
    return stages


def _filter(condition: Expression) -> Document:
    return {"$match": {"$expr": {"$eq": [_write(condition), 1]}}}


def _group(query: Query) -> list[Document]:
    group: Document = {"_id": {f"s{at}": _write(key) for at, key in enumerate(query.keys)} or None}
    slots: Document = {f"s{at}": f"$_id.s{at}" for at in range(len(query.keys))}
    for at, aggregate in enumerate(query.aggregates, len(query.keys)):
        operand = _write(aggregate.operands[0]) if aggregate.operands else 1
        group[f"n{at}"] = {"$sum": _known(operand)}
        slots[f"s{at}"] = f"$n{at}"
        if aggregate.name != "count":
            # MongoDB's sum of nothing but unknowns is 0.
            group[f"a{at}"] = {_ACCUMULATORS[aggregate.name]: operand}
            slots[f"s{at}"] = {"$cond": [f"$n{at}", _finished(aggregate.name, f"$a{at}"), None]}
    return [{"$group": group}, {"$project": slots}]


def _finished(name: str, gathered: str) -> Any:
    """MongoDB's own median is approximate."""
    if name != "median":
        return gathered
    known = {"$filter": {"input": gathered, "cond": {"$ne": ["$$this", None]}}}
    middle = {"$divide": [{"$subtract": [{"$size": "$$all"}, 1]}, 2]}
    nearest = [{"$arrayElemAt": ["$$all", {rounded: middle}]} for rounded in ("$floor", "$ceil")]
    return _with({"all": {"$sortArray": {"input": known, "sortBy": 1}}}, {"$avg": nearest})


def _write(expression: Expression) -> Any:
    match expression:
        case Value(value):
            return {"$literal": value}
        case Slot(position):
            return f"$s{position}"
        case Field(_, path, kind):
            place = "$" + ".".join(path)
            fits = {"$eq": [{"$type": place}, "string"]} if kind == TEXT else {"$isNumber": place}
            return {"$cond": [fits, place, None]}
        case Call(name, operands):
            return _apply(name, [_write(each) for each in operands])


def _apply(name: str, operands: list[Any]) -> Document:
    if name in _PLAIN:
        return {_PLAIN[name]: operands}
    if name == "known":
        return _known(operands[0])
    if name == "log":
        return _with({"x": operands[0]}, {"$cond": [{"$gt": ["$$x", 0]}, {"$ln": "$$x"}, None]})
    if name == "not":
        return {"$subtract": [1, operands[0]]}
    if name in ("and", "or"):
        deciding = int(name == "or")
        otherwise = {"$cond": [{"$in": [None, "$$all"]}, None, 1 - deciding]}
        return _with({"all": operands}, {"$cond": [{"$in": [deciding, "$$all"]}, deciding, otherwise]})
    sides = dict(zip(("left", "right"), operands, strict=True))
    if name == "/":
        return _with(sides, {"$cond": [{"$eq": ["$$right", 0]}, None, {"$divide": ["$$left", "$$right"]}]})
    holds = {"$toInt": {_COMPARISONS[name]: ["$$left", "$$right"]}}
    return _with(sides, {"$cond": [{"$in": [None, ["$$left", "$$right"]]}, None, holds]})


def _known(operand: Any) -> Document:
    return {"$toInt": {"$ne": [operand, None]}}


def _with(names: Document, body: Document) -> Document:
    return {"$let": {"vars": names, "in": body}}
