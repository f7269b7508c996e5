"""How each kind of board is woken, and made to say what it is.

A greeting is a generator that yields whenever it waits, so that its caller never hangs. It sends only its
own protocol's commands, for another protocol's could mean anything to the board.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from firmware_sim import units
from firmware_sim.protocols import bis, chords, cyton, glassbox, glassbox_v2, p2, spikerbox, text
from firmware_sim.protocols.decoding import CountScale
from firmware_sim.protocols.glassbox import BoardStatus, Clock, Command, FrameType, OtherVersion, SampleFrame
from firmware_sim.protocols.glassbox_v2 import AdcStatus, ChannelFrame, ScaleFrame
from firmware_sim.protocols.recognize import holds_frames
from monitor.model.stream import MAX_RATE_HZ
from monitor.sources.serial.conversation import Board, Conversation, Greeted, NoBoard, Waiting
from monitor.system.errors import InputError

ANSWER_S = 2.5  # for a board that sends but does not say what it is
LOCK_S = 5.0  # our boards know their clock within 4 s
MEASURE_S = 1.0  # tells a rate from its half
SHIELD_CHANNELS = 2  # unless --rate asks for another number


def _numbered(channels: int) -> tuple[str, ...]:
    return tuple(f"Ch{number}" for number in range(1, channels + 1))


def _command(frame_type: FrameType) -> bytes:
    return glassbox.encode_frame(Command(frame_type), 0)


class _Introduction:
    """What a board of ours has said of itself so far."""

    def __init__(self) -> None:
        self.status: BoardStatus | AdcStatus | None = None
        self.labels: dict[int, str] = {}
        self.scales: dict[int, CountScale] = {}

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
            elif isinstance(frame, ScaleFrame):
                self.scales[frame.channel] = frame.scale
        return self.status is not None and self.status.problem is None

    def has_labels(self, heard: bytes, channels: int) -> bool:
        return self.has_status(heard) and self.labels.keys() >= set(range(channels))

    def has_scales(self, heard: bytes, channels: int) -> bool:
        return self.has_status(heard) and self.scales.keys() >= set(range(channels))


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
    hello, channels = _command(FrameType.HELLO), status.channels
    by_channel = status.uv_per_count == glassbox_v2.BY_CHANNEL
    if by_channel and not (
        yield from talk.wait(lambda heard: said.has_scales(heard, channels), say=hello, seconds=ANSWER_S)
    ):
        raise NoBoard(
            "The board cannot be used. STATUS says 0 µV to a count, and not every channel has a SCALE. "
            "Send the one or the other."
        )
    labelled = yield from talk.wait(
        lambda heard: said.has_labels(heard, channels), say=hello, seconds=ANSWER_S
    )
    board = Board(
        model=status.name or "Glassbox board",
        labels=tuple(said.labels.get(at) or number for at, number in enumerate(_numbered(status.channels))),
        rate_hz=status.rate_hz,
        bits=status.adc_bits,
        uv_per_count=None if by_channel else status.uv_per_count,
        scales=tuple(said.scales[at] for at in range(channels)) if by_channel else (),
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
    model, note, unasked = spikerbox.MODELS.get(name or ""), None, channels
    if model and model.is_shield:
        channels = yield from _ask_shield(talk, channels)
    rate_hz, *other_rates = spikerbox.rates_of(model, channels)
    if other_rates and talk.rate_hz is None:
        measured_hz = max(1, (yield from talk.measure_bytes_per_s(MEASURE_S)) / (2 * channels))
        rate_hz = min(rate_hz, *other_rates, key=lambda each: abs(math.log(each / measured_hz)))
    bits, group = model.bits if model else spikerbox.MAX_BITS, math.ceil(rate_hz / MAX_RATE_HZ)
    board = Board(
        model=f"SpikerBox {name}" if model else "SpikerBox",
        labels=_numbered(channels),
        rate_hz=rate_hz / group,
        bits=model and bits,
        zero=2 ** (bits - 1) if model else 0,
    )
    if group > 1:
        note = f"This SpikerBox runs at {rate_hz:,.0f} Hz, so every {group} samples are averaged."
        return Greeted(board, spikerbox.AveragingDecoder(channels, bits, group), note)
    doubtful = () if talk.rate_hz else tuple(range(unasked, channels))
    if model is None:
        note = f"This SpikerBox's model is unknown. Its rate is taken as {talk.rate_hz or rate_hz:g} Hz."
    elif doubtful:
        note = "With no second shield, Ch2 only echoes Ch1. To watch it, give --left 1 --right 2."
    return Greeted(board, spikerbox.SpikerBoxDecoder(channels, bits), note, doubtful=doubtful)


def _ask_shield(talk: Conversation, channels: int) -> Waiting[int]:
    """Return how many channels it sends then. They share its rate, so the user's --rate says how many."""
    by_rate = talk.rate_hz and min(
        max(round(spikerbox.NOMINAL_RATE_HZ / talk.rate_hz), 1), spikerbox.MAX_CHANNELS
    )
    wanted = int(by_rate or max(channels, SHIELD_CHANNELS))
    if wanted == channels:
        return channels
    talk.forget()
    if not (
        yield from talk.wait(
            lambda heard: spikerbox.count_channels(heard) == wanted,
            say=spikerbox.encode_channels(wanted),
            seconds=ANSWER_S,
        )
    ):
        return channels
    talk.forget()
    return wanted


def greet_chords(talk: Conversation) -> Waiting[Greeted | None]:
    """Each command but the first stands alone between silences, as the older firmware needs."""
    turn_s = 1.3 * chords.COMMAND_SILENCE_S
    talk.link.write(chords.STOP)
    name = yield from talk.wait(chords.find_model, say=chords.WHO, seconds=2.95 * turn_s, repeat_s=turn_s)
    talk.forget()
    talk.link.write(chords.START)
    channels = yield from talk.wait(chords.count_channels, seconds=turn_s if name is None else 2 * turn_s)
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


def _bis_eeg(heard: bytes) -> list[bis.BisBlock]:
    return [each for each in bis.BisDecoder().feed(heard) if isinstance(each, bis.BisBlock)]


def _bis_scaled(heard: bytes) -> bis.BisNumbers | None:
    found = bis.BisDecoder().feed(heard)
    return next((each for each in found if isinstance(each, bis.BisNumbers) and each.scale), None)


def greet_bis(talk: Conversation) -> Waiting[Greeted | None]:
    if not (yield from talk.wait(_bis_eeg, say=bis.START)):
        return None
    yield from talk.wait(_bis_scaled, seconds=1.2)  # they come each second
    numbers = yield from talk.wait(_bis_scaled, say=bis.START_NUMBERS, seconds=ANSWER_S, repeat_s=1.2)
    if not (eeg := _bis_eeg(talk.heard)):
        return None
    channels = eeg[-1].counts.shape[1]
    invalid_counts = np.isnan(bis.without_invalid(eeg[-1].counts)).sum(axis=0)
    board = Board(
        model="BIS monitor",
        labels=tuple(f"BIS EEG {at + 1}" for at in range(channels)),
        rate_hz=eeg[-1].rate_hz,
        bits=bis.BITS,
        scales=(numbers.scale,) * channels if numbers and numbers.scale else (),
    )
    note = (
        "This BIS monitor may have a bilateral sensor. If so, two channels of its serial EEG are invalid. "
        "Compare the EEG with the monitor's own screen."
    )
    may_be_bilateral = max(channels, numbers.amplifier_channels if numbers else 0) == max(bis.WIDTHS)
    beyond_a_pair = tuple(np.argsort(invalid_counts, kind="stable")[2:].tolist())
    return Greeted(board, bis.BisDecoder(), note if may_be_bilateral else None, doubtful=beyond_a_pair)


@dataclass(frozen=True)
class Dialect:
    devices: str
    greet: Callable[[Conversation], Waiting[Greeted | None]]
    bauds: tuple[int, ...]
    start: bytes = b""  # for a board that has fallen silent
    stop: bytes = b""
    greeting_restarts: bool = False  # so that the counter says nothing of the time away
    may_rescale: bool = False  # another scale does not make it another board
    advice: str = ""  # for when no board answers


DIALECTS = {
    "glassbox": Dialect(
        "Our firmware, or a board of your own", greet_glassbox, (glassbox.BAUD,), _command(FrameType.START)
    ),
    "cyton": Dialect(
        "OpenBCI Cyton", greet_cyton, (cyton.BAUD,), cyton.START, cyton.STOP, greeting_restarts=True
    ),
    "p2": Dialect("ModularEEG, Olimex", greet_p2, (p2.BAUD,)),
    "spikerbox": Dialect(
        "Backyard Brains", greet_spikerbox, spikerbox.BAUDS, spikerbox.START, spikerbox.STOP
    ),
    "chords": Dialect(
        "Upside Down Labs", greet_chords, chords.BAUDS, chords.START, chords.STOP, greeting_restarts=True
    ),
    "text": Dialect("Lines of numbers", greet_text, (text.BAUD,)),
    "bis": Dialect(
        "A BIS monitor",
        greet_bis,
        (bis.BAUD,),
        bis.START,
        bis.STOP,
        may_rescale=True,
        advice="A BIS monitor needs its sensor on, and its serial protocol set to Legacy Binary.",
    ),
}
