"""The value of `--sine` and `--expect-sine`: `10,100`, or with the driven channels `10,100,Left`."""

from typing import Any

import click

from monitor.cli.pairs import Pair


class SineOn(Pair):
    def __init__(self) -> None:
        super().__init__("a frequency and an amplitude", "10,100")

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        parts = [part.strip() for part in str(value).split(",")]
        return *super().convert(",".join(parts[:2]), param, ctx), *parts[2:]
