"""A question about a source, answered by a process of its own. No Qt.

A process rather than a thread, because the monitor goes on meanwhile: a large file or a port that hangs must
not slow it, the user can give up at any moment, and liblsl lets each process choose its scope only once.
"""

import multiprocessing
import signal
import sys
from collections.abc import Callable
from typing import Any

from monitor.model.settings import SourceOptions
from monitor.model.stream import SourceInfo
from monitor.sources import OnWait, open_source
from monitor.system.errors import InputError

_GRACE_S = 1.0


def read_info(on_wait: OnWait, name: str, options: SourceOptions) -> SourceInfo:
    with open_source(name, options, on_wait) as source:
        return source.info


def find_streams(on_wait: OnWait, options: SourceOptions) -> list[Any]:
    from monitor.sources.lsl import list_streams

    return list_streams(options)


def find_boards(on_wait: OnWait) -> list[Any]:
    from monitor.sources.brainflow import list_boards

    return list_boards()


class SourceProbe:
    """Runs `job(on_wait, *arguments)`. Call `poll` until it is true, and then read `answer` or `problem`."""

    def __init__(self, job: Callable[..., Any], *arguments: Any) -> None:
        self.answer: Any = None
        self.problem: str | None = None
        self.waiting_for: str | None = None
        context = multiprocessing.get_context("spawn")
        self._news, outlet = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(outlet, job, arguments), daemon=True)
        self._process.start()
        outlet.close()

    def poll(self) -> bool:
        try:
            while self._news.poll():
                field, value = self._news.recv()
                setattr(self, field, value)
                if field != "waiting_for":
                    return True
        except EOFError, OSError:
            self.problem = "The attempt to read this source ended without an answer."
            return True
        return False

    def close(self) -> None:
        """When this returns, any port that it held is free."""
        self._process.terminate()
        self._process.join(_GRACE_S)
        self._process.kill()
        self._process.join()
        self._news.close()


def _work(outlet: Any, job: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the monitor, which then ends this
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that a board is told to stop sending
    try:
        news = "answer", job(lambda reason: outlet.send(("waiting_for", reason)), *arguments)
    except InputError as error:
        news = "problem", str(error)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    outlet.send(news)
