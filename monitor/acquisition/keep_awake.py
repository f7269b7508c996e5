"""Keeps the computer and its screen from sleeping, where the system allows it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_RELEASE_S = 2.0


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
