"""The talk with a board that is being greeted, and what is learned from it."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from firmware_sim.protocols.decoding import CountScale, Decoder
from firmware_sim.protocols.glassbox import BoardStatus
from firmware_sim.protocols.glassbox_v2 import AdcStatus
from monitor.sources.serial.link import POLL_S, Host, Link
from monitor.system.errors import InputError

MAX_HEARD = 2**17
RECENT = 4096  # enough to tell any format by, and little enough to search fifty times a second
REPEAT_S = 0.5  # an Arduino restarts when its port is opened, and is deaf for a second or two

type Waiting[Found] = Generator[None, None, Found]


class NoBoard(InputError):
    """The port is there, but no board of this protocol answers on it."""


@dataclass(frozen=True, kw_only=True)
class Board:
    """What a board is. One that differs after a reconnection is not the same board."""

    model: str
    labels: tuple[str, ...]
    rate_hz: float | None = None
    bits: int | None = None
    zero: int = 0  # the count of no voltage, which is also the middle of the range
    step: int = 1  # counts to a step of the ADC
    uv_per_count: float | None = None
    scales: tuple[
        CountScale, ...
    ] = ()  # where each channel has its own, in place of `uv_per_count` and `zero`

    @property
    def limits(self) -> tuple[int, int] | None:
        if self.bits is None:
            return None
        half = 2 ** (self.bits - 1)
        return self.zero - half * self.step, self.zero + (half - 1) * self.step


@dataclass(frozen=True)
class Greeted:
    board: Board
    decoder: Decoder
    note: str | None = None  # an assumption that had to be made
    status: BoardStatus | AdcStatus | None = None
    doubtful: tuple[int, ...] = ()  # channels that may hold no EEG, and are watched only if they are named


class Conversation:
    """`heard` is what has come since the last `forget`. What a greeting leaves there is the first data."""

    def __init__(self, link: Link, host: Host, patience_s: float, rate_hz: float | None) -> None:
        self.link, self.host = link, host
        self.rate_hz = rate_hz  # the user's
        self._bytes_heard = 0
        self.heard = b""
        self.lately = b""  # which is never forgotten, for the message when a greeting fails
        self._give_up_s = host.now_s() + patience_s

    def forget(self) -> None:
        self.heard = b""

    def pause(self, seconds: float) -> Waiting[None]:
        yield from self.wait(lambda heard: None, seconds=seconds)

    def measure_bytes_per_s(self, seconds: float) -> Waiting[float]:
        before, start_s = self._bytes_heard, self.host.now_s()
        yield from self.pause(seconds)
        return (self._bytes_heard - before) / (self.host.now_s() - start_s)

    def wait[Found](
        self,
        find: Callable[[bytes], Found],
        *,
        say: bytes = b"",
        seconds: float | None = None,
        repeat_s: float = REPEAT_S,
    ) -> Waiting[Found | None]:
        """Until `find` finds something, or for these seconds, or else until patience runs out."""
        end_s = self._give_up_s if seconds is None else self.host.now_s() + seconds
        say_at_s = self.host.now_s()
        found = find(self.heard)
        while not found and self.host.now_s() < end_s:
            if say and self.host.now_s() >= say_at_s:
                self.link.write(say)
                say_at_s = self.host.now_s() + repeat_s
            yield
            self.host.sleep(POLL_S)
            if data := self.link.read():
                self._bytes_heard += len(data)
                self.heard = (self.heard + data)[-MAX_HEARD:]
                self.lately = (self.lately + data)[-RECENT:]
                found = find(self.heard[-RECENT:] if len(data) < RECENT // 2 else self.heard)
        return found
