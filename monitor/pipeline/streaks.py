"""Counting seconds on arrays shaped (seconds, leads), from one block to the next."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Streaks:
    """For how many seconds in a row something has held."""

    def __init__(self) -> None:
        self._last: Any = 0

    def __call__(self, holds: NDArray[np.bool_]) -> NDArray[np.int64]:
        rows = np.arange(1, len(holds) + 1)[:, np.newaxis]
        streaks = rows - np.maximum.accumulate(np.where(holds, -self._last, rows))
        self._last = streaks[-1]
        return streaks


class Switches:
    """Each is on from a second that turns it on until one that turns it off. On wins a tie."""

    def __init__(self) -> None:
        self._is_on: Any = False

    def __call__(self, on: NDArray[np.bool_], off: NDArray[np.bool_]) -> NDArray[np.bool_]:
        turns = np.arange(2, 2 * len(on) + 2, 2)[:, np.newaxis] + on
        is_on = np.maximum.accumulate(np.where(on | off, turns, self._is_on)) & 1 == 1
        self._is_on = is_on[-1]
        return np.asarray(is_on)


class Changes:
    """The seconds in which a lead's value differs from the one before. All begin at 0."""

    def __init__(self, leads: int) -> None:
        self._last = np.zeros((1, leads), np.int8)

    def __call__(self, values: NDArray[Any]) -> Iterator[tuple[int, list[int]]]:
        """Each such row, with those leads."""
        has_changed = values != np.concatenate([self._last, values[:-1]])
        self._last = values[-1:]
        for row in np.flatnonzero(has_changed.any(axis=1)).tolist():
            yield row, np.flatnonzero(has_changed[row]).tolist()
