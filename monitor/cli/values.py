"""Options whose value has parts with commas between them."""

import math
from typing import Any

import click


class Pair(click.ParamType[Any]):
    name = "pair"

    def __init__(self, meaning: str, example: str) -> None:
        self._meaning, self._example = meaning, example

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            first, second = map(float, str(value).split(","))
        except ValueError:
            self.fail(f"{value!r} is not {self._meaning}, such as {self._example}.", param, ctx)
        return first, second


class Range(Pair):
    name = "LOW,HIGH"

    def __init__(self, example: str) -> None:
        super().__init__("a range", example)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        low, high = super().convert(value, param, ctx)
        if not -math.inf < low < high < math.inf:
            self.fail(f"{value!r} is no range. Give two finite numbers, the lower first.", param, ctx)
        return low, high


class SineOn(Pair):
    """`10,100`, or with the driven channels `10,100,Left`."""

    def __init__(self) -> None:
        super().__init__("a frequency and an amplitude", "10,100")

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        parts = [part.strip() for part in str(value).split(",")]
        return *super().convert(",".join(parts[:2]), param, ctx), *parts[2:]


class Names(click.ParamType[list[str]]):
    name = "A,B"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> list[str]:
        names = [name.strip() for name in value.split(",") if name.strip()]
        return names or self.fail(f"{value!r} names nothing. Give names with commas between them.")
