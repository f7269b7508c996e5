"""A file's outside series, handed out in step with its samples."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from monitor.model.blocks import length_of
from monitor.model.stream import SeriesValues, SourceItem

PIECE_VALUES = 4096

Series = Iterable[SeriesValues]  # the pieces of one series, in order of time


class _SeriesCursor:
    def __init__(self, series: Series) -> None:
        self._pieces = iter(series)
        self._rest = next(self._pieces, None)

    def before(self, end_s: float) -> Iterator[SeriesValues]:
        """The known values up to this time that have not been given yet."""
        while (rest := self._rest) is not None:
            is_due = ~(rest.time_s >= end_s)
            keep = is_due & (rest.time_s >= 0) & np.isfinite(rest.values)
            if keep.any():
                yield replace(rest, time_s=rest.time_s[keep], values=rest.values[keep])
            if not is_due.all():
                self._rest = replace(rest, time_s=rest.time_s[~is_due], values=rest.values[~is_due])
                return
            self._rest = next(self._pieces, None)


def with_series(
    items: Iterable[SourceItem], series: Iterable[Series], rate_hz: float
) -> Iterator[SourceItem]:
    """Put each value before the block that it falls in. Those outside the samples are left out."""
    cursors, position = [_SeriesCursor(each) for each in series], 0
    for item in items:
        if length := length_of(item):
            position += length
            for cursor in cursors:
                yield from cursor.before(position / rate_hz)
        yield item


def piece_bounds(count: int) -> Iterator[tuple[int, int]]:
    return ((start, min(start + PIECE_VALUES, count)) for start in range(0, count, PIECE_VALUES))
