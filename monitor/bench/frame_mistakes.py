"""The usual mistakes in the frames of our protocol. Each is found in the bytes alone, and mended there.

The evidence is strong, such as a hundred CRCs that hold by another rule, so no check need confirm it.
"""

import math
from binascii import crc_hqx
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise, product

from firmware_sim.protocols import glassbox_v2
from firmware_sim.protocols.glassbox import (
    CRC_START,
    MAX_PAYLOAD,
    SYNC,
    BoardStatus,
    FrameType,
    GlassboxDecoder,
    encode_frame,
)
from firmware_sim.protocols.glassbox_v2 import AdcStatus
from monitor.bench.envelopes import Envelope, find_envelopes
from monitor.bench.verdicts import Cause

MIN_FRAMES = 8
TRIED_FRAMES = 100
UNBROKEN_SHARE = 0.95  # of the bytes lie in frames. A line that spoils every CRC spoils lengths too
UNKNOWN_TYPE = 0x7F

Frames = list[Envelope]
CrcRule = Callable[[Envelope], bytes]

_SYNC_ORDER = Cause("sync_byte_order", "The sync bytes are in the wrong order. Send B7 first, and then 1E.")
_CRC_ORDER = Cause("crc_byte_order", "The CRC is in the wrong byte order. Send its low byte first.")
_HEADER_ORDER = Cause(
    "header_byte_order",
    "The index and the other fields beside the samples are in the wrong byte order. Send the low byte first.",
)
_COVERED: dict[str, Callable[[Envelope], bytes]] = {
    "": lambda frame: frame.body,
    "the sync bytes too": lambda frame: SYNC + frame.body,
    "only the payload": lambda frame: frame.payload,
}
_RIGHT_CRC = "Use CRC-16/CCITT-FALSE: polynomial 1021, start FFFF, neither reflected nor inverted."


def mend_frames(data: bytes) -> tuple[bytes, list[Cause]]:
    """The bytes that the board should have sent. A `STATUS` may be added at their start."""
    overlong = [
        len(frame.payload)
        for frame in find_envelopes(data, longest=255)
        if len(frame.payload) > MAX_PAYLOAD and frame.crc == frame.right_crc
    ]
    if len(overlong) >= MIN_FRAMES:
        text = f"Frames have payloads of up to {max(overlong)} bytes, and {MAX_PAYLOAD} are allowed."
        return data, [Cause("payload_length", f"{text} Send fewer values in each.")]
    frames, backward = list(find_envelopes(data)), list(find_envelopes(data, SYNC[::-1]))
    causes = []
    if len(backward) > len(frames):
        frames, causes = backward, [_SYNC_ORDER]
    if len(frames) < MIN_FRAMES:
        return data, []
    sound, of_crc = _mend_crc(frames)
    sound, of_order = _mend_order(sound)
    sound, of_index = _mend_index(sound)
    sound, status, of_status = _mend_status(sound)
    mended = bytearray(data)
    for frame in sound:
        mended[frame.start : frame.end] = frame.sealed().encode()
    return status + mended, causes + of_crc + of_order + of_index + of_status


def _mend_crc(frames: Frames) -> tuple[Frames, list[Cause]]:
    """Keep the frames that are sound by the board's own rule, so that the line's damage still shows."""
    tried = frames[:: max(1, len(frames) // TRIED_FRAMES)]
    for rule, causes in _crc_rules(tried[len(tried) // 2]):
        if sum(rule(frame) == frame.crc for frame in tried) > len(tried) / 2:
            return [frame for frame in frames if rule(frame) == frame.crc], causes
    sound = [frame for frame in frames if frame.crc == frame.right_crc]
    framed = sum(frame.end - frame.start for frame in frames)
    if len(sound) < len(frames) / 10 and framed > UNBROKEN_SHARE * (frames[-1].end - frames[0].start):
        return frames, [
            Cause("crc_kind", f"The frames are whole, but their CRC is another kind. {_RIGHT_CRC}")
        ]
    return sound, []


def _crc_rules(example: Envelope) -> Iterator[tuple[CrcRule, list[Cause]]]:
    """The right one comes first."""
    for start, covered, mask, backward in product((CRC_START, 0), _COVERED, (0, 0xFFFF), (False, True)):
        yield _crc_rule(start, covered, mask, backward)
    body = example.body
    for start in range(2**16):
        crc = crc_hqx(body, start).to_bytes(2, "little")
        if crc == example.crc or crc[::-1] == example.crc:
            yield _crc_rule(start, "", 0, backward=crc != example.crc)


def _crc_rule(start: int, covered: str, mask: int, backward: bool) -> tuple[CrcRule, list[Cause]]:
    def rule(frame: Envelope) -> bytes:
        return (crc_hqx(_COVERED[covered](frame), start) ^ mask).to_bytes(2, "big" if backward else "little")

    causes = [_CRC_ORDER] if backward else []
    if start != CRC_START:
        causes.append(
            Cause("crc_start", f"The CRC has the wrong start value: {start:04X}. Start it at FFFF.")
        )
    if covered:
        text = (
            f"The CRC covers {covered}. It must cover the bytes from the version to the end of the payload."
        )
        causes.append(Cause("crc_coverage", text))
    if mask:
        causes.append(Cause("crc_kind", f"The CRC is inverted at its end. {_RIGHT_CRC}"))
    return rule, causes


def _samples_among(frames: Frames) -> Frames:
    return [frame for frame in frames if frame.type == FrameType.SAMPLES and frame.fields]


def _mend_order(frames: Frames) -> tuple[Frames, list[Cause]]:
    def counts_up(samples: Frames) -> bool:
        steps = [b.fields["index"] - a.fields["index"] for a, b in pairwise(samples)]
        return sum(0 < step <= MAX_PAYLOAD for step in steps) > len(steps) / 4

    tried = _samples_among(frames[: 4 * TRIED_FRAMES])
    if counts_up(tried) or not counts_up([frame.with_fields_reversed() for frame in tried]):
        return frames, []
    return [frame.with_fields_reversed() for frame in frames], [_HEADER_ORDER]


def _mend_index(frames: Frames) -> tuple[Frames, list[Cause]]:
    """One that counts frames or values moves by the same wrong step between frames that follow each other."""
    samples = _samples_among(frames[: 4 * TRIED_FRAMES])
    moves = Counter(
        (len(a.values) / (a.fields.get("channels") or 2), b.fields["index"] - a.fields["index"])
        for a, b in pairwise(samples)
        if (b.counter - a.counter) % 256 == 1
    )
    if moves.total() < MIN_FRAMES:
        return frames, []
    [((rows, step), count)] = moves.most_common(1)
    if count < 0.9 * moves.total() or rows % 1 or step == rows or min(rows, step) < 1:
        return frames, []
    mended = [
        frame.with_fields(index=frame.fields["index"] // step * int(rows) % 2**32)
        if frame.type == FrameType.SAMPLES and frame.fields
        else frame
        for frame in frames
    ]
    text = (
        f"The index goes up by {step} from frame to frame, and must go up by {rows:g}. "
        "Count rows, which are one sample of every channel, and not frames or values."
    )
    return mended, [Cause("index_step", text)]


def _mend_status(frames: Frames) -> tuple[Frames, bytes, list[Cause]]:
    """Where none can be used, strike them out, and give the one that the samples suggest."""
    samples = _samples_among(frames[: 4 * TRIED_FRAMES])
    if len(samples) < MIN_FRAMES:
        return frames, b"", []
    sent = [frame for frame in frames if frame.type == FrameType.STATUS]
    read = GlassboxDecoder().feed(b"".join(frame.sealed().encode() for frame in sent))
    status = next((each for each in reversed(read) if isinstance(each, BoardStatus | AdcStatus)), None)
    [(channels, _)] = Counter(frame.fields.get("channels") for frame in samples).most_common(1)
    if status is None:
        trouble = "The board never sends STATUS"
        if sent:
            trouble = f"The board's STATUS is too short, at {len(sent[0].payload)} bytes"
        cause = Cause(
            "no_status", f"{trouble}, so no host can use its samples. Send a whole one each second."
        )
    elif status.problem:
        cause = Cause("status_bits" if "bits" in status.problem else "status_range", status.problem)
    elif isinstance(status, AdcStatus) and status.channels != channels:
        cause = Cause("status_range", f"STATUS says {status.channels} channels, and SAMPLES {channels or 2}.")
    else:
        return frames, b"", []
    struck = [
        replace(frame, type=UNKNOWN_TYPE) if frame.type == FrameType.STATUS else frame for frame in frames
    ]
    return struck, _likely_status(status, samples, channels), [cause]


def _likely_status(said: BoardStatus | AdcStatus | None, samples: Frames, channels: int | None) -> bytes:
    """Empty for version 2 with no rate or scale, which nothing else can tell."""
    if channels is None:
        step, if_reversed = (
            math.gcd(*(value for frame in frames for value in frame.values))
            for frames in (samples, map(Envelope.with_values_reversed, samples))
        )
        step = step if step > 1 else max(1, if_reversed)
        return encode_frame(BoardStatus(adc_bits=16, step_units=step, name=said.name if said else ""), 0)
    if not isinstance(said, AdcStatus):
        return b""
    bits = said.adc_bits
    if not glassbox_v2.MIN_BITS <= bits <= glassbox_v2.MAX_BITS:
        bits = min(glassbox_v2.MAX_BITS, 8 * samples[0].fields["width"])
    return encode_frame(replace(said, channels=channels, adc_bits=bits), 0, glassbox_v2.VERSION)
