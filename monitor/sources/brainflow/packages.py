"""Finds lost samples by a BrainFlow board's package counter. There is no I/O here.

Each maker counts in its own way, which BrainFlow does not describe: a Cyton by ones, its Daisy by twos, and
a Muse once for twelve samples. So the first samples teach the step and the samples to a package. Where they
show no steady count, the counter is not used.
"""

from collections import Counter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.decoding import Block

STEADY_SHARE = 0.7
MIN_STEPS = 4

# After how much a counter comes round, by how the board's name begins. The others show it when they do.
_LAPS = {"synthetic": 256, "cyton": 256, "muse": 2**16, "ganglion_wifi": 256, "ganglion": 100}


class PackageCounter:
    def __init__(self, board: str, row: int, first_samples: NDArray[np.float64]) -> None:
        self._row = row
        self._known_lap = next((lap for name, lap in _LAPS.items() if board.startswith(name)), None)
        counts = self._counts(first_samples)
        changes = np.flatnonzero(np.diff(counts))
        self._step, self._per_package = _usual(np.diff(counts)[changes]), _usual(np.diff(changes))
        self._is_used = self._step > 0 and self._per_package > 0
        self._low, self._top = np.inf, 0.0
        self._last: float | None = None
        self._held = first_samples[:0]

    @property
    def lap(self) -> int | None:
        """In samples, as the timeline takes it."""
        return (self._known_lap or 256) // self._step * self._per_package if self._is_used else None

    def push(self, samples: NDArray[np.float64], last: bool = False) -> list[Block]:
        """A sample at which the counter jumps waits for the next, which tells a loss from a garbled count."""
        samples, self._held = np.concatenate([self._held, samples]), samples[:0]
        if not (self._is_used and len(samples)):
            return [Block(samples)] if len(samples) else []
        counts = self._counts(samples).tolist()
        missing: dict[int, int] = {0: 0}
        for at, count in enumerate(counts):
            if self._last is not None and (lost := self._packages_between(self._last, count)):
                if at + 1 == len(counts) and not last:
                    samples, self._held = samples[:at], samples[at:]
                    break
                if at + 1 < len(counts) and self._is_garbled(self._last, count, counts[at + 1]):
                    self._last += self._step * (self._per_package == 1)
                    continue
                missing[at] = lost * self._per_package
            self._last, self._low, self._top = count, min(self._low, count), max(self._top, count)
        edges = pairwise([*missing, len(samples)])
        return [Block(samples[start:stop], missing[start]) for start, stop in edges if start < stop]

    def restart(self) -> None:
        self._last, self._held = None, self._held[:0]

    def _counts(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.nan_to_num(samples[:, self._row]).clip(0, 2**53).round()

    def _is_garbled(self, before: float, count: float, after: float) -> bool:
        return self._packages_between(before, after) <= 1 and self._packages_between(count, after) > 0

    def _packages_between(self, before: float, count: float) -> int:
        step = count - before
        if self._known_lap:
            step %= self._known_lap
        elif step < 0 and count <= max(self._step, 1) and before == self._top:
            step += before + self._step - min(self._low, count)  # a lap may end anywhere
        elif step < 0:
            step += max(256, 2 ** int(self._top).bit_length())
        return max(0, round(step / self._step) - 1)


def _usual(values: NDArray[np.number]) -> int:
    """The value that most share, or 0."""
    for value, times in Counter(values.tolist()).most_common(1):
        if times >= max(MIN_STEPS, STEADY_SHARE * len(values)):
            return int(value)
    return 0
