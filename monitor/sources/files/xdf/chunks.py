"""A check of an XDF file's chunks. pyxdf allocates whatever a chunk claims, and passes over a damaged one."""

import re
import struct
from typing import BinaryIO

from monitor.sources.files.channels import require_channel_count
from monitor.system.errors import InputError

_STREAM_HEADER, _SAMPLES = 2, 3


def count_sound_bytes(file: BinaryIO, name: str, file_bytes: int) -> int:
    """How much of the file is whole chunks. A recorder that was stopped short leaves part of one."""
    channels: dict[bytes, int] = {}
    end = file.seek(4)
    while end < file_bytes:
        length = _read_count(file)
        start = file.tell()
        if length is None or length < 2 or start + length > file_bytes:
            break
        (tag,) = struct.unpack("<H", file.read(2))
        stream = file.read(4)
        if tag == _STREAM_HEADER:
            stated = re.search(
                rb"<channel_count>\s*([0-9]{1,9})\s*<", file.read(min(max(0, length - 6), 1 << 16))
            )
            channels[stream] = int(stated[1]) if stated else 0
            require_channel_count(name, channels[stream])
        elif tag == _SAMPLES:
            samples = _read_count(file)
            if samples is None or not channels.get(stream) or samples * (1 + channels[stream]) > length:
                raise InputError(
                    f"{name} is damaged at byte {end:,}: a chunk cannot hold what it claims. Copy it again."
                )
        end = file.seek(start + length)
    return end


def _read_count(file: BinaryIO) -> int | None:
    size = int.from_bytes(file.read(1))
    data = file.read(size)
    return int.from_bytes(data, "little") if size in (1, 4, 8) and len(data) == size else None
