"""EDF, EDF+, BDF and BDF+ files, Glassbox's own recordings among them."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import Baseline, LimitChange, Mark
from monitor.montage import labels
from monitor.sources.files.channels import (
    Stated,
    find_eeg,
    find_triggers,
    is_trigger_label,
    probe,
    size_channels,
    spread_without_hum,
)
from monitor.sources.files.edf.header import SignalHeader, read_header
from monitor.sources.files.edf.notes import decode_notes
from monitor.sources.files.edf.records import Records, read_annotations
from monitor.sources.files.recording import (
    Change,
    Hole,
    Recording,
    place_marks,
    require_short_gaps,
    stretched,
)
from monitor.sources.files.series import Series
from monitor.sources.files.units import MIN_SPREAD_UV, microvolts_per

# In a range this wide, a tiny signal is a dead lead and not a wrong unit.
_AMPLIFIER_SPAN_UV = 100

# BioSemi keeps the amplifier's own state above the 16 trigger bits of its status channel.
_TRIGGER_CODES = 1 << 16


class EdfRecording(Recording):
    def __init__(self, path: Path, options: SourceOptions, held: ExitStack) -> None:
        file = held.enter_context(path.open("rb"))
        self._header = header = read_header(file, path.name)
        self._records = Records(file, header, path.name)
        self._signals = [signal for signal in header.signals if signal.samples]
        annotations = read_annotations(self._records, header, path.name)
        self._own = own = decode_notes(annotations.marks, header, path)
        self.format = header.format

        signals = self._describe(path.name, options)
        # With --rate, every time in the file stretches, so that marks and gaps stay at their samples.
        self._stretch = stretch = _main_rate_hz(signals) / options.rate_hz if options.rate_hz else 1.0
        signals = [replace(signal, rate_hz=_tidy(signal.rate_hz / stretch)) for signal in signals]
        sized = size_channels(path.name, signals, options)

        self.holes_are_filled = bool(own.gaps) and not annotations.holes
        gaps = annotations.holes or own.gaps
        # A file whose start has been cut off may keep notes of what came before.
        spans = [(max(gap.time_s, 0), gap.time_s + gap.duration_s, gap.reason) for gap in gaps]
        self.holes = [Hole(at * stretch, (end - at) * stretch, why) for at, end, why in spans if end > at]
        # Glassbox leaves no holes between records, so with any, its note of the end no longer fits either.
        end_s = None if annotations.holes else own.end_s
        self._end_s = end_s * stretch if end_s and end_s > 0 else None
        self._rates_hz = [signal.rate_hz for signal in signals]
        duration_s = self.stored_samples(0) / signals[0].rate_hz
        if not self.holes_are_filled:
            require_short_gaps(path.name, self.holes)
            duration_s += sum(hole.duration_s for hole in self.holes)

        notes = [*header.notes, *annotations.notes, *own.remarks, *sized.notes]
        marks = self._take_timed(stretch) + self._trigger_marks()
        self.marks = place_marks(path.name, marks, duration_s, notes)
        start = own.start or _later(header.start, annotations.first_onset_s)
        self._set_info(path.name, sized, options, duration_s, notes, start)
        is_locked = options.phase_locked or (own.phase_locked and stretch == 1)
        self.info = replace(self.info, phase_locked=is_locked, recorded=own.recorded, relayed=own.relayed)

    def stored_samples(self, column: int) -> int:
        stored = self._header.records * self._signals[column].samples
        return (
            stored
            if self._end_s is None
            else int(np.clip(round(self._end_s * self._rates_hz[column]), 0, stored))
        )

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        signals = [self._signals[column] for column in columns]
        values = self._records.counts(signals, start, stop)
        for counts, signal in zip(values.T, signals, strict=True):
            if self._own.minimum_is_missing:
                counts[counts == signal.digital[0]] = np.nan
            if gain := signal.gain:
                counts *= gain
                counts += signal.physical[0] - signal.digital[0] * gain
        return values

    def series(self) -> dict[str, Series]:
        own: dict[str, Series] = {}
        for each in self._own.series(self._stretch):
            own[f"{each.name} {each.unit}" if each.name in own else each.name] = [each]
        return own | super().series()

    def _describe(self, name: str, options: SourceOptions) -> list[Stated]:
        signals = []
        for column, (signal, is_eeg) in enumerate(zip(self._signals, _find_eeg(self._signals), strict=True)):
            stated = Stated(signal.label, signal.samples / self._header.record_s, signal.unit, is_eeg)
            if column in self._own.channels:
                own = replace(stated, **self._own.channels[column])
                signals.append(replace(own, problem=None) if options.unit or options.scale_uv else own)
            else:
                signals.append(self._with_scale(name, stated, signal))
        return signals

    def _with_scale(self, name: str, stated: Stated, signal: SignalHeader) -> Stated:
        if signal.gain is None:
            return replace(
                stated,
                problem=f'In {name}, the ranges in the header give channel "{signal.label}" no scale. '
                "Export the recording again, or choose another channel.",
            )
        samples = self._header.records * signal.samples
        probes = probe(partial(self._records.counts, [signal]), samples, stated.rate_hz)
        spreads = spread_without_hum(np.hstack(probes), stated.rate_hz) * abs(signal.gain)
        uv_per_value = microvolts_per(signal.unit) or 0
        if abs(signal.physical[1] - signal.physical[0]) * uv_per_value >= _AMPLIFIER_SPAN_UV:
            spreads = spreads[spreads * uv_per_value >= MIN_SPREAD_UV]
        return replace(
            stated,
            spreads=spreads,
            limits=(min(signal.physical), max(signal.physical)) if _range_is_rails(signal, probes) else None,
            step=abs(signal.gain),
        )

    def _take_timed(self, stretch: float) -> list[Mark]:
        """Keep the changes that a Glassbox recording holds, and return the marks."""
        marks, changes = [], list[tuple[float, Change]]()
        for time_s, item in self._own.timed:
            if isinstance(item, Mark):
                marks.append(stretched(item, stretch))
            elif isinstance(item, Baseline | LimitChange):
                changes.append((time_s * stretch, replace(item, time_s=time_s * stretch)))
            else:
                changes.append((time_s * stretch, item))
        self.changes = sorted(changes, key=lambda change: change[0])
        return marks

    def _trigger_marks(self) -> list[Mark]:
        marks = []
        for column, signal in enumerate(self._signals):
            if is_trigger_label(signal.label) and column not in self._own.channels:
                triggers = (
                    find_triggers(partial(self._trigger_codes, column), self.stored_samples(column)) or []
                )
                marks += self.marks_at(triggers, self._rates_hz[column])
        return marks

    def _trigger_codes(self, column: int, start: int, stop: int) -> NDArray[np.float64]:
        signal = self._signals[column]
        if self._header.sample_bytes == 3 and signal.label.lower() == "status":
            return self._records.counts([signal], start, stop) % _TRIGGER_CODES
        return np.round(self.fetch([column], start, stop))


def _find_eeg(signals: Sequence[SignalHeader]) -> list[bool]:
    """Beside channels in volts, one with another unit, or with a dash for a label, is something else."""
    possible = find_eeg([signal.label for signal in signals], [signal.unit for signal in signals])
    likely = [
        may
        and signal.label not in ("-", ".", "--")
        and (labels.says_eeg(signal.label) or microvolts_per(signal.unit) is not None)
        for may, signal in zip(possible, signals, strict=True)
    ]
    return likely if any(likely) else possible


def _range_is_rails(signal: SignalHeader, probes: list[NDArray[np.float64]]) -> bool:
    """Many programs fit the range to the data, and a peak that touches such a range is not clipped.

    An amplifier's range is symmetric, or the signal runs into it and stays there.
    """
    counts = np.concatenate(probes)[:, 0]
    if any(runs_into(counts, rail, step=1) for rail in signal.digital):
        return True
    return not np.isin(counts, signal.digital).any() and abs(sum(signal.physical)) <= 1.5 * abs(
        signal.gain or 0
    )


def runs_into(values: NDArray[np.float64], rail: float, step: float) -> bool:
    """And stays there. A rounded peak can rest on one count too, but it gets there by small steps."""
    is_far, at_rail = np.abs(values - rail) > 8 * step, values == rail
    return bool(np.any(is_far[:-3] & at_rail[1:-2] & at_rail[2:-1] & at_rail[3:]))


def _main_rate_hz(signals: Sequence[Stated]) -> float:
    eeg = [signal for signal in signals if signal.is_eeg] or signals
    return Counter(signal.rate_hz for signal in eeg).most_common(1)[0][0]


def _tidy(rate_hz: float) -> float:
    """Without the dust that a division leaves, such as that of 25 samples in 0.1 s."""
    return float(f"{rate_hz:.12g}")


def _later(start: datetime | None, seconds: float) -> datetime | None:
    with suppress(OverflowError):
        return start and start + timedelta(seconds=seconds)
    return None
