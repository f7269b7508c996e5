"""ModularEEG and Olimex, packet version 2. The board takes no commands.

A5 5A 02  counter  6 × uint16 of 10 bits, high byte first  4 switches
"""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.counted import CountedDecoder, decode_words, encode_counted, encode_words
from firmware_sim.protocols.decoding import Block

BAUD = 57_600
RATE_HZ = 256.0
CHANNELS = 6
BITS = 10

_HEAD = b"\xa5\x5a\x02"
_DATA = slice(4, 4 + 2 * CHANNELS)
_ALL_SWITCHES = 0x0F


def encode_p2(counts: NDArray[np.int64], first_sample: int) -> bytes:
    return encode_counted(_HEAD, first_sample, encode_words(counts), b"\0")


class P2Decoder(CountedDecoder):
    def __init__(self) -> None:
        super().__init__(_HEAD, _DATA.stop + 1)

    def _is_sound(self, frame: bytes) -> bool:
        return max(frame[_DATA][::2]) < 2 ** (BITS - 8) and frame[-1] <= _ALL_SWITCHES

    def _decode(self, frames: NDArray[np.uint8], missing: int) -> list[Block]:
        return [Block(decode_words(frames[:, _DATA]), missing)]
