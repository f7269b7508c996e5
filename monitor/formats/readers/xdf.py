"""XDF files, as LabRecorder writes them: streams that each keep their own time."""

import io
import logging
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyxdf
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.formats.readers.channels import Stated, probe_spreads, size_channels
from monitor.formats.readers.rates import decide_rate, holes_from
from monitor.formats.readers.recording import Recording, place_marks
from monitor.formats.readers.stamps import Stamps, find_pace, find_timing
from monitor.formats.readers.triggers import code_text, find_triggers, is_trigger_label
from monitor.formats.readers.xdf_chunks import count_sound_bytes
from monitor.montage import labels
from monitor.settings import SourceOptions
from monitor.stream import MIN_RATE_HZ, Mark, Origin, SourceInfo, SourceItem

Stream = dict[str, Any]


class XdfRecording(Recording):
    """The stream that is most likely EEG. The channels of other signal streams follow its own."""

    format = "XDF"

    def __init__(self, path: Path, file: BinaryIO, options: SourceOptions) -> None:
        notes: list[str] = []
        with file:
            streams = _load(path.name, file, notes)
        signals = sorted(filter(_is_signal, streams), key=_rank)
        if not signals:
            found = ", ".join(f'"{_text(stream["info"], "name")}"' for stream in streams) or "none"
            raise InputError(
                f"{path.name} has no stream of samples. Its streams are: {found}. Choose another file."
            )
        events = [event for stream in streams if _is_markers(stream) for event in _events(stream)]

        self._main = main = _Stream(path.name, signals[0], events, options)
        self._others = [
            _Stream(path.name, each, events, options) for each in signals[1:] if _may_be_eeg(each)
        ]
        channels = list(main.info.channels)
        self._owners = [(main, column) for column in range(len(channels))]
        for other in self._others:
            names = labels.make_distinct([each.label for each in channels] + other.full_labels)[
                len(channels) :
            ]
            channels += [
                replace(each, label=name, is_eeg=False)
                for each, name in zip(other.info.channels, names, strict=True)
            ]
            self._owners += [(other, column) for column in range(len(names))]
            notes.append(
                f'{path.name} also has the stream "{other.stream_name}". It is read, on its own timeline, '
                "only "
                f'where its channels are named in full, as in "{names[0]}".'
            )
        self.units = [stream.units[column] for stream, column in self._owners]
        self.marks, self.holes = main.marks, main.holes
        self.info = replace(main.info, channels=tuple(channels), notes=(*notes, *main.info.notes))

    def stored_samples(self, column: int) -> int:
        stream, own = self._owners[column]
        return stream.stored_samples(own)

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        stream, own = self._stream_of(columns)
        return stream.fetch(own, start, stop)

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        stream, own = self._stream_of(columns)
        return stream.read(own)

    def _stream_of(self, columns: Sequence[int]) -> tuple["_Stream", list[int]]:
        streams = {self._owners[column][0] for column in columns}
        if len(streams) != 1:
            raise InputError(
                f"The streams of {self.info.name} keep different times. Choose channels of just one."
            )
        return streams.pop(), [self._owners[column][1] for column in columns]


class _Stream(Recording):
    def __init__(
        self, name: str, stream: Stream, events: list[tuple[float, str]], options: SourceOptions
    ) -> None:
        self._values = stream["time_series"]
        self.stream_name = _text(stream["info"], "name")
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
        rate_hz = decide_rate(name, options.rate_hz, _rate_hz(stream), timing, notes)
        gaps = timing.gaps if timing else {}
        self.holes = holes_from(name, gaps, rate_hz)
        duration_s = len(times) / rate_hz + sum(hole.duration_s for hole in self.holes)

        signals = self._describe(stream, rate_hz)
        sized = size_channels(name, signals, options, may_assume=True)
        self.gains, self.units = sized.gains, sized.units
        self.full_labels = [f"{self.stream_name}: {channel.label}" for channel in sized.channels]

        times_s = self._place([time for time, _ in events], times, sorted(gaps), rate_hz)
        marks = [Mark(time_s, text) for time_s, (_, text) in zip(times_s, events, strict=True)]
        for column, signal in enumerate(signals):
            if is_trigger_label(signal.label):
                marks += self.marks_at(
                    find_triggers(partial(self.fetch, [column]), len(times)) or [], rate_hz
                )
        self.marks = place_marks(name, marks, duration_s, notes)
        self.info = SourceInfo(
            name,
            Origin.FILE,
            sized.channels,
            phase_locked=options.phase_locked,
            duration_s=duration_s,
            notes=(*notes, *sized.notes),
        )

    def stored_samples(self, column: int) -> int:
        return len(self._values)

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        with np.errstate(invalid="ignore"):  # a signaling NaN
            return self._values[start:stop, list(columns)].astype(np.float64)

    def _describe(self, stream: Stream, rate_hz: float) -> list[Stated]:
        count = self._values.shape[1]
        described = _children(_child(_child(stream["info"], "desc"), "channels"), "channel")
        described = described if len(described) == count else [None] * count
        names = [_text(each, "label") or _text(each, "name") for each in described]
        kinds = [_text(each, "type") or ("" if _may_be_eeg(stream) else "other") for each in described]
        spreads = probe_spreads(partial(self.fetch, range(count)), len(self._values), rate_hz)
        return [
            Stated(name, rate_hz, _text(each, "unit"), is_eeg, spread)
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


class _Complaints(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


def _load(name: str, file: BinaryIO, notes: list[str]) -> list[Stream]:
    file_bytes = os.fstat(file.fileno()).st_size
    sound_bytes = count_sound_bytes(file, name, file_bytes)
    file.seek(0)
    if sound_bytes < file_bytes:
        notes.append(
            f"The last {file_bytes - sound_bytes:,} bytes of {name} are cut off or damaged, and are left out."
        )
        file = io.BytesIO(file.read(sound_bytes))
    logger, complaints = logging.getLogger("pyxdf"), _Complaints()
    logger.addHandler(complaints)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            # pyxdf's own removal of jitter would also remove every gap shorter than a second.
            streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    except Exception as error:  # pyxdf has no error of its own
        raise InputError(
            f"{name} is a damaged XDF file ({type(error).__name__}: {error}). Copy it again."
        ) from error
    finally:
        logger.removeHandler(complaints)
    if complaints.count:
        notes.append(f"{name} has damaged parts, which are left out.")
    return streams


def _children(node: Any, key: str) -> list[Any]:
    return node.get(key) or [] if isinstance(node, dict) else []


def _child(node: Any, key: str) -> Any:
    return next(iter(_children(node, key)), None)


def _text(node: Any, key: str) -> str:
    return child.strip() if isinstance(child := _child(node, key), str) else ""


def _rate_hz(stream: Stream) -> float | None:
    rate_hz = float(_text(stream["info"], "nominal_srate") or 0)
    return rate_hz if 1e-6 < rate_hz < math.inf else None


def _is_markers(stream: Stream) -> bool:
    kind = _text(stream["info"], "type").lower()
    is_text = not isinstance(stream["time_series"], np.ndarray)
    return is_text or (
        not _rate_hz(stream) and any(word in kind for word in ("marker", "event", "trigger", "stim"))
    )


def _is_signal(stream: Stream) -> bool:
    return (
        not _is_markers(stream)
        and stream["time_series"].size > 0
        and bool(_rate_hz(stream) or _is_typed_eeg(stream))
    )


def _is_typed_eeg(stream: Stream) -> bool:
    return _text(stream["info"], "type").upper() in ("EEG", "EXG")


def _may_be_eeg(stream: Stream) -> bool:
    is_other = not labels.is_eeg(_text(stream["info"], "name"), _text(stream["info"], "type"))
    return _is_typed_eeg(stream) or (not is_other and (_rate_hz(stream) or 0) >= MIN_RATE_HZ)


def _rank(stream: Stream) -> tuple[bool, bool, int]:
    return not _is_typed_eeg(stream), not _may_be_eeg(stream), -stream["time_series"].size


def _events(stream: Stream) -> Iterator[tuple[float, str]]:
    for time, values in zip(stream["time_stamps"], stream["time_series"], strict=False):
        if text := " ".join(each if isinstance(each, str) else code_text(each) for each in values).strip():
            yield float(time), text
