"""What the user has chosen to look at."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

SPEEDS = (0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300)

Choice = TypeVar("Choice")
Number = TypeVar("Number", int, float)


@dataclass
class View:
    scale_uv: int
    span_s: int
    trend: str
    held_s: float | None = None  # the moment at the front of the boxes; None follows the present
    frozen: bool = False  # held where the present was, as opposed to moved back
    playing: bool = False  # of a review, whose moment is always held
    speed: float = 1

    def moment_s(self, present_s: float) -> float:
        return present_s if self.held_s is None else min(self.held_s, present_s)


def stepped(choices: Sequence[Number], current: Number, direction: int) -> Number:
    """The next larger choice, or with -1 the next smaller; at either end, `current` itself."""
    beyond = [choice for choice in choices if (choice - current) * direction > 0]
    return (min if direction > 0 else max)(beyond, default=current)


def cycled(choices: Sequence[Choice], current: Choice, by: int = 1) -> Choice:
    """A neighbor of `current`, going round at either end."""
    return choices[(choices.index(current) + by) % len(choices)]
