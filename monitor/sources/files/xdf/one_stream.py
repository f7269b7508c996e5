"""One stream of samples, with the file's marks placed on its timeline."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import Mark, Origin, SourceInfo
from monitor.montage import labels
from monitor.sources.files.channels import Stated, probe_spreads, size_channels
from monitor.sources.files.rates import decide_rate, holes_from
from monitor.sources.files.recording import Recording, place_marks
from monitor.sources.files.stamps import Stamps, find_pace, find_timing
from monitor.sources.files.triggers import find_triggers, is_trigger_label
from monitor.sources.files.xdf.streams import Stream, child, children, may_be_eeg, nominal_rate_hz, text_of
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
        self.gains, self.units = sized.gains, sized.units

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
