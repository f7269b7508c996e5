"""Our own protocol, as docs/protocol.md gives it. Both directions use one frame:

    B7 1E  version  type  counter  length  payload  CRC

Numbers are little-endian. The CRC is CRC-16/CCITT-FALSE of all between the sync bytes and itself.
The payloads of version 1 are here, and those that version 2 changes are in `glassbox_v2.py`.
"""

import struct
from binascii import crc_hqx
from dataclasses import astuple, dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols import glassbox_v2
from firmware_sim.protocols.decoding import Block, Decoder
from firmware_sim.protocols.glassbox_v2 import AdcStatus, ChannelFrame, RowAssembler, ScaleFrame, ValueFrame
from firmware_sim.units import ADC_STEP_UNITS, IMPEDANCE_UNKNOWN

BAUD = 115_200
VERSION = 1
SYNC = b"\xb7\x1e"
CRC_START = 0xFFFF
HEADER_BYTES = 6
CRC_BYTES = 2
MAX_PAYLOAD = 64
CHANNELS = 2
SAMPLES_PER_FRAME = 8  # at most: 8.3 ms of delay, and half of the line's capacity
MAX_NAME = 16
INDEX_LAP = 2**32  # 51 days


class FrameType(IntEnum):
    # From the board.
    SAMPLES = 0x01
    WAVE = 0x02
    STATUS = 0x03
    TEST_ACK = 0x04
    CHANNEL = 0x05  # this and the next are of version 2
    SCALE = 0x06
    # From the host.
    HELLO = 0x81
    START = 0x82
    STOP = 0x83
    TEST_BEGIN = 0x84
    TEST_SAMPLES = 0x85


class Clock(IntEnum):
    FREE = 0  # no usable reference: 960 Hz from the crystal
    ACQUIRING = 1  # not yet known, or pulling in
    LOCKED = 2  # 16 samples to a cycle of 60 Hz mains
    FREE_50_HZ = 3  # the reference is 50 Hz: 960 Hz from the crystal


class Mode(IntEnum):
    STOPPED = 0
    STREAMING = 1
    TEST = 2


@dataclass(frozen=True, kw_only=True)
class SampleFrame(Block):
    """`counts` are pairs of left and right, in sixteenths of a microvolt."""

    index: int  # of the first pair, since the chain last started
    clock: int = Clock.FREE
    impedance: tuple[int, int] = (IMPEDANCE_UNKNOWN, IMPEDANCE_UNKNOWN)


@dataclass(frozen=True, kw_only=True)
class SuppliedSamples(SampleFrame):
    """The same from the host, in test mode."""


@dataclass(frozen=True)
class Wave:
    """The fields of `packets.PACKET`, in its order. The two times are sent modulo 2**32, signed."""

    time: int
    detected: int
    period: int
    amplitude: int
    impedance: int
    channel: int
    kind: int
    status: int


@dataclass(frozen=True)
class BoardStatus:
    mode: int = Mode.STREAMING
    clock: int = Clock.FREE
    adc_bits: int = 8
    test_window: int = 1  # frames of supplied samples that may be unanswered at once; 0: no test mode
    step_units: int = ADC_STEP_UNITS  # sample = (code - 2**(adc_bits - 1)) * step_units
    mains_centihertz: int = 0  # 0 where there is no reference
    dropped_frames: int = 0  # for want of room to send them
    reset_cause: int = 0  # 1 power, 2 reset pin, 4 brown-out, 8 watchdog
    name: str = ""

    @property
    def problem(self) -> str | None:
        """Why no host can use it."""
        if not 1 <= self.adc_bits <= 16:
            return (
                f"STATUS says {self.adc_bits} bits, and version 1 allows 1 to 16. Say 16 with a step of 1, "
                "or send version 2, which carries up to 24."
            )
        return None if self.step_units else "STATUS says that the ADC's step is 0. It must be 1 or more."


@dataclass(frozen=True)
class Acknowledgment:
    next_index: int  # the supplied sample that the board wants next
    waves: int  # sent since the test began, modulo 2**16


@dataclass(frozen=True)
class Command:
    type: FrameType


@dataclass(frozen=True)
class OtherVersion:
    """A sound frame of a version that this code does not speak."""

    version: int


FrameOfV2 = ValueFrame | AdcStatus | ChannelFrame | ScaleFrame
Frame = SampleFrame | Wave | BoardStatus | Acknowledgment | Command | FrameOfV2
Decoded = Frame | Block | OtherVersion

WATCHDOG_RESET = 8
_COMMANDS = (FrameType.HELLO, FrameType.START, FrameType.STOP, FrameType.TEST_BEGIN)
_SAMPLES = struct.Struct("<IBhh")
_WAVE = struct.Struct("<iihhhBBB")
_STATUS = struct.Struct("<BBBBHHHB")
_ACKNOWLEDGMENT = struct.Struct("<IH")
_PAIR_BYTES = 2 * CHANNELS
_V2_TYPES = {
    ValueFrame: FrameType.SAMPLES,
    AdcStatus: FrameType.STATUS,
    ChannelFrame: FrameType.CHANNEL,
    ScaleFrame: FrameType.SCALE,
}


def encode_frame(frame: Frame, counter: int, version: int = VERSION) -> bytes:
    frame_type, payload = _encode_payload(frame)
    body = bytes((version, frame_type, counter % 256, len(payload))) + payload
    return SYNC + body + crc_hqx(body, CRC_START).to_bytes(CRC_BYTES, "little")


def _encode_payload(frame: Frame) -> tuple[FrameType, bytes]:
    match frame:
        case SampleFrame():
            head = _SAMPLES.pack(frame.index % INDEX_LAP, frame.clock, *frame.impedance)
            frame_type = FrameType.TEST_SAMPLES if isinstance(frame, SuppliedSamples) else FrameType.SAMPLES
            return frame_type, head + frame.counts.astype("<i2").tobytes()
        case Wave():
            time, detected, *rest = vars(frame).values()
            return FrameType.WAVE, _WAVE.pack(_signed_32(time), _signed_32(detected), *rest)
        case BoardStatus():
            *numbers, name = astuple(frame)
            return FrameType.STATUS, _STATUS.pack(*numbers) + name.encode("ascii")[:MAX_NAME]
        case Acknowledgment():
            return FrameType.TEST_ACK, _ACKNOWLEDGMENT.pack(frame.next_index % INDEX_LAP, frame.waves % 2**16)
        case Command():
            return frame.type, b""
    return _V2_TYPES[type(frame)], frame.encode()


def _signed_32(value: int) -> int:
    return (value + 2**31) % 2**32 - 2**31


class Encoder:
    """Numbers the frames of one direction."""

    def __init__(self, version: int = VERSION) -> None:
        self._version = version
        self._counter = 0

    def encode(self, *frames: Frame) -> bytes:
        first, self._counter = self._counter, self._counter + len(frames)
        return b"".join(encode_frame(frame, at, self._version) for at, frame in enumerate(frames, first))


def waves_of(packets: NDArray[np.void]) -> list[Wave]:
    return [Wave(*packet) for packet in packets.tolist()]


class GlassboxDecoder(Decoder):
    """Reads either direction, in either version. A frame of an unknown type is counted and passed over.

    Given the board's `status`, samples that do not fit it count as damage.
    """

    has_checksum = True
    lap = INDEX_LAP

    def __init__(self, status: BoardStatus | AdcStatus | None = None) -> None:
        super().__init__()
        self._status = status
        self._rows = RowAssembler()
        self._counter: int | None = None
        self._next_index: int | None = None

    def feed(self, data: bytes) -> list[Decoded]:
        frames = self._checked_frames(data, SYNC, self._size_at, _crc_holds)
        return [each for frame in frames for each in self._open(frame[len(SYNC) :])]

    def cut(self) -> None:
        super().cut()
        self._rows.cut()

    def _size_at(self, start: int) -> int:
        if len(self._buffer) < start + HEADER_BYTES:
            return HEADER_BYTES
        length = self._buffer[start + HEADER_BYTES - 1]
        return HEADER_BYTES + length + CRC_BYTES if length <= MAX_PAYLOAD else 0

    def _open(self, body: bytes) -> list[Decoded]:
        version, frame_type, counter = body[:3]
        if version not in (VERSION, glassbox_v2.VERSION):
            return [OtherVersion(version)]
        decode = self._decode_payload if version == VERSION else self._decode_v2_payload
        try:
            frame = decode(frame_type, body[HEADER_BYTES - len(SYNC) : -CRC_BYTES])
        except struct.error:
            self._skip(len(SYNC) + len(body))
            return []
        self._accept(lost=0 if self._counter is None else (counter - self._counter - 1) % 256)
        self._counter = counter
        return [] if frame is None else [frame]

    def _decode_v2_payload(self, frame_type: int, payload: bytes) -> Decoded | None:
        match frame_type:
            case FrameType.SAMPLES:
                frame, status = ValueFrame.decode(payload), self._status
                if status and not (isinstance(status, AdcStatus) and status.channels == frame.channels):
                    raise struct.error("other channels than the status gave")
                return self._rows.push(frame)
            case FrameType.STATUS:
                return AdcStatus.decode(payload)
            case FrameType.CHANNEL:
                return ChannelFrame.decode(payload)
            case FrameType.SCALE:
                return ScaleFrame.decode(payload)
        return self._decode_payload(frame_type, payload)

    def _decode_payload(self, frame_type: int, payload: bytes) -> Decoded | None:
        match frame_type:
            case FrameType.SAMPLES | FrameType.TEST_SAMPLES:
                return self._decode_samples(frame_type, payload)
            case FrameType.WAVE:
                return Wave(*_WAVE.unpack_from(payload))
            case FrameType.STATUS:
                name = glassbox_v2.decode_text(payload[_STATUS.size :])
                return replace(BoardStatus(*_STATUS.unpack_from(payload)), name=name)
            case FrameType.TEST_ACK:
                return Acknowledgment(*_ACKNOWLEDGMENT.unpack_from(payload))
        return Command(FrameType(frame_type)) if frame_type in _COMMANDS else None

    def _decode_samples(self, frame_type: int, payload: bytes) -> SampleFrame:
        index, clock, left, right = _SAMPLES.unpack_from(payload)
        pairs, odd_bytes = divmod(len(payload) - _SAMPLES.size, _PAIR_BYTES)
        if odd_bytes or not pairs or isinstance(self._status, AdcStatus):
            raise struct.error("no whole number of pairs")
        counts = np.frombuffer(payload, "<i2", offset=_SAMPLES.size).reshape(pairs, CHANNELS).astype(float)
        missing = 0 if self._next_index is None else (index - self._next_index) % INDEX_LAP
        self._next_index = index + pairs
        build = SampleFrame if frame_type == FrameType.SAMPLES else SuppliedSamples
        return build(counts, missing, index=index, clock=clock, impedance=(left, right))


def _crc_holds(frame: bytes) -> bool:
    return crc_hqx(frame[len(SYNC) : -CRC_BYTES], CRC_START) == int.from_bytes(frame[-CRC_BYTES:], "little")
