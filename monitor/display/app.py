"""Opens the window, keeps it running, and ends it cleanly however the end comes."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import QEventLoop, Qt, QTimer

from monitor.display.application import open_application
from monitor.display.box import load_drawing_code
from monitor.display.window import MonitorWindow
from monitor.model.settings import Plan
from monitor.system.errors import InputError
from monitor.system.interrupts import on_interrupt
from monitor.view.earlier import tell_of_cut_short
from monitor.view.open_case import CaseMode, OpenCase
from monitor.view.preferences import load_preferences
from monitor.view.station import Station

FRAME_MS = 60  # at the latest; new signal brings its own frame
_LOOK_MS = 10  # for new signal
_REST_S = 0.045  # between the frames that it brings, for a file under analysis has some at every look
_SOUND_CHECK_MS = 1500  # loading the sound library can wait until the first waves are up


def run_live(plan: Plan, screenshot: Path | None = None) -> None:
    """Monitor until the window is closed or the program is told to stop, and return with all written.

    At the source's end the window stays, for looking back, unless a duration or a screenshot was asked for.
    """
    _Run(plan, screenshot).run()


def run_review(
    plan: Plan, screenshot: Path | None = None, *, at_s: float | None = None, speed: float | None = None
) -> None:
    """Show a finished case, from `at_s`. It plays at once if a speed is given."""
    run = _Run(replace(plan, speed=float("inf"), record=False, review=True), screenshot)
    run.run(at_s, speed)


class _Run:
    def __init__(self, plan: Plan, screenshot: Path | None) -> None:
        if screenshot is not None:
            _check_screenshot(screenshot)
        self._plan, self._screenshot, self._review = plan, screenshot, plan.review
        self._preferences = load_preferences()
        self._application = open_application(needs_screen=screenshot is None)
        self._interrupted = False

    def run(self, at_s: float | None = None, speed: float | None = None) -> None:
        with on_interrupt(self._interrupt):
            load_drawing_code()
            station = Station(OpenCase.start(self._plan), self._preferences)
            if at_s is not None:
                station.seek(at_s)
            if speed is not None and self._screenshot is None:
                station.view.playing, station.view.speed = True, speed
            if self._screenshot is None and not (self._review or self._plan.resume):
                tell_of_cut_short(station)
            try:
                self._show(station, at_s)
            finally:
                try:
                    station.case.finish()
                finally:
                    station.case.history.close()

    def _interrupt(self) -> None:
        self._interrupted = True

    def _show(self, station: Station, at_s: float | None) -> None:
        if self._failed_to_open(station.case):
            return
        window = MonitorWindow(station)
        try:
            self._present(window)
            self._keep_running(window)
            self._check_moment(station, at_s)
            if self._screenshot is not None and not self._failed_to_open(station.case):
                window.refresh(last_look=True)
                window.save_picture(self._screenshot)
        finally:
            window.speaker.hush()
            window.hide()  # closing would ask
            window.deleteLater()

    def _check_moment(self, station: Station, at_s: float | None) -> None:
        """A window would show the end and its time. A script would take its picture for the moment asked."""
        length_s = station.case.history.present_s
        if self._screenshot and at_s and station.case.watchdog.ended and at_s > length_s:
            raise InputError(f"--at is past the end of {self._plan.source}, which lasts {length_s:g} s.")

    def _present(self, window: MonitorWindow) -> None:
        screen = self._application.primaryScreen()
        if screen is not None and not self._unseen:
            room = screen.availableGeometry().size()
            window.resize(window.size().expandedTo(room * 0.85).boundedTo(room * 0.95))
        window.refresh()
        window.show()

    def _keep_running(self, window: MonitorWindow) -> None:
        loop, station = QEventLoop(), window.station
        seen_s = rested_at = 0.0

        def frame() -> None:
            case = station.case
            if (
                self._interrupted
                or not window.isVisible()
                or (not station.is_leaving and self._is_finished(case))
            ):
                loop.quit()
                return
            window.refresh()
            if station.case is not case and station.case.mode is CaseMode.LIVE:
                sound_check.start(_SOUND_CHECK_MS)

        def look() -> None:
            nonlocal seen_s, rested_at
            if (present_s := station.case.history.present_s) != seen_s and time.monotonic() >= rested_at:
                seen_s, rested_at = present_s, time.monotonic() + _REST_S
                frames.start()
                frame()

        frames, looks, sound_check = QTimer(), QTimer(), QTimer()
        for timer, job, interval_ms in ((frames, frame, FRAME_MS), (looks, look, _LOOK_MS)):
            timer.setTimerType(Qt.TimerType.PreciseTimer)
            timer.timeout.connect(job)
            timer.start(interval_ms)
        sound_check.setSingleShot(True)
        sound_check.timeout.connect(window.speaker.look_for_device)
        if not self._review:
            sound_check.start(_SOUND_CHECK_MS)
        with _errors_end(loop):
            loop.exec()
            for timer in (frames, looks, sound_check):
                timer.stop()

    @property
    def _unseen(self) -> bool:
        return self._application.platformName() in ("offscreen", "minimal")

    def _failed_to_open(self, case: OpenCase) -> bool:
        """A fault of the command line is told in the terminal; one of the source dialog, in the window."""
        return case.plan is self._plan and case.watchdog.over and case.history.setup is None

    def _is_finished(self, case: OpenCase) -> bool:
        if self._failed_to_open(case):
            return True
        if case.plan is not self._plan or not case.watchdog.over:
            return False
        if self._review:
            return self._screenshot is not None and (
                case.companions.done if case.companions else bool(case.watchdog.failure)
            )
        return self._screenshot is not None or self._plan.duration_s is not None or self._unseen


@contextmanager
def _errors_end(loop: QEventLoop) -> Iterator[None]:
    """PyQt aborts on an error in a callback, which would lose the outputs. Raise it here instead."""
    errors: list[BaseException] = []

    def note(kind: object, error: BaseException, traceback: object) -> None:
        errors.append(error)
        loop.quit()

    usual, sys.excepthook = sys.excepthook, note
    try:
        yield
    finally:
        sys.excepthook = usual
    if errors:
        raise errors[0]


def _check_screenshot(path: Path) -> None:
    """Before the run, not after it. The ending also keeps a slip of the hand from replacing a recording."""
    if path.suffix.lower() != ".png" or path.is_dir():
        raise InputError(f"--screenshot cannot be {path}. Give the name of a file that ends in .png.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another --screenshot.") from error
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write into {path.parent}. Choose another --screenshot.")
