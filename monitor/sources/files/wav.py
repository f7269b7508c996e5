"""WAV files, as Spike Recorder and sound editors write them. They hold counts of no stated size."""

import math
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import MAX_RATE_HZ
from monitor.sources.files.channels import Stated, probe_spreads, size_channels
from monitor.sources.files.limits import MAX_WAV_RATE_HZ
from monitor.sources.files.recording import Recording, place_marks, stretched
from monitor.sources.files.text.marks_file import find_marks_file, read_marks_file
from monitor.system.errors import InputError

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


class WavRecording(Recording):
    def __init__(self, path: Path, options: SourceOptions, held: ExitStack) -> None:
        self._name = path.name
        self._skipped = 0  # frames that are really the header
        self._averaged = 1  # frames to a sample
        try:
            self._sound = held.enter_context(soundfile.SoundFile(path))
            if not self._sound.frames:
                self._sound = held.enter_context(self._reopen_unfinished(path))
        except soundfile.LibsndfileError as error:
            raise self._damaged(error.error_string) from error
        self._describe(path, options)

    def stored_samples(self, column: int) -> int:
        return (self._sound.frames - self._skipped) // self._averaged

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        frames = (stop - start) * self._averaged
        try:
            self._sound.seek(start * self._averaged + self._skipped)
            values = self._sound.read(frames, always_2d=True)[:, list(columns)]
        except soundfile.LibsndfileError as error:
            raise self._damaged(error.error_string) from error
        if len(values) < frames:
            raise self._damaged("it ends before its last sample")
        return values.reshape(stop - start, self._averaged, len(columns)).mean(axis=1) * (
            self._full_scale or 1
        )

    def _damaged(self, fault: str) -> InputError:
        return InputError(
            f"{self._name} is a damaged WAV file: {fault.rstrip('.')}. Copy or export it again."
        )

    def _reopen_unfinished(self, path: Path) -> Any:
        """A recorder that was stopped short leaves a header that counts no samples, and samples after it."""
        with self._sound as sound, path.open("rb") as file:
            header_bytes = file.read(4096).find(b"data\0\0\0\0") + 8
        frame_bytes = sound.channels * _BITS.get(sound.subtype, 32) // 8
        self._skipped, left_over = divmod(header_bytes, frame_bytes)
        if (
            header_bytes < 8
            or left_over
            or sound.subtype not in _BITS
            or path.stat().st_size < header_bytes + 1024
        ):
            raise self._damaged("its header counts no samples")
        return soundfile.SoundFile(
            path, "r", sound.samplerate, sound.channels, sound.subtype, "LITTLE", "RAW"
        )

    def _thin_out(self, notes: list[str]) -> float:
        """The rate to be read at. A sound card's is too high, so its frames are averaged in groups.

        That is filter enough: what would fold into the EEG's band lies at the nulls of such a mean.
        """
        rate_hz = float(self._sound.samplerate)
        if MAX_RATE_HZ < rate_hz <= MAX_WAV_RATE_HZ:
            self._averaged = math.ceil(rate_hz / MAX_RATE_HZ)
            notes.append(
                f"{self._name} has {rate_hz:,g} Hz. It is read at {rate_hz / self._averaged:,g} Hz, "
                f"as the means of {self._averaged} samples."
            )
        return rate_hz / self._averaged

    def _describe(self, path: Path, options: SourceOptions) -> None:
        sound, notes = self._sound, list[str]()
        if sound.subtype not in (*_BITS, "FLOAT", "DOUBLE"):
            raise InputError(
                f"{path.name} is compressed ({sound.subtype_info}). Save it as PCM or as floats."
            )
        if self._skipped:
            notes.append(f"The header of {path.name} counts no samples. Those that the file holds are read.")
        elif sizes := re.search(r"data : (\d+) \(should be (\d+)\)", sound.extra_info):
            notes.append(
                f"{path.name} is cut short: it has {int(sizes[2]):,} of {int(sizes[1]):,} bytes of samples."
            )
        if re.search(r"(?m)^cue +:.*\n +Count *: [1-9]", sound.extra_info) and not find_marks_file(path):
            notes.append(f"The cue points of {path.name} are not read. Export them as {path.stem}.txt.")
        rate_hz = options.rate_hz or self._thin_out(notes)
        frames = self.stored_samples(0)
        self.format = f"WAV, {sound.subtype_info}"
        self._full_scale = full = 2 ** (_BITS[sound.subtype] - 1) if sound.subtype in _BITS else None
        spreads = probe_spreads(partial(self.fetch, range(sound.channels)), frames, rate_hz)
        signals = [Stated(f"Channel {n}", rate_hz, "", True, spread) for n, spread in enumerate(spreads, 1)]
        if full:
            signals = [
                replace(signal, unit="counts", limits=(-full, full - 1), step=1 / self._averaged)
                for signal in signals
            ]
        sized = size_channels(path.name, signals, options)

        duration_s = frames / rate_hz
        if marks_path := find_marks_file(path):
            stretch = sound.samplerate / self._averaged / rate_hz
            marks = (stretched(mark, stretch) for mark in read_marks_file(marks_path, notes))
            self.marks = place_marks(marks_path.name, marks, duration_s, notes)
        self._set_info(path.name, sized, options, duration_s, [*notes, *sized.notes])
