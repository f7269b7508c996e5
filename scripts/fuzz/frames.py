"""Fuzzes the frame decoders:  python -m scripts.fuzz.frames -max_total_time=300

The first byte chooses the decoder, and the second how its input is cut. The rest is a script that mixes sound
frames with raw bytes, for no fuzzer would find a CRC or three counters in a row by itself.
"""

import sys
from binascii import crc_hqx
from collections.abc import Callable, Sequence

import atheris
import numpy as np

with atheris.instrument_imports(include=["firmware_sim.protocols"]):
    from firmware_sim.protocols import chords, cyton, glassbox, p2, spikerbox, text
    from firmware_sim.protocols.decoding import MAX_BUFFER, Block, Decoder
    from firmware_sim.protocols.recognize import recognize


def _sealed(body: bytes, number: int, version: int = glassbox.VERSION) -> bytes:
    """Any type and payload at all, under a sound CRC."""
    body = bytes([version, body[0] if body else 0, number % 256, len(body[1:])]) + body[1:]
    return glassbox.SYNC + body + crc_hqx(body, glassbox.CRC_START).to_bytes(2, "little")


def _counts(seed: bytes, channels: int) -> np.ndarray:
    return np.resize(np.frombuffer(seed or b"\0", np.uint8), (1, channels)).astype(np.int64) * 4


FORMATS: Sequence[tuple[Callable[[], Decoder], Callable[[bytes, int], bytes]]] = (
    (glassbox.GlassboxDecoder, _sealed),
    (glassbox.GlassboxDecoder, lambda body, number: _sealed(body, number, version=2)),
    (cyton.CytonDecoder, lambda seed, number: cyton.encode_cyton(_counts(seed, 8), number)),
    (cyton.DaisyDecoder, lambda seed, number: cyton.encode_cyton(_counts(seed, 8), number)),
    (p2.P2Decoder, lambda seed, number: p2.encode_p2(_counts(seed, 6), number)),
    (
        lambda: chords.ChordsDecoder(3, 10),
        lambda seed, number: chords.encode_chords(_counts(seed, 3), number),
    ),
    (lambda: spikerbox.SpikerBoxDecoder(1, 10), lambda seed, _: spikerbox.encode_spikerbox(_counts(seed, 1))),
    (lambda: spikerbox.SpikerBoxDecoder(2), lambda seed, _: spikerbox.encode_message(seed.hex())),
    (lambda: text.TextDecoder(("", "")), lambda seed, _: text.encode_text(_counts(seed, 2))),
    (lambda: text.TextDecoder(("a", "b")), lambda seed, number: b"a:%d b:%d\n" % (number, len(seed))),
)


def _stream(script: bytes, frame: Callable[[bytes, int], bytes]) -> bytes:
    parts, at, number = [], 0, 0
    while at < len(script):
        action, length = divmod(script[at], 64)
        part, at = script[at + 1 : at + 1 + length], at + 1 + length
        number += (0, 1, 1 + sum(part), 0)[action]
        parts.append(part if action == 0 else part * 20 if action == 3 else frame(part, number))
    return b"".join(parts)


def _story(decoder: Decoder, data: bytes, step: int) -> tuple[list[object], list[object], int]:
    """What the decoder finds, told so that the size of its blocks does not show."""
    found: list[object] = []
    for at in range(0, len(data), step):
        found += decoder.feed(data[at : at + step])
        assert decoder.buffered <= MAX_BUFFER
    found += decoder.flush()
    samples: list[object] = []
    for block in found:
        if isinstance(block, Block):
            assert len(block.counts) > 0
            assert 0 <= block.missing <= (decoder.lap or 1) * len(data)
            samples += [block.missing] * (block.missing > 0) + [row.tobytes() for row in block.counts]
    return samples, [repr(each) for each in found if not isinstance(each, Block)], decoder.tally.frames


def try_input(data: bytes) -> None:
    if len(data) < 2:
        return
    new_decoder, frame = FORMATS[data[0] % len(FORMATS)]
    stream = _stream(data[2:], frame)
    assert _story(new_decoder(), stream, len(stream) + 1) == _story(new_decoder(), stream, 1 + data[1])
    if data[1] % 8 == 0:
        recognize(stream)
        spikerbox.find_model(stream)


if __name__ == "__main__":
    # Atheris itself keeps some 15 kB for each input; `_story` checks the decoders' memory.
    atheris.Setup([*sys.argv, "-rss_limit_mb=0"], try_input)
    atheris.Fuzz()
