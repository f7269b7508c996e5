"""The values of outside series that wait for room in a record. There is no I/O here."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import SeriesValues
from monitor.sources.files.edf.notes import encode_series

# At most, in a note: a value with its time, and a series' brackets with a short name and unit.
VALUE_BYTES = 26
SERIES_BYTES = 60

_MAX_WAITING = 2_000_000
_MAX_NAME = 80
_MOST_PER_S = 100


def room_for(items: Iterable[object]) -> int:
    """The bytes that hold the fullest second of each series among these."""
    most: dict[str, int] = {}
    for item in items:
        if isinstance(item, SeriesValues) and len(item.time_s):
            in_a_second = np.unique(item.time_s // 1, return_counts=True)[1].max()
            most[item.name] = max(most.get(item.name, 0), min(int(in_a_second), _MOST_PER_S))
    return sum(SERIES_BYTES + VALUE_BYTES * count for count in most.values())


class WaitingSeries:
    def __init__(self) -> None:
        self.dropped = 0
        self._waiting: dict[tuple[str, str], NDArray[np.float64]] = {}  # times above values

    def add(self, series: SeriesValues) -> None:
        new = np.vstack([series.time_s, series.values])
        new = new[:, np.isfinite(new).all(axis=0) & (new[0] >= 0)]
        key = series.name[:_MAX_NAME], series.unit[:_MAX_NAME]
        if sum(each.shape[1] for each in self._waiting.values()) + new.shape[1] > _MAX_WAITING:
            self.dropped += new.shape[1]
        elif new.size:
            both = np.hstack([self._waiting.get(key, new[:, :0]), new])
            self._waiting[key] = both[:, np.argsort(both[0], kind="stable")]

    def due(self, until_s: float) -> int:
        return sum(int(np.searchsorted(each[0], until_s, "right")) for each in self._waiting.values())

    def take(self, at_s: float, until_s: float, room_bytes: int) -> str | None:
        """The text of a note at `at_s`, with what is due and fits. The others come first the next time."""
        taken: list[SeriesValues] = []
        for key, waiting in list(self._waiting.items()):
            if not (due := int(np.searchsorted(waiting[0], until_s, "right"))):
                continue
            name_bytes = len(encode_series([SeriesValues(waiting[0, :0], waiting[1, :0], *key)], 0).encode())
            count = min(due, (room_bytes - name_bytes) // VALUE_BYTES)
            if count > 0:
                room_bytes -= name_bytes + count * VALUE_BYTES
                taken.append(SeriesValues(waiting[0, :count], waiting[1, :count], *key))
                del self._waiting[key]
                if count < waiting.shape[1]:
                    self._waiting[key] = waiting[:, count:]
        return encode_series(taken, at_s) if taken else None
