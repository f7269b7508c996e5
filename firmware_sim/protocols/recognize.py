"""Which protocol some bytes are in, so that a user who chose the wrong one can be told the right one."""

from firmware_sim.protocols import chords, spikerbox, text
from firmware_sim.protocols.bis import BisDecoder
from firmware_sim.protocols.cyton import CytonDecoder
from firmware_sim.protocols.decoding import Decoder
from firmware_sim.protocols.glassbox import GlassboxDecoder
from firmware_sim.protocols.p2 import P2Decoder

_FRAMES_TO_TELL = 4


def holds_frames(decoder: Decoder, data: bytes) -> bool:
    decoder.feed(data)
    return decoder.tally.frames >= _FRAMES_TO_TELL


def recognize(data: bytes) -> str | None:
    """The formats with the most to check come first."""
    decoders = {
        "glassbox": GlassboxDecoder(),
        "bis": BisDecoder(),
        "p2": P2Decoder(),
        "cyton": CytonDecoder(),
    }
    for name, decoder in decoders.items():
        if holds_frames(decoder, data):
            return name
    if chords.count_channels(data):
        return "chords"
    if text.find_labels(data):
        return "text"
    return "spikerbox" if spikerbox.count_channels(data) else None
