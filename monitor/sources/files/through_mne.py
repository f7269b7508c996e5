"""BrainVision, EEGLAB, FIF and whatever else MNE reads."""

import io
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import Mark
from monitor.montage import labels
from monitor.sources.files.channels import (
    Stated,
    find_triggers,
    probe_spreads,
    require_channel_count,
    size_channels,
)
from monitor.sources.files.recording import Hole, Recording, place_marks, stretched
from monitor.sources.files.units import MAX_SPREAD_UV, microvolts_per
from monitor.system.errors import InputError

# MNE fills what was not acquired with zeros, and annotates it so.
_SKIPPED = "BAD_ACQ_SKIP"
_SEAMS = ("boundary", "new segment", "edge boundary")  # of EEGLAB, BrainVision and MNE
# Those of MNE's warnings that tell of marks or samples that are lost, or of a guess.
_LOSS = re.compile(
    r"(?i)MarkerFile|truncat|omitted|incomplete|inconsistent|invalid tag|"
    r"does not exist|no (log|event) |is read as"
)
_FORMATS = {".vhdr": "BrainVision", ".ahdr": "BrainVision", ".set": "EEGLAB", ".fif": "FIF", ".gz": "FIF"}


class MneRecording(Recording):
    holes_are_filled = True

    def __init__(self, path: Path, options: SourceOptions, name: str = "") -> None:
        self._name = name = name or path.name
        try:
            import mne
        except ImportError as error:
            raise InputError(
                f"{path.name} is read through MNE, which is not installed. "
                'Install it with: pip install "glassbox-eeg[mne]"'
            ) from error
        with self._asking_mne() as complaints, redirect_stdout(io.StringIO()):
            self._raw = raw = _read_raw(mne, path)
        said = dict.fromkeys(" ".join(str(each.message).split())[:300].rstrip(".") for each in complaints)
        notes = [_as_note(name, text) for text in said if _LOSS.search(text)]
        require_channel_count(name, len(raw.ch_names))
        if not raw.n_times or not 0 < raw.info["sfreq"] < np.inf:
            raise InputError(f"{name} holds no samples. Copy or export the recording again.")
        self.format = f"{_FORMATS.get(path.suffix.lower(), path.suffix)}, through MNE"

        # MNE gives volts. Taken back to the file's own unit, the values are those that --unit speaks of.
        is_volts = [channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V for channel in raw.info["chs"]]
        units = [
            self._file_unit(label, path) if volts else ""
            for label, volts in zip(raw.ch_names, is_volts, strict=True)
        ]
        self._per_volt = np.array([1e6 / (microvolts_per(unit) or 1e6) for unit in units])
        rate_hz = options.rate_hz or float(raw.info["sfreq"])
        sized = size_channels(name, self._describe(units, rate_hz), options)

        notes += [*sized.notes, *_brainvision_losses(path, raw)]
        duration_s = raw.n_times / rate_hz
        marks = place_marks(name, self._marks(rate_hz), duration_s, notes)
        self.holes = [Hole(mark.time_s, mark.duration_s, "not acquired") for mark in marks if _is_gap(mark)]
        self.marks = [mark for mark in marks if not _is_gap(mark)]
        if seams := sum(mark.time_s > 0 and mark.text.lower().startswith(_SEAMS) for mark in marks):
            notes.append(
                f"{name} is joined from {seams + 1} pieces. Its times leave out what lay between them."
            )
        self._set_info(name, sized, options, duration_s, notes, raw.info["meas_date"])
        labeled = zip(sized.channels, raw.ch_names, strict=True)
        channels = tuple(replace(channel, is_bad=label in raw.info["bads"]) for channel, label in labeled)
        self.info = replace(self.info, channels=channels)

    def stored_samples(self, column: int) -> int:
        return int(self._raw.n_times)

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        with self._asking_mne():
            return (
                self._raw.get_data(list(columns), start, stop, verbose="error").T
                * self._per_volt[list(columns)]
            )

    @contextmanager
    def _asking_mne(self) -> Iterator[list[warnings.WarningMessage]]:
        try:
            with warnings.catch_warnings(record=True, action="always") as complaints:
                yield complaints
        except Exception as error:  # each of MNE's readers fails in its own way
            reason = (
                " ".join(re.sub(r'(?s).*File ".*\n(?=\w)', "", str(error).strip()).split())[:300].rstrip(".")
                or type(error).__name__
            )
            raise InputError(
                f"MNE cannot read {self._name}: {reason}. Check that it is a whole, "
                "continuous recording with its "
                "companion files beside it, or export it as EDF."
            ) from error

    def _file_unit(self, name: str, path: Path) -> str:
        stated = getattr(self._raw, "_orig_units", {}).get(name) or ""
        return stated if microvolts_per(stated) else "uV" if path.suffix.lower() == ".set" else "V"

    def _describe(self, units: list[str], rate_hz: float) -> list[Stated]:
        raw: Any = self._raw
        is_eeg = labels.find_eeg(raw.ch_names, raw.get_channel_types())
        spreads = probe_spreads(partial(self.fetch, range(len(units))), raw.n_times, rate_hz)
        described = zip(raw.ch_names, units, is_eeg, spreads, strict=True)
        return [Stated(name, rate_hz, unit, eeg, spread) for name, unit, eeg, spread in described]

    def _marks(self, rate_hz: float) -> list[Mark]:
        raw: Any = self._raw
        marks = [
            stretched(
                Mark(
                    float(each["onset"] - raw.first_time), str(each["description"]), float(each["duration"])
                ),
                raw.info["sfreq"] / rate_hz,
            )
            for each in raw.annotations
        ]
        for column in np.flatnonzero(np.array(raw.get_channel_types()) == "stim"):
            triggers = find_triggers(partial(self._codes, int(column)), raw.n_times)
            marks += self.marks_at(triggers or [], rate_hz)
        return marks

    def _codes(self, column: int, start: int, stop: int) -> NDArray[np.float64]:
        return np.round(self.fetch([column], start, stop) / self._per_volt[column])


class RawRecording(MneRecording):
    """An `mne.io.Raw`, read through a temporary FIF file so that it gives just what a saved copy does."""

    def __init__(self, raw: Any, options: SourceOptions | None = None, name: str = "the Raw") -> None:
        self._name = name
        with ExitStack() as stack:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "case_raw.fif")
            with self._asking_mne():
                raw.save(path, verbose="error")
            super().__init__(path, options or SourceOptions(), name)
            self.held = stack.pop_all()


def _read_raw(mne: Any, path: Path) -> Any:
    try:
        return mne.io.read_raw(path, verbose="warning")
    except RuntimeError:
        if path.suffix.lower() != ".cnt":
            raise
    # Neuroscan's header may not say how wide a sample is. Two narrow ones, read as one, are far too large.
    with suppress(Exception):
        wide = mne.io.read_raw_cnt(path, data_format="int32", verbose="error")
        if np.median(wide.get_data(stop=min(wide.n_times, 2048)).std(axis=1)) * 1e6 < MAX_SPREAD_UV:
            warnings.warn(
                "its sample width is unknown, and by its values it is read as 32 bits", stacklevel=1
            )
            return wide
    warnings.warn("its sample width is unknown, and by its values it is read as 16 bits", stacklevel=1)
    return mne.io.read_raw_cnt(path, data_format="int16", verbose="error")


def _as_note(name: str, warning: str) -> str:
    if lost := re.match(r"MarkerFile (.+) not found; no annotations", warning):
        return f"The marker file of {name}, {lost[1]}, is missing, so there are no marks."
    return f"In {name}: {warning}."


def _brainvision_losses(path: Path, raw: Any) -> list[str]:
    """MNE goes by the size of the data file, whatever the header counts."""
    if path.suffix.lower() not in (".vhdr", ".ahdr"):
        return []
    with path.open("rb") as file:
        header = file.read(1 << 16)
    notes, markers = [], path.with_suffix(path.suffix.replace("hdr", "mrk"))
    if markers.is_file() and not len(raw.annotations):
        if not markers.stat().st_size:
            notes.append(f"{markers.name} is empty, so there are no marks.")
        elif not re.search(rb"(?im)^MarkerFile\s*=[ \t]*\S", header):
            notes.append(
                f"{path.name} does not name {markers.name} as its MarkerFile, so there are no marks."
            )
    stated = re.search(rb"(?im)^DataPoints\s*=\s*([0-9]{1,15})", header)
    if stated and int(stated[1]) > raw.n_times:
        notes.append(
            f"The data file of {path.name} is cut short: it has {raw.n_times:,} of "
            f"{int(stated[1]):,} samples."
        )
        if len(raw.ch_names) > 1 and re.search(rb"(?im)^DataOrientation\s*=\s*VECTORIZED", header):
            raise InputError(
                f"{notes[-1]} It holds one channel after another, so they would be mixed. Copy it again."
            )
    return notes


def _is_gap(mark: Mark) -> bool:
    return mark.text.upper() == _SKIPPED and mark.duration_s > 0
