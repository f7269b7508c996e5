"""The line to a board, and the clock beside it. Tests and the soak replace both."""

import errno
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import serial
from serial.tools.list_ports import comports

from monitor.sources import steady_clock

POLL_S = 0.02  # short beside a wave, and long enough that a block of samples is worth its handling
MAX_READ = 65_536
WRITE_TIMEOUT_S = 0.5


class LinkDown(Exception):
    """The port cannot be opened, or has gone. The text says why."""


class NoPort(LinkDown):
    def __init__(self) -> None:
        super().__init__("there is no such port")


class Link(Protocol):
    def read(self) -> bytes:
        """Whatever has come, at once."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class SerialLink:
    """A port or a pyserial URL.

    For one pulled cable, pyserial raises its own error, `OSError`, `termios.error` or `queue.Full`, by the
    call and the backend. So whatever it raises is taken to mean that the link is down.
    """

    def __init__(self, port: str, baud: int) -> None:
        try:
            self._port: Any = serial.serial_for_url(port, baud, timeout=0, exclusive=True, do_not_open=True)
            if not port.lower().startswith("rfc2217:"):  # which refuses to have one
                self._port.write_timeout = WRITE_TIMEOUT_S
            self._port.open()
            if hasattr(self._port, "set_buffer_size"):  # Windows keeps only 4 kB unless it is asked
                self._port.set_buffer_size(MAX_READ)
        except Exception as error:
            raise _why_not_open(error) from error

    def read(self) -> bytes:
        data = bytearray()
        try:
            while len(data) < MAX_READ and (more := self._port.read(MAX_READ)):
                data += more
        except Exception as error:
            if not data:  # else the next call meets the same error, and these bytes are not lost to it
                raise LinkDown("it was disconnected") from error
        return bytes(data)

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:
            return  # a board that takes no commands may still send
        except Exception as error:
            raise LinkDown("it was disconnected") from error

    def close(self) -> None:
        try:
            self._port.close()
        except Exception:
            return


def _why_not_open(error: Exception) -> LinkDown:
    # On Windows pyserial sets no errno, and only quotes the system's error. A port in use is "denied" there.
    quoted = re.search(r"(FileNotFound|Permission)Error\(", str(error))
    of_windows = quoted and {"FileNotFound": errno.ENOENT, "Permission": errno.EBUSY}[quoted[1]]
    match getattr(error, "errno", None) or of_windows:
        case errno.ENOENT:
            return NoPort()
        case errno.EACCES:
            return LinkDown("permission is denied (on Linux, join the group dialout)")
        case errno.EAGAIN | errno.EBUSY:
            return LinkDown("another program is using it")
    return LinkDown("it is no serial port" if "Could not configure" in str(error) else str(error).rstrip("."))


def _adapter_of(port: str) -> str | None:
    return next((each.serial_number for each in comports(include_links=True) if each.device == port), None)


@dataclass(frozen=True, kw_only=True)
class Host:
    """All that the serial source and the bench take from the computer that they run on."""

    now_s: Callable[[], float] = steady_clock.now_s
    sleep: Callable[[float], None] = time.sleep
    connect: Callable[[str, int], Link] = SerialLink
    adapter_of: Callable[[str], str | None] = _adapter_of  # the serial number of a port's USB adapter


COMPUTER = Host()


@dataclass(frozen=True)
class Port:
    device: str
    description: str


def list_ports() -> list[Port]:
    """The serial ports that the system knows. Pseudo-terminals are not among them."""
    return [
        Port(each.device, "" if each.description == "n/a" else each.description)
        for each in sorted(comports())
    ]
