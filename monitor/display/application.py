"""Starts Qt, or says in plain words why it cannot."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
from PyQt6.QtWidgets import QApplication

from monitor.display.screen import has_screen
from monitor.system.errors import InputError

_WITHOUT_WINDOW = "With no screen, use `glassbox live --headless`, or --screenshot with DISPLAY unset."


def open_application(*, needs_screen: bool) -> QApplication:
    running: object = QApplication.instance()
    if isinstance(running, QApplication):
        return running
    if has_screen():
        return _start()
    if needs_screen:
        raise InputError(f"There is no screen for the window: DISPLAY is not set. {_WITHOUT_WINDOW}")
    return _start("-platform", "offscreen")


@contextmanager
def qt_messages_to(hear: Callable[[QtMsgType, object, str | None], None]) -> Iterator[None]:
    """In place of the terminal."""
    qInstallMessageHandler(hear)
    try:
        yield
    finally:
        qInstallMessageHandler(None)


@cache  # Qt must outlive every widget
def _start(*arguments: str) -> QApplication:
    complaints: list[str] = []

    def hear(kind: QtMsgType, context: object, text: str | None) -> None:
        if kind is QtMsgType.QtFatalMsg:  # Qt aborts when this returns, and no exception can pass through it
            reason = " ".join(complaints[:1])
            print(
                f"Cannot open a window: {reason.rstrip('. ')}. {_WITHOUT_WINDOW}", file=sys.stderr, flush=True
            )
            os._exit(2)
        complaints.append(text or "")

    with qt_messages_to(hear):
        application = QApplication(["glassbox", *arguments])
    application.setApplicationName("Glassbox")
    application.setStyle("Fusion")  # the one style that takes our dark palette on every system
    return application
