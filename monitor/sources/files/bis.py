"""A BIS monitor's export to a USB drive: raw EEG, with its header, its start and the monitor's numbers.

The layout is that of open parsers, as the maker publishes none.
"""

import math
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import SeriesValues
from monitor.sources.files.channels import Stated, size_channels
from monitor.sources.files.limits import MAX_CHANNELS, require_size
from monitor.sources.files.recording import Recording
from monitor.sources.files.series import Series, piece_bounds
from monitor.sources.files.tapes import Tape, TapeFile
from monitor.sources.files.text.lines import read_lines
from monitor.system.errors import InputError

CHANNELS_BY_ENDING = {".r2a": 2, ".r4a": 4}
MAX_BYTES = 1 << 30  # twelve days of four channels
MAX_ROWS = 1_100_000  # of numbers, which come each second

_RATE_HZ = 128
_UV_PER_COUNT = 1675.42688 / 32767
_HEADER = struct.Struct("<178xh6xi512xf60xf")  # channels, rate, slope and intercept

# By the names that Vital Recorder gives them, so that one query serves both.
_NUMBERS = {
    "DB13U01": ("BIS/BIS", ""),
    "SR12": ("BIS/SR", "%"),
    "SEF08": ("BIS/SEF", "Hz"),
    "SQI10": ("BIS/SQI", "%"),
    "EMGLOW01": ("BIS/EMG", "dB"),
    "TOTPOW08": ("BIS/TOTPOW", "dB"),
}
_NOTED_MISMATCH_S = 60


class BisRecording(Recording):
    format = "BIS export"

    def __init__(self, path: Path, options: SourceOptions, held: ExitStack) -> None:
        require_size(path, MAX_BYTES, "Export the case in parts.")
        self._width = CHANNELS_BY_ENDING[path.suffix.lower()]
        self._samples, left_over = divmod(path.stat().st_size, 2 * self._width)
        if not self._samples:
            raise InputError(f"{path.name} is empty. Copy or export the recording again.")
        notes = [f"The last sample of {path.name} is cut off, and is left out."] if left_over else []
        if self._width == 4:
            notes.append(f"{path.name} does not say on which side its channels lie. Give --left and --right.")
        stated_hz, self._gain, self._offset = self._read_header(_beside(path, ".h_a"), notes)
        if options.scale_uv or options.unit:
            self._gain, self._offset = 1.0, 0.0
        rate_hz = options.rate_hz or stated_hz
        rails = (-32767 * self._gain + self._offset, 32767 * self._gain + self._offset)
        signals = [
            Stated(f"BIS EEG {number + 1}", rate_hz, "uV", True, limits=rails, step=self._gain)
            for number in range(self._width)
        ]
        start = _read_start(_beside(path, ".t_a"), notes)
        self._file = held.enter_context(path.open("rb"))
        self._numbers = _Numbers(TapeFile(held), start)
        if table := _beside(path, ".spa"):
            self._numbers.load(table, self._samples / rate_hz, self._width > 2, notes)
        sized = size_channels(path.name, signals, options)
        self._set_info(path.name, sized, options, self._samples / rate_hz, notes, self._numbers.start)

    def stored_samples(self, column: int) -> int:
        return self._samples

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        self._file.seek(2 * self._width * start)
        size = 2 * self._width * (stop - start)
        if len(data := self._file.read(size)) < size:
            raise InputError(f"{self.info.name} became shorter while it was being read. Copy it again.")
        counts = np.frombuffer(data, "<i2").reshape(-1, self._width)
        return counts[:, list(columns)].astype(np.float64) * self._gain + self._offset

    def series(self) -> dict[str, Series]:
        return {name: self._numbers.series(name) for name in self._numbers.chosen}

    def _read_header(self, path: Path | None, notes: list[str]) -> tuple[float, float, float]:
        """The rate, the microvolts to a count, and those of the count 0."""
        if path:
            with path.open("rb") as file:
                channels, rate_hz, slope, intercept = _HEADER.unpack(
                    file.read(_HEADER.size).ljust(_HEADER.size)
                )
            if (
                channels == self._width
                and rate_hz in (128, 256)
                and 0.005 < slope < 1
                and abs(intercept) < 1e4
            ):
                return float(rate_hz), slope, intercept
            notes.append(
                f"{path.name} does not fit the EEG, so the usual {_RATE_HZ} Hz and "
                f"{_UV_PER_COUNT:.4f} µV a count are assumed."
            )
        return float(_RATE_HZ), _UV_PER_COUNT, 0.0


class _Numbers:
    """The `.spa` table. It has each number for every channel, and last for both together."""

    def __init__(self, tapes: TapeFile, start: datetime | None) -> None:
        self._tapes = tapes
        self.start = start
        self.chosen: dict[str, tuple[int, str]] = {}  # the place in a row, and the unit

    def load(self, path: Path, duration_s: float, is_bilateral: bool, notes: list[str]) -> None:
        lines = ([cell.strip() for cell in line.split("|")] for _, line in read_lines(path, MAX_ROWS))
        try:
            names = next((cells[:MAX_CHANNELS] for cells in lines if _NUMBERS.keys() & cells), [])
            columns = [column for column, name in enumerate(names) if name in _NUMBERS]
            self._rows = Tape(self._tapes, ("<f8", (1 + len(columns),)))
            has_start = self.start is not None
            last_s, unread, is_known = self._take_rows(lines, columns)
        except InputError as error:
            notes.append(f"The monitor's numbers are left out. {error}")
            return
        if not len(self._rows):
            notes.append(f"{path.name} holds none of the monitor's numbers.")
            return
        if unread:
            notes.append(f"{path.name} has damaged or repeated rows, which are left out ({unread:,} in all).")
        if not has_start:
            notes.append(f"No .t_a file gives the EEG's start, so it is taken to be that of {path.name}.")
        if abs(last_s - duration_s) > _NOTED_MISMATCH_S:
            notes.append(
                f"The EEG ends at {duration_s:.0f} s, and {path.name} at {last_s:.0f} s. If either was "
                "interrupted, the numbers do not line up with the EEG from there on."
            )
        for place, column in enumerate(columns):
            name, unit = _NUMBERS[names[column]]
            if is_known[place]:
                block = names[: column + 1].count(names[column])
                self.chosen[f"{name} {block}" if is_bilateral else name] = (place + 1, unit)

    def _take_rows(self, lines: Iterator[list[str]], columns: list[int]) -> tuple[float, int, list[bool]]:
        last_s, unread, is_known = -math.inf, 0, [False] * len(columns)
        for cells in filter(any, lines):
            time = _time(cells[0])
            self.start = self.start or time
            time_s = (time - self.start).total_seconds() if time and self.start else math.nan
            if not time_s > last_s or len(cells) <= columns[-1]:
                unread += 1
                continue
            values = [_value(cells[column]) for column in columns]
            is_known = [known or value >= 0 for known, value in zip(is_known, values, strict=True)]
            self._rows.append(np.array([last_s := time_s, *values]).tobytes())
        return last_s, unread, is_known

    def series(self, name: str) -> Iterator[SeriesValues]:
        place, unit = self.chosen[name]
        for bounds in piece_bounds(len(self._rows)):
            rows = self._rows.read(*bounds)
            yield SeriesValues(rows[:, 0].copy(), rows[:, place].copy(), name, unit)


def _beside(path: Path, ending: str) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (ending, ending.upper()))), None)


def _read_start(path: Path | None, notes: list[str]) -> datetime | None:
    if not path:
        return None
    with path.open("rb") as file:
        start = _time(" ".join(file.read(64).decode("utf-8-sig", "replace").replace("\0", " ").split()[:2]))
    if not start:
        notes.append(f"{path.name} holds no time such as 05/17/2024 08:12:48, and is passed over.")
    return start


def _time(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(text, "%m/%d/%Y %H:%M:%S")
    return None


def _value(cell: str) -> float:
    """None of these numbers is ever negative, and each code for a missing one is."""
    with suppress(ValueError):
        if 0 <= (value := float(cell.replace(",", "."))) < 1000:
            return value
    return math.nan
