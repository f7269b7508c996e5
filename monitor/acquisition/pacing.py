"""Cuts and joins a source's blocks, and gives time to a source that keeps none. No sample is changed."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from monitor.stream import Baseline, Gap, Idle, Item, LimitChange, Mark, Samples, Stall

# A paced source is handed on this often, by the clock.
SLICE_S = 0.04

# A shorter silence is data that is late. From here on it is taken as lost if the run ends in it.
LOST_AFTER_S = 2.0

# Each push of the pipeline has a fixed cost, which blocks of this length make small.
_BLOCK_S = 120.0
_BLOCK_VALUES = 1_000_000

AnyItem = TypeVar("AnyItem", bound=Item)


@dataclass(frozen=True)
class Clock:
    now: Callable[[], float] = time.monotonic
    sleep: Callable[[float], None] = time.sleep


def length_of(item: Item) -> int:
    """How many samples `item` adds to the timeline."""
    if isinstance(item, Samples):
        return len(item.values)
    return item.samples if isinstance(item, Gap) else 0


def part_of(item: AnyItem, start: int, stop: int) -> AnyItem | Samples | Gap:
    if isinstance(item, Samples):
        return Samples(item.values[start:stop])
    return Gap(stop - start, item.reason) if isinstance(item, Gap) else item


def joined(items: Iterable[Item], rate_hz: float) -> Iterator[Item]:
    """With neighboring blocks made one. What names its own time goes ahead and so parts no blocks."""
    blocks: list[NDArray[np.float64]] = []
    samples = 0
    for item in items:
        if isinstance(item, Samples):
            blocks.append(item.values)
            samples += len(item.values)
            if samples < _BLOCK_S * rate_hz and samples * item.values.shape[1] < _BLOCK_VALUES:
                continue
        if blocks and not isinstance(item, Mark | Baseline | LimitChange):
            yield _join(blocks)
            blocks, samples = [], 0
        if not isinstance(item, Samples):
            yield item
    if blocks:
        yield _join(blocks)


def until(items: Iterable[Item], samples: int, rate_hz: float) -> Iterator[Item]:
    """The first so many samples of the timeline. A source that has died does not hold up the end."""
    for item in items:
        if isinstance(item, Stall) and item.seconds >= max(LOST_AFTER_S, samples / rate_hz):
            item = Gap(samples, item.reason)
        if length_of(item) >= samples:
            yield part_of(item, 0, samples)
            return
        samples -= length_of(item)
        yield item


def paced(
    items: Iterable[Item], samples_per_s: float, head_start: int, clock: Clock, on_time: Callable[[], None]
) -> Iterator[Item]:
    """Hand on the first `head_start` samples at once, then call `on_time`, and the rest as they fall due.

    Time lost to a slow reader is made up in larger slices, so nothing is skipped and nothing drifts.
    """
    position = 0
    due = head_start
    started: float | None = None
    for item in items:
        start, length = 0, length_of(item)
        if not length:
            yield item
        while start < length:
            if position >= due:
                if started is None:
                    on_time()
                    started = sliced = clock.now()
                clock.sleep(max(0.0, sliced + SLICE_S - clock.now()))
                sliced = clock.now()
                due = head_start + math.floor((sliced - started) * samples_per_s)
            count = min(length - start, due - position)
            yield part_of(item, start, start + count) if count else Idle()
            start += count
            position += count


def _join(blocks: list[NDArray[np.float64]]) -> Samples:
    return Samples(blocks[0] if len(blocks) == 1 else np.concatenate(blocks))
