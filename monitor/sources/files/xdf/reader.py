"""An XDF file as a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import SourceItem
from monitor.montage import labels
from monitor.sources.files.recording import Recording
from monitor.sources.files.xdf.one_stream import StreamRecording
from monitor.sources.files.xdf.streams import (
    events_of,
    is_markers,
    is_signal,
    load_streams,
    may_be_eeg,
    rank,
    text_of,
)
from monitor.system.errors import InputError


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
