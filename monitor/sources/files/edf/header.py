"""The header of an EDF or BDF file: any file's is read and checked against its true size, and ours written.

The libraries each refuse or misread some files that occur (a record count of -1, EDF+D, a cut-off record),
and none reads BDF piece by piece. The layout is that of Kemp and Olivan 2003.
"""

import math
import os
import re
import unicodedata
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from monitor.sources.files.channels import require_channel_count
from monitor.system.errors import InputError
from monitor.system.text import printable

BITS_BY_ENDING = {".edf": 16, ".bdf": 24}
FIXED_BYTES = 256  # each signal adds as many
RECORD_COUNT_OFFSET = 236

_NUMBER_WIDTH = 8
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "number of samples": 8,
    "reserved": 32,
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_YEARS = range(1985, 2085)  # all that the two-digit year can mean


@dataclass(frozen=True)
class SignalHeader:
    label: str
    unit: str
    physical: tuple[float, float]  # NaN where the header holds no number
    digital: tuple[float, float]
    samples: int  # in a record
    offset_bytes: int = 0  # from the start of a record, in a header that was read

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")

    @property
    def gain(self) -> float | None:
        """The physical size of a count, which may be negative. None where the ranges do not give one."""
        span = self.digital[1] - self.digital[0]
        gain = (self.physical[1] - self.physical[0]) / span if span else 0.0
        return gain if 1e-30 < abs(gain) < 1e30 else None


@dataclass(frozen=True)
class Header:
    format: str  # `EDF`, `EDF+C`, `BDF+D` and so on
    start: datetime | None
    record_s: float
    signals: tuple[SignalHeader, ...]  # without the annotations
    annotations: tuple[SignalHeader, ...]
    records: int = 0  # whole ones that the file really holds
    notes: tuple[str, ...] = ()

    @property
    def sample_bytes(self) -> int:
        return 3 if self.format.startswith("BDF") else 2

    @property
    def bits(self) -> int:
        return 8 * self.sample_bytes

    @property
    def size(self) -> int:
        return FIXED_BYTES * (1 + len(self.signals) + len(self.annotations))

    @cached_property
    def annotation_bytes(self) -> int:
        return sum(signal.samples for signal in self.annotations) * self.sample_bytes

    @cached_property
    def record_bytes(self) -> int:
        return sum(signal.samples for signal in self.signals) * self.sample_bytes + self.annotation_bytes

    @property
    def is_laid_out_like_ours(self) -> bool:
        """With one signal of annotations, which ends each record."""
        offsets = [signal.offset_bytes for signal in self.annotations]
        return offsets == [self.record_bytes - self.annotation_bytes]


def bits_of(path: Path) -> int:
    if path.suffix.lower() not in BITS_BY_ENDING:
        raise InputError(f"Cannot record to {path}: its name must end in .bdf (24 bits) or .edf (16 bits).")
    return BITS_BY_ENDING[path.suffix.lower()]


def fingerprint(signals: Sequence[SignalHeader]) -> int:
    """Changes when another program drops, renames, resamples or rescales a signal. Recordings store it."""
    rows = []
    for signal in signals:
        digital = (int(end) if end % 1 == 0 else end for end in signal.digital)
        rows.append((signal.label, signal.unit, *signal.physical, *digital, signal.samples))
    return zlib.crc32(repr(rows).encode())


def decode_text(data: bytes) -> str:
    """The standard says ASCII for the header and UTF-8 for annotations. Latin-1 occurs in both."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _field(data: bytes) -> str:
    return decode_text(data.replace(b"\0", b" ")).strip()


def _number(text: str) -> float:
    """Some programs write numbers with the decimal comma of their country."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _count(name: str, what: str, text: str) -> int:
    number = _number(text)
    if not (number >= 0 and number.is_integer()):
        raise _damaged(name, f'its {what} is "{text}"')
    return int(number)


def _damaged(name: str, fault: str) -> InputError:
    return InputError(f"{name} has a damaged EDF header: {fault}. Copy or export the recording again.")


def read_header(file: BinaryIO, name: str) -> Header:
    file_bytes = os.fstat(file.fileno()).st_size
    fixed = file.read(FIXED_BYTES)
    if len(fixed) < FIXED_BYTES:
        raise _damaged(name, f"the file ends after {len(fixed)} bytes")
    count = _count(name, "number of signals", _field(fixed[252:256]))
    require_channel_count(name, count)
    data_offset = FIXED_BYTES * (1 + count)
    if file_bytes < data_offset:
        raise _damaged(name, f"it names {count} signals, but the file ends after {file_bytes:,} bytes")
    # Where these two disagree, nothing tells which is wrong, and every sample could be misplaced.
    if _number(_field(fixed[184:192])) > 0 and _number(_field(fixed[184:192])) != data_offset:
        raise _damaged(
            name, f"it claims {_field(fixed[184:192])} bytes, and its {count} signals need {data_offset}"
        )

    version = _field(fixed[:8])
    is_odd = version != "0" and fixed[:8] != b"\xffBIOSEMI"
    is_bdf = b"BIOSEMI" in fixed[:8] or (is_odd and fixed[192:].startswith((b"24BIT", b"BDF")))
    signals = _read_signals(fields := file.read(FIXED_BYTES * count), count, 3 if is_bdf else 2, name)
    claimed_samples = _number(_field(fixed[236:244])) * sum(signal.samples for signal in signals)
    may_be_bdf = name.lower().endswith(".bdf") or any(signal.digital[1] > 2**16 for signal in signals)
    if not is_bdf and may_be_bdf and file_bytes - data_offset == 3 * claimed_samples:
        is_bdf, is_odd, signals = True, True, _read_signals(fields, count, 3, name)
    sample_bytes = 3 if is_bdf else 2
    if all(signal.is_annotations or not signal.samples for signal in signals):
        only = ", only annotations" if any(signal.is_annotations for signal in signals) else ""
        raise InputError(f"{name} has no signals{only}. Choose the file that holds the EEG.")
    record_s = _number(_field(fixed[244:252]))
    if not 1e-6 <= record_s <= 1e8:
        raise _damaged(name, f'the duration of a record is "{_field(fixed[244:252])}"')

    record_bytes = sum(signal.samples for signal in signals) * sample_bytes
    if 0 < (claimed_bytes := claimed_samples * sample_bytes) < file_bytes - data_offset:
        file.seek(data_offset + int(claimed_bytes))
        after = file.read(FIXED_BYTES)
        if after[:8] == fixed[:8] and after[184:192].strip().isdigit():
            raise InputError(
                f"{name} holds two files, one after the other. "
                f"Split it after its first {data_offset + int(claimed_bytes):,} bytes."
            )
    records, notes = _count_records(name, _field(fixed[236:244]), file_bytes - data_offset, record_bytes)
    if is_odd:
        family = "BDF" if is_bdf else "EDF"
        notes += (f'{name} has "{printable(version)}" for its version, and is read as {family}.',)
    variant = re.match(r"[EB]DF(\+[CD])", _field(fixed[192:236]))
    return Header(
        format=("BDF" if is_bdf else "EDF") + (variant[1] if variant else ""),
        start=_start(_field(fixed[88:168]), _field(fixed[168:176]), _field(fixed[176:184])),
        records=records,
        record_s=record_s,
        signals=tuple(signal for signal in signals if not signal.is_annotations),
        annotations=tuple(signal for signal in signals if signal.is_annotations),
        notes=notes,
    )


def _read_signals(data: bytes, count: int, sample_bytes: int, name: str) -> tuple[SignalHeader, ...]:
    fields, start = {}, 0
    for key, width in _SIGNAL_FIELDS.items():
        fields[key] = [_field(data[start + width * index :][:width]) for index in range(count)]
        start += width * count
    signals, offset_bytes = [], 0
    for index, label in enumerate(fields["label"]):
        samples = _count(name, f'number of samples of "{label}"', fields["number of samples"][index])
        physical, digital = (
            (_number(fields[f"{scale} minimum"][index]), _number(fields[f"{scale} maximum"][index]))
            for scale in ("physical", "digital")
        )
        signals.append(SignalHeader(label, fields["unit"][index], physical, digital, samples, offset_bytes))
        offset_bytes += samples * sample_bytes
    return tuple(signals)


def _count_records(name: str, claim: str, data_bytes: int, record_bytes: int) -> tuple[int, tuple[str, ...]]:
    """The file's size decides: a recorder that was stopped short leaves a count that is unknown or behind."""
    records, left_over = divmod(data_bytes, record_bytes)
    claimed = _number(claim)
    if not records:
        raise InputError(
            f"{name} holds no whole record: one takes {record_bytes:,} bytes, "
            f"and {data_bytes:,} follow the header. "
            "Copy or export the recording again."
        )
    notes = []
    if records != claimed:
        said = f"claims {claim} records" if claimed > 0 else "does not count its records"
        notes.append(f"The header of {name} {said}. The {records:,} that the file holds are read.")
    if left_over:
        notes.append(f"The last record of {name} is cut off, and is left out.")
    return records, tuple(notes)


def _start(recording: str, date: str, time: str) -> datetime | None:
    """None where the date is withheld or impossible: the samples are good all the same."""
    if re.match(r"Startdate X( |$)", recording) and date in ("01.01.85", "00.00.00"):
        return None
    numbers = [int(number) for number in re.findall("[0-9]+", f"{date} {time}".replace("yy", "0"))]
    if len(numbers) != 6:
        return None
    day, month, year, hour, minute, second = numbers
    year += 0 if year > 99 else 1900 if year >= 85 else 2000
    full = re.match(r"STARTDATE ([0-9]{1,2})-([A-Z]{3})-([0-9]{4})", recording.upper())
    if full and full[2] in _MONTHS:
        day, month, year = int(full[1]), _MONTHS.index(full[2]) + 1, int(full[3])
    try:
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def encode_number(value: float) -> str:
    """The closest that eight characters come to `value`."""
    for decimals in range(6, -1, -1):
        text = f"{value:.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
        if len(text) <= _NUMBER_WIDTH:
            return "0" if text == "-0" else text
    forms = (f"{value:.{digits}e}".replace("e+0", "e").replace("e+", "e") for digits in range(4, -1, -1))
    return next(text for text in forms if len(text) <= _NUMBER_WIDTH)


def to_ascii(text: str, width: int) -> str:
    """What a header's field can hold of `text`."""
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u"))
    kept = (letter for letter in plain if not unicodedata.combining(letter))
    return "".join(letter if " " <= letter <= "~" else "_" for letter in kept).strip()[:width].strip()


def encode_record_count(records: int) -> bytes:
    return _padded(records, _NUMBER_WIDTH)


def own_header(
    bits: int, start: datetime | None, record_s: float, signals: Sequence[SignalHeader], annotation_bytes: int
) -> Header:
    """The header of the EDF+C and BDF+C files that Glassbox writes."""
    family, top = "EDF" if bits == 16 else "BDF", 2 ** (bits - 1) - 1
    annotations = SignalHeader(
        f"{family} Annotations", "", (-1, 1), (-top - 1, top), annotation_bytes * 8 // bits
    )
    return Header(f"{family}+C", start, record_s, tuple(signals), (annotations,))


def encode_header(header: Header) -> bytes:
    signals = [_signal_fields(signal) for signal in (*header.signals, *header.annotations)]
    start, date = header.start, "X"
    if start is not None and start.year in _YEARS:
        date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}"
    else:
        start = datetime(_YEARS[0], 1, 1)
    return b"".join(
        (
            b"0       " if header.bits == 16 else b"\xffBIOSEMI",
            _padded("X X X X", 80),
            _padded(f"Startdate {date} X X Glassbox", 80),
            _padded(f"{start:%d.%m.%y%H.%M.%S}", 16),
            _padded(header.size, 8),
            _padded(header.format, 44),
            encode_record_count(header.records),
            _padded(encode_number(header.record_s), 8),
            _padded(len(signals), 4),
            *(
                _padded(row[index], width)
                for index, width in enumerate(_SIGNAL_FIELDS.values())
                for row in signals
            ),
        )
    )


def _signal_fields(signal: SignalHeader) -> tuple[object, ...]:
    ranges = map(encode_number, (*signal.physical, *signal.digital))
    return (signal.label, "", signal.unit, *ranges, "", signal.samples, "")


def _padded(value: object, width: int) -> bytes:
    return str(value).ljust(width).encode("ascii")
