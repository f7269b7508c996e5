"""Lines of decimal numbers, as an Arduino sketch prints them: `512,498`, `1.5 -2.25` or `C3:512 C4:498`.

There is no counter, checksum, rate or scale. A lost or changed digit cannot be seen.
"""

import math
import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.decoding import Block, Decoder, Message

BAUD = 115_200
MAX_LINE = 512

_LINE_END = re.compile(rb"[\r\n]")
_SEPARATOR = re.compile(rb"[ \t]*[,;][ \t]*|[ \t]+")
_FIELD = re.compile(
    rb"(?:([a-z_][\w.\-]*)[:=])?([-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,2})?|nan|inf|ovf))",
    re.IGNORECASE,
)
_AFTER_LABEL = re.compile(rb"(?<=[:=])[ \t]+")
_REMARK = re.compile(rb"(?:#|(?!nan|inf\b|ovf)[a-z]{3})[ -~]*", re.IGNORECASE)
_LARGEST = 2.0**32  # beyond which an Arduino prints `ovf`
_LINES_TO_TELL = 8

Labels = tuple[str, ...]  # one for each column, empty where a column has none


def encode_text(counts: NDArray[np.int64]) -> bytes:
    return "".join(",".join(map(str, row)) + "\r\n" for row in counts.tolist()).encode("ascii")


def _parse(line: bytes) -> tuple[Labels, list[float]] | None:
    if len(line) > MAX_LINE or (b";" in line and b"," in line):  # the commas may be decimal ones
        return None
    labels, values = [], []
    for field in _SEPARATOR.split(_AFTER_LABEL.sub(b"", line).strip(b" \t").rstrip(b",;")):
        if not (parts := _FIELD.fullmatch(field)):
            return None
        value = math.nan if parts[2].lower().endswith(b"ovf") else float(parts[2])
        labels.append((parts[1] or b"").decode())
        values.append(value if abs(value) <= _LARGEST else math.nan)
    return tuple(labels), values


def find_labels(data: bytes) -> Labels | None:
    """The columns that nearly all of the last lines have; None until there are enough to tell."""
    lines = [line for line in _LINE_END.split(data)[1:-1] if line][-8 * _LINES_TO_TELL :]
    layouts = Counter(parsed[0] for line in lines if (parsed := _parse(line)))
    for labels, count in layouts.most_common(1):
        if count >= max(_LINES_TO_TELL, 0.8 * len(lines)):
            return labels
    return None


class TextDecoder(Decoder):
    """The first line is dropped, for the port may have opened in the middle of it."""

    def __init__(self, labels: Labels) -> None:
        super().__init__()
        self._labels = labels
        self._spoiled = True  # the beginning of the present line is gone
        self._missing = 0

    def feed(self, data: bytes) -> list[Block | Message]:
        *lines, rest = _LINE_END.split(bytes(self._buffer) + data)
        found: list[Block | Message] = []
        rows: list[list[float]] = []
        for line in lines:
            spoiled, self._spoiled = self._spoiled, False
            parsed = None if spoiled else _parse(line)
            if parsed and parsed[0] == self._labels:
                rows.append(parsed[1])
            elif line or spoiled:
                found += self._take(rows)
                rows = []
                found += self._pass_over(line, spoiled)
        found += self._take(rows)
        if len(rest) > MAX_LINE:
            self._skip(len(rest))
            self._spoiled, rest = True, b""
        self._buffer[:] = rest
        return found

    def cut(self) -> None:
        super().cut()
        self._spoiled = True

    def _take(self, rows: list[list[float]]) -> list[Block]:
        if not rows:
            return []
        missing, self._missing = self._missing if self.tally.frames else 0, 0
        self._accept(len(rows))
        return [Block(np.array(rows), missing)]

    def _pass_over(self, line: bytes, spoiled: bool) -> list[Message]:
        was_sample = any(label and label.encode() in line for label in self._labels)
        if not (spoiled or was_sample) and len(line) <= MAX_LINE and _REMARK.fullmatch(line):
            return [Message(line.decode("ascii"))]
        self._skip(len(line))
        self._missing += 1
        return []
