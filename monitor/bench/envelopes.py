"""Frames of our protocol as they lie in the bytes, whether or not their CRC holds, and field by field."""

import struct
from binascii import crc_hqx
from collections.abc import Iterator
from dataclasses import dataclass, replace

from firmware_sim.protocols.glassbox import CRC_BYTES, CRC_START, HEADER_BYTES, MAX_PAYLOAD, SYNC, FrameType
from firmware_sim.protocols.glassbox_v2 import FINE_SCALE, decode_text, decode_values

# The fields that a payload begins with, each with its code for `struct`.
_V1_SAMPLES = {"index": "I", "clock": "B", "impedance_left": "h", "impedance_right": "h"}
_V1_FIELDS: dict[int, dict[str, str]] = {
    FrameType.SAMPLES: _V1_SAMPLES,
    FrameType.TEST_SAMPLES: _V1_SAMPLES,
    FrameType.WAVE: {"time": "i", "detected": "i", "period": "h", "amplitude": "h", "impedance": "h"}
    | {"channel": "B", "kind": "B", "status": "B"},
    FrameType.STATUS: {"mode": "B", "clock": "B", "bits": "B", "test_window": "B", "step": "H"}
    | {"mains": "H", "dropped": "H", "reset_cause": "B"},
    FrameType.TEST_ACK: {"next_index": "I", "waves": "H"},
}
_V2_FIELDS = _V1_FIELDS | {
    FrameType.SAMPLES: {"index": "I", "channels": "B", "first_channel": "B", "width": "B"},
    FrameType.STATUS: {"mode": "B", "channels": "B", "bits": "B", "test_window": "B", "rate_hz": "f"}
    | {"uv_per_count": "f", "dropped": "H", "reset_cause": "B"},
    FrameType.CHANNEL: {"channel": "B", "impedance": "h"},
    FrameType.SCALE: {"channel": "B", "uv_per_count": "f", "zero": "f"},
}
_FINE_SCALE = {"channel": "B", "uv_per_count": "d", "zero": "d"}
_TEXTS: dict[int, str] = {FrameType.STATUS: "name", FrameType.CHANNEL: "label"}


@dataclass(frozen=True)
class Envelope:
    start: int  # in the bytes that it was found in
    version: int
    type: int
    counter: int
    payload: bytes
    crc: bytes

    @property
    def end(self) -> int:
        return self.start + HEADER_BYTES + len(self.payload) + CRC_BYTES

    @property
    def body(self) -> bytes:
        """What the CRC covers."""
        return bytes((self.version, self.type, self.counter, len(self.payload))) + self.payload

    @property
    def right_crc(self) -> bytes:
        return crc_hqx(self.body, CRC_START).to_bytes(CRC_BYTES, "little")

    def encode(self) -> bytes:
        return SYNC + self.body + self.crc

    def sealed(self) -> Envelope:
        return replace(self, crc=self.right_crc)

    @property
    def fields(self) -> dict[str, int]:
        """Empty where the type is unknown, or the payload too short for it."""
        if len(self.payload) < self._head.size:
            return {}
        return dict(zip(self._layout, self._head.unpack_from(self.payload), strict=True))

    @property
    def rest(self) -> bytes:
        """The samples or the text that follow the fields."""
        return self.payload[self._head.size :] if self.fields else self.payload

    @property
    def values(self) -> tuple[int, ...]:
        return decode_values(self.rest, self._width) if self._width else ()

    def with_fields(self, **changes: int) -> Envelope:
        return replace(self, payload=self._head.pack(*(self.fields | changes).values()) + self.rest)

    def with_fields_reversed(self) -> Envelope:
        """Each in the other byte order."""
        at, parts = 0, []
        for code in self._layout.values() if self.fields else ():
            size = struct.calcsize(f"<{code}")
            parts.append(self.payload[at : at + size][::-1])
            at += size
        return replace(self, payload=b"".join(parts) + self.rest)

    def with_values_reversed(self) -> Envelope:
        if not (width := self._width):
            return self
        rest = self.rest
        values = b"".join(rest[at : at + width][::-1] for at in range(0, len(rest), width))
        return replace(self, payload=self.payload[: self._head.size] + values)

    def __str__(self) -> str:
        kind = FrameType(self.type).name if self.type in list(FrameType) else f"type_{self.type:02X}"
        parts = [kind, f"version={self.version}", f"counter={self.counter}", f"length={len(self.payload)}"]
        parts += [
            f"{name}={value:.7g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in self.fields.items()
        ]
        if values := self.values:
            parts.append(f"values={','.join(map(str, values))}")
        elif self.fields and self.type in _TEXTS:
            parts.append(f"{_TEXTS[self.type]}={decode_text(self.rest)!a}")
        elif self.rest:
            parts.append(f"bytes={self.rest.hex()}")
        verdict = "ok" if self.crc == self.right_crc else f"WRONG, should be {self.right_crc.hex()}"
        return " ".join([*parts, f"crc={self.crc.hex()} {verdict}"])

    @property
    def _layout(self) -> dict[str, str]:
        if (self.version, self.type, len(self.payload)) == (2, FrameType.SCALE, FINE_SCALE.size):
            return _FINE_SCALE
        return {1: _V1_FIELDS, 2: _V2_FIELDS}.get(self.version, {}).get(self.type, {})

    @property
    def _head(self) -> struct.Struct:
        return struct.Struct("<" + "".join(self._layout.values()))

    @property
    def _width(self) -> int:
        """Bytes to a sample; 0 where it holds none."""
        fields = self.fields
        return fields.get("width", 2) if "index" in fields else 0


def find_envelopes(data: bytes, sync: bytes = SYNC, longest: int = MAX_PAYLOAD) -> Iterator[Envelope]:
    """A frame counts if the next one begins right behind it, or else if its CRC holds."""
    at = 0
    while (start := data.find(sync, at)) >= 0 and start + HEADER_BYTES <= len(data):
        version, kind, counter, length = data[start + len(sync) : start + HEADER_BYTES]
        crc_at, at = start + HEADER_BYTES + length, start + 1
        end = crc_at + CRC_BYTES
        if length <= longest and end <= len(data):
            found = Envelope(start, version, kind, counter, data[crc_at - length : crc_at], data[crc_at:end])
            if sync.startswith(data[end : end + len(sync)]) or found.crc == found.right_crc:
                yield found
                at = end
