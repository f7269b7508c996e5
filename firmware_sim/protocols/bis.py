"""A BIS monitor's "Legacy Binary" protocol, as open drivers read it. Numbers are little-endian.

    frame:    BA AB  u16 sequence  u16 length  u16 kind  payload  u16 sum of the bytes after the marker
    payload:  u32 routing  u32 message  u16 sequence  u16 length  data

The marker can occur in data, so frames go by their length. A host need not acknowledge them.
"""

import math
import struct
from collections import deque
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.decoding import MAX_BUFFER, Block, CountScale, Decoder

BAUD = 57_600
RATE_HZ = 128
RATES_HZ = (RATE_HZ, 256)
WIDTHS = (2, 4)
BITS = 16
SAMPLES_PER_MESSAGE = 16
INVALID = -3277  # a number of this or less stands for none
USUAL_SCALE = CountScale(0.05, -3234)
MARKER = b"\xba\xab"
LAP = 2**16

_HEADER = struct.Struct("<2sHHH")
_MESSAGE = struct.Struct("<IIHH")
_SUM_BYTES = 2
MAX_PAYLOAD = MAX_BUFFER - _HEADER.size - _SUM_BYTES  # the longest message known, with spectra, has 412
_ROUTING = 4
_FORM = struct.Struct("<HH")  # channels and rate
_AMPLIFIER = struct.Struct("<4xH2xiiii24x")  # its channels, and gain and offset as fractions
_TRENDS = struct.Struct("<hh2xh4xhhi4x")
_TREND_BLOCKS = 3  # channel 1, channel 2, and both, which the monitor shows
_REMEMBERED_FRAMES = 8
_MAX_WAITING_REPORTS = 64
_MAX_TEXT = 200

# In the order of `_TRENDS`: each number's name, as Vital Recorder has it, its unit, and counts to that unit.
NUMBERS = (
    ("BIS/SR", "%", 10),
    ("BIS/SEF", "Hz", 100),
    ("BIS/BIS", "", 10),
    ("BIS/TOTPOW", "dB", 100),
    ("BIS/EMG", "dB", 100),
    ("BIS/SQI", "%", 10),
)


class FrameKind(IntEnum):
    DATA = 1
    ACK = 2
    NAK = 3


class MessageId(IntEnum):
    EEG = 50
    NUMBERS = 52
    START_EEG = 111
    STOP_EEG = 112
    START_NUMBERS = 115
    STOP_NUMBERS = 116
    ERROR = 1101
    EVENT = 1115


@dataclass(frozen=True)
class BisMessage:
    """One that holds neither EEG nor numbers: a command, an error or an event."""

    id: int
    data: bytes
    sequence: int  # of its frame

    @property
    def text(self) -> str:
        return " ".join(self.data[:_MAX_TEXT].partition(b"\0")[0].decode("ascii", "replace").split())


@dataclass(frozen=True)
class BisNumbers:
    values: tuple[float, ...]  # as in `NUMBERS`, with NaN where the monitor has none
    scale: CountScale | None  # None where the monitor gives no usable one
    amplifier_channels: int


@dataclass(frozen=True, kw_only=True)
class BisBlock(Block):
    rate_hz: int

    # What came since the block before, each with how many samples before this block that was.
    reports: tuple[tuple[int, BisNumbers | BisMessage], ...] = ()


def encode_frame(kind: FrameKind, sequence: int, payload: bytes = b"") -> bytes:
    frame = _HEADER.pack(MARKER, sequence % LAP, len(payload), kind) + payload
    return frame + _sum_of(frame)


def encode_message(message_id: int, data: bytes, sequence: int = 0, own_sequence: int = 0) -> bytes:
    """`sequence` counts all frames, and `own_sequence` the messages of this id."""
    head = _MESSAGE.pack(_ROUTING, message_id, own_sequence % LAP, len(data))
    return encode_frame(FrameKind.DATA, sequence, head + data)


def encode_eeg(counts: NDArray[np.int64]) -> bytes:
    return _FORM.pack(counts.shape[1], RATE_HZ) + counts.astype("<i2").tobytes()


def encode_numbers(values: tuple[float, ...], scale: CountScale) -> bytes:
    fractions = (Fraction(each).limit_denominator(100_000).as_integer_ratio() for each in scale)
    counts = [
        -(2**15) if math.isnan(value) else round(value * per_unit)
        for value, (_, _, per_unit) in zip(values, NUMBERS, strict=True)
    ]
    amplifier = _AMPLIFIER.pack(WIDTHS[0], *(term for fraction in fractions for term in fraction))
    return amplifier + _TRENDS.pack(*counts) * _TREND_BLOCKS


def _sum_of(frame: bytes) -> bytes:
    return (sum(frame[len(MARKER) :]) % LAP).to_bytes(_SUM_BYTES, "little")


START_EEG = encode_message(MessageId.START_EEG, RATE_HZ.to_bytes(2, "little"))
START_NUMBERS = encode_message(MessageId.START_NUMBERS, b"\0", 1)
START = START_EEG + START_NUMBERS
STOP = encode_message(MessageId.STOP_EEG, b"", 2) + encode_message(MessageId.STOP_NUMBERS, b"", 3)


def _decode_numbers(data: bytes) -> BisNumbers:
    """Some monitors send longer blocks, which begin alike."""
    channels, gain, gain_divisor, offset, offset_divisor = _AMPLIFIER.unpack_from(data)
    counts = _TRENDS.unpack_from(data, len(data) - (len(data) - _AMPLIFIER.size) // _TREND_BLOCKS)
    values = (count / per_unit for count, (_, _, per_unit) in zip(counts, NUMBERS, strict=True))
    is_usable = gain * gain_divisor > 0 and (offset_divisor or not offset)
    scale = CountScale(gain / gain_divisor, offset and offset / offset_divisor) if is_usable else None
    return BisNumbers(tuple(value if 0 <= value <= 100 else math.nan for value in values), scale, channels)


class _EegLosses:
    """How many messages of EEG were lost, where frames of numbers are lost among them.

    The messages' own sequence says so, if it counts each id apart. No driver shows that it does, so the
    stream must prove it. Until then the frames' sequence is used, less the numbers that were due.
    """

    def __init__(self) -> None:
        self.lost = 0  # by the frames' sequence, since the last message of EEG
        self._frames_lost = self._others = 0  # likewise
        self._last_own: int | None = None
        self._counts_apart: bool | None = None
        self._since_numbers: int | None = None  # messages of EEG
        self._per_second = RATE_HZ // SAMPLES_PER_MESSAGE

    def lose(self, frames: int) -> None:
        numbers = 0
        if frames and self._since_numbers is not None:
            slots = min(self._since_numbers, self._per_second) + frames
            numbers, self._since_numbers = divmod(slots, self._per_second + 1)
        self.lost += frames - numbers
        self._frames_lost += frames

    def take_other(self, is_numbers: bool) -> None:
        self._others += 1
        self._since_numbers = 0 if is_numbers else self._since_numbers

    def take_eeg(self, own_sequence: int, per_second: int) -> int:
        """Return how many were lost before this one."""
        lost = 0
        if self._last_own is not None:
            skipped = (own_sequence - self._last_own - 1) % LAP
            if self._counts_apart is None and self._others and not self._frames_lost:
                self._counts_apart = skipped == 0
            has_restarted = skipped >= LAP // 2 and not self._frames_lost
            lost = skipped if self._counts_apart and not has_restarted else self.lost
        self._last_own, self._per_second = own_sequence, per_second
        self.lost = self._frames_lost = self._others = 0
        if self._since_numbers is not None:
            self._since_numbers += 1
        return lost


class BisDecoder(Decoder):
    """Reads either direction. A report is given as it comes, and again with the next block, to date it."""

    has_checksum = True
    lap = LAP * SAMPLES_PER_MESSAGE

    def __init__(self) -> None:
        super().__init__()
        self._sequence: int | None = None
        self._answers = 0  # since the last frame of data, and numbered as if they were the next
        self._recent: deque[bytes] = deque(maxlen=_REMEMBERED_FRAMES)
        self._losses = _EegLosses()
        self._reports: deque[tuple[int, BisNumbers | BisMessage]] = deque(maxlen=_MAX_WAITING_REPORTS)

    def feed(self, data: bytes) -> list[BisBlock | BisNumbers | BisMessage]:
        frames = self._checked_frames(data, MARKER, self._size_at, _sum_holds)
        return [each for frame in frames for each in self._open(frame)]

    def cut(self) -> None:
        super().cut()
        self.forget_frames()

    def forget_frames(self) -> None:
        """From here on, an earlier frame that comes again is new."""
        self._recent.clear()

    def _size_at(self, start: int) -> int:
        return _size_of(bytes(self._buffer[start : start + _HEADER.size + _MESSAGE.size]))

    def _open(self, frame: bytes) -> list[BisBlock | BisNumbers | BisMessage]:
        _, sequence, _, kind = _HEADER.unpack_from(frame)
        if kind != FrameKind.DATA:
            if self._sequence is not None and sequence == (self._sequence + self._answers + 1) % LAP:
                self._answers += 1
            return []
        if frame in self._recent:  # sent again, for want of an acknowledgment
            return []
        step = 1 if self._sequence is None else (sequence - self._sequence) % LAP
        lost = max(0, step - 1 - self._answers)
        self._sequence, self._answers = sequence, 0
        self._recent.append(frame)
        _, message_id, own_sequence, _ = _MESSAGE.unpack_from(frame, _HEADER.size)
        try:
            content = _decode(message_id, sequence, frame[_HEADER.size + _MESSAGE.size : -_SUM_BYTES])
        except struct.error:
            self._skip(len(frame))
            self._losses.lose(lost + 1)
            return []
        self._accept(lost=lost)
        self._losses.lose(lost)
        if isinstance(content, BisBlock):
            return [self._placed(content, own_sequence)]
        self._losses.take_other(isinstance(content, BisNumbers))
        self._reports.append((self._losses.lost, content))
        return [content]

    def _placed(self, block: BisBlock, own_sequence: int) -> BisBlock:
        size = len(block.counts)
        lost = self._losses.take_eeg(own_sequence, max(1, block.rate_hz // size))
        reports = tuple((max(0, lost - before) * size, report) for before, report in self._reports)
        self._reports.clear()
        return replace(block, missing=lost * size, reports=reports)


def _sum_holds(frame: bytes) -> bool:
    return frame[-_SUM_BYTES:] == _sum_of(frame[:-_SUM_BYTES])


def _size_of(beginning: bytes) -> int:
    if len(beginning) < _HEADER.size:
        return _HEADER.size
    _, _, length, kind = _HEADER.unpack_from(beginning)
    size = _HEADER.size + length + _SUM_BYTES
    if kind in (FrameKind.ACK, FrameKind.NAK):
        return size if length <= _MESSAGE.size else 0
    if kind != FrameKind.DATA or not _MESSAGE.size <= length <= MAX_PAYLOAD:
        return 0
    if len(beginning) < _HEADER.size + _MESSAGE.size:
        return size
    return size if _MESSAGE.unpack_from(beginning, _HEADER.size)[-1] == length - _MESSAGE.size else 0


def _decode(message_id: int, sequence: int, data: bytes) -> BisBlock | BisNumbers | BisMessage:
    if message_id == MessageId.NUMBERS:
        return _decode_numbers(data)
    if message_id != MessageId.EEG:
        return BisMessage(message_id, data, sequence)
    channels, rate_hz = _FORM.unpack_from(data)
    size = len(data) - _FORM.size
    if channels not in WIDTHS or rate_hz not in RATES_HZ or not size or size % (2 * channels):
        raise struct.error("no whole number of samples")
    counts = np.frombuffer(data, "<i2", offset=_FORM.size).reshape(-1, channels).astype(float)
    return BisBlock(counts, rate_hz=rate_hz)


def without_invalid(counts: NDArray[np.float64]) -> NDArray[np.float64]:
    """One message's counts, with NaN for what is no EEG.

    No voltage lies near `INVALID` too, so only the lowest count, or a message of one such count, is none.
    """
    is_filler = (counts == counts[0]).all(axis=0) & (counts[0] <= INVALID)
    return np.where(is_filler | (counts == -(2 ** (BITS - 1))), np.nan, counts)
