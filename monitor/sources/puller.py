"""The thread that pulls from a live source's library, so that each arrival is timed when it happens."""

import queue
import threading
from abc import ABC, abstractmethod
from contextlib import suppress

MOST_QUEUED = 256  # when it is full, the library's own buffer takes over
_POLL_S = 0.05


class Puller[Item](ABC):
    """It starts at once, so a subclass calls this `__init__` last."""

    def __init__(self, name: str) -> None:
        self._queue: queue.Queue[Item] = queue.Queue(MOST_QUEUED)
        self._error: Exception | None = None  # `_run` leaves its failure here, for `take` to raise
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def take(self, timeout_s: float) -> list[Item]:
        """All that has come, as soon as there is anything."""
        if self._error is not None:
            raise self._error
        items = []
        with suppress(queue.Empty):
            items.append(self._queue.get(timeout=timeout_s))
            while len(items) < MOST_QUEUED:
                items.append(self._queue.get_nowait())
        return items

    def close(self, timeout_s: float | None = None) -> None:
        self._stopping.set()
        self._thread.join(timeout_s)

    @abstractmethod
    def _run(self) -> None:
        """Pull and `_put`, until `_stopping` is set."""

    def _put(self, item: Item) -> None:
        while not self._stopping.is_set():
            with suppress(queue.Full):
                return self._queue.put(item, timeout=_POLL_S)
        return None
