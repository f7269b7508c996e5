"""A whole recording in memory, with the monitor's artifact flags on every sample, and tables of results."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import GAP, NOT_COUNTED, Status
from monitor.analyses.workers import Progress, for_each_channel, share_of
from monitor.model.settings import Settings
from monitor.model.stream import Channel, Gap, Impedance, Mark, Notice, Origin, Samples, Source, SourceInfo
from monitor.montage.choose import choose_leads
from monitor.montage.leads import Montage
from monitor.pipeline.input_checks import InputChecks
from monitor.pipeline.screening import screen
from monitor.system.errors import InputError

# The part of `Status.OVERVOLTAGE` that is not merely a large wave, which a spike or a blink may well be.
RAILED = 128

# What each method leaves out is one of these.
NO_SIGNAL = GAP | int(Status.DEAD | Status.LEAD_OFF)
DESTROYED = RAILED | int(Status.CAUTERY)
ANY_ARTIFACT = NO_SIGNAL | DESTROYED | int(NOT_COUNTED)

# Counts of unknown size are screened as if they were an EEG of this median size.
_NOMINAL_UV = 20.0
_POOR_SHARE = 0.2


@dataclass(frozen=True)
class Screened:
    info: SourceInfo
    labels: tuple[str, ...]
    rate_hz: float
    samples_uv: NDArray[
        np.float32
    ]  # shaped (samples, leads); float32 resolves 0.01 µV on an offset of 120 mV
    status: NDArray[np.uint8]  # `Status` flags, `GAP` and `RAILED`, in the same shape
    marks: tuple[Mark, ...]
    notes: tuple[str, ...]

    @property
    def duration_s(self) -> float:
        return len(self.samples_uv) / self.rate_hz

    def without(self, flags: int, lead: int | slice = slice(None)) -> NDArray[np.float32]:
        """The samples of one lead or of all, with NaN wherever one of these flags holds."""
        return np.where(self.status[:, lead] & flags, np.float32(np.nan), self.samples_uv[:, lead])

    def warnings(self) -> list[str]:
        """Names the leads with little to analyze, whose results could pass for those of a quiet brain."""
        shares = [
            np.count_nonzero(status & (NO_SIGNAL | DESTROYED)) / len(status) for status in self.status.T
        ]
        poor = [
            f"{label} ({share:.0%})"
            for label, share in zip(self.labels, shares, strict=True)
            if share > _POOR_SHARE
        ]
        return [f"Much of {self.info.name} is missing, dead or clipped: {', '.join(poor)}."] if poor else []

    def describe(self, flags: int) -> dict[str, Any]:
        """What every summary says of its source."""
        left_out = [np.count_nonzero(status & flags) / self.rate_hz for status in self.status.T]
        return {
            "source": self.info.name,
            "start": self.info.start.isoformat() if self.info.start else None,
            "channels": list(self.labels),
            "rate_hz": self.rate_hz,
            "duration_s": self.duration_s,
            "left_out_s": dict(zip(self.labels, left_out, strict=True)),
            "notes": list(self.notes),
        }

    def labeled(self, table: NDArray[np.void], without: Sequence[str] = ()) -> NDArray[np.void]:
        """The table with labels in place of the positions in its `channel`."""
        columns = {name: table[name] for name in table.dtype.names or () if name not in without}
        return from_columns(
            len(table), columns | {"channel": np.array(self.labels, object)[table["channel"]]}
        )


def read_recording(
    source: Source,
    channels: Sequence[str] | None = None,
    *,
    need_microvolts: bool = True,
    progress: Progress | None = None,
) -> Screened:
    """Read and screen these leads of a finished source. With none named, they are all its EEG channels."""
    info = source.info
    if info.origin is Origin.LIVE or info.duration_s is None:
        raise InputError(f"{info.name} has no end. Record it with glassbox live, and give the recording.")
    montage = choose_leads(info, channels, need_microvolts=need_microvolts)
    try:
        reader = _Reader(montage, info.duration_s, share_of(progress, 0, 0.1))
        for item in source.read(montage.columns):
            reader.take(item)
        if reader.length == 0:
            raise InputError(f"{info.name} holds no samples. Copy or export the recording again.")
        columns, status = reader.values[: reader.length], reader.status[: reader.length]

        def screen_one(index: int) -> None:
            status[:, index] |= _screen_column(columns[:, index], montage.channels[index])

        for_each_channel(screen_one, range(len(montage.channels)), share_of(progress, 0.1, 1))
        samples_uv, status = _derive(columns, status, montage)
    except MemoryError as error:
        raise InputError(
            f"{info.name} does not fit into memory. Choose fewer channels with --channels."
        ) from error
    labels = tuple(lead.name for lead in montage.leads)
    marks = tuple(sorted(reader.marks, key=lambda mark: mark.time_s))
    return Screened(info, labels, montage.rate_hz, samples_uv, status, marks, (*info.notes, *reader.notes))


class _Reader:
    """Lays a source's items out on its timeline, one column after another in memory."""

    def __init__(self, montage: Montage, duration_s: float, progress: Progress) -> None:
        shape = (math.ceil(duration_s * montage.rate_hz) + 1, len(montage.columns))
        self.values = np.empty(shape, np.float32, order="F")
        self.status = np.empty(shape, np.uint8, order="F")
        self.length = 0
        self.marks: list[Mark] = []
        self.notes: list[str] = []
        self._lead_off = np.zeros(shape[1], np.uint8)
        self._progress = progress

    def take(self, item: object) -> None:
        match item:
            case Samples(values):
                self._append(len(values), values)
            case Gap(samples):
                self._append(samples, np.nan)
            case Impedance(kohm):
                self._lead_off[:] = np.where(np.array(kohm) > Settings.lead_off_kohm, Status.LEAD_OFF, 0)
            case Mark():
                self.marks.append(item)
            case Notice(text):
                self.notes.append(text)

    def _append(self, count: int, values: NDArray[np.float64] | float) -> None:
        start, self.length = self.length, self.length + count
        if self.length > len(self.values):  # the source holds more than it announced
            more = ((0, self.length + self.length // 8 - len(self.values)), (0, 0))
            self.values, self.status = np.pad(self.values, more), np.pad(self.status, more)
        with np.errstate(over="ignore"):
            self.values[start : self.length] = values
        self.status[start : self.length] = self._lead_off
        self._progress(self.length / len(self.values))


def _screen_column(values: NDArray[np.float32], channel: Channel) -> NDArray[np.uint8]:
    if channel.problem or channel.unit != "uV":
        return _screen_counts(values, channel.rate_hz)
    # Rounded as the samples were, or a clipped one could fall short of its rail.
    limits = channel.limits and (float(np.float32(channel.limits[0])), float(np.float32(channel.limits[1])))
    status = screen(values[:, np.newaxis], channel.rate_hz, limits=[limits])[:, 0].view(np.uint8)
    if (status & Status.OVERVOLTAGE.value).any():
        _, flags = InputChecks(Channel("", channel.rate_hz, limits=limits)).push(values.astype(np.float64))
        status[flags & Status.OVERVOLTAGE.value != 0] |= RAILED
    return status


def _screen_counts(values: NDArray[np.float32], rate_hz: float) -> NDArray[np.uint8]:
    """Without a unit, only gaps and dead stretches can be told."""
    known = values[np.isfinite(values)]
    sizes = np.abs(known - np.median(known)) if len(known) else known
    gain = _NOMINAL_UV / np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    return screen(gain * values[:, np.newaxis], rate_hz)[:, 0].view(np.uint8) & np.uint8(NO_SIGNAL)


def _derive(
    columns: NDArray[np.float32], status: NDArray[np.uint8], montage: Montage
) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
    """A difference has the faults of both its electrodes, and is dead where they are bridged."""
    if [(lead.plus, lead.minus) for lead in montage.leads] == [
        ((column,), ()) for column in range(columns.shape[1])
    ]:
        return columns, status
    leads, flags = montage.derive(columns), np.empty((len(status), len(montage.leads)), status.dtype)
    for index, lead in enumerate(montage.leads):
        flags[:, index] = np.bitwise_or.reduce(status[:, lead.columns], axis=1)
        if lead.minus:
            channel = replace(montage.channels[lead.columns[0]], limits=None)
            flags[:, index] |= _screen_column(leads[:, index], channel)
    return leads, flags


def with_columns(table: NDArray[np.void], **first: Any) -> NDArray[np.void]:
    """The table with these columns in front. Each is an array or one value, and replaces any of its name."""
    rest = {name: table[name] for name in table.dtype.names or () if name not in first}
    columns = {
        name: np.asarray(values, object if isinstance(values, str) else None)
        for name, values in first.items()
    } | rest
    return from_columns(len(table), columns)


def from_columns(length: int, columns: dict[str, NDArray[Any]]) -> NDArray[np.void]:
    table = np.empty(length, [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        table[name] = values
    return table
