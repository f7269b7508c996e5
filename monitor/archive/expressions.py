"""The small language of queries, parsed into a tree that each store translates.

Text from the user ends here. A name is only looked up among the archive's fields, and a value stays a value.
An unknown value makes a result unknown, as in SQL, and a condition is 1, 0 or unknown.
"""

import ast
import difflib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from monitor.archive.documents import storable
from monitor.system.errors import InputError

NUMBER, TEXT, TRUTH = "number", "text", "condition"
AGGREGATES = ("count", "sum", "mean", "min", "max", "median", "std", "corr")
FUNCTIONS = ("abs", "floor", "log", "known")

# Both databases limit how deeply an expression nests.
_MOST_DEPTH = 14
_MOST_CHARACTERS = 2000

_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_COMPARISONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


@dataclass(frozen=True)
class Value:
    value: float | str
    kind: str


@dataclass(frozen=True)
class Field:
    name: str
    path: tuple[str, ...]  # in an interval's document
    kind: str


@dataclass(frozen=True)
class Call:
    """An operator, a function or an aggregate."""

    name: str
    operands: tuple[Expression, ...]
    kind: str


@dataclass(frozen=True)
class Slot:
    """One of a group's keys or aggregates, by its position among them."""

    position: int
    kind: str


Expression = Value | Field | Call | Slot


def walk(expression: Expression) -> Iterator[Expression]:
    yield expression
    for operand in expression.operands if isinstance(expression, Call) else ():
        yield from walk(operand)


def is_aggregate(expression: Expression) -> bool:
    return isinstance(expression, Call) and expression.name in AGGREGATES


def spell(expression: Expression) -> str:
    """As a column's heading."""
    match expression:
        case Field(name):
            return name
        case Value(value):
            return repr(value).removesuffix(".0")
        case Call(name, operands) if name in (*AGGREGATES, *FUNCTIONS, "not"):
            return f"{name}({', '.join(map(spell, operands))})"
        case Call(name, operands):
            parts = (f"({spell(each)})" if _is_infix(each) else spell(each) for each in operands)
            return f" {name} ".join(parts)
    raise ValueError(expression)


def _is_infix(expression: Expression) -> bool:
    return isinstance(expression, Call) and len(expression.operands) > 1 and expression.name != "corr"


def parse(text: str, names: Mapping[str, Expression]) -> Expression:
    try:
        if len(text) > _MOST_CHARACTERS:
            raise InputError(f"it is longer than {_MOST_CHARACTERS:,} characters.")
        return _Parser(names).read(ast.parse(text.strip(), mode="eval").body, 0)
    except InputError as error:
        raise InputError(f'Cannot use "{text[:200]}": {error}') from None
    except SyntaxError, ValueError, OverflowError, RecursionError, MemoryError:
        raise InputError(
            f'Cannot read "{text[:200]}". Write it as in: waves.edge_hz < 10 and case == "case04"'
        ) from None


class _Parser:
    def __init__(self, names: Mapping[str, Expression]) -> None:
        self._names = names

    def read(self, node: ast.expr, depth: int) -> Expression:
        if depth > _MOST_DEPTH:
            raise InputError(f"it nests more than {_MOST_DEPTH} deep.")

        def inner(each: ast.expr) -> Expression:
            return self.read(each, depth + 1)

        match node:
            case ast.Constant(str() as text):
                return Value(storable(text), TEXT)
            case ast.Constant(int() | float() as number) if math.isfinite(number):
                return Value(float(number), NUMBER)
            case ast.Name() | ast.Attribute():
                return self._look_up(ast.unparse(node))
            case ast.UnaryOp(ast.USub(), operand):
                return _numeric("-", Value(0.0, NUMBER), inner(operand))
            case ast.UnaryOp(ast.Not(), operand):
                return _logical("not", inner(operand))
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                return _numeric(_ARITHMETIC[type(operator)], inner(left), inner(right))
            case ast.BoolOp(connective, operands):
                return _logical("and" if isinstance(connective, ast.And) else "or", *map(inner, operands))
            case ast.Compare(left, tests, others) if all(type(each) in _COMPARISONS for each in tests):
                sides = [inner(each) for each in (left, *others)]
                links = [
                    _compare(_COMPARISONS[type(test)], *pair)
                    for test, pair in zip(tests, pairwise(sides), strict=True)
                ]
                return links[0] if len(links) == 1 else _logical("and", *links)
            case ast.Call(ast.Name(name), arguments, []) if name in (*AGGREGATES, *FUNCTIONS):
                return _call(name, [inner(each) for each in arguments])
        raise InputError(
            "an expression has fields, numbers, quoted text, + - * /, comparisons, and, or, not, "
            f"and the functions {', '.join((*FUNCTIONS, *AGGREGATES))}."
        )

    def _look_up(self, name: str) -> Expression:
        if name in self._names:
            return self._names[name]
        algorithm, dot, _ = name.partition(".")
        if (
            dot
            and algorithm != "tags"
            and not any(
                each.startswith(algorithm + dot) or each == f"tags.{algorithm}" for each in self._names
            )
        ):
            if algorithm in ("series", "facts"):
                raise InputError(f"this archive has no {algorithm}. Give them to `glassbox archive add`.")
            raise InputError(
                f'no algorithm "{algorithm}" has run on this archive. Use `glassbox archive run`.'
            )
        near = difflib.get_close_matches(name, self._names, 3, 0.5)
        hint = f"The nearest are {', '.join(near)}." if near else "Text needs quotes."
        raise InputError(f'there is no field "{name}". {hint} `glassbox archive fields` lists them all.')


def correlation(left: Expression, right: Expression) -> Call:
    """Pearson's r from three deviations, which every store has, over the intervals where both are known."""
    zero, two = Value(0.0, NUMBER), Value(2.0, NUMBER)
    x, y = (_numeric("+", own, _numeric("*", zero, other)) for own, other in ((left, right), (right, left)))
    deviations = [_numeric("std", each) for each in (x, y, _numeric("+", left, right))]
    of_x, of_y, of_sum = (_numeric("*", each, each) for each in deviations)
    covariance = _numeric("/", _numeric("-", _numeric("-", of_sum, of_x), of_y), two)
    return _numeric("/", covariance, _numeric("*", *deviations[:2]))


def _numeric(name: str, *operands: Expression) -> Call:
    if any(each.kind == TEXT for each in operands):
        raise InputError(f"{name} works on numbers, not on text.")
    return Call(name, operands, NUMBER)


def _logical(name: str, *operands: Expression) -> Call:
    if any(each.kind != TRUTH for each in operands):
        raise InputError(f'"{name}" works on conditions, such as spikes.count > 0.')
    return Call(name, operands, TRUTH)


def _compare(name: str, left: Expression, right: Expression) -> Call:
    if (left.kind == TEXT) != (right.kind == TEXT):
        raise InputError("it compares text with a number.")
    return Call(name, (left, right), TRUTH)


def _call(name: str, operands: list[Expression]) -> Call:
    if len(operands) != 1 + (name == "corr") and (name, operands) != ("count", []):
        raise InputError(f"{name}() takes {'two expressions' if name == 'corr' else 'one expression'}.")
    if name in AGGREGATES and any(is_aggregate(inner) for each in operands for inner in walk(each)):
        raise InputError(f"{name}() cannot hold another of {', '.join(AGGREGATES)}.")
    if name in ("known", "count"):
        return Call(name, tuple(operands), TRUTH if name == "known" else NUMBER)
    if name in ("min", "max"):
        return Call(name, tuple(operands), operands[0].kind)
    return _numeric(name, *operands)
