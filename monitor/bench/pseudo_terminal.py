"""Serves a virtual board on a pseudo-terminal, in real time. Only POSIX systems have them."""

import errno
import math
import os
import select
import sys
import time
from collections.abc import Callable
from pathlib import Path

from monitor.bench.virtual_board import VirtualBoard
from monitor.system.errors import InputError

TICK_S = 0.008
OPENING_S = 0.1  # a host empties its input just after it has opened the port
LINGER_S = 1.0  # closing loses what the host has not read
MAX_UNSENT = 2**22  # bytes of a late burst that wait for room
BLOCKED_S = 0.25  # a host that takes nothing for this long loses bytes, as it would on a real line


def require_pseudo_terminals() -> None:
    if sys.platform == "win32":
        raise InputError(
            "A virtual board needs a pseudo-terminal, which Windows lacks. Use Linux, macOS or WSL."
        )


class PseudoTerminal:
    """The board's end. With `link`, the host's end has that name, which stays when it is replugged."""

    def __init__(self, link: Path | None = None) -> None:
        import tty

        self._master, slave = os.openpty()
        tty.setraw(slave)  # or it would echo and obey control bytes until the host has opened it
        self._device = Path(os.ttyname(slave))
        os.close(slave)  # so that reading tells whether a host has it open
        os.set_blocking(self._master, False)
        self._link = link
        self._unsent = b""
        self._sent_at_s = time.monotonic()
        self.has_host = False
        try:
            if link and link.is_symlink() and (not link.exists() or link.resolve() == self._device):
                link.unlink()  # left by a board that was killed
            if link:
                link.symlink_to(self._device)
        except OSError as error:
            os.close(self._master)
            raise InputError(
                f"Cannot make the link {link}: {error.strerror}. Choose another --link."
            ) from error

    @property
    def path(self) -> Path:
        return self._link or self._device

    def read(self, timeout_s: float) -> bytes:
        """Wait for bytes from the host, but no longer than this."""
        readable, _, _ = select.select([self._master], [], [], timeout_s)
        data = b""
        try:
            data = os.read(self._master, 4096) if readable else b""
            self.has_host = bool(data) or not readable
        except OSError as error:
            self.has_host = error.errno != errno.EIO
        if not self.has_host:
            time.sleep(timeout_s)
        return data

    def write(self, data: bytes) -> None:
        self._unsent = (self._unsent + data)[:MAX_UNSENT] if self.has_host else b""
        try:
            self._unsent = self._unsent[os.write(self._master, self._unsent) if self._unsent else 0 :]
            self._sent_at_s = time.monotonic()
        except OSError:
            if time.monotonic() - self._sent_at_s > BLOCKED_S:
                self._unsent = b""

    def close(self) -> None:
        if self._link:
            self._link.unlink(missing_ok=True)
        os.close(self._master)


def serve(
    board: VirtualBoard,
    announce: Callable[[Path], None],
    *,
    link: Path | None = None,
    duration_s: float | None = None,
) -> None:
    """Until the signal or the duration ends. As an Arduino does, the board starts when its port is opened."""
    end_s = time.monotonic() + (duration_s or math.inf)
    port: PseudoTerminal | None = PseudoTerminal(link)
    try:
        assert port
        announce(port.path)
        received = _await_host(port, end_s)
        last_s = time.monotonic()
        while (now_s := time.monotonic()) < end_s:
            sent, last_s = board.advance(now_s - last_s, received), now_s
            if board.signal.ended:
                end_s = min(end_s, now_s + LINGER_S)
            if port and not board.plugged:
                port.close()
                port = None
            elif board.plugged and not port:
                port = PseudoTerminal(link)
            if port:
                port.write(sent)
                received = port.read(TICK_S)
            else:
                received = b""
                time.sleep(TICK_S)
    finally:
        if port:
            port.close()


def _await_host(port: PseudoTerminal, end_s: float) -> bytes:
    """Return what the host has said so far."""
    received = b""
    while not port.has_host and time.monotonic() < end_s:
        received = port.read(TICK_S)
    time.sleep(OPENING_S)
    return received
