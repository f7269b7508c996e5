"""A queue between two threads whose cap is in bytes."""

import threading
from collections.abc import Callable

# About what Python needs for an item beside its samples.
_ITEM_BYTES = 300


class Backlog[T]:
    """`put` never waits or refuses: what to do about a full backlog is for the putting side to say."""

    def __init__(self, cap_bytes: int, bytes_of: Callable[[T], int]) -> None:
        self._bytes_of = bytes_of
        self._cap_bytes = cap_bytes
        self._items: list[T] = []
        self._bytes = 0
        self._closed = False
        self._changed = threading.Condition()

    @property
    def full(self) -> bool:
        return self._bytes >= self._cap_bytes

    def put(self, item: T) -> None:
        with self._changed:
            self._items.append(item)
            self._bytes += _ITEM_BYTES + self._bytes_of(item)
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def wait_for_room(self, timeout_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self.full or self._closed, timeout_s)

    def take(self, timeout_s: float | None = None) -> list[T] | None:
        """All that has been put, which is nothing after a timeout. None once it is closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._items or self._closed, timeout_s)
            items, self._items, self._bytes = self._items, [], 0
            self._changed.notify_all()
            return items if items or not self._closed else None
