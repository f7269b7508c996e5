"""One pass over the chunks of an XDF file, which leaves each stream on tapes.

pyxdf holds a whole file in memory, so it serves only as the check. Like it, this goes on after damage at the
next boundary chunk, which a recorder writes every few seconds for that purpose.
"""

import io
import math
import os
import re
import struct
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import MIN_RATE_HZ
from monitor.montage import labels
from monitor.sources.files import limits
from monitor.sources.files.channels import code_text, require_channel_count
from monitor.sources.files.recording import require_mark_count
from monitor.sources.files.tapes import Tape, TapeFile
from monitor.sources.lsl.description import DescribedChannel, decode_channels, text_of
from monitor.system.errors import InputError

_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET = 2, 3, 4
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_FORMATS = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
_SCAN_BYTES = 1 << 20
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]|<!(?!--|\[CDATA)|<\?xml[^>]*>")


class XdfStream:
    def __init__(self, file_name: str, xml: bytes, tapes: TapeFile) -> None:
        self._file_name = file_name
        header = ElementTree.fromstring(_NOT_XML.sub("", xml.decode(errors="replace")).strip())
        self.name, self.kind = text_of(header, "name"), text_of(header, "type")
        self.width = int(text_of(header, "channel_count"))
        require_channel_count(file_name, self.width)
        rate_hz = float(text_of(header, "nominal_srate") or 0)
        self.rate_hz = rate_hz if 1e-6 < rate_hz < math.inf else None
        value_format = text_of(header, "channel_format")
        self.is_text = value_format == "string"
        if self.width < 1 or not (self.is_text or value_format in _FORMATS):
            raise ValueError("no layout")
        self.channels = decode_channels(header, self.width) or (DescribedChannel(""),) * self.width
        self.values = Tape(tapes, (_FORMATS.get(value_format, "u1"), (self.width,)))
        self.stamps = Tape(tapes, "<f8")  # on the sender's clock
        self.offsets = Tape(tapes, ("<f8", 2))  # a time on that clock, and what to add for the recorder's
        self.texts: list[str] = []
        self._last_stamp_s = 0.0

    @property
    def is_markers(self) -> bool:
        return self.is_text or (not self.rate_hz and self.is_typed_markers)

    @property
    def is_typed_markers(self) -> bool:
        return bool(re.search("(?i)marker|event|trigger|stim", self.kind))

    @property
    def is_typed_eeg(self) -> bool:
        return self.kind.upper() in ("EEG", "EXG")

    @property
    def may_be_eeg(self) -> bool:
        return self.is_typed_eeg or (
            labels.is_eeg(self.name, self.kind) and (self.rate_hz or 0) >= MIN_RATE_HZ
        )

    def add_samples(self, body: bytes) -> None:
        """All of a chunk's, or with a `ValueError` none."""
        reader = io.BytesIO(body)
        count = _read_count(reader)
        if count * (1 + self.width) > len(body):
            raise ValueError("too many samples")
        if self.is_text:
            require_mark_count(self._file_name, len(self.texts) + count)
            stamps, texts = self._split_texts(reader, count)
            self.texts += texts
        else:
            stamps, data = self._split_numbers(body[reader.tell() :], count)
            if self.is_markers:
                require_mark_count(self._file_name, len(self.texts) + count)
                self.texts += [
                    " ".join(map(code_text, row)) for row in np.frombuffer(data, self.values.item).tolist()
                ]
            self.values.append(data)
        # A sample without a stamp comes one period after the last.
        places = np.arange(1, count + 1)
        latest = np.maximum.accumulate(np.where(np.isnan(stamps), 0, places))
        stamps = np.append(self._last_stamp_s, stamps)[latest] + (places - latest) / (
            self.rate_hz or math.inf
        )
        self._last_stamp_s = float(stamps[-1]) if count else self._last_stamp_s
        self.stamps.append(stamps.tobytes())

    def _split_numbers(self, body: bytes, count: int) -> tuple[NDArray[np.float64], bytes]:
        size, data = self.values.item.itemsize, np.frombuffer(body, np.uint8)
        if len(body) == count * (9 + size) and np.all(data[:: 9 + size] == 8):
            rows = data.reshape(count, 9 + size)
            return _checked(np.frombuffer(rows[:, 1:9].tobytes(), "<f8")), rows[:, 9:].tobytes()
        stamps, values, at = np.full(count, np.nan), bytearray(), 0
        for sample in range(count):
            if body[at : at + 1] == b"\x08":
                stamps[sample] = _stamp(body[at + 1 : at + 9])
                at += 8
            elif body[at : at + 1] != b"\0":
                raise ValueError("no stamp")
            values += body[at + 1 : at + 1 + size]
            at += 1 + size
        if at != len(body):
            raise ValueError("not whole samples")
        return stamps, bytes(values)

    def _split_texts(self, reader: io.BytesIO, count: int) -> tuple[NDArray[np.float64], list[str]]:
        stamps, texts = np.full(count, np.nan), []
        for sample in range(count):
            if reader.read(1) != b"\0":
                stamps[sample] = _stamp(reader.read(8))
            cells = (
                reader.read(min(_read_count(reader), limits.MAX_XDF_CHUNK_BYTES)) for _ in range(self.width)
            )
            texts.append(b" ".join(cells).decode(errors="replace").strip())
        return stamps, texts


def _stamp(data: bytes) -> float:
    (stamp,) = struct.unpack("<d", data)
    if not abs(stamp) < 1e12:
        raise ValueError("no time")
    return float(stamp)


def _checked(stamps: NDArray[np.float64]) -> NDArray[np.float64]:
    if not np.all(np.abs(stamps) < 1e12):
        raise ValueError("no time")
    return stamps


def load_streams(name: str, file: BinaryIO, tapes: TapeFile, notes: list[str]) -> list[XdfStream]:
    file_bytes = os.fstat(file.fileno()).st_size
    streams: dict[bytes, XdfStream] = {}
    start, damaged_bytes = file.seek(4), 0
    while start < file_bytes:
        if (chunk := _read_chunk(name, file, file_bytes)) is not None:
            try:
                _use_chunk(name, chunk, streams, tapes)
            except InputError:
                raise
            except ValueError, KeyError, struct.error, ElementTree.ParseError:
                damaged_bytes += file.tell() - start
        elif _pass_boundary(file, start):
            damaged_bytes += file.tell() - start
        else:
            notes.append(
                f"The last {file_bytes - start:,} bytes of {name} are cut off or damaged, and are left out."
            )
            break
        start = file.tell()
    if damaged_bytes:
        notes.append(f"{name} has damaged parts, which are left out ({damaged_bytes:,} bytes in all).")
    return list(streams.values())


def _read_chunk(name: str, file: BinaryIO, file_bytes: int) -> bytes | None:
    """None where no chunk starts, or it is cut off."""
    try:
        length = _read_count(file)
    except ValueError:
        return None
    if not 2 <= length <= file_bytes - file.tell():
        return None
    tag = file.read(2)
    if not 1 <= int.from_bytes(tag, "little") < 256:
        return None
    if length > limits.MAX_XDF_CHUNK_BYTES:
        raise InputError(
            f"{name} has a chunk larger than the limit of {limits.MAX_XDF_CHUNK_BYTES >> 20} MB. "
            "Save it in smaller chunks, or as EDF."
        )
    return tag + file.read(length - 2)


def _use_chunk(name: str, chunk: bytes, streams: dict[bytes, XdfStream], tapes: TapeFile) -> None:
    tag, number, body = chunk[0], chunk[2:6], chunk[6:]
    if tag == _STREAM_HEADER and number not in streams:
        streams[number] = XdfStream(name, body[: limits.MAX_SIDECAR_BYTES], tapes)
        if len(streams) > limits.MAX_XDF_STREAMS:
            raise InputError(
                f"{name} has more streams than the limit of {limits.MAX_XDF_STREAMS}. Record fewer."
            )
    elif tag == _SAMPLES:
        streams[number].add_samples(body)
    elif tag == _CLOCK_OFFSET:
        streams[number].offsets.append(struct.pack("<dd", _stamp(body[:8]), _stamp(body[8:16])))


def _pass_boundary(file: BinaryIO, start: int) -> bool:
    while True:
        file.seek(start)
        block = file.read(_SCAN_BYTES)
        if (found := block.find(_BOUNDARY)) >= 0:
            file.seek(start + found + len(_BOUNDARY))
            return True
        if len(block) < _SCAN_BYTES:
            return False
        start += _SCAN_BYTES - len(_BOUNDARY)


def _read_count(file: BinaryIO) -> int:
    size = int.from_bytes(file.read(1))
    if size not in (1, 4, 8) or len(data := file.read(size)) < size:
        raise ValueError("no count")
    return int.from_bytes(data, "little")
