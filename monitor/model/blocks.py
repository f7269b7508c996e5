"""Measures, cuts and joins the blocks of a source. No sample is changed."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import Gap, Item, Samples, SelfTimed

# Each push of the pipeline has a fixed cost, which blocks of this length make small.
_BLOCK_S = 600.0
_BLOCK_VALUES = 1_000_000


def length_of(item: object) -> int:
    """How many samples `item` adds to the timeline."""
    if isinstance(item, Samples):
        return len(item.values)
    return item.samples if isinstance(item, Gap) else 0


def bytes_of(item: object) -> int:
    return item.values.nbytes if isinstance(item, Samples) else 0


def part_of[AnyItem: Item](item: AnyItem, start: int, stop: int) -> AnyItem | Samples | Gap:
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
        if blocks and not isinstance(item, SelfTimed):
            yield _join(blocks)
            blocks, samples = [], 0
        if not isinstance(item, Samples):
            yield item
    if blocks:
        yield _join(blocks)


def _join(blocks: list[NDArray[np.float64]]) -> Samples:
    return Samples(blocks[0] if len(blocks) == 1 else np.concatenate(blocks))
