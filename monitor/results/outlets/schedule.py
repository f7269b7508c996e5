"""What a replay sends, and at what time of the signal. There is no I/O here but the source's own."""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import (
    BadSpan,
    Gap,
    Idle,
    LockLost,
    Mark,
    Notice,
    Samples,
    SeriesValues,
    Source,
    SourceInfo,
)
from monitor.sources.lsl.extras import Extra

CHUNK_S = 0.02  # of the wall's time: as often as an amplifier's driver hands over its samples
BAD_AHEAD_S = 1.0  # the monitor must know of a bad span before its samples come


@dataclass(frozen=True)
class ReplayTrack:
    """The channels of one rate. An LSL stream has only one."""

    name: str
    rate_hz: float
    columns: tuple[int, ...]


@dataclass(frozen=True)
class Parcel:
    due_s: float  # on the replay's timeline
    track: ReplayTrack
    content: NDArray[np.float64] | Mark | Extra | Notice | LockLost | None  # of samples, the last is due then


def plan_tracks(info: SourceInfo, name: str) -> list[ReplayTrack]:
    """The rate with the most EEG channels gets the name itself."""
    by_rate: dict[float, list[int]] = {}
    for column, channel in enumerate(info.channels):
        by_rate.setdefault(channel.rate_hz, []).append(column)

    def weight(rate_hz: float) -> tuple[int, float]:
        return sum(info.channels[column].is_eeg for column in by_rate[rate_hz]), rate_hz

    return [
        ReplayTrack(f"{name}-{rate_hz:g}Hz" if index else name, rate_hz, tuple(by_rate[rate_hz]))
        for index, rate_hz in enumerate(sorted(by_rate, key=weight, reverse=True))
    ]


def parcels(source: Source, track: ReplayTrack, *, speed: float, loop: bool) -> Iterator[Parcel]:
    """In order of their time, but that a mark may come ahead of the samples before it."""
    chunk_samples = max(1, round(CHUNK_S * speed * track.rate_hz))
    labels = {channel.label for channel in source.info.channels}  # these have tracks of their own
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
                case Mark(kind="mark") | BadSpan():
                    yield Parcel(now_s, track, replace(item, time_s=lap_start / track.rate_hz + item.time_s))
                case SeriesValues() if item.name not in labels:
                    for time_s, value in zip(
                        lap_start / track.rate_hz + item.time_s, item.values, strict=True
                    ):
                        yield Parcel(
                            now_s, track, replace(item, time_s=np.array([time_s]), values=np.array([value]))
                        )
                case Notice() | LockLost():
                    yield Parcel(now_s, track, item)
                case Idle():
                    yield Parcel(now_s, track, None)
        if position == lap_start:
            return


def in_time(merged: Iterator[Parcel], main: ReplayTrack) -> Iterator[Parcel]:
    """Hold each mark back until its own time, and keep only the main track's, for all tracks bring them."""
    waiting: list[Parcel] = []
    for parcel in merged:
        if isinstance(parcel.content, Mark | Extra):
            if parcel.track == main:
                due_s = time_of(parcel.content) - BAD_AHEAD_S * isinstance(parcel.content, BadSpan)
                bisect.insort(waiting, replace(parcel, due_s=due_s), key=lambda mark: mark.due_s)
            continue
        while waiting and waiting[0].due_s <= parcel.due_s:
            yield waiting.pop(0)
        yield parcel
    yield from _at_once(waiting)


def time_of(item: Mark | Extra) -> float:
    return float(item.time_s[0]) if isinstance(item, SeriesValues) else item.time_s


def _at_once(marks: Sequence[Parcel]) -> Iterator[Parcel]:
    """Marks that lie past the last sample are not waited for."""
    return (Parcel(-np.inf, mark.track, mark.content) for mark in marks)
