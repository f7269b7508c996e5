"""Upside Down Labs' Chords.

C7 7C  counter  a uint16 for each channel, high byte first  01
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.counted import CountedDecoder, decode_words, encode_counted, encode_words
from firmware_sim.protocols.decoding import Block

BAUDS = (230_400, 115_200)
MAX_BITS = 16
MAX_CHANNELS = 32
WHO, START, STOP, STATUS = b"WHORU\n", b"START\n", b"STOP\n", b"STATUS\n"
# The firmware of 2024 takes all that has come as one command, once the line has been silent for this long.
COMMAND_SILENCE_S = 1.0

_HEAD = b"\xc7\x7c"
_TAIL = b"\x01"
_OVERHEAD = len(_HEAD) + 1 + len(_TAIL)
_FRAMES_TO_TELL = 4


class ChordsModel(NamedTuple):
    channels: int  # as a rule: the frames have the last word
    rate_hz: float
    bits: int


# By how a board's answer to `WHO` begins: `NANO` stands for `NANO-CLASSIC` and `NANO-CLONE`.
MODELS = {
    "UNO-R4": ChordsModel(6, 500, 14),
    "UNO-R3": ChordsModel(6, 250, 10),
    "UNO-CLONE": ChordsModel(6, 250, 10),
    "GENUINO-UNO": ChordsModel(6, 250, 10),
    "NANO": ChordsModel(8, 250, 10),
    "MEGA": ChordsModel(16, 250, 10),
    "RPI-PICO-RP2040": ChordsModel(3, 500, 12),
    "STM32F4": ChordsModel(8, 500, 12),
    "STM32G4": ChordsModel(16, 500, 12),
    "ESP32-S3": ChordsModel(16, 250, 12),
    "GIGA-R1": ChordsModel(6, 500, 16),
    "NPG-LITE": ChordsModel(3, 500, 12),
}


def encode_chords(counts: NDArray[np.int64], first_sample: int) -> bytes:
    return encode_counted(_HEAD, first_sample, encode_words(counts), _TAIL)


def find_model(data: bytes) -> str | None:
    return next((name for name in MODELS if name.encode() in data), None)


def count_channels(data: bytes) -> int | None:
    """By the usual distance between frames; None until there are enough to tell."""
    joints = [joint.start() for joint in re.finditer(re.escape(_TAIL + _HEAD), data)]
    for size, count in Counter(np.diff(joints).tolist()).most_common(1):
        channels, odd = divmod(size - _OVERHEAD, 2)
        if count >= _FRAMES_TO_TELL and not odd and 1 <= channels <= MAX_CHANNELS:
            return channels
    return None


class ChordsDecoder(CountedDecoder):
    def __init__(self, channels: int, bits: int = MAX_BITS) -> None:
        super().__init__(_HEAD, 2 * channels + _OVERHEAD)
        self._high_byte_limit = 2 ** (bits - 8)

    def _is_sound(self, frame: bytes) -> bool:
        return frame.endswith(_TAIL) and max(frame[3:-1:2]) < self._high_byte_limit

    def _decode(self, frames: NDArray[np.uint8], missing: int) -> list[Block]:
        return [Block(decode_words(frames[:, 3:-1]), missing)]
