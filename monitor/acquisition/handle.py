"""A run of the monitor, as other threads see it."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from monitor.model.settings import AlarmLimits
from monitor.model.stream import Baseline, Item, LimitChange, Mark

# Commands wait only while the source is not open yet, and no hand presses so many keys meanwhile.
_MAX_COMMANDS = 10_000
# A wait is cut into pieces, for on Windows Ctrl-C interrupts none.
_JOIN_POLL_S = 0.2


class Stopped(Exception):
    """The user ended the run before its source had begun."""


class Acquisition:
    """Commands go in, and how the run stands comes out. Any thread may use it."""

    def __init__(self) -> None:
        self.waiting_for: str | None = None  # why a live source is not open yet
        self.catching_up = False  # a head start or a resumed case is going through at full speed
        self.arrived_s = 0.0  # how far a live source has come, which may be ahead of the analysis
        self.recording_path: Path | None = None
        self.error: BaseException | None = None
        self.summary: dict[str, Any] | None = None  # once a run that began has ended well
        self._stopping = threading.Event()
        self._finished = threading.Event()
        self._commands: deque[tuple[float, Callable[[float], Item]]] = deque(maxlen=_MAX_COMMANDS)

    @property
    def running(self) -> bool:
        """True until all outputs are written."""
        return not self._finished.is_set()

    def mark(self, text: str, time_s: float | None = None) -> None:
        self._command(lambda present_s: Mark(present_s if time_s is None else time_s, text))

    def set_baseline(self) -> None:
        self._command(Baseline)

    def set_limits(self, limits: AlarmLimits) -> None:
        self._command(lambda present_s: LimitChange(present_s, limits))

    def stop(self) -> None:
        """Ask for the end, and return at once."""
        self._stopping.set()

    def wait(self, timeout_s: float) -> bool:
        """Whether the run ends within this time."""
        return self._finished.wait(timeout_s)

    def join(self) -> None:
        """Wait until all outputs are written, and raise what the thread raised."""
        while not self.wait(_JOIN_POLL_S):
            pass
        if self.error is not None:
            raise self.error

    def _command(self, item_at: Callable[[float], Item]) -> None:
        self._commands.append((self.arrived_s, item_at))

    # The rest is for the run itself.

    def start(self, run: Callable[[], dict[str, Any]]) -> None:
        def work() -> None:
            try:
                self.summary = run()
            except Stopped:
                pass
            except BaseException as error:
                self.error = error
            finally:
                self.waiting_for = None
                self._finished.set()

        threading.Thread(target=work, name="acquisition", daemon=True).start()

    def should_stop(self) -> bool:
        return self._stopping.is_set()

    def on_wait(self, reason: str) -> None:
        self.waiting_for = reason
        if self.should_stop():
            raise Stopped

    def take_commands(self, present_s: float) -> Iterator[Item]:
        while self._commands:
            given_s, item_at = self._commands.popleft()
            yield item_at(max(given_s, present_s))
