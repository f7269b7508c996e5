"""The streams that pyxdf finds in a file, and which of them are EEG and which are marks.

The chunks are checked first, for pyxdf allocates whatever one claims, and passes over a damaged one.
"""

import io
import logging
import math
import os
import re
import struct
import warnings
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import pyxdf

from monitor.model.stream import MIN_RATE_HZ
from monitor.montage import labels
from monitor.sources.files.channels import code_text, require_channel_count
from monitor.system.errors import InputError

Stream = dict[str, Any]

_STREAM_HEADER, _SAMPLES = 2, 3


class _Complaints(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


def load_streams(name: str, file: BinaryIO, notes: list[str]) -> list[Stream]:
    file_bytes = os.fstat(file.fileno()).st_size
    sound_bytes = count_sound_bytes(file, name, file_bytes)
    file.seek(0)
    if sound_bytes < file_bytes:
        notes.append(
            f"The last {file_bytes - sound_bytes:,} bytes of {name} are cut off or damaged, and are left out."
        )
        file = io.BytesIO(file.read(sound_bytes))
    logger, complaints = logging.getLogger("pyxdf"), _Complaints()
    logger.addHandler(complaints)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            # pyxdf's own removal of jitter would also remove every gap shorter than a second.
            streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    except Exception as error:  # pyxdf has no error of its own
        raise InputError(
            f"{name} is a damaged XDF file ({type(error).__name__}: {error}). Copy it again."
        ) from error
    finally:
        logger.removeHandler(complaints)
    if complaints.count:
        notes.append(f"{name} has damaged parts, which are left out.")
    return streams


def children(node: Any, key: str) -> list[Any]:
    return (node.get(key) or []) if isinstance(node, dict) else []


def child(node: Any, key: str) -> Any:
    return next(iter(children(node, key)), None)


def text_of(node: Any, key: str) -> str:
    return text.strip() if isinstance(text := child(node, key), str) else ""


def nominal_rate_hz(stream: Stream) -> float | None:
    rate_hz = float(text_of(stream["info"], "nominal_srate") or 0)
    return rate_hz if 1e-6 < rate_hz < math.inf else None


def is_markers(stream: Stream) -> bool:
    kind = text_of(stream["info"], "type").lower()
    is_text = not isinstance(stream["time_series"], np.ndarray)
    return is_text or (
        not nominal_rate_hz(stream) and any(word in kind for word in ("marker", "event", "trigger", "stim"))
    )


def is_signal(stream: Stream) -> bool:
    return (
        not is_markers(stream)
        and stream["time_series"].size > 0
        and bool(nominal_rate_hz(stream) or _is_typed_eeg(stream))
    )


def _is_typed_eeg(stream: Stream) -> bool:
    return text_of(stream["info"], "type").upper() in ("EEG", "EXG")


def may_be_eeg(stream: Stream) -> bool:
    is_other = not labels.is_eeg(text_of(stream["info"], "name"), text_of(stream["info"], "type"))
    return _is_typed_eeg(stream) or (not is_other and (nominal_rate_hz(stream) or 0) >= MIN_RATE_HZ)


def rank(stream: Stream) -> tuple[bool, bool, int]:
    return not _is_typed_eeg(stream), not may_be_eeg(stream), -stream["time_series"].size


def events_of(stream: Stream) -> Iterator[tuple[float, str]]:
    for time, values in zip(stream["time_stamps"], stream["time_series"], strict=False):
        if text := " ".join(each if isinstance(each, str) else code_text(each) for each in values).strip():
            yield float(time), text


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
