"""One pass over the packets of a `.vital` file, which leaves each track on tapes.

The makers' `vitaldb` package holds a whole file in memory, so it serves only as the check.
"""

import math
import struct
import zlib
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from monitor.sources.files import limits
from monitor.sources.files.channels import require_channel_count
from monitor.sources.files.recording import require_mark_count
from monitor.sources.files.tapes import Tape, TapeFile
from monitor.system.errors import InputError

WAVE, NUMBER, TEXT = 1, 2, 5

_TRACK, _RECORD, _COMMAND, _DEVICE = 0, 1, 6, 9
_CLEAR_EVENTS = b"\x06"
_FORMATS = dict(enumerate(("<f4", "<f8", "i1", "u1", "<i2", "<u2", "<i4", "<u4"), 1))
_PACKET = struct.Struct("<BI")
_RECORD_INFO = struct.Struct("<HdH")
_TRACK_DETAILS = struct.Struct("<12xfddxI")  # rate, gain, offset and device

_READ_BYTES = 1 << 14  # damage costs what one such piece unpacks to
_HELD_BYTES = 1 << 18  # of a packet; only a wave's samples go on beyond
_PACKET_ALLOWANCE = 200_000  # beyond one for each byte of the file
_LATEST_S = 1e10
_LARGEST_VALUE = 4e9  # Vital Recorder writes more for a missing float


@dataclass
class Track:
    name: str
    kind: int
    unit: str
    rate_hz: float
    gain: float
    offset: float
    values: Tape
    records: Tape  # the Unix time of each, and its count of values

    def physical(self, stored: NDArray[Any]) -> NDArray[np.float64]:
        """NaN where the file has its code for a missing value."""
        with np.errstate(all="ignore"):
            values = stored.astype(np.float64)
            if stored.dtype.kind != "f":
                codes = np.iinfo(stored.dtype)
                values = np.where(
                    stored == (codes.min or codes.max), np.nan, values * self.gain + self.offset
                )
            return np.where(np.abs(values) < _LARGEST_VALUE, values, np.nan)


@dataclass
class VitalContent:
    zone_bias_min: int = 0  # UTC less local time
    tracks: dict[str, Track] = field(default_factory=dict)
    events: list[tuple[float, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Unpacker:
    """The file's bytes, unpacked as they are asked for. A file that someone has unpacked is read as it is."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self._name = file, name
        self._zlib = zlib.decompressobj(wbits=31) if file.read(2) == b"\x1f\x8b" else None
        file.seek(0)
        self._held, self._at = b"", 0
        self.packed_bytes = self._unpacked_bytes = 0
        self.is_damaged = False

    @property
    def is_whole(self) -> bool:
        return self._zlib is None or self._zlib.eof

    def read(self, size: int) -> bytes:
        """Fewer bytes only at the end."""
        while len(self._held) - self._at < size and (more := self._more()) is not None:
            self._held, self._at = self._held[self._at :] + more, 0
        data = self._held[self._at : self._at + size]
        self._at += len(data)
        return data

    def _more(self) -> bytes | None:
        data = self._zlib and (self._zlib.unused_data if self._zlib.eof else self._zlib.unconsumed_tail)
        if not data:
            data = self._file.read(_READ_BYTES)
            self.packed_bytes += len(data)
        if self._zlib is None:
            return data or None
        if self.is_damaged or (self._zlib.eof and not data.startswith(b"\x1f")):
            return None
        if self._zlib.eof:
            self._zlib = zlib.decompressobj(wbits=31)  # a gzip file may have several members
        try:
            unpacked = self._zlib.decompress(data, _HELD_BYTES)
        except zlib.error:
            self.is_damaged = True
            return None
        self._unpacked_bytes += len(unpacked)
        most = limits.UNPACKED_ALLOWANCE_BYTES + limits.MAX_UNPACKED_RATIO * self.packed_bytes
        if self._unpacked_bytes > min(most, limits.MAX_FILE_BYTES):
            raise self.too_large()
        return unpacked if data or unpacked else None

    def too_large(self) -> InputError:
        return InputError(
            f"{self._name} unpacks to more than the limit of {limits.MAX_UNPACKED_RATIO} times its size, or "
            f"{limits.MAX_FILE_BYTES >> 30} GB. If it is a recording, save a part of it, or fewer tracks."
        )


def read_tracks(file: BinaryIO, name: str, tapes: TapeFile) -> VitalContent:
    stream = _Unpacker(file, name)
    start = stream.read(10)
    if start[:4] != b"VITA"[: len(start)]:
        raise InputError(
            f"{name} does not start as .vital files do. Copy it again, or give it its true ending."
        )
    header = stream.read(int.from_bytes(start[8:], "little"))
    packets = _PacketReader(stream, name, tapes)
    content = packets.content
    content.zone_bias_min = int.from_bytes(header[:2], "little", signed=True)
    try:
        packets.read_all()
        is_cut = not stream.is_whole
    except EOFError:
        is_cut = True
    except struct.error:
        is_cut = stream.is_damaged = True
    if stream.is_damaged:
        content.notes.append(
            f"{name} is damaged, so some of its values may be wrong. It is read as far as it goes."
        )
    elif is_cut:
        content.notes.append(f"{name} is cut off, or still being written. It is read as far as it goes.")
    return content


class _PacketReader:
    def __init__(self, stream: _Unpacker, name: str, tapes: TapeFile) -> None:
        self._stream, self._name, self._tapes = stream, name, tapes
        self.content = VitalContent()
        self._devices: dict[int, str] = {}
        self._tracks: dict[int, Track] = {}
        self._left = 0  # of the packet that is being read

    def read_all(self) -> None:
        count = 0
        while head := self._stream.read(_PACKET.size):
            if len(head) < _PACKET.size:
                raise EOFError
            kind, self._left = _PACKET.unpack(head)
            if (count := count + 1) > _PACKET_ALLOWANCE + self._stream.packed_bytes:
                raise self._stream.too_large()
            body = self._take()
            try:
                self._use(kind, body)
            except struct.error:
                if not self._left:
                    raise
            while self._left:
                if not self._take():
                    raise EOFError

    def _take(self) -> bytes:
        data = self._stream.read(min(self._left, _HELD_BYTES))
        self._left -= len(data)
        return data

    def _use(self, kind: int, body: bytes) -> None:
        if kind == _RECORD:
            self._record(body)
        elif kind == _TRACK:
            self._track(body)
        elif kind == _DEVICE:
            device_type, at = _string(body, 4)
            self._devices[int.from_bytes(body[:4], "little")] = _string(body, at)[0] or device_type
            require_channel_count(self._name, len(self._devices))
        elif kind == _COMMAND and body[:1] == _CLEAR_EVENTS:
            self.content.events.clear()

    def _track(self, body: bytes) -> None:
        """Old files end a track's description early, and a device that comes back is described again."""
        number, kind, value_format = struct.unpack_from("<HBB", body)
        name, at = _string(body, 4)
        unit, at = _string(body, at) if at < len(body) else ("", at)
        rate_hz, gain, offset, device = _TRACK_DETAILS.unpack_from(
            body[at:].ljust(_TRACK_DETAILS.size, b"\0")
        )
        self._tracks.pop(number, None)
        is_usable = (kind == TEXT or value_format in _FORMATS) and (kind != WAVE or 1e-3 < rate_hz < 1e6)
        if not is_usable or not math.isfinite(gain + offset):
            return
        name = f"{self._devices[device]}/{name}" if device and device in self._devices else name
        tapes = Tape(self._tapes, _FORMATS.get(value_format, "u1")), Tape(self._tapes, ("<f8", 2))
        track = Track(name, kind, unit, float(f"{rate_hz:.7g}"), gain or 1.0, offset, *tapes)
        known = self.content.tracks.setdefault(name, track)
        if _layout(known) != _layout(track):
            known = self.content.tracks[f"{name} #{len(self.content.tracks)}"] = track
        self._tracks[number] = known
        require_channel_count(self._name, len(self.content.tracks))

    def _record(self, body: bytes) -> None:
        info_bytes, time_s, number = _RECORD_INFO.unpack_from(body)
        if not (track := self._tracks.get(number)) or not 0 <= time_s < _LATEST_S:
            return
        at, width = 2 + info_bytes, track.values.item.itemsize
        if track.kind == WAVE:
            (count,) = struct.unpack_from("<I", body, at)
            self._samples(track, time_s, body[at + 4 :], count * width)
        elif track.kind == NUMBER:
            self._samples(track, time_s, body[at:], width)
        elif track.kind == TEXT and track.name.upper().endswith("EVENT"):
            self.content.events.append((time_s, _string(body, at + 4)[0]))
            require_mark_count(self._name, len(self.content.events))

    def _samples(self, track: Track, time_s: float, data: bytes, wanted: int) -> None:
        """A packed file has all of a wave in one record, so one that is cut off is kept as far as it goes."""
        width, count = track.values.item.itemsize, 0
        while size := min(len(data), wanted - count * width) // width * width:
            track.values.append(data[:size])
            count += size // width
            data = data[size:] + self._take() if self._left else b""
        if count:
            track.records.append(struct.pack("<dd", time_s, count))


def _layout(track: Track) -> tuple[object, ...]:
    return track.kind, track.unit, track.rate_hz, track.gain, track.offset, track.values.item


def _string(body: bytes, at: int) -> tuple[str, int]:
    (length,) = struct.unpack_from("<I", body, at)
    (text,) = struct.unpack_from(f"{length}s", body, at + 4)
    return text.decode(errors="replace").strip("\0 "), at + 4 + length
