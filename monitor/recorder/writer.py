"""Writes a whole source as an EDF+C or BDF+C file, in flat memory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import Channel, Gap, Mark, Origin, Samples, SeriesValues, Source
from monitor.recorder.file import RecordFile
from monitor.recorder.records import Recordable, RecordEncoder, lay_out
from monitor.recorder.series import room_for
from monitor.sources.files.edf.header import bits_of
from monitor.sources.files.edf.scale import choose_scale, loses_signal
from monitor.system.errors import InputError
from monitor.system.files import whole_file

_BYTES_PER_WRITE = 8_000_000


def require_new(path: Path) -> None:
    """Refuse a name that is taken, or that says neither EDF nor BDF."""
    bits_of(path)
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists, and a recording is never overwritten. Choose another name.")


def require_room(path: Path, channels: Iterable[Channel]) -> None:
    """Refuse 16 bits for EEG whose range needs more."""
    for channel in channels:
        if bits_of(path) == 16 and channel.limits and loses_signal(channel, 16):
            low, high = channel.limits
            raise InputError(
                f'{path} cannot hold "{channel.label}": 16 bits would lose signal in its range of {low:,.0f} '
                f"to {high:,.0f} µV. Use {path.with_suffix('.bdf').name}, which has 24."
            )


def write_recording(path: Path, source: Source, *, marks: Iterable[Mark] = ()) -> None:
    """Write all channels of a finite source, with all else that it gives, and with `marks`.

    The ending of `path` chooses EDF or BDF. The file appears whole or not at all.
    """
    require_new(path)
    info = source.info
    ranged = _with_ranges(source)
    require_room(path, ranged)
    scales = [choose_scale(channel, bits_of(path), np.zeros(0)) for channel in ranged]
    main, *others = by_rate(info.channels)
    # A copy of a patient's file is no replay.
    stated = replace(info, origin=info.staged or Origin.LIVE)
    series_bytes = room_for(_items_of(source, main[:1]))
    header, setup = lay_out(
        stated, info.recorded, scales, bits_of(path), series_bytes, total_s=info.duration_s
    )
    followers = [(group, RateFollower(source, group)) for group in others]

    def other_rates() -> dict[int, NDArray[np.float64]]:
        taken = ((group, each.take(header.signals[group[0]].samples)) for group, each in followers)
        return dict(chain.from_iterable(zip(group, values.T, strict=True) for group, values in taken))

    rate_hz = info.channels[main[0]].rate_hz
    encoder = RecordEncoder(header, scales, rate_hz, setup=setup, main=main, other_rates=other_rates)
    records = _encode_all(encoder, chain(marks, _items_of(source, main)))
    records_per_write = 1 + _BYTES_PER_WRITE // header.record_bytes
    with whole_file(path) as draft, closing(RecordFile(draft, header)) as file:
        while batch := b"".join(islice(records, records_per_write)):
            file.append(batch)
        if not file.records:
            raise InputError(f"{info.name} has no samples, so there is nothing to write to {path}.")
        if encoder.clipped:
            label = info.channels[min(encoder.clipped)].label
            raise InputError(f'{path} cannot hold "{label}" of {info.name}: its values would be clipped.')
        if encoder.dropped_notes:
            raise InputError(f"{path} cannot hold the marks of {info.name}: too many come at one time.")
        require_new(path)


def _items_of(source: Source, columns: Sequence[int]) -> Iterator[object]:
    """Without the series that are channels too, and are written as such."""
    labels = {channel.label for channel in source.info.channels}
    items = source.read(columns)
    return (item for item in items if not (isinstance(item, SeriesValues) and item.name in labels))


def _encode_all(encoder: RecordEncoder, items: Iterable[object]) -> Iterator[bytes]:
    for item in items:
        if isinstance(item, Recordable):
            yield from encoder.encode(item)
    yield from encoder.finish()


def by_rate(channels: Sequence[Channel]) -> list[list[int]]:
    """The channels' positions in groups of one rate, the one with the most EEG first."""
    eeg = Counter(channel.rate_hz for channel in channels if channel.is_eeg)
    rates_hz = sorted({channel.rate_hz for channel in channels}, key=lambda rate: (eeg[rate], rate))
    return [
        [index for index, channel in enumerate(channels) if channel.rate_hz == rate_hz]
        for rate_hz in reversed(rates_hz)
    ]


def _with_ranges(source: Source) -> list[Channel]:
    """The channels, with the range of their values where the declared one is absent, vast or untrue."""
    channels = list(source.info.channels)
    for columns in by_rate(channels):
        lows, highs = np.full((2, len(columns)), np.nan)
        for item in source.read(columns):
            if isinstance(item, Samples) and len(item.values):
                known = np.where(np.isfinite(item.values), item.values, np.nan)
                lows, highs = np.fmin(lows, np.fmin.reduce(known)), np.fmax(highs, np.fmax.reduce(known))
        for column, low, high in zip(columns, np.nan_to_num(lows), np.nan_to_num(highs), strict=True):
            channel = channels[column]
            slack = (channel.step or 0) / 2
            is_true = (
                channel.limits and channel.limits[0] - slack <= low and high <= channel.limits[1] + slack
            )
            if not is_true or loses_signal(channel, 16):
                channels[column] = replace(channel, limits=(float(low), float(high)))
    return channels


class RateFollower:
    """Reads channels of one rate, so many samples at a time. Gaps, and all past the end, are NaN."""

    def __init__(self, source: Source, columns: list[int]) -> None:
        self._items = source.read(columns)
        self._width = len(columns)
        self._rest = np.empty((0, len(columns)))

    def take(self, samples: int) -> NDArray[np.float64]:
        record = np.full((samples, self._width), np.nan)
        filled = 0
        while filled < len(record) and (len(self._rest) or self._read_on()):
            taken, self._rest = self._rest[: len(record) - filled], self._rest[len(record) - filled :]
            record[filled : filled + len(taken)] = taken
            filled += len(taken)
        return record

    def _read_on(self) -> bool:
        for item in self._items:
            if isinstance(item, Samples):
                self._rest = item.values
                return True
            if isinstance(item, Gap):
                self._rest = np.broadcast_to(np.nan, (item.samples, self._width))
                return True
        return False
