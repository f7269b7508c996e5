"""The header of an EDF or BDF file, checked against the file's true size.

The libraries each refuse or misread some files that occur (a record count of -1, EDF+D, a cut-off record),
and none reads BDF piece by piece. The layout is that of Kemp and Olivan 2003.
"""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from monitor.sources.files.channels import require_channel_count
from monitor.system.errors import InputError

FIXED_BYTES = 256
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


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    physical: tuple[float, float]  # NaN where the header holds no number
    digital: tuple[float, float]
    samples: int  # in a record
    offset_bytes: int  # from the start of a record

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
    records: int  # whole ones that the file really holds
    record_s: float
    signals: tuple[Signal, ...]
    sample_bytes: int
    notes: tuple[str, ...]

    @property
    def data_offset(self) -> int:
        return FIXED_BYTES * (1 + len(self.signals))

    @property
    def record_bytes(self) -> int:
        return self.signals[-1].offset_bytes + self.signals[-1].samples * self.sample_bytes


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


def read_header(file: BinaryIO, name: str, file_bytes: int) -> Header:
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

    is_bdf = fixed[0] == 0xFF
    sample_bytes = 3 if is_bdf else 2
    signals = _read_signals(file.read(FIXED_BYTES * count), count, sample_bytes, name)
    if all(signal.is_annotations or not signal.samples for signal in signals):
        only = ", only annotations" if any(signal.is_annotations for signal in signals) else ""
        raise InputError(f"{name} has no signals{only}. Choose the file that holds the EEG.")
    record_s = _number(_field(fixed[244:252]))
    if not 1e-6 <= record_s <= 1e8:
        raise _damaged(name, f'the duration of a record is "{_field(fixed[244:252])}"')

    record_bytes = sum(signal.samples for signal in signals) * sample_bytes
    records, notes = _count_records(name, _field(fixed[236:244]), file_bytes - data_offset, record_bytes)
    variant = re.match(r"[EB]DF(\+[CD])", _field(fixed[192:236]))
    return Header(
        format=("BDF" if is_bdf else "EDF") + (variant[1] if variant else ""),
        start=_start(_field(fixed[88:168]), _field(fixed[168:176]), _field(fixed[176:184])),
        records=records,
        record_s=record_s,
        signals=signals,
        sample_bytes=sample_bytes,
        notes=notes,
    )


def _read_signals(data: bytes, count: int, sample_bytes: int, name: str) -> tuple[Signal, ...]:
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
        signals.append(Signal(label, fields["unit"][index], physical, digital, samples, offset_bytes))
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
