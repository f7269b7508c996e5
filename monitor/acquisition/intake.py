"""Reads a live source on a thread of its own, so that a slow pipeline or listener costs it no sample.

Each item is recorded from that thread as it arrives. The very first run compiles the pipeline for half a
minute, and a crash in that time must not lose what has come.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from monitor.acquisition.pacing import LOST_AFTER_S, SLICE_S, WallClock, until
from monitor.model.blocks import bytes_of, joined, length_of
from monitor.model.stream import Gap, Idle, Item, Stall
from monitor.system.backlog import Backlog

# Half an hour of two channels, or two minutes of 64 at 1 kHz. Beyond it, the source is left unread and will
# report a gap.
BACKLOG_BYTES = 64_000_000

# Many senders push half a second at a time.
_STALL_FROM_S = 0.6
_POLL_S = 0.05
_GIVE_UP_S = 2.0

_RELEASE_S = 2.0


class Intake:
    """The source's items, joined where they have piled up, and a `Stall` while none come.

    It ends after `samples`, if that is given, and a source that has died does not hold up that end.
    """

    def __init__(
        self,
        items: Iterable[Item],
        rate_hz: float,
        clock: WallClock,
        record: Callable[[Item], None],
        samples: int | None = None,
    ) -> None:
        self._record = record
        self._samples_left = math.inf if samples is None else samples
        self._rate_hz = rate_hz
        self._clock = clock
        self._backlog: Backlog[Item] = Backlog(BACKLOG_BYTES, bytes_of)
        self._last_sample_at = clock.now()
        self._idle = Idle()
        self._closing = False
        self._error: BaseException | None = None
        self._thread = threading.Thread(
            target=self._read, args=(until(items, samples),), name="intake", daemon=True
        )
        self._thread.start()

    def items(self, should_stop: Callable[[], bool], waiting_for: Callable[[], str | None]) -> Iterator[Item]:
        """Once `should_stop`, it hands on what has already come, and ends."""
        while not should_stop():
            taken_at = self._clock.now()
            taken = self._backlog.take(_POLL_S)
            if taken is None:
                break
            silent_s = self._clock.now() - self._last_sample_at
            yield from joined(taken, self._rate_hz)
            if silent_s >= _STALL_FROM_S and not any(map(length_of, taken)):
                idle = self._idle
                stall = Stall(silent_s, waiting_for() or idle.reason, idle.is_refusal)
                if silent_s >= max(LOST_AFTER_S, self._samples_left / self._rate_hz):
                    self._end_with_gap(stall.reason)
                    break
                yield stall
            elif not taken:
                yield Idle()
            # A sender of single samples must not cost a push of the pipeline for each.
            self._clock.sleep(max(0.0, taken_at + SLICE_S - self._clock.now()))
        self.close()
        yield from joined(self._backlog.take(0) or (), self._rate_hz)
        if self._error is not None:
            raise self._error

    def close(self) -> None:
        if not self._closing:
            self._closing = True
            self._thread.join(_GIVE_UP_S)

    def _end_with_gap(self, reason: str) -> None:
        self.close()
        if self._samples_left:
            self._accept(Gap(int(self._samples_left), reason))

    def _read(self, items: Iterable[Item]) -> None:
        try:
            for item in items:
                self._accept(item)
                while self._backlog.full and not self._closing:
                    self._backlog.wait_for_room(_POLL_S)
                if self._closing:
                    break
        except BaseException as error:
            self._error = error
        finally:
            self._backlog.close()

    def _accept(self, item: Item) -> None:
        if isinstance(item, Idle):
            self._idle = item
            return
        if length_of(item):
            self._last_sample_at = self._clock.now()
            self._idle = Idle()
            self._samples_left -= length_of(item)
        self._record(item)
        self._backlog.put(item)


@contextmanager
def kept_awake() -> Iterator[None]:
    """Asks on a thread of its own, for a desktop may take seconds to answer, and no sample should wait."""
    done = threading.Event()

    def hold() -> None:
        # A server or a container has no sleep to prevent, and no way to ask.
        with suppress(Exception):
            from wakepy import keep

            with keep.presenting(on_fail="pass"):
                done.wait()

    thread = threading.Thread(target=hold, name="keep awake", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(_RELEASE_S)
