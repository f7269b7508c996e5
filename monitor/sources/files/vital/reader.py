"""A `.vital` file as a recording, from the first sample of its EEG to the last."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, timezone
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.spans import union
from monitor.model.stream import Mark, SeriesValues
from monitor.montage import labels
from monitor.sources.files.channels import Stated, probe_spreads, size_channels
from monitor.sources.files.limits import MAX_FILE_BYTES, require_size
from monitor.sources.files.recording import Recording, missing_stretches, place_marks, require_gap_count
from monitor.sources.files.series import Series, piece_bounds
from monitor.sources.files.tapes import Tape, TapeFile
from monitor.sources.files.units import microvolts_per
from monitor.sources.files.vital.tracks import NUMBER, WAVE, Track, read_tracks
from monitor.system.errors import InputError

# A record that starts within this many samples of the last one's end follows it.
_LEAST_TOLERANCE = 0.75
_JITTERING_SHARE = 0.1  # of the records start before the last has ended, where their times jitter
_JUDGED_RECORDS = 4096
_DUST = 0.01  # of a sample; a Unix time is no more exact


class _Wave:
    """A track's records laid end to end, as runs. Of two that overlap, the one stored later holds."""

    def __init__(self, name: str, track: Track) -> None:
        self.track = track
        self.start_s = min(each[0] for each in self._records())
        tolerance = self._tolerance()
        runs: list[list[int]] = []  # the first sample on the timeline, the end, and the first on the tape
        stored = 0
        for time_s, count in self._records():
            wanted = (time_s - self.start_s) * track.rate_hz
            if not runs or abs(wanted - runs[-1][1]) > tolerance:
                first = math.ceil(wanted - _DUST)  # as the makers' reader has it
                runs.append([first, first, stored])
                require_gap_count(name, len(runs))
            runs[-1][1] += int(count)
            stored += int(count)
        self.runs = np.array(runs)
        self.end_s = self.start_s + self.runs[:, 1].max() / track.rate_hz

    def _records(self) -> Iterator[list[float]]:
        for bounds in piece_bounds(len(self.track.records)):
            yield from self.track.records.read(*bounds).tolist()

    def _tolerance(self) -> float:
        """A gap only makes a record late, while jitter makes as many early."""
        times_s, counts = self.track.records.read(0, _JUDGED_RECORDS).T
        late = np.diff(times_s) * self.track.rate_hz - counts[:-1]
        early = -late[(late < -0.5) & (late > -counts[:-1])]
        is_jittering = len(early) > max(2, _JITTERING_SHARE * len(late))
        return max(_LEAST_TOLERANCE, 2 * float(np.quantile(early, 0.9)) if is_jittering else 0)

    def move_to(self, start_s: float) -> None:
        self.runs[:, :2] += math.ceil((self.start_s - start_s) * self.track.rate_hz - _DUST)

    def fetch(self, start: int, stop: int) -> NDArray[np.float64]:
        values = np.full(stop - start, np.nan)
        for first, end, stored in self.runs[(self.runs[:, 0] < stop) & (self.runs[:, 1] > start)].tolist():
            low, high = max(first, start), min(end, stop)
            part = self.track.values.read(stored + low - first, stored + high - first)
            values[low - start : high - start] = self.track.physical(part)
        return values

    def stored(self, start: int, stop: int) -> NDArray[np.float64]:
        return self.track.physical(self.track.values.read(start, stop))[:, np.newaxis]


class VitalRecording(Recording):
    format = "Vital Recorder"
    holes_are_filled = True

    def __init__(self, path: Path, file: BinaryIO, options: SourceOptions, tapes: TapeFile) -> None:
        require_size(path, MAX_FILE_BYTES, "Save a part of it, or fewer tracks.")
        self._tapes = tapes
        content = read_tracks(file, path.name, self._tapes)
        tracks = {name: track for name, track in content.tracks.items() if len(track.records)}
        waves = {
            _wave_label(name, tracks): _Wave(path.name, track)
            for name, track in tracks.items()
            if track.kind == WAVE
        }
        if not waves:
            raise _no_waves(path.name, list(tracks))
        self._waves = list(waves.values())
        is_eeg = _find_eeg(waves)
        main = [column for column, eeg in enumerate(is_eeg) if eeg] or list(range(len(waves)))
        self._lay_out(path.name, main, options.rate_hz)

        notes = content.notes
        signals = [self._describe(*each) for each in zip(waves, self._waves, is_eeg, strict=True)]
        sized = size_channels(path.name, signals, options, may_assume=True)
        duration_s = self._length_s * self._stretch
        marks = (Mark(round(self._elapsed(at_s), 6), text) for at_s, text in content.events if text)
        self.marks = place_marks(path.name, marks, duration_s, notes)
        self._numbers = {name: self._in_order(each) for name, each in tracks.items() if each.kind == NUMBER}
        self._number_units = {name: track.unit for name, track in tracks.items()}
        bias_min = content.zone_bias_min if abs(content.zone_bias_min) < 24 * 60 else 0
        start = datetime.fromtimestamp(self._start_s, timezone(timedelta(minutes=-bias_min)))
        self._set_info(path.name, sized, options, duration_s, [*notes, *sized.notes], start)

    def stored_samples(self, column: int) -> int:
        return round(self._length_s * self._waves[column].track.rate_hz)

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        return np.column_stack([self._waves[column].fetch(start, stop) for column in columns])

    def series(self) -> dict[str, Series]:
        return {name: self._series(name) for name in self._numbers}

    def _lay_out(self, name: str, main: list[int], given_hz: float | None) -> None:
        """The timeline is that of these waves, and has a gap where all of them have one."""
        self._start_s = min(self._waves[column].start_s for column in main)
        rate_hz = max(self._waves[column].track.rate_hz for column in main)
        samples = round((max(self._waves[column].end_s for column in main) - self._start_s) * rate_hz)
        self._length_s = samples / rate_hz
        self._stretch = rate_hz / given_hz if given_hz else 1.0
        for wave in self._waves:
            wave.move_to(self._start_s)
        alike = [column for column in main if self._waves[column].track.rate_hz == rate_hz]
        filled = union(
            (first, end) for column in alike for first, end, _ in self._waves[column].runs.tolist()
        )
        self.holes = missing_stretches(name, partial(self.fetch, alike), samples, given_hz or rate_hz, filled)

    def _describe(self, label: str, wave: _Wave, is_eeg: bool) -> Stated:
        track = wave.track
        spreads = probe_spreads(wave.stored, len(track.values), track.rate_hz)[0]
        step = None if track.values.item.kind == "f" else abs(track.gain)
        rate_hz = float(f"{track.rate_hz / self._stretch:.12g}")
        return Stated(label, rate_hz, track.unit, is_eeg, spreads, step=step)

    def _elapsed(self, unix_s: float) -> float:
        return (unix_s - self._start_s) * self._stretch

    def _in_order(self, track: Track) -> Tape:
        times_s = ((track.records.read()[:, 0] - self._start_s) * self._stretch).round(6)
        rows = np.column_stack([times_s, track.physical(track.values.read())])
        tape = Tape(self._tapes, ("<f8", 2))
        tape.append(rows[np.argsort(times_s, kind="stable")].tobytes())
        return tape

    def _series(self, name: str) -> Iterator[SeriesValues]:
        for bounds in piece_bounds(len(self._numbers[name])):
            rows = self._numbers[name].read(*bounds)
            yield SeriesValues(rows[:, 0], rows[:, 1], name, self._number_units[name])


def _wave_label(name: str, tracks: dict[str, Track]) -> str:
    """A user may call a BIS monitor anything. Its two channels must still be known as one side's."""
    found = re.fullmatch(r"(.*/|)(EEG[1-4]_WAV)", name)
    is_renamed = found and f"{found[1]}BIS" in tracks and f"BIS/{found[2]}" not in tracks
    devices = {each.rpartition("/")[0] for each in tracks if each.endswith("EEG1_WAV")}
    return f"BIS/{found[2]}" if found and is_renamed and len(devices) == 1 else name


def _find_eeg(waves: dict[str, _Wave]) -> list[bool]:
    """Most of a room's waves are no EEG, so a track must say so, by its name or else by being in µV."""
    named = ["EEG" in labels.spaced(name).split() and labels.is_eeg(name) for name in waves]
    small = [microvolts_per(wave.track.unit) == 1 and labels.is_eeg(name) for name, wave in waves.items()]
    return named if any(named) else small


def _no_waves(name: str, tracks: list[str]) -> InputError:
    if not tracks:
        return InputError(f"{name} is a .vital file that is cut off before its first sample. Copy it again.")
    return InputError(
        f"{name} has no waves, only: {', '.join(tracks[:20])}. Choose a file in which the EEG was recorded."
    )
