"""Options whose value is two numbers, such as `--sine 10,100`."""

from typing import Any

import click


class Pair(click.ParamType):  # type: ignore[type-arg]  # only the newest click makes it generic
    name = "pair"

    def __init__(self, meaning: str, example: str) -> None:
        self._meaning, self._example = meaning, example

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            first, second = map(float, str(value).split(","))
        except ValueError:
            self.fail(f"{value!r} is not {self._meaning}, such as {self._example}.", param, ctx)
        return first, second
