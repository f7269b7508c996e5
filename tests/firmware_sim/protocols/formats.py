"""Every wire format behind one face, so that one test can damage them all."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from firmware_sim.protocols import bis, chords, cyton, glassbox, glassbox_v2, p2, spikerbox, text
from firmware_sim.protocols.decoding import MAX_BUFFER, Block, Decoder


@dataclass(frozen=True)
class Format:
    decoder: Callable[[], Decoder]
    encode: Callable[[np.ndarray, int], bytes]
    channels: int
    low: int
    high: int
    lead_in: bytes = b""

    def samples(self, count, seed=0):
        return np.random.default_rng(seed).integers(self.low, self.high + 1, (count, self.channels))

    def frames(self, samples, first=0):
        """One for each sample."""
        return [self.encode(row[None], number) for number, row in enumerate(samples, first)]


def _own(counts, first):
    return glassbox.encode_frame(glassbox.SampleFrame(counts, index=first), first)


def _own_v2(counts, first):
    [frame] = glassbox_v2.frames_of(counts, first, 3)
    return glassbox.encode_frame(frame, first, 2)


def _bis(counts, first):
    return bis.encode_message(bis.MessageId.EEG, bis.encode_eeg(counts), first, first)


FORMATS = {
    "bis": Format(bis.BisDecoder, _bis, 2, -32768, 32767),
    "glassbox": Format(glassbox.GlassboxDecoder, _own, 2, -32768, 32767),
    "glassbox_v2": Format(glassbox.GlassboxDecoder, _own_v2, 19, -(2**23), 2**23 - 1),
    "cyton": Format(cyton.CytonDecoder, cyton.encode_cyton, 8, -(2**23), 2**23 - 1),
    "daisy": Format(cyton.DaisyDecoder, cyton.encode_cyton, 16, -(2**23), 2**23 - 1),
    "p2": Format(p2.P2Decoder, p2.encode_p2, 6, 0, 1023),
    "chords": Format(lambda: chords.ChordsDecoder(6, 14), chords.encode_chords, 6, 0, 16383),
    "spikerbox": Format(
        lambda: spikerbox.SpikerBoxDecoder(2),
        lambda counts, _: spikerbox.encode_spikerbox(counts),
        2,
        0,
        16383,
    ),
    "text": Format(
        lambda: text.TextDecoder(("",) * 3), lambda counts, _: text.encode_text(counts), 3, -9999, 9999, b"\n"
    ),
}
COUNTED = [name for name in FORMATS if name not in ("spikerbox", "text")]


def decode(decoder, data, step=None):
    """All that the decoder finds, fed `step` bytes at a time."""
    found = []
    for at in range(0, len(data), step or max(len(data), 1)):
        found += decoder.feed(data[at : at + (step or len(data))])
        assert decoder.buffered <= MAX_BUFFER
    return found + list(decoder.flush())


def rows(found):
    """Each sample as a tuple, and None for each that is missing."""
    return [
        row
        for block in found
        if isinstance(block, Block)
        for row in [None] * min(block.missing, 1000) + [tuple(row) for row in block.counts.tolist()]
    ]


def as_rows(samples):
    return [tuple(row) for row in np.asarray(samples).tolist()]
