"""OpenBCI Cyton, with and without the Daisy.

    A0  counter  8 × int24, high byte first  6 auxiliary bytes  C0 to C6

With the Daisy, an even frame holds channels 9 to 16, and the odd one after it channels 1 to 8.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.counted import LAP, CountedDecoder, encode_counted
from firmware_sim.protocols.decoding import Block

BAUD = 115_200
FRAME_RATE_HZ = 250.0
CHANNELS = 8
BITS = 24
UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)  # a 4.5 V reference, at the gain of 24 that `DEFAULTS` sets

RESET, DEFAULTS, START, STOP = b"v", b"d", b"b", b"s"
END_OF_REPLY = b"$$$"
DAISY_IN_BANNER = b"On Daisy"
FAILURE = b"Failure"  # from a dongle that cannot reach its board

_HEAD = b"\xa0"
_TAIL = bytes(6) + b"\xc0"
_FOOTERS = range(0xC0, 0xC7)
_DATA = slice(2, 2 + 3 * CHANNELS)


def encode_cyton(counts: NDArray[np.int64], first_sample: int) -> bytes:
    """From 8 columns, or from the 16 of a board with the Daisy."""
    first_counter = first_sample
    if counts.shape[1] > CHANNELS:
        counts = np.roll(counts, CHANNELS, axis=1).reshape(-1, CHANNELS)
        first_counter *= 2
    triples = (counts[:, :, None] >> np.array([16, 8, 0])).astype(np.uint8)
    return encode_counted(_HEAD, first_counter, triples.reshape(-1, 3 * CHANNELS), _TAIL)


class CytonDecoder(CountedDecoder):
    def __init__(self) -> None:
        super().__init__(_HEAD, _DATA.stop + len(_TAIL))

    def _is_sound(self, frame: bytes) -> bool:
        return frame[-1] in _FOOTERS

    def _decode(self, frames: NDArray[np.uint8], missing: int) -> list[Block]:
        return [Block(_counts(frames), missing)]


class DaisyDecoder(CytonDecoder):
    """A sample takes two frames, and is lost if either is."""

    lap = LAP // 2

    def __init__(self) -> None:
        super().__init__()
        self._even: NDArray[np.uint8] | None = None  # a frame that waits for its partner
        self._unpaired: int | None = None  # frames lost or left over since the last whole sample

    def cut(self) -> None:
        super().cut()
        self._drop(self._even is not None)
        self._even = None

    def _decode(self, frames: NDArray[np.uint8], missing: int) -> list[Block]:
        if self._even is not None and not missing:
            frames = np.vstack([self._even, frames])
        else:
            self._drop(missing + (self._even is not None))
        if frames[0, 1] % 2:
            self._drop(1)
            frames = frames[1:]
        paired = len(frames) // 2 * 2
        self._even = frames[paired:] if paired < len(frames) else None
        if not paired:
            return []
        counts = np.roll(_counts(frames[:paired]).reshape(-1, 2 * CHANNELS), CHANNELS, axis=1)
        missing_samples, self._unpaired = (self._unpaired or 0) // 2, 0
        return [Block(counts, missing_samples)]

    def _drop(self, frames: int) -> None:
        if self._unpaired is not None:
            self._unpaired += frames


def _counts(frames: NDArray[np.uint8]) -> NDArray[np.float64]:
    triples = frames[:, _DATA].reshape(-1, CHANNELS, 3)
    return triples[:, :, 0].astype(np.int8) * 65536.0 + triples[:, :, 1] * 256.0 + triples[:, :, 2]
