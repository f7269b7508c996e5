"""The payloads of version 2 of our protocol: up to 32 channels of up to 24 bits, at any rate.

A row of 32 such values is longer than a payload may be. So the values form one stream, row after row, and a
frame may begin and end anywhere in it. `glassbox.py` has the envelope.
"""

import math
import struct
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.decoding import Block, CountScale
from firmware_sim.units import IMPEDANCE_UNKNOWN

VERSION = 2
MAX_CHANNELS = 32
MIN_BITS, MAX_BITS = 2, 24
MAX_WIDTH = 4
MAX_TEXT = 16
VALUE_BYTES = 57  # what a payload of 64 bytes has room for: 19 values of 24 bits
INDEX_LAP = 2**32

SAMPLES = struct.Struct("<IBBB")
STATUS = struct.Struct("<BBBBffHB")
CHANNEL = struct.Struct("<Bh")
SCALE, FINE_SCALE = struct.Struct("<Bff"), struct.Struct("<Bdd")
MIN_UV_PER_COUNT = 1e-9
BY_CHANNEL = 0.0  # in place of the status's scale, where each channel has its own


@dataclass(frozen=True)
class ValueFrame:
    index: int  # of the row that the first value is in
    channels: int
    first_channel: int
    width: int  # bytes to a value
    values: tuple[int, ...]

    def encode(self) -> bytes:
        head = SAMPLES.pack(self.index % INDEX_LAP, self.channels, self.first_channel, self.width)
        lap = 256**self.width
        return head + b"".join((value % lap).to_bytes(self.width, "little") for value in self.values)

    @classmethod
    def decode(cls, payload: bytes) -> ValueFrame:
        index, channels, first, width = SAMPLES.unpack_from(payload)
        data = payload[SAMPLES.size :]
        if not (first < channels <= MAX_CHANNELS and 1 <= width <= MAX_WIDTH and data) or len(data) % width:
            raise struct.error("no whole number of values")
        values = decode_values(data, width)
        return cls(index, channels, first, width, values)


@dataclass(frozen=True)
class AdcStatus:
    mode: int
    channels: int
    adc_bits: int
    test_window: int
    rate_hz: float
    uv_per_count: float
    dropped_frames: int = 0
    reset_cause: int = 0
    name: str = ""

    @property
    def problem(self) -> str | None:
        """Why no host can use it."""
        if not 1 <= self.channels <= MAX_CHANNELS:
            return f"STATUS says {self.channels} channels, and version 2 allows 1 to {MAX_CHANNELS}."
        if not MIN_BITS <= self.adc_bits <= MAX_BITS:
            return f"STATUS says {self.adc_bits} bits, and version 2 allows {MIN_BITS} to {MAX_BITS}."
        has_scale = self.uv_per_count == BY_CHANNEL or MIN_UV_PER_COUNT <= self.uv_per_count < math.inf
        if not (1e-3 <= self.rate_hz <= 1e7 and has_scale):
            return (
                f"STATUS says {self.rate_hz:g} Hz and {self.uv_per_count:g} µV to a count. "
                "Send both as little-endian 32-bit floats above 0."
            )
        return None

    def encode(self) -> bytes:
        *numbers, name = astuple(self)
        return STATUS.pack(*numbers) + _encode_text(name)

    @classmethod
    def decode(cls, payload: bytes) -> AdcStatus:
        mode, channels, bits, window, rate_hz, scale, dropped, cause = STATUS.unpack_from(payload)
        name = decode_text(payload[STATUS.size :])
        return cls(mode, channels, bits, window, as_written(rate_hz), as_written(scale), dropped, cause, name)


@dataclass(frozen=True)
class ChannelFrame:
    channel: int
    impedance: int = IMPEDANCE_UNKNOWN
    label: str = ""

    def encode(self) -> bytes:
        return CHANNEL.pack(self.channel, self.impedance) + _encode_text(self.label)

    @classmethod
    def decode(cls, payload: bytes) -> ChannelFrame:
        channel, impedance = CHANNEL.unpack_from(payload)
        return cls(channel, impedance, decode_text(payload[CHANNEL.size :]).strip())


@dataclass(frozen=True)
class ScaleFrame:
    channel: int
    scale: CountScale

    def encode(self) -> bytes:
        return FINE_SCALE.pack(self.channel, *self.scale)

    @classmethod
    def decode(cls, payload: bytes) -> ScaleFrame:
        if len(payload) == FINE_SCALE.size:
            channel, uv_per_count, zero = FINE_SCALE.unpack(payload)
        else:
            channel, *numbers = SCALE.unpack(payload)
            uv_per_count, zero = map(as_written, numbers)
        if not (MIN_UV_PER_COUNT <= uv_per_count <= 1 / MIN_UV_PER_COUNT and abs(zero) <= 2**MAX_BITS):
            raise struct.error("no scale")
        return cls(channel, CountScale(uv_per_count, zero))


def frames_of(rows: NDArray[np.int64], index: int, width: int) -> list[ValueFrame]:
    """As few as hold these rows, of which the first has this index."""
    values, channels, room = rows.ravel().tolist(), rows.shape[1], VALUE_BYTES // width
    return [
        ValueFrame(index + at // channels, channels, at % channels, width, tuple(values[at : at + room]))
        for at in range(0, len(values), room)
    ]


class RowAssembler:
    """Joins frames into whole rows. A row that lacks a value is lost."""

    def __init__(self) -> None:
        self._begun: tuple[int, ...] = ()
        self._begun_at = (0, 0)  # that row's index, and its channels
        self._next_index: int | None = None

    def push(self, frame: ValueFrame) -> Block | None:
        index, channels = frame.index, frame.channels
        if (index, channels) == self._begun_at and frame.first_channel == len(self._begun):
            values = self._begun + frame.values
        elif frame.first_channel:
            index, values = index + 1, frame.values[channels - frame.first_channel :]
        else:
            values = frame.values
        rows = len(values) // channels
        self._begun, self._begun_at = values[rows * channels :], ((index + rows) % INDEX_LAP, channels)
        if not rows:
            return None
        missing = 0 if self._next_index is None else (index - self._next_index) % INDEX_LAP
        self._next_index = index + rows
        return Block(np.array(values[: rows * channels], float).reshape(rows, channels), missing)

    def cut(self) -> None:
        self._begun = ()


def decode_values(data: bytes, width: int) -> tuple[int, ...]:
    return tuple(
        [int.from_bytes(data[at : at + width], "little", signed=True) for at in range(0, len(data), width)]
    )


def decode_text(data: bytes) -> str:
    """A C string may be followed by whatever else its buffer held."""
    return data[:MAX_TEXT].partition(b"\0")[0].decode("ascii", "replace")


def _encode_text(text: str) -> bytes:
    return text.encode("ascii", "replace")[:MAX_TEXT]


def as_written(value: float) -> float:
    """The shortest decimal that gives this 32-bit float: 0.1, and not 0.10000000149."""
    return float(str(np.float32(value)))
