"""A run of the monitor, as other threads see it."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from monitor.model.settings import AlarmLimits
from monitor.model.stream import Baseline, Item, LimitChange, Mark
from monitor.sources.files.mark_book import MarkBook
from monitor.system.errors import InputError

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
        self.case_folder: Path | None = None  # where the run is kept as a case
        self.results_folder: Path | None = None  # where its results go, or have gone
        self.results_trouble = ""  # why they could not be written, where the run has not failed for it
        self.marks = MarkBook()  # to list, edit, delete and undo marks, and to judge findings
        self.analyzed_s: Callable[[], float] | None = None  # the pipeline's present, once the run has begun
        self.error: BaseException | None = None
        self.summary: dict[str, Any] | None = None  # once a run that began has ended well
        self._stopping = threading.Event()
        self._finished = threading.Event()
        self._commands: deque[tuple[float, Callable[[float], Item]]] = deque(maxlen=_MAX_COMMANDS)

    @property
    def running(self) -> bool:
        """True until all outputs are written."""
        return not self._finished.is_set()

    @property
    def present_s(self) -> float:
        """That of the source, which a live one can have reached well before the analysis has."""
        return max(self.arrived_s, self.analyzed_s() if self.analyzed_s else 0.0)

    def mark(self, text: str, time_s: float | None = None) -> None:
        """At the present, or back-dated. It is on the disk when this returns, unless `marks.trouble`."""
        self.enter(Mark(self.present_s if time_s is None else time_s, text))

    def enter(self, mark: Mark) -> None:
        if (entered := self.marks.add(mark)) is not None:
            self._command(lambda _: entered)

    def set_baseline(self, taken_s: float | None = None) -> None:
        """From now on, the minute before `taken_s`, or else the last one."""
        if taken_s is not None and not 0 <= taken_s <= math.ceil(self.present_s):
            raise InputError(
                f"A baseline cannot be taken at {taken_s:g} s. Give a time from 0 to {self.present_s:.0f} s."
            )
        self._command(lambda present_s: Baseline(present_s, "set", taken_s))

    def clear_baseline(self) -> None:
        self._command(lambda present_s: Baseline(present_s, "clear"))

    def undo_baseline(self) -> None:
        self._command(lambda present_s: Baseline(present_s, "undo"))

    def set_limits(self, limits: AlarmLimits) -> None:
        """For this case alone. They are recorded with it."""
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
