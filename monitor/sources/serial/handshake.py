"""How each kind of board is woken, and made to say what it is.

A greeting is a generator that yields whenever it waits, so that its caller never hangs. It sends only its
own protocol's commands, for another protocol's could mean anything to the board.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeVar

from firmware_sim import units
from firmware_sim.protocols import chords, cyton, glassbox, glassbox_v2, p2, spikerbox, text
from firmware_sim.protocols.decoding import Decoder
from firmware_sim.protocols.glassbox import BoardStatus, Clock, Command, FrameType, OtherVersion, SampleFrame
from firmware_sim.protocols.glassbox_v2 import AdcStatus, ChannelFrame
from firmware_sim.protocols.recognize import holds_frames
from monitor.sources.serial.link import POLL_S, Host, Link
from monitor.system.errors import InputError

MAX_HEARD = 2**17
RECENT = 4096  # enough to tell any format by, and little enough to search fifty times a second
REPEAT_S = 0.5  # an Arduino restarts when its port is opened, and is deaf for a second or two
ANSWER_S = 2.5  # for a board that sends but does not say what it is
LOCK_S = 5.0  # our boards know their clock within 4 s

Found = TypeVar("Found")
Waiting = Generator[None, None, Found]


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


class Conversation:
    """`heard` is what has come since the last `forget`. What a greeting leaves there is the first data."""

    def __init__(self, link: Link, host: Host, patience_s: float) -> None:
        self.link, self.host = link, host
        self.heard = b""
        self.lately = b""  # which is never forgotten, for the message when a greeting fails
        self._give_up_s = host.now_s() + patience_s

    def forget(self) -> None:
        self.heard = b""

    def pause(self, seconds: float) -> Waiting[None]:
        yield from self.wait(lambda heard: None, seconds=seconds)

    def wait(
        self, find: Callable[[bytes], Found], *, say: bytes = b"", seconds: float | None = None
    ) -> Waiting[Found | None]:
        """Until `find` finds something, or for these seconds, or else until patience runs out."""
        end_s = self._give_up_s if seconds is None else self.host.now_s() + seconds
        say_at_s = self.host.now_s()
        found = find(self.heard)
        while not found and self.host.now_s() < end_s:
            if say and self.host.now_s() >= say_at_s:
                self.link.write(say)
                say_at_s = self.host.now_s() + REPEAT_S
            yield
            self.host.sleep(POLL_S)
            if data := self.link.read():
                self.heard = (self.heard + data)[-MAX_HEARD:]
                self.lately = (self.lately + data)[-RECENT:]
                found = find(self.heard[-RECENT:] if len(data) < RECENT // 2 else self.heard)
        return found


def _numbered(channels: int) -> tuple[str, ...]:
    return tuple(f"Ch{number}" for number in range(1, channels + 1))


def _command(frame_type: FrameType) -> bytes:
    return glassbox.encode_frame(Command(frame_type), 0)


class _Introduction:
    """What a board of ours has said of itself so far."""

    def __init__(self) -> None:
        self.status: BoardStatus | AdcStatus | None = None
        self.labels: dict[int, str] = {}

    def has_status(self, heard: bytes) -> bool:
        for frame in glassbox.GlassboxDecoder().feed(heard):
            if isinstance(frame, OtherVersion):
                raise InputError(
                    f"The board speaks version {frame.version} of the Glassbox protocol, and this program "
                    f"knows versions {glassbox.VERSION} and {glassbox_v2.VERSION}. Update Glassbox, or flash "
                    "the firmware that comes with it."
                )
            if isinstance(frame, BoardStatus | AdcStatus):
                self.status = frame
            elif isinstance(frame, ChannelFrame):
                self.labels[frame.channel] = frame.label
        return self.status is not None and self.status.problem is None

    def has_labels(self, heard: bytes, channels: int) -> bool:
        return self.has_status(heard) and self.labels.keys() >= set(range(channels))


def _knows_its_clock(heard: bytes) -> bool:
    frames = [frame for frame in glassbox.GlassboxDecoder().feed(heard) if isinstance(frame, SampleFrame)]
    return bool(frames) and frames[-1].clock != Clock.ACQUIRING


def greet_glassbox(talk: Conversation) -> Waiting[Greeted | None]:
    said = _Introduction()
    yield from talk.wait(said.has_status, say=_command(FrameType.START))
    if (status := said.status) is None:
        return None
    if status.problem:
        raise NoBoard(f"The board cannot be used. {status.problem}")
    if isinstance(status, AdcStatus):
        return (yield from _greet_v2(talk, said, status))
    if status.clock == Clock.ACQUIRING:
        yield from talk.wait(_knows_its_clock, seconds=LOCK_S)
        talk.forget()
    board = Board(
        model=status.name or "Glassbox board",
        labels=("Left", "Right"),
        rate_hz=units.RATE_HZ,
        bits=status.adc_bits,
        step=status.step_units,
        uv_per_count=1 / units.UNITS_PER_UV,
    )
    return Greeted(board, glassbox.GlassboxDecoder(status), status=status)


def _greet_v2(talk: Conversation, said: _Introduction, status: AdcStatus) -> Waiting[Greeted]:
    labelled = yield from talk.wait(
        lambda heard: said.has_labels(heard, status.channels), say=_command(FrameType.HELLO), seconds=ANSWER_S
    )
    board = Board(
        model=status.name or "Glassbox board",
        labels=tuple(said.labels.get(at) or number for at, number in enumerate(_numbered(status.channels))),
        rate_hz=status.rate_hz,
        bits=status.adc_bits,
        uv_per_count=status.uv_per_count,
    )
    note = (
        None if labelled or not said.labels else "Some of the board's labels did not come, and are numbers."
    )
    return Greeted(board, glassbox.GlassboxDecoder(status), note, status)


def _reset_cyton(talk: Conversation) -> Waiting[bytes | None]:
    """Return the banner. A reset takes half a second or more, and one more would only start it over."""
    talk.link.write(cyton.STOP)
    yield from talk.pause(0.1)
    talk.forget()
    for _ in range(2):
        talk.link.write(cyton.RESET)
        if (yield from talk.wait(lambda heard: cyton.END_OF_REPLY in heard, seconds=1.5)):
            return talk.heard
    return None


def greet_cyton(talk: Conversation) -> Waiting[Greeted | None]:
    banner = yield from _reset_cyton(talk)
    if banner is not None:
        if cyton.FAILURE in banner:
            return None
        talk.forget()
        talk.link.write(cyton.DEFAULTS)
        yield from talk.wait(lambda heard: cyton.END_OF_REPLY in heard, seconds=1.0)
        talk.forget()
    talk.link.write(cyton.START)
    if not (yield from talk.wait(lambda heard: holds_frames(cyton.CytonDecoder(), heard), seconds=1.5)):
        return None
    frames = 2 if cyton.DAISY_IN_BANNER in (banner or talk.heard) else 1  # a banner can come late
    board = Board(
        model="Cyton with Daisy" if frames == 2 else "Cyton",
        labels=_numbered(cyton.CHANNELS * frames),
        rate_hz=cyton.FRAME_RATE_HZ / frames,
        bits=cyton.BITS,
        uv_per_count=cyton.UV_PER_COUNT,
    )
    note = "The Cyton did not answer a reset. Its gain is taken to be 24, and a Daisy may have gone unseen."
    decoder = cyton.DaisyDecoder() if frames == 2 else cyton.CytonDecoder()
    return Greeted(board, decoder, note if banner is None else None)


def greet_p2(talk: Conversation) -> Waiting[Greeted | None]:
    if not (yield from talk.wait(lambda heard: holds_frames(p2.P2Decoder(), heard))):
        return None
    labels = _numbered(p2.CHANNELS)
    board = Board(
        model="ModularEEG", labels=labels, rate_hz=p2.RATE_HZ, bits=p2.BITS, zero=2 ** (p2.BITS - 1)
    )
    return Greeted(board, p2.P2Decoder())


def greet_spikerbox(talk: Conversation) -> Waiting[Greeted | None]:
    channels = yield from talk.wait(spikerbox.count_channels, say=spikerbox.START)
    if channels is None:
        return None
    name = yield from talk.wait(spikerbox.find_model, say=spikerbox.WHO, seconds=ANSWER_S)
    labels, shield_hz = _numbered(channels), spikerbox.SHIELD_RATE_HZ / channels
    if model := spikerbox.MODELS.get(name or ""):
        rate_hz, zero = model.rate_hz or shield_hz, 2 ** (model.bits - 1)
        board = Board(model=f"SpikerBox {name}", labels=labels, rate_hz=rate_hz, bits=model.bits, zero=zero)
        return Greeted(board, spikerbox.SpikerBoxDecoder(channels, model.bits))
    note = "This SpikerBox's model is unknown, and so is its range. With no --rate, it is taken for a shield."
    board = Board(model="SpikerBox", labels=labels, rate_hz=shield_hz)
    return Greeted(board, spikerbox.SpikerBoxDecoder(channels), note)


def greet_chords(talk: Conversation) -> Waiting[Greeted | None]:
    talk.link.write(chords.STOP)
    name = yield from talk.wait(chords.find_model, say=chords.WHO, seconds=ANSWER_S)
    talk.forget()
    talk.link.write(chords.START)
    channels = yield from talk.wait(chords.count_channels, seconds=0.5 if name is None else 1.5)
    if channels is None:
        return None
    if name is None:
        return Greeted(Board(model="Chords", labels=_numbered(channels)), chords.ChordsDecoder(channels))
    _, rate_hz, bits = chords.MODELS[name]
    labels = _numbered(channels)
    board = Board(model=f"Chords {name}", labels=labels, rate_hz=rate_hz, bits=bits, zero=2 ** (bits - 1))
    return Greeted(board, chords.ChordsDecoder(channels, bits))


def greet_text(talk: Conversation) -> Waiting[Greeted | None]:
    labels = yield from talk.wait(text.find_labels)
    if labels is None:
        return None
    names = tuple(label or number for label, number in zip(labels, _numbered(len(labels)), strict=True))
    return Greeted(Board(model="Text lines", labels=names), text.TextDecoder(labels))


@dataclass(frozen=True)
class Dialect:
    greet: Callable[[Conversation], Waiting[Greeted | None]]
    bauds: tuple[int, ...]
    start: bytes = b""  # for a board that has fallen silent
    stop: bytes = b""
    greeting_restarts: bool = False  # so that the counter says nothing of the time away


DIALECTS = {
    "glassbox": Dialect(greet_glassbox, (glassbox.BAUD,), _command(FrameType.START)),
    "cyton": Dialect(greet_cyton, (cyton.BAUD,), cyton.START, cyton.STOP, greeting_restarts=True),
    "p2": Dialect(greet_p2, (p2.BAUD,)),
    "spikerbox": Dialect(greet_spikerbox, (spikerbox.BAUD,), spikerbox.START, spikerbox.STOP),
    "chords": Dialect(greet_chords, chords.BAUDS, chords.START, chords.STOP, greeting_restarts=True),
    "text": Dialect(greet_text, (text.BAUD,)),
}
