"""Fuzzes the frame decoders:  python -m scripts.fuzz.frames -max_total_time=300

With FORMATS=1,2,3 in the environment, only those rows of `FORMATS` are tried.
The first byte chooses the decoder, and the second how its input is cut. The rest is a script that mixes sound
frames with raw bytes, for no fuzzer would find a CRC or three counters in a row by itself.
"""

import os
import sys
from binascii import crc_hqx
from collections.abc import Callable, Sequence

import atheris
import numpy as np

with atheris.instrument_imports(include=["firmware_sim.protocols"]):
    from firmware_sim.protocols import bis, chords, cyton, glassbox, glassbox_v2, p2, spikerbox, text
    from firmware_sim.protocols.decoding import MAX_BUFFER, Block, Decoder
    from firmware_sim.protocols.recognize import recognize


def _sealed(body: bytes, number: int, version: int = glassbox.VERSION) -> bytes:
    """Any type and payload at all, under a sound CRC."""
    body = bytes([version, body[0] if body else 0, number % 256, len(body[1:])]) + body[1:]
    return glassbox.SYNC + body + crc_hqx(body, glassbox.CRC_START).to_bytes(2, "little")


def _counts(seed: bytes, channels: int) -> np.ndarray:
    return np.resize(np.frombuffer(seed or b"\0", np.uint8), (1, channels)).astype(np.int64) * 4


def _values(seed: bytes, number: int) -> bytes:
    """Rows of version 2 that are sound but for where they begin and end."""
    channels, first, width, *values = (*seed, 0, 0, 0, 0)
    channels = channels % glassbox_v2.MAX_CHANNELS + 1
    frame = glassbox_v2.ValueFrame(number, channels, first % channels, width % 4 + 1, tuple(values[:14]))
    return glassbox.encode_frame(frame, number, glassbox_v2.VERSION)


def _bis(seed: bytes, number: int) -> bytes:
    """An answer, EEG, numbers or any message at all, under a sound sum."""
    kind, own, data = (seed or b"\0")[0] % 6, sum(seed[1:2]), seed[2:]
    if kind == 0:
        return bis.encode_frame(bis.FrameKind.ACK, number, data)
    message_id, data = {
        1: (bis.MessageId.EEG, bis.encode_eeg(_counts(data, 2))),
        2: (bis.MessageId.EEG, data),
        3: (bis.MessageId.NUMBERS, data * 4),
    }.get(kind, (bis.MessageId.ERROR, data))
    return bis.encode_message(message_id, data, number, number if own == 0 else own)


FORMATS: Sequence[tuple[Callable[[], Decoder], Callable[[bytes, int], bytes]]] = (
    (glassbox.GlassboxDecoder, _sealed),
    (glassbox.GlassboxDecoder, lambda body, number: _sealed(body, number, version=2)),
    (glassbox.GlassboxDecoder, _values),
    (bis.BisDecoder, _bis),
    (
        lambda: spikerbox.AveragingDecoder(1, 10, 3),
        lambda seed, _: spikerbox.encode_spikerbox(_counts(seed, 1)),
    ),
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


CHOSEN = [FORMATS[int(row)] for row in os.environ.get("FORMATS", "").split(",") if row] or FORMATS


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
    new_decoder, frame = CHOSEN[data[0] % len(CHOSEN)]
    stream = _stream(data[2:], frame)
    assert _story(new_decoder(), stream, len(stream) + 1) == _story(new_decoder(), stream, 1 + data[1])
    if data[1] % 8 == 0:
        recognize(stream)
        spikerbox.find_model(stream)


if __name__ == "__main__":
    # Atheris itself keeps some 15 kB for each input; `_story` checks the decoders' memory.
    atheris.Setup([*sys.argv, "-rss_limit_mb=0"], try_input)
    atheris.Fuzz()
