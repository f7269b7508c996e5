"""The header of the EDF+C and BDF+C files that Glassbox writes."""

import unicodedata
import zlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from datetime import datetime
from pathlib import Path

from monitor.system.errors import InputError

BITS_BY_ENDING = {".edf": 16, ".bdf": 24}
FIELD_WIDTH = 8  # of a number
RECORD_COUNT_OFFSET = 236

_BLOCK = 256  # bytes of the header's fixed part, and of each signal's part
_SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_YEARS = range(1985, 2085)  # all that the two-digit year can mean


@dataclass(frozen=True)
class SignalHeader:
    label: str
    unit: str
    physical_min: float
    physical_max: float
    digital_min: int
    digital_max: int
    samples: int  # in each record


@dataclass(frozen=True)
class OwnHeader:
    bits: int
    record_s: str  # as written, for each record's onset must be an exact multiple of it
    signals: tuple[SignalHeader, ...]  # without the annotations, which come after them
    annotation_bytes: int  # in each record

    @property
    def size(self) -> int:
        return _BLOCK * (len(self.signals) + 2)

    @property
    def record_bytes(self) -> int:
        return sum(signal.samples for signal in self.signals) * self.bits // 8 + self.annotation_bytes


def bits_of(path: Path) -> int:
    if path.suffix.lower() not in BITS_BY_ENDING:
        raise InputError(f"Cannot record to {path}: its name must end in .bdf (24 bits) or .edf (16 bits).")
    return BITS_BY_ENDING[path.suffix.lower()]


def fingerprint(signals: Sequence[SignalHeader]) -> int:
    """Changes when another program drops, renames, resamples or rescales a signal."""
    return zlib.crc32(repr([astuple(signal) for signal in signals]).encode())


def encode_number(value: float) -> str:
    """The closest that eight characters come to `value`."""
    for decimals in range(6, -1, -1):
        text = f"{value:.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
        if len(text) <= FIELD_WIDTH:
            return "0" if text == "-0" else text
    forms = (f"{value:.{digits}e}".replace("e+0", "e").replace("e+", "e") for digits in range(4, -1, -1))
    return next(text for text in forms if len(text) <= FIELD_WIDTH)


def to_ascii(text: str, width: int) -> str:
    """What a header's field can hold of `text`."""
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u"))
    kept = (letter for letter in plain if not unicodedata.combining(letter))
    return "".join(letter if " " <= letter <= "~" else "_" for letter in kept).strip()[:width].strip()


def encode_record_count(records: int) -> bytes:
    return _field(records, FIELD_WIDTH)


def encode_header(header: OwnHeader, start: datetime | None, records: int) -> bytes:
    family = "EDF" if header.bits == 16 else "BDF"
    top = 2 ** (header.bits - 1) - 1
    annotations = SignalHeader(
        f"{family} Annotations", "", -1, 1, -top - 1, top, header.annotation_bytes * 8 // header.bits
    )
    signals = [_signal_fields(signal) for signal in (*header.signals, annotations)]
    date = "X"
    if start is not None and start.year in _YEARS:
        date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}"
    else:
        start = datetime(_YEARS[0], 1, 1)
    return b"".join(
        (
            b"0       " if header.bits == 16 else b"\xffBIOSEMI",
            _field("X X X X", 80),
            _field(f"Startdate {date} X X Glassbox", 80),
            _field(f"{start:%d.%m.%y%H.%M.%S}", 16),
            _field(header.size, 8),
            _field(f"{family}+C", 44),
            encode_record_count(records),
            _field(header.record_s, 8),
            _field(len(signals), 4),
            *(_field(row[index], width) for index, width in enumerate(_SIGNAL_WIDTHS) for row in signals),
        )
    )


def decode_header(path: Path) -> OwnHeader | None:
    """The header of a file that is laid out like ours, or None."""
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        try:
            count = int(fixed[252:256])
            columns = [
                [file.read(width).decode("ascii").strip() for _ in range(count)] for width in _SIGNAL_WIDTHS
            ]
            *signals, annotations = (
                SignalHeader(label, unit, float(low), float(high), int(bottom), int(top), int(samples))
                for label, _, unit, low, high, bottom, top, _, samples, _ in zip(*columns, strict=True)
            )
            record_s = fixed[244:252].decode("ascii").strip()
        except ValueError:
            return None
    if not annotations.label.endswith("DF Annotations"):
        return None
    bits = 24 if fixed[0] == 0xFF else 16
    return OwnHeader(bits, record_s, tuple(signals), annotations.samples * bits // 8)


def _signal_fields(signal: SignalHeader) -> tuple[object, ...]:
    physical = encode_number(signal.physical_min), encode_number(signal.physical_max)
    digital = signal.digital_min, signal.digital_max
    return (signal.label, "", signal.unit, *physical, *digital, "", signal.samples, "")


def _field(value: object, width: int) -> bytes:
    return str(value).ljust(width).encode("ascii")
