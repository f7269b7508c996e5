"""All that came from a board, and when. Played back, it stands in for both the port and the clock.

While it is recorded, the bench's clock moves only when the port is read, and so a playback is exact.
"""

from array import array
from contextlib import suppress
from dataclasses import dataclass, field, replace

from monitor.sources.serial.link import POLL_S, Host, Link, LinkDown


@dataclass
class PortTape:
    data: bytearray = field(default_factory=bytearray)
    times_us: array[int] = field(default_factory=lambda: array("q"))  # of each read, since the port opened
    sizes: array[int] = field(default_factory=lambda: array("q"))  # of each read, which may be 0
    disconnected: bool = False  # at its end

    @property
    def duration_s(self) -> float:
        return self.times_us[-1] / 1e6 if self.times_us else 0.0

    def rewritten(self, data: bytes) -> PortTape:
        """With other bytes at the same times. Any that are added stand at the start."""
        sizes = array("q", self.sizes)
        sizes[0] += len(data) - len(self.data)
        return replace(self, data=bytearray(data), sizes=sizes)


class Tap:
    """Give its `host` to a connection. The port stays open until `release`, whatever the connection does."""

    def __init__(self, host: Host) -> None:
        self.tape = PortTape()
        self.host = replace(host, now_s=self._now_s, connect=self._connect)
        self.recording = True
        self._computer = host
        self._link: Link | None = None
        self._opened_s: float | None = None

    def read(self) -> bytes:
        assert self._link is not None
        try:
            data = self._link.read()
        except LinkDown:
            self.tape.disconnected |= self.recording
            raise
        if self.recording:
            self.tape.data += data
            self.tape.times_us.append(round(1e6 * self._true_s()))
            self.tape.sizes.append(len(data))
        return data

    def write(self, data: bytes) -> None:
        assert self._link is not None
        self._link.write(data)

    def close(self) -> None:
        pass

    def listen(self, seconds: float) -> None:
        end_s = self.tape.duration_s + seconds
        with suppress(LinkDown):
            while self.tape.duration_s < end_s:
                self._computer.sleep(POLL_S / 4)
                self.read()

    def release(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            link.close()

    def _connect(self, port: str, baud: int) -> Link:
        self.release()
        self._link = self._computer.connect(port, baud)
        if self._opened_s is None:
            self._opened_s = self._computer.now_s()
        return self

    def _true_s(self) -> float:
        return self._computer.now_s() - (self._opened_s or 0.0)

    def _now_s(self) -> float:
        return self.tape.duration_s if self.recording and self._opened_s is not None else self._true_s()


class TapePlayer:
    """It takes no time, and what is written to it goes nowhere."""

    def __init__(self, tape: PortTape) -> None:
        self.host = Host(
            now_s=lambda: self._now_s,
            sleep=lambda seconds: None,
            connect=lambda port, baud: self,
            adapter_of=lambda port: None,
        )
        self._tape, self._reads = tape, zip(tape.times_us, tape.sizes, strict=True)
        self._now_s, self._at = 0.0, 0

    def read(self) -> bytes:
        if (read := next(self._reads, None)) is None:
            if self._tape.disconnected:
                raise LinkDown("it was disconnected")
            self._now_s += POLL_S
            return b""
        time_us, size = read
        self._now_s, self._at = time_us / 1e6, self._at + size
        return bytes(self._tape.data[self._at - size : self._at])

    def write(self, data: bytes) -> None:
        pass

    def close(self) -> None:
        pass
