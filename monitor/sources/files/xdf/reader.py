"""An XDF file as a recording: each stream of samples, with the file's marks placed on its timeline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import Mark, SourceItem
from monitor.montage import labels
from monitor.sources.files.channels import (
    Stated,
    find_triggers,
    is_trigger_label,
    probe_spreads,
    size_channels,
)
from monitor.sources.files.recording import Recording, place_marks
from monitor.sources.files.stamps import Stamps, decide_rate, find_pace, find_timing, holes_from
from monitor.sources.files.xdf.streams import (
    Stream,
    child,
    children,
    events_of,
    is_markers,
    is_signal,
    load_streams,
    may_be_eeg,
    nominal_rate_hz,
    rank,
    text_of,
)
from monitor.system.errors import InputError


class StreamRecording(Recording):
    def __init__(
        self, name: str, stream: Stream, events: list[tuple[float, str]], options: SourceOptions
    ) -> None:
        self._values = stream["time_series"]
        self.stream_name = text_of(stream["info"], "name")
        notes: list[str] = []
        times = np.asarray(stream["time_stamps"], np.float64)
        if not np.all(np.abs(times) < 1e12):
            raise InputError(
                f'The stream "{self.stream_name}" of {name} has damaged time stamps. Copy the file again.'
            )
        stamps = Stamps(
            name,
            len(times),
            lambda start, stop: (times[start:stop] - times[0], np.arange(start, stop, dtype=float)),
            lambda row: f'sample {row + 1} of "{self.stream_name}"',
        )
        timing = find_timing(stamps, pace, 1.0) if (pace := find_pace(stamps)) else None
        rate_hz = decide_rate(name, options.rate_hz, nominal_rate_hz(stream), timing, notes)
        gaps = timing.gaps if timing else {}
        self.holes = holes_from(name, gaps, rate_hz)
        duration_s = len(times) / rate_hz + sum(hole.duration_s for hole in self.holes)

        signals = self._describe(stream, rate_hz)
        sized = size_channels(name, signals, options, may_assume=True)

        times_s = self._place([time for time, _ in events], times, sorted(gaps), rate_hz)
        marks = [Mark(time_s, text) for time_s, (_, text) in zip(times_s, events, strict=True)]
        for column, signal in enumerate(signals):
            if is_trigger_label(signal.label):
                marks += self.marks_at(
                    find_triggers(partial(self.fetch, [column]), len(times)) or [], rate_hz
                )
        self.marks = place_marks(name, marks, duration_s, notes)
        self._set_info(name, sized, options, duration_s, [*notes, *sized.notes])

    def stored_samples(self, column: int) -> int:
        return len(self._values)

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        with np.errstate(invalid="ignore"):  # a signaling NaN
            return self._values[start:stop, list(columns)].astype(np.float64)

    def _describe(self, stream: Stream, rate_hz: float) -> list[Stated]:
        count = self._values.shape[1]
        described = children(child(child(stream["info"], "desc"), "channels"), "channel")
        described = described if len(described) == count else [None] * count
        names = [text_of(each, "label") or text_of(each, "name") for each in described]
        kinds = [text_of(each, "type") or ("" if may_be_eeg(stream) else "other") for each in described]
        spreads = probe_spreads(partial(self.fetch, range(count)), len(self._values), rate_hz)
        return [
            Stated(name, rate_hz, text_of(each, "unit"), is_eeg, spread)
            for name, each, is_eeg, spread in zip(
                names, described, labels.find_eeg(names, kinds), spreads, strict=True
            )
        ]

    def _place(
        self, events: list[float], times: NDArray[np.float64], breaks: list[int], rate_hz: float
    ) -> list[float]:
        """From the recorder's clock to the timeline, by a line through the stamps between each two gaps."""
        ends, rows = [], []
        for first, stop in zip([0, *breaks], [*breaks, len(times)], strict=True):
            along = np.linspace(-1, 1, stop - first)
            middle = times[first:stop].mean()
            half = along @ (times[first:stop] - middle) / (along @ along)
            ends += [middle - half, middle + half]
            rows += [first, stop - 1]
        ends_s = self.on_timeline([row / rate_hz for row in rows])
        beyond = events - np.clip(events, ends[0], ends[-1])
        return (np.interp(events, np.maximum.accumulate(ends), ends_s) + beyond).round(6).tolist()


class XdfRecording(Recording):
    """The stream that is most likely EEG. The channels of other signal streams follow its own."""

    format = "XDF"

    def __init__(self, path: Path, file: BinaryIO, options: SourceOptions) -> None:
        notes: list[str] = []
        with file:
            streams = load_streams(path.name, file, notes)
        signals = sorted(filter(is_signal, streams), key=rank)
        if not signals:
            found = ", ".join(f'"{text_of(stream["info"], "name")}"' for stream in streams) or "none"
            raise InputError(
                f"{path.name} has no stream of samples. Its streams are: {found}. Choose another file."
            )
        events = [event for stream in streams if is_markers(stream) for event in events_of(stream)]

        main = StreamRecording(path.name, signals[0], events, options)
        self._owners = [(main, column) for column in range(len(main.units))]
        self.marks, self.holes = main.marks, main.holes
        self.info = replace(main.info, notes=(*notes, *main.info.notes))
        for stream in filter(may_be_eeg, signals[1:]):
            try:
                self._add(StreamRecording(path.name, stream, events, options))
            except InputError as error:
                self._note(f'The stream "{text_of(stream["info"], "name")}" is left out. {error}')
        self.units = [stream.units[column] for stream, column in self._owners]

    def _add(self, other: StreamRecording) -> None:
        known = [channel.label for channel in self.info.channels]
        full = [f"{other.stream_name}: {channel.label}" for channel in other.info.channels]
        names = labels.make_distinct(known + full)[len(known) :]
        added = (
            replace(each, label=name, is_eeg=False)
            for each, name in zip(other.info.channels, names, strict=True)
        )
        self.info = replace(self.info, channels=(*self.info.channels, *added))
        self._owners += [(other, column) for column in range(len(names))]
        self._note(
            f'{self.info.name} also has the stream "{other.stream_name}". It is read, on its own timeline, '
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

    def _stream_of(self, columns: Sequence[int]) -> tuple[StreamRecording, list[int]]:
        streams = {self._owners[column][0] for column in columns}
        if len(streams) != 1:
            raise InputError(
                f"The streams of {self.info.name} keep different times. Choose channels of just one."
            )
        return streams.pop(), [self._owners[column][1] for column in columns]
