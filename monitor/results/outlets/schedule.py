"""What a replay sends, and at what time of the signal. There is no I/O here but the source's own."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import Gap, Idle, LockLost, Mark, Notice, Samples, Source, SourceInfo

CHUNK_S = 0.02  # of the wall's time: as often as an amplifier's driver hands over its samples


@dataclass(frozen=True)
class Track:
    """The channels of one rate. An LSL stream has only one."""

    name: str
    rate_hz: float
    columns: tuple[int, ...]


@dataclass(frozen=True)
class Parcel:
    due_s: float  # on the replay's timeline
    track: Track
    content: NDArray[np.float64] | Mark | Notice | LockLost | None  # of samples, the last is due then


def plan_tracks(info: SourceInfo, name: str) -> list[Track]:
    """The rate with the most EEG channels gets the name itself."""
    by_rate: dict[float, list[int]] = {}
    for column, channel in enumerate(info.channels):
        by_rate.setdefault(channel.rate_hz, []).append(column)

    def weight(rate_hz: float) -> tuple[int, float]:
        return sum(info.channels[column].is_eeg for column in by_rate[rate_hz]), rate_hz

    return [
        Track(f"{name}-{rate_hz:g}Hz" if index else name, rate_hz, tuple(by_rate[rate_hz]))
        for index, rate_hz in enumerate(sorted(by_rate, key=weight, reverse=True))
    ]


def parcels(source: Source, track: Track, *, speed: float, loop: bool) -> Iterator[Parcel]:
    """In order of their time, but that a mark may come ahead of the samples before it."""
    chunk_samples = max(1, round(CHUNK_S * speed * track.rate_hz))
    position = 0
    for _ in itertools.count() if loop else range(1):
        lap_start = position
        for item in source.read(track.columns):
            now_s = (position - 1) / track.rate_hz
            match item:
                case Samples(values):
                    for start in range(0, len(values), chunk_samples):
                        chunk = values[start : start + chunk_samples]
                        position += len(chunk)
                        yield Parcel((position - 1) / track.rate_hz, track, chunk)
                case Gap(samples):
                    position += samples
                case Mark(time_s, text):
                    yield Parcel(now_s, track, Mark(lap_start / track.rate_hz + time_s, text))
                case Notice() | LockLost():
                    yield Parcel(now_s, track, item)
                case Idle():
                    yield Parcel(now_s, track, None)
        if position == lap_start:
            return


def in_time(merged: Iterator[Parcel], main: Track) -> Iterator[Parcel]:
    """Hold each mark back until its own time, and keep only the main track's, for all tracks bring them."""
    waiting: list[Parcel] = []
    for parcel in merged:
        if isinstance(parcel.content, Mark):
            if parcel.track == main:
                waiting.append(Parcel(parcel.content.time_s, main, parcel.content))
                waiting.sort(key=lambda mark: mark.due_s)
            continue
        while waiting and waiting[0].due_s <= parcel.due_s:
            yield waiting.pop(0)
        yield parcel
    yield from _at_once(waiting)


def _at_once(marks: Sequence[Parcel]) -> Iterator[Parcel]:
    """Marks that lie past the last sample are not waited for."""
    return (Parcel(-np.inf, mark.track, mark.content) for mark in marks)
