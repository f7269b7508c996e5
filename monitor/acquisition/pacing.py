"""Gives time to a source that keeps none, and an end to one that has none."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from monitor.model.blocks import length_of, part_of
from monitor.model.stream import Idle, Item

# A running source is handed on this often, by the clock. A push of the pipeline costs nearly the same however
# few samples it has, and so does the frame that shows it. This keeps a wave's delay under 200 ms.
SLICE_S = 0.06

# From here on the user is told that no data comes. Some senders push a second at a time, and a dead one must
# show within 2 s even on a busy computer.
NO_DATA_AFTER_S = 1.2

# A shorter silence is data that is late. From here on it is taken as lost if the run ends in it.
LOST_AFTER_S = 2.0


@dataclass(frozen=True)
class WallClock:
    now: Callable[[], float] = time.monotonic
    sleep: Callable[[float], None] = time.sleep


def until(items: Iterable[Item], samples: int | None) -> Iterator[Item]:
    """The first so many samples of the timeline, or all of it."""
    if samples is None:
        yield from items
        return
    for item in items:
        if length_of(item) >= samples:
            yield part_of(item, 0, samples)
            return
        samples -= length_of(item)
        yield item


def paced(
    items: Iterable[Item],
    samples_per_s: float,
    head_start: int,
    clock: WallClock,
    on_time: Callable[[], None],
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
