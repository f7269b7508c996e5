"""A SedLine monitor's export: the EDF files of one case, joined by their start times.

The export follows the display. Its sweep speed sets the rate, and its scale clips the signal or makes its
steps coarse (doi:10.1007/s10877-020-00578-9). Either can change within a case.
"""

import math
import re
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.spans import Bounds, union
from monitor.model.stream import Channel, Mark
from monitor.montage import labels
from monitor.sources.files.edf.header import read_header
from monitor.sources.files.edf.reader import EdfRecording, runs_into
from monitor.sources.files.recording import Hole, Recording, place_marks
from monitor.system.errors import InputError

MAX_FILES = 200
MAX_PAUSE_S = 3600  # after a longer one, a file is another patient's
MAX_OVERLAP_S = 5
COARSE_STEP_UV = 2.0  # suppression is a few microvolts

_FILE_NAME = re.compile(r"(?i)EEG_\d{6}_\d{6}\.edf")
_START_RESOLUTION_S = 1.0
_WINDOW_S = 30  # the scale is taken to hold for this long
_KERNEL_REACH = 16  # samples on each side, where a file is brought to a higher rate


def is_sedline(file_name: str, channel_labels: Sequence[str]) -> bool:
    sites = {labels.site(label) for label in channel_labels} - {None}
    is_named = bool(_FILE_NAME.fullmatch(file_name)) and sites == {"Fp1", "Fp2", "F7", "F8"}
    return is_named or any(map(labels.sensor_number, channel_labels))


@dataclass(frozen=True, order=True)
class _Export:
    start: datetime
    length_s: float
    path: Path
    patient: tuple[object, ...]  # its field in the header, and the channels


def in_case_order(paths: Sequence[Path]) -> list[Path]:
    """The files by their start, if they are several that follow each other as one case's do. Else none."""
    exports = []
    for path in paths if 1 < len(paths) <= MAX_FILES else ():
        if not (export := _look_at(path)):
            return []
        exports.append(export)
    exports.sort()
    for earlier, later in pairwise(exports):
        pause_s = (later.start - earlier.start).total_seconds() - earlier.length_s
        is_next = later.start > earlier.start and -MAX_OVERLAP_S <= pause_s <= MAX_PAUSE_S
        if not is_next or later.patient != earlier.patient:
            return []
    return [export.path for export in exports]


def _look_at(path: Path) -> _Export | None:
    with suppress(OSError, InputError), path.open("rb") as file:
        fixed = file.read(168)
        file.seek(0)
        header = read_header(file, path.name)
        names = [signal.label for signal in header.signals]
        if header.start and is_sedline(path.name, names) and b"Glassbox" not in fixed:
            return _Export(header.start, header.records * header.record_s, path, (fixed[8:88], *names))
    return None


@dataclass
class DisplayFaults:
    """What the display's scale did to a file. Times count its stored samples."""

    clipped: list[Bounds] = field(default_factory=list)  # whole seconds
    rail_uv: float = math.inf
    coarse_s: float = 0.0
    step_uv: float = 0.0

    def notes(self, name: str) -> list[str]:
        notes, cause = [], "by the scale of SedLine's display"
        if clipped_s := sum(end - at for at, end in self.clipped):
            notes.append(
                f"{name} is clipped at {self.rail_uv:.0f} µV in {clipped_s:,.0f} of its seconds, {cause}. "
                "Large waves read too small there."
            )
        if self.coarse_s:
            notes.append(
                f"{name} has coarse steps of up to {self.step_uv:.2g} µV for {self.coarse_s:,.0f} s, "
                f"{cause}. Small waves and suppression cannot be trusted there."
            )
        return notes


def find_display_faults(part: Recording) -> DisplayFaults:
    faults = DisplayFaults()
    channels = part.info.channels
    eeg = [column for column, channel in enumerate(channels) if channel.is_eeg and not channel.problem]
    columns = [column for column in eeg if channels[column].rate_hz == channels[eeg[0]].rate_hz]
    if not columns:
        return faults
    rate_hz, total = channels[eeg[0]].rate_hz, part.stored_samples(eeg[0])
    window = int(np.clip(_WINDOW_S * rate_hz, 1024, 65_536))
    for start in range(0, total, window):
        block = part.fetch(columns, start, min(start + window, total)) * part.gains[columns]
        steps_uv = []
        for values, column in zip(block.T, columns, strict=True):
            if len(levels := np.unique(values)) < 3:
                continue
            steps_uv.append(step_uv := float(np.diff(levels).min()))
            for rail in levels[[0, -1]]:
                if len(at := _clipped_at(values, rail, step_uv, channels[column])):
                    faults.rail_uv = min(faults.rail_uv, abs(rail))
                    faults.clipped += [(second, second + 1) for second in np.unique((start + at) // rate_hz)]
        if steps_uv and min(steps_uv) >= COARSE_STEP_UV:
            faults.coarse_s += len(block) / rate_hz
            faults.step_uv = max(faults.step_uv, min(steps_uv))
    faults.clipped = union(faults.clipped)
    return faults


def _clipped_at(
    values: NDArray[np.float64], rail: float, step_uv: float, channel: Channel
) -> NDArray[np.intp]:
    """The samples at an extreme, if the signal runs into it and stays, or it is the end of the range."""
    is_limit = any(abs(rail - limit) <= step_uv for limit in channel.limits or ())
    return np.flatnonzero((values == rail) & (is_limit or runs_into(values, rail, step_uv)))


def note_on_single_file(recording: Recording, path: Path) -> None:
    notes = find_display_faults(recording).notes(path.name)
    siblings = (each for each in path.parent.glob("*.[eE][dD][fF]") if each.name != path.name)
    if any(in_case_order([path, each]) for each in siblings):
        notes.append(
            f"Another SedLine file adjoins {path.name}. "
            "To join those of one case, give a folder that holds only them."
        )
    recording.info = replace(recording.info, notes=(*recording.info.notes, *notes))


class SedlineRecording(Recording):
    """At the highest rate of its files."""

    def __init__(self, name: str, paths: Sequence[Path], options: SourceOptions, held: ExitStack) -> None:
        if options.rate_hz:
            raise InputError(f"The files of {name} each have their own rate and start. Leave out --rate.")
        self._parts = [EdfRecording(path, options, held) for path in paths]
        self._join(name)

    def stored_samples(self, column: int) -> int:
        return self._ends[-1]

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        own = [self._columns[column] for column in columns]
        pieces = [
            _at_rate(part, own, max(start, first) - first, min(stop, end) - first, self._rate_hz)
            * part.gains[own]
            for part, (first, end) in zip(self._parts, pairwise(self._ends), strict=True)
            if max(start, first) < min(stop, end)
        ]
        return np.vstack(pieces)

    def _join(self, name: str) -> None:
        first = self._parts[0].info
        self._columns = [
            column
            for column, channel in enumerate(first.channels)
            if labels.site(channel.label) or labels.sensor_number(channel.label)
        ]
        rates_hz = [self._rate_of(part) for part in self._parts]
        self._rate_hz = rate_hz = max(rates_hz)
        lengths = [
            round(part.stored_samples(self._columns[0]) * rate_hz / own_hz)
            for part, own_hz in zip(self._parts, rates_hz, strict=True)
        ]
        self._ends = [0, *accumulate(lengths)]
        channels = tuple(self._joined_channel(column) for column in self._columns)
        notes = [f"{name} is joined from {len(self._parts)} SedLine files, by their start times."]
        if min(rates_hz) < rate_hz:
            notes.append(
                f"Its rate changes. The files of {min(rates_hz):.4g} Hz are interpolated "
                f"to {rate_hz:.4g} Hz, and hold nothing above {min(rates_hz) / 2:.0f} Hz."
            )
        holes, marks, end_s = [], [], 0.0
        for part, length in zip(self._parts, lengths, strict=True):
            start = part.info.start
            late_s = (start - first.start).total_seconds() - end_s if start and first.start else 0.0
            if late_s >= _START_RESOLUTION_S:
                holes.append(Hole(end_s, round(late_s * rate_hz) / rate_hz, "between two files"))
                end_s += holes[-1].duration_s
            elif late_s <= -_START_RESOLUTION_S:
                notes.append(
                    f"{part.info.name} starts {-late_s:.0f} s before the last file ends, and is put after it."
                )
            faults = find_display_faults(part)
            notes += [*part.info.notes, *faults.notes(part.info.name)]
            holes += [replace(hole, time_s=end_s + hole.time_s) for hole in part.holes]
            own = [*part.marks, *self._hidden_clipping(part, faults, channels[0])]
            marks += [replace(mark, time_s=end_s + mark.time_s) for mark in own]
            end_s += length / rate_hz + sum(hole.duration_s for hole in part.holes)
        self.format = "SedLine export"
        self.holes, self.marks = holes, place_marks(name, marks, end_s, notes)
        self.gains, self.units = np.ones(len(channels)), [channel.unit for channel in channels]
        self.info = replace(first, name=name, channels=channels, duration_s=end_s, notes=tuple(notes))

    def _rate_of(self, part: Recording) -> float:
        kept = [part.info.channels[column] for column in self._columns if column < len(part.info.channels)]
        rates_hz = {channel.rate_hz for channel in kept}
        if len(kept) < len(self._columns) or len(rates_hz) != 1 or not 10 <= min(rates_hz) <= 2000:
            raise InputError(
                f"{part.info.name} does not have SedLine's channels and rates. Move it elsewhere."
            )
        return rates_hz.pop()

    def _joined_channel(self, column: int) -> Channel:
        each = [part.info.channels[column] for part in self._parts]
        rails = [channel.limits for channel in each if channel.limits]
        widest = (
            (min(low for low, _ in rails), max(high for _, high in rails))
            if len(rails) == len(each)
            else None
        )
        is_alike = len({(channel.rate_hz, channel.step, channel.limits) for channel in each}) == 1
        problem = next((channel.problem for channel in each if channel.problem), None)
        step = each[0].step if is_alike else None
        return replace(each[0], rate_hz=self._rate_hz, limits=widest, step=step, problem=problem)

    def _hidden_clipping(self, part: Recording, faults: DisplayFaults, joined: Channel) -> list[Mark]:
        """The monitor knows clipping by the rails. Where joining hides a file's own, it must be marked."""
        own = part.info.channels[self._columns[0]]
        is_at_rails = own.limits and faults.rail_uv > 0.99 * min(map(abs, own.limits))
        if not is_at_rails or (own.limits, own.rate_hz) == (joined.limits, joined.rate_hz):
            return []
        starts_s = part.on_timeline([at for at, _ in faults.clipped])
        return [
            Mark(at_s, "BAD_clipped", float(end - at))
            for at_s, (at, end) in zip(starts_s, faults.clipped, strict=True)
        ]


def _at_rate(
    part: Recording, columns: list[int], start: int, stop: int, rate_hz: float
) -> NDArray[np.float64]:
    """By a Lanczos kernel, which keeps a wave's size up to about 0.4 of the file's rate."""
    ratio = part.info.channels[columns[0]].rate_hz / rate_hz
    if ratio == 1:
        return part.fetch(columns, start, stop)
    places = np.arange(start, stop)[:, np.newaxis] * ratio
    near = np.floor(places).astype(int) + np.arange(1 - _KERNEL_REACH, _KERNEL_REACH + 1)
    weights = np.sinc(places - near) * np.sinc((places - near) / _KERNEL_REACH)
    near = near.clip(0, part.stored_samples(columns[0]) - 1)
    stored = part.fetch(columns, int(near.min()), int(near.max()) + 1)
    return np.einsum("sk,skc->sc", weights / weights.sum(axis=1, keepdims=True), stored[near - near.min()])
