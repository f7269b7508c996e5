"""An XDF file as a recording: each stream of samples, with the file's marks placed on its timeline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import MIN_RATE_HZ, Mark, SeriesValues, SourceItem
from monitor.montage import labels
from monitor.sources.files.channels import (
    Stated,
    find_eeg,
    find_triggers,
    is_trigger_label,
    probe_spreads,
    size_channels,
)
from monitor.sources.files.clock_steps import without_steps_back
from monitor.sources.files.limits import MAX_FILE_BYTES, require_size
from monitor.sources.files.recording import Recording, place_marks
from monitor.sources.files.series import Series, piece_bounds
from monitor.sources.files.stamps import (
    Stamps,
    decide_rate,
    find_pace,
    find_timing,
    holes_from,
    require_eeg_pace,
)
from monitor.sources.files.tapes import TapeFile
from monitor.sources.files.xdf.clocks import Placer, RecorderClock
from monitor.sources.files.xdf.streams import XdfStream, load_streams
from monitor.system.errors import InputError

_OTHER_CLOCK_S = 600.0  # marks that all lie this far from the samples were not timed by their clock


class StreamRecording(Recording):
    def __init__(self, name: str, stream: XdfStream, others: list[XdfStream], options: SourceOptions) -> None:
        self.stream, self._others = stream, others
        notes: list[str] = []
        rate_hz = self._lay_out(name, options, notes)
        duration_s = len(stream.values) / rate_hz + sum(hole.duration_s for hole in self.holes)
        signals = self._describe(rate_hz, options)
        sized = size_channels(name, signals, options, may_assume=True)

        marks = [mark for each in others for mark in self._marks(name, each, duration_s, notes)]
        for column, signal in enumerate(signals):
            if is_trigger_label(signal.label):
                triggers = find_triggers(partial(self.fetch, [column]), len(stream.values))
                marks += self.marks_at(triggers or [], rate_hz)
        self.marks = place_marks(name, marks, duration_s, notes)
        self._set_info(name, sized, options, duration_s, [*notes, *sized.notes])

    def stored_samples(self, column: int) -> int:
        return len(self.stream.values)

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        with np.errstate(over="ignore"):
            return self.stream.values.fetch(columns, start, stop) * self._factors[list(columns)]

    def series(self) -> dict[str, Series]:
        """Every channel of the file's slow or irregular streams."""
        found: dict[str, Series] = {}
        for stream in self._others:
            if _is_numbers(stream) and (stream.rate_hz or 0) < MIN_RATE_HZ and not stream.is_typed_eeg:
                names = labels.make_distinct([each.label for each in stream.channels])
                for column, (label, each) in enumerate(zip(names, stream.channels, strict=True)):
                    name = stream.name if stream.width == 1 and not each.label else f"{stream.name}/{label}"
                    found[name] = self._series(stream, column, name, each.unit)
        return found

    def _series(self, stream: XdfStream, column: int, name: str, unit: str) -> Iterator[SeriesValues]:
        clock = RecorderClock(stream)
        for bounds in piece_bounds(len(stream.values)):
            values = stream.values.fetch([column], *bounds)[:, 0]
            yield SeriesValues(self._placer.place(clock.times(*bounds)), values, name, unit)

    def _lay_out(self, name: str, options: SourceOptions, notes: list[str]) -> float:
        """Find the gaps and how to place marks, and return the rate."""
        stream, clock = self.stream, RecorderClock(self.stream)
        first_s = clock.times(0, 1)[0]
        stamps = Stamps(
            name,
            len(stream.stamps),
            lambda start, stop: (clock.times(start, stop) - first_s, np.arange(start, stop, dtype=float)),
            lambda row: f'sample {row + 1} of "{stream.name}"',
        )
        stamps, steps = without_steps_back(stamps, 1.0, notes)
        timing = find_timing(stamps, pace, 1.0) if (pace := find_pace(stamps)) else None
        if timing and options.rate_hz:
            require_eeg_pace(name, timing.rate_hz)
        rate_hz = decide_rate(name, options.rate_hz, stream.rate_hz, timing, notes)
        gaps = timing.gaps if timing else {}
        self.holes = holes_from(name, gaps, rate_hz)
        breaks = [0, *sorted(gaps), stamps.rows]
        self._placer = Placer(
            clock, breaks, steps, lambda rows: self.on_timeline([row / rate_hz for row in rows])
        )
        return rate_hz

    def _describe(self, rate_hz: float, options: SourceOptions) -> list[Stated]:
        stream, described = self.stream, self.stream.channels
        kinds = [each.kind or ("" if stream.may_be_eeg else "other") for each in described]
        is_eeg = find_eeg([each.label for each in described], [each.unit for each in described], kinds)
        self._factors = np.array(
            [1.0 if options.unit or options.scale_uv else each.factor for each in described]
        )
        spreads = probe_spreads(partial(self.fetch, range(stream.width)), len(stream.values), rate_hz)
        return [
            Stated(each.label, rate_hz, each.unit, eeg, spread)
            for each, eeg, spread in zip(described, is_eeg, spreads, strict=True)
        ]

    def _marks(self, name: str, stream: XdfStream, duration_s: float, notes: list[str]) -> list[Mark]:
        texts = [(row, text) for row, text in enumerate(stream.texts) if text]
        if stream.is_typed_markers and not stream.is_markers:  # a code in each sample
            texts = find_triggers(partial(stream.values.fetch, [0]), len(stream.values)) or []
        if not texts:
            return []
        clock, rows = RecorderClock(stream), np.array([row for row, _ in texts])
        stamps = [
            clock.times(a, b)[rows[(a <= rows) & (rows < b)] - a] for a, b in piece_bounds(rows[-1] + 1)
        ]
        times_s = self._placer.place(np.concatenate(stamps))
        apart_s = np.abs(times_s - times_s.clip(0, duration_s)).min()
        if apart_s < _OTHER_CLOCK_S:
            return [Mark(at_s, text) for at_s, (_, text) in zip(times_s.tolist(), texts, strict=True)]
        notes.append(
            f'In {name}, the streams "{stream.name}" and "{self.stream.name}" are on different clocks, '
            f"{apart_s:,.0f} s apart, so the {len(times_s):,} marks are left out. Each sender must stamp its "
            "samples by LSL's local_clock()."
        )
        return []


def _is_numbers(stream: XdfStream) -> bool:
    return not stream.is_markers and len(stream.values) > 0


def _rank(stream: XdfStream) -> tuple[bool, bool, int]:
    return not stream.is_typed_eeg, not stream.may_be_eeg, -len(stream.values) * stream.width


class XdfRecording(Recording):
    """The stream that is most likely EEG. The channels of other signal streams follow its own."""

    format = "XDF"

    def __init__(self, path: Path, file: BinaryIO, options: SourceOptions, tapes: TapeFile) -> None:
        require_size(path, MAX_FILE_BYTES, "Split it, or save its EEG as EDF.")
        notes: list[str] = []
        self._describe(path, load_streams(path.name, file, tapes, notes), options, notes)

    def _describe(
        self, path: Path, streams: list[XdfStream], options: SourceOptions, notes: list[str]
    ) -> None:
        signals = sorted(
            (each for each in streams if _is_numbers(each) and (each.rate_hz or each.is_typed_eeg)), key=_rank
        )
        if not signals:
            found = ", ".join(f'"{stream.name}"' for stream in streams) or "none"
            raise InputError(
                " ".join(
                    [
                        f"{path.name} has no stream of samples. Its streams are: {found}.",
                        *notes,
                        "Choose another file.",
                    ]
                )
            )
        others = [stream for stream in streams if stream is not signals[0]]
        main = StreamRecording(path.name, signals[0], others, options)
        self._owners = [(main, column) for column in range(len(main.units))]
        self.marks, self.holes = main.marks, main.holes
        self.info = replace(main.info, notes=(*notes, *main.info.notes))
        for stream in (each for each in signals[1:] if each.may_be_eeg):
            try:
                self._add(StreamRecording(path.name, stream, others, options))
            except InputError as error:
                self._note(f'The stream "{stream.name}" is left out. {error}')
        self.units = [stream.units[column] for stream, column in self._owners]

    def _add(self, other: StreamRecording) -> None:
        known = [channel.label for channel in self.info.channels]
        full = [f"{other.stream.name}: {channel.label}" for channel in other.info.channels]
        names = labels.make_distinct(known + full)[len(known) :]
        added = (
            replace(each, label=name, is_eeg=False)
            for each, name in zip(other.info.channels, names, strict=True)
        )
        self.info = replace(self.info, channels=(*self.info.channels, *added))
        self._owners += [(other, column) for column in range(len(names))]
        self._note(
            f'{self.info.name} also has the stream "{other.stream.name}". It is read, on its own timeline, '
            f'only where its channels are named in full, as in "{names[0]}".'
        )

    def _note(self, text: str) -> None:
        self.info = replace(self.info, notes=(*self.info.notes, text))

    def stored_samples(self, column: int) -> int:
        stream, own = self._owners[column]
        return stream.stored_samples(own)

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        stream, own = self._stream_of(columns)
        return stream.fetch(own, start, stop)

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        stream, own = self._stream_of(columns)
        return stream.read(own)

    def series(self) -> dict[str, Series]:
        return self._owners[0][0].series()

    def _stream_of(self, columns: Sequence[int]) -> tuple[StreamRecording, list[int]]:
        streams = {self._owners[column][0] for column in columns}
        if len(streams) != 1:
            raise InputError(
                f"The streams of {self.info.name} keep different times. Choose channels of just one."
            )
        return streams.pop(), [self._owners[column][1] for column in columns]
