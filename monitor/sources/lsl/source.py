"""`lsl:NAME` as a source, with its channels in the monitor's terms: which are EEG, and how large."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import Channel, LockLost, Origin, Samples, Source, SourceInfo, SourceItem
from monitor.montage.labels import find_eeg
from monitor.sources.files.units import Size, decide_size, microvolts_per, spread_of
from monitor.sources.lsl.choosing import address_of, answers_to, choose_stream
from monitor.sources.lsl.description import FORMAT, DescribedChannel, Description
from monitor.sources.lsl.marks import MarkerStreams, MarkPlacer
from monitor.sources.lsl.network import ROLL_CALL_S, Directory, Inlet
from monitor.sources.lsl.placement import Chunk, StampTimeline
from monitor.sources.lsl.receiver import Received, Receiver
from monitor.sources.steady_clock import now_s
from monitor.system.errors import InputError

TICK_S = 0.05
SIZING_S = 0.25  # of signal, by which the unit is checked
LONGEST_BLOCK_S = 1.0

_RELAY_NOTES = {
    Origin.SIMULATED: "{} carries a simulation, not a patient.",
    Origin.FILE: "{} replays a recording. It is not a live patient.",
}

# A stream often starts while the electrodes are still being put on. So its own word on the unit is overruled
# only by an RMS that no amplifier could give, whatever is at its input.
POSSIBLE_SPREAD_UV = (0.005, 500_000.0)


@dataclass(frozen=True)
class Listing:
    source: str  # the SOURCE that means this stream alone
    name: str
    host: str
    kind: str
    channels: int
    rate_hz: float
    problem: str | None  # why it cannot be monitored


def list_streams(options: SourceOptions) -> list[Listing]:
    directory = Directory(options.lsl_scope)
    time.sleep(2 * ROLL_CALL_S[options.lsl_scope])
    streams = directory.streams()
    return [
        Listing(
            address_of(each, streams),
            each.name,
            each.host,
            each.kind,
            each.channel_count,
            each.rate_hz,
            each.problem(),
        )
        for each in sorted(streams, key=lambda each: (bool(each.problem()), each.name, each.host, each.uid))
    ]


def open_stream(name: str, options: SourceOptions, on_wait: Callable[[str], None]) -> Source:
    """Wait for the stream and its first samples, for as long as `on_wait` lets it."""
    if not name:
        raise InputError("lsl: needs a stream's name, as in lsl:Muse. `glassbox sources` lists the streams.")
    directory = Directory(options.lsl_scope)
    markers = MarkerStreams(directory, options.lsl_markers)
    connection = _connect(name, directory, options, on_wait)
    if connection.stream.format > FORMAT:
        raise InputError(
            f"lsl:{name} comes from a newer Glassbox (stream format {connection.stream.format}; "
            f"this one reads up to {FORMAT}). Upgrade Glassbox."
        )
    receiver = Receiver(directory, connection, markers)
    try:
        return LslSource(receiver, options, on_wait)
    except BaseException:
        receiver.close()
        raise


def _connect(
    name: str, directory: Directory, options: SourceOptions, on_wait: Callable[[str], None]
) -> Inlet:
    first_seen_s = np.inf
    connection: Inlet | None = None
    while True:
        streams = directory.streams()
        is_there = any(answers_to(each, name) for each in streams)
        first_seen_s = min(first_seen_s, now_s()) if is_there else np.inf
        # The first to answer may have a twin that is slower to.
        if now_s() >= first_seen_s + ROLL_CALL_S[options.lsl_scope]:
            stream = choose_stream(name, streams, options.rate_hz)
            if stream and (connection is None or connection.is_lost or connection.stream.uid != stream.uid):
                connection = directory.connect(stream)
            if connection and connection.is_ready(TICK_S / 2):
                return connection
        on_wait(f"Connecting to lsl:{name}." if is_there else _absence(name, streams, options.lsl_scope))
        time.sleep(TICK_S)


def _absence(name: str, streams: Sequence[Description], scope: str) -> str:
    text = f'Waiting for the LSL stream "{name}".'
    if others := sorted({each.name for each in streams if not each.problem()}):
        text += f" In reach: {', '.join(others[:5])}."
    if scope == "machine":
        text += " If it is on another computer, use --lsl-scope lan."
    return text


class LslSource(Source):
    def __init__(self, receiver: Receiver, options: SourceOptions, on_wait: Callable[[str], None]) -> None:
        stream = receiver.stream
        name = f"lsl:{stream.name}"
        rate_hz = options.rate_hz or stream.rate_hz
        self._receiver = receiver
        self._early: list[Received] = []
        chunks: list[Chunk] = []
        while sum(len(chunk.values) for chunk in chunks) < SIZING_S * rate_hz:
            self._early += receiver.take(TICK_S)
            chunks = [each for each in self._early if isinstance(each, Chunk)]
            trouble = receiver.idle.reason
            on_wait(f"Waiting for samples from {name}" + (f": {trouble}." if trouble else "."))

        # The user's own --scale is of the values as they come.
        factors = np.array([1.0 if options.scale_uv else each.factor for each in stream.channels] or [1.0])
        first_values = np.concatenate([each.values for each in chunks]) * factors
        channels, sizes = size_channels(name, stream, first_values, options)
        self._uv_per_value = np.array([size.uv_per_value for size in sizes]) * factors
        notes = [_RELAY_NOTES[stream.relayed].format(name)] if stream.relayed else []
        notes += dict.fromkeys(size.note for size in sizes if size.note)
        age_s = now_s() - chunks[0].arrival_s + len(chunks[0].values) / (rate_hz * stream.speed)
        self.info = SourceInfo(
            name=name,
            origin=Origin.LIVE,
            relayed=stream.relayed,
            channels=channels,
            phase_locked=options.phase_locked or (stream.phase_locked and rate_hz == stream.rate_hz),
            start=datetime.now().astimezone() - timedelta(seconds=age_s),
            notes=tuple(notes),
            device=stream.fingerprint,
        )
        self._timeline = StampTimeline(
            rate_hz, speed=stream.speed, counted=stream.format > 0 and rate_hz == stream.rate_hz
        )
        self._marks = MarkPlacer(self._timeline)

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        columns = list(columns)
        while True:
            received, self._early = self._early or self._receiver.take(TICK_S), []
            items = self._place(received)
            for item in _joined(items, LONGEST_BLOCK_S * self._timeline.rate_hz):
                if isinstance(item, Samples):
                    with np.errstate(over="ignore", invalid="ignore"):
                        item = Samples(item.values[:, columns] * self._uv_per_value[columns])
                yield item
            if not items:
                yield self._receiver.idle

    def close(self) -> None:
        self._receiver.close()

    def _place(self, received: Sequence[Received]) -> list[SourceItem]:
        items: list[SourceItem] = []
        for each in received:
            if isinstance(each, LockLost):
                items.append(each)
                continue
            if isinstance(each, Chunk):
                items += self._timeline.push(each)
            else:
                self._marks.push(each)
            items += self._marks.poll(each.arrival_s)
        if not received:
            items += [*self._timeline.poll(now_s()), *self._marks.poll(now_s())]
        return items


def _joined(items: Sequence[SourceItem], most_samples: float) -> list[SourceItem]:
    """Fewer and longer blocks, so that a reader who has fallen behind catches up."""
    joined: list[SourceItem] = []
    for item in items:
        last = joined[-1] if joined else None
        if isinstance(item, Samples) and isinstance(last, Samples) and len(last.values) < most_samples:
            joined[-1] = Samples(np.concatenate([last.values, item.values]))
        else:
            joined.append(item)
    return joined


def size_channels(
    name: str, stream: Description, first_values: NDArray[np.float64], options: SourceOptions
) -> tuple[tuple[Channel, ...], list[Size]]:
    described = stream.channels or (DescribedChannel(""),) * stream.channel_count
    labels = [each.label or f"Channel {number}" for number, each in enumerate(described, 1)]
    are_eeg = find_eeg(labels, [each.kind for each in described])
    spreads = spread_of(first_values)
    channels, sizes = [], []
    for label, each, is_eeg in zip(labels, described, are_eeg, strict=True):
        if is_eeg:
            alike = [may and other.unit == each.unit for may, other in zip(are_eeg, described, strict=True)]
            size = _size_of_eeg(name, label, each.unit, spreads[alike], options)
        elif each.kind.casefold() not in ("stim", "misc") and (stated := microvolts_per(each.unit)):
            size = Size(stated)
        else:
            problem = f'In {name}, channel "{label}" is no voltage. Choose another with --left and --right.'
            size = (
                decide_size(name, label, "", (), options)
                if each.unit == ""
                else Size(1.0, each.unit, problem)
            )
        sizes.append(size)
        channels.append(
            Channel(
                label,
                options.rate_hz or stream.rate_hz,
                is_eeg=is_eeg,
                unit=size.unit,
                limits=each.limits
                and (each.limits[0] * size.uv_per_value, each.limits[1] * size.uv_per_value),
                step=each.step and each.step * size.uv_per_value,
                problem=size.problem,
            )
        )
    return tuple(channels), sizes


def _size_of_eeg(
    name: str, label: str, unit: str, spreads: NDArray[np.float64], options: SourceOptions
) -> Size:
    size = decide_size(name, label, unit, spreads, options)
    stated = microvolts_per(unit)
    if size.problem and stated:
        low, high = POSSIBLE_SPREAD_UV
        if np.any((low < spreads * stated) & (spreads * stated < high)):
            return Size(
                stated,
                note=f'{name} began with a signal of a size that EEG in "{unit}" does not have. '
                "Check the electrodes, or give the true unit with --unit.",
            )
    return size
