"""Ctrl-C, SIGTERM and a closed terminal, as a request to end."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ENDING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


@contextmanager
def on_interrupt(callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` on the main thread at each such signal. Under `nohup`, a hangup stays ignored."""
    earlier = {}
    if threading.current_thread() is threading.main_thread():
        for number in _ENDING:
            if number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
                earlier[number] = signal.signal(number, lambda *_: callback())
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
