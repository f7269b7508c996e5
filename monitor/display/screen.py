"""Whether there is a screen to open a window on. Qt is not imported here."""

import os
import sys


def has_screen() -> bool:
    """False on a Linux or BSD system with no display server, unless the user has named a Qt platform."""
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    return named or sys.platform in ("win32", "darwin")
