"""WFDB records, as PhysioNet has them, read piece by piece through its `wfdb` package."""

import re
import warnings
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import Mark
from monitor.sources.files import limits
from monitor.sources.files.channels import (
    Stated,
    find_eeg,
    probe_spreads,
    require_channel_count,
    size_channels,
)
from monitor.sources.files.recording import Recording, missing_stretches, place_marks, require_mark_count
from monitor.system.errors import InputError

MAX_HEADER_BYTES = 1 << 20
MAX_FRAME_SAMPLES = 16_384
MAX_WHOLE_BYTES = 1 << 25  # of a record that `wfdb` cannot read in pieces

_READ_VALUES = 1 << 19
_ANNOTATORS = ("atr", "ann", "arousal", "event", "evt", "seizures", "st", "trigger")
_SKIP, _AUX = 59, 63  # the codes of an annotation file that are no annotation, from the first to the last


class WfdbRecording(Recording):
    format = "WFDB"
    holes_are_filled = True

    def __init__(self, path: Path, options: SourceOptions) -> None:
        self._name, self._record = path.name, str(path.absolute().with_suffix(""))
        limits.require_size(path, MAX_HEADER_BYTES, "Choose the header of a WFDB record.")
        try:
            with warnings.catch_warnings(action="ignore"):
                import wfdb
        except ImportError as error:
            raise InputError(
                f"{path.name} is a WFDB record, and the wfdb package is not installed. "
                'Install it with: pip install "glassbox-eeg[wfdb]"'
            ) from error
        self._wfdb = wfdb
        notes: list[str] = []
        with self._asking_wfdb():
            header = layout = wfdb.rdheader(self._record)
            if isinstance(header, wfdb.MultiRecord):
                first = next(name for name in header.seg_name if name != "~")
                layout = wfdb.rdheader(str(path.absolute().with_name(first)))
            self._per_frame = [int(count) for count in layout.samps_per_frame]
            self._require_sound(header)
            self._whole = self._read_whole(path, layout) if not header.sig_len or "8" in layout.fmt else None
            self._frames = self._count_frames(header.sig_len, notes)
            names = [name or "" for name in layout.sig_name]
            start = header.base_datetime
            if re.search(
                rb"(?m)^[^#\s]\S*\.\w+[ \t]+\S+([ \t]*\r?$|[ \t]+0(\.0*)?[\s(/])", path.read_bytes()
            ):
                notes.append(
                    f"{path.name} has signals with no gain, so 200 counts are taken as one unit. "
                    "If their size is wrong, give --scale, as the microvolts to 200 counts."
                )

        is_eeg = find_eeg(names, [unit or "" for unit in layout.units])
        main = [column for column, eeg in enumerate(is_eeg) if eeg] or list(range(len(names)))
        per_frame = max(self._per_frame[column] for column in main)
        main = [column for column in main if self._per_frame[column] == per_frame]
        frame_hz = options.rate_hz / per_frame if options.rate_hz else float(header.fs)
        signals = [self._describe(layout, column, frame_hz, eeg) for column, eeg in enumerate(is_eeg)]
        sized = size_channels(path.name, signals, options)
        samples, duration_s = self._frames * per_frame, self._frames / frame_hz
        self.holes = missing_stretches(path.name, partial(self.fetch, main), samples, frame_hz * per_frame)
        marks = [
            Mark(frames / frame_hz, text)
            for ending in _ANNOTATORS
            if (beside := path.with_suffix(f".{ending}")).is_file()
            for frames, text in self._annotations(beside, header.fs)
        ]
        self.marks = place_marks(path.name, marks, duration_s, notes)
        self._set_info(path.name, sized, options, duration_s, [*notes, *sized.notes], start)

    def stored_samples(self, column: int) -> int:
        return self._frames * self._per_frame[column]

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        if self._whole:
            return np.column_stack([self._whole[column][start:stop] for column in columns])
        per_frame = self._per_frame[columns[0]]
        first, end, step = start // per_frame, -(-stop // per_frame), _READ_VALUES // sum(self._per_frame)
        with self._asking_wfdb():
            pieces = [self._read(columns, at, min(at + step, end)) for at in range(first, end, step)]
            return np.vstack(pieces)[start - first * per_frame : stop - first * per_frame]

    def _read(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        wanted = sorted(set(columns))
        signals = self._wfdb.rdrecord(self._record, start, stop, wanted, smooth_frames=False).e_p_signal
        values = np.column_stack([signals[wanted.index(column)] for column in columns])
        return values.reshape((stop - start) * self._per_frame[columns[0]], len(columns))

    @contextmanager
    def _asking_wfdb(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except FileNotFoundError as error:
            raise InputError(
                f"{self._name} needs the file {Path(error.filename or '?').name}. Copy it beside the header."
            ) from error
        except Exception as error:  # wfdb has no error of its own
            reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
            raise InputError(
                f"{self._name} is no sound WFDB record: {reason}. Mend or copy it again."
            ) from error

    def _require_sound(self, header: Any) -> None:
        require_channel_count(self._name, max(header.n_sig, len(self._per_frame)))
        if not (1e-6 < header.fs < 1e9 and min(self._per_frame) > 0):
            raise ValueError("its header gives no rate")
        longest = (header.sig_len or 0) * max(self._per_frame)
        if sum(self._per_frame) > MAX_FRAME_SAMPLES or longest > limits.MAX_SAMPLES:
            raise InputError(
                f"{self._name} claims more than the limit of {MAX_FRAME_SAMPLES:,} samples a frame, or "
                f"{limits.MAX_SAMPLES:,} a channel. Split the record."
            )

    def _read_whole(self, path: Path, layout: Any) -> list[NDArray[np.float64]]:
        """Differences must be summed from the start, and `wfdb` needs the length to read a part."""
        way_out = "That limit is for a record in format 8, or with no length in its header. Convert it."
        files = [path.with_name(name) for name in set(layout.file_name)]
        for file in files:
            limits.require_size(file, MAX_WHOLE_BYTES, way_out)
        if (layout.sig_len or 0) * sum(self._per_frame) > sum(file.stat().st_size for file in files):
            raise ValueError("its data file is cut short")
        return list(self._wfdb.rdrecord(self._record, smooth_frames=False).e_p_signal)

    def _count_frames(self, claimed: int, notes: list[str]) -> int:
        if self._whole:
            frames = len(self._whole[0]) // self._per_frame[0]
        else:
            self._read([0], 0, 1)
            frames = (
                bisect_left(range(claimed), True, key=self._lacks) if self._lacks(claimed - 1) else claimed
            )
            if frames < claimed:
                notes.append(
                    f"The data of {self._name} is cut short: it has {frames:,} of {claimed:,} frames."
                )
        if not frames:
            raise ValueError("it holds no samples")
        return frames

    def _lacks(self, frame: int) -> bool:
        with suppress(Exception):
            self._wfdb.rdrecord(self._record, frame, frame + 1, smooth_frames=False)
            return False
        return True

    def _describe(self, layout: Any, column: int, frame_hz: float, is_eeg: bool) -> Stated:
        rate_hz = frame_hz * self._per_frame[column]
        fetch = partial(self.fetch, [column])
        spreads = probe_spreads(fetch, self.stored_samples(column), rate_hz)[0] if is_eeg else ()
        return Stated(layout.sig_name[column] or "", rate_hz, layout.units[column] or "mV", is_eeg, spreads)

    def _annotations(self, path: Path, stated_hz: float) -> list[tuple[float, str]]:
        """Each one's frame and text. `wfdb.rdann` never returns from some damaged files."""
        limits.require_size(path, limits.MAX_SIDECAR_BYTES, "Move it to another folder.")
        symbols = {label.label_store: label.symbol for label in self._wfdb.io.annotation.ann_labels}
        data, at, time = path.read_bytes(), 0, 0
        found: list[tuple[int, str]] = []
        while word := int.from_bytes(data[at : at + 2], "little"):
            code, count, at = word >> 10, word & 1023, at + 2
            if code == _SKIP:
                time += int.from_bytes(data[at + 2 : at + 4] + data[at : at + 2], "little", signed=True)
                at += 4
            elif code == _AUX:
                if found and (text := data[at : at + count].decode(errors="replace").strip("\0 ")):
                    found[-1] = found[-1][0], text
                at += count + count % 2
            elif code < _SKIP:
                time += count
                found += [(time, symbols.get(code, str(code)))] if code else []
                require_mark_count(path.name, len(found))
        stated = (
            re.fullmatch(r"## time resolution: ([1-9][0-9]{0,8}(\.[0-9]*)?)", text) for _, text in found[:9]
        )
        ticks_hz = next((float(each[1]) for each in stated if each), stated_hz)
        return [(ticks * stated_hz / ticks_hz, text) for ticks, text in found if not text.startswith("## ")]
