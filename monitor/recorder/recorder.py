"""Records a source as it comes. The disk is another thread's worry, so the monitor never waits for it.

While the disk fails or stalls, items pile up in a backlog and the write is tried again. What the backlog
cannot hold becomes a marked gap in the file.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.blocks import bytes_of, length_of
from monitor.model.stream import Channel, Gap, Impedance, Notice, RecorderFault, Samples, SourceInfo
from monitor.recorder.disk import DiskWriter
from monitor.recorder.file import RecordFile
from monitor.recorder.records import MAX_WAITING_NOTES, Recordable, RecordEncoder, lay_out
from monitor.sources.files.edf.header import Header, bits_of
from monitor.sources.files.edf.scale import Scale, choose_scale, is_microvolt_eeg, loses_signal, rounding_step
from monitor.system.backlog import Backlog

# About twenty minutes of two channels that come in small blocks, and a minute of 64 at 1 kHz.
BACKLOG_BYTES = 32_000_000
LOST_REASON = "the disk could not be written"

_POLL_S = 0.1
# So that values which hover at the end of the range do not make the alarm chatter.
_CLIP_ALARM_S = 30.0
# The file is whole again at once, but someone must find the program that did it.
_MISHAP_ALARM_S = 30.0


@dataclass
class _Overflow:
    """What has come since the backlog became full."""

    samples: int = 0
    impedance: Impedance | None = None
    notes: int = 0


def _grid_of(channel: Channel, bits: int) -> tuple[float, ...]:
    """The step and the zero by which it is written, and those by which it is read. A step of 0 is unknown.

    They differ where the header's eight characters cannot state the ends of the range exactly.
    """
    if channel.limits is None or loses_signal(channel, bits):
        return (rounding_step(channel, bits), 0.0) * 2
    scale = choose_scale(channel, bits, np.empty(0))
    read = Scale.stated(scale.digital_min, scale.digital_max, scale.physical_min, scale.physical_max)
    return scale.step, scale.zero, read.step, read.zero


class Recorder:
    """`info.channels` are the columns of the items. Any thread may `put`, and only `close` takes time."""

    def __init__(
        self,
        path: Path,
        info: SourceInfo,
        recorded: Mapping[str, Any],
        *,
        continued: Header | None = None,  # of an earlier recording to go on with
        series_bytes: int = 0,  # the room that a second of outside series needs
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self.path = path  # changes if another file takes its place
        self.info = info
        self.on_written_again: Callable[[], None] = lambda: None  # is called on the disk's thread
        self._series_bytes = series_bytes
        self._mishap = "", -math.inf  # the last one, and when it was mended
        self._recorded = recorded
        self._continued = continued
        self._now = now
        self._rate_hz = info.channels[0].rate_hz
        grids = [_grid_of(channel, bits_of(path)) for channel in info.channels]
        if continued is not None:
            grids = [(scale.step, scale.zero) * 2 for scale in map(Scale.of, continued.signals)]
        self._steps, self._zeros, self._read_steps, self._read_zeros = np.transpose(grids)
        rails = np.sort([channel.limits or (-math.inf, math.inf) for channel in info.channels])
        self._lowest, self._highest = rails[:, 0] + self._steps / 2, rails[:, 1] - self._steps / 2
        self._put_samples = self._lost_samples = 0
        self._overflow = _Overflow()
        self._putting = threading.Lock()
        self._told_fault: str | None = None
        self._told_notices: set[str] = set()
        self._backlog: Backlog[Recordable] = Backlog(BACKLOG_BYTES, bytes_of)
        self._disk = DiskWriter(self._backlog, self._open, self._rate_hz, now, self._written_again)

    @property
    def written_s(self) -> float:
        """How much of what was put is on the disk."""
        return self._disk.written_samples / self._rate_hz

    def put(self, item: Recordable) -> None:
        with self._putting:
            self._put_samples += length_of(item)
            if not self._backlog.full:
                self._end_overflow()
                self._backlog.put(item)
            elif isinstance(item, Samples | Gap):
                self._overflow.samples += length_of(item)
            elif isinstance(item, Impedance):
                self._overflow.impedance = item
            elif self._overflow.notes < MAX_WAITING_NOTES:
                self._overflow.notes += 1
                self._backlog.put(item)

    def as_recorded(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """As they will be read from the file, but never clipped, and never moved off a rail.

        A hundredth of a microvolt can move a valley, so the file gives the waves that were seen live only if
        the monitor sees these values too.
        """
        if not self._steps.any():
            return values
        with np.errstate(all="ignore"):
            rounded = np.rint((values - self._zeros) / self._steps) * self._read_steps + self._read_zeros
        return np.where(
            (self._steps > 0) & (self._lowest < values) & (values < self._highest), rounded, values
        )

    def wait_for_room(self) -> None:
        """For a source that can wait: do not outrun a disk that is merely slow."""
        while self._backlog.full and self._disk.trouble is None:
            self._backlog.wait_for_room(_POLL_S)

    def news(self) -> Iterator[RecorderFault | Notice]:
        """What the user has not been told yet."""
        if (fault := self._fault()) != self._told_fault:
            # Another fault is another alarm: a full disk must not pass for one that is nearly full.
            if fault and self._told_fault:
                yield RecorderFault(None)
            self._told_fault = fault
            yield RecorderFault(fault)
        for text in self._notices():
            if text not in self._told_notices:
                self._told_notices.add(text)
                yield Notice(text)

    def close(self) -> float:
        """Write the rest, unless the disk has stalled. Return how many seconds the file lacks."""
        with self._putting:
            self._end_overflow()
        self._disk.close()
        unwritten = max(0, self._put_samples - self._disk.written_samples)
        return min(self._put_samples, self._lost_samples + unwritten) / self._rate_hz

    def _end_overflow(self) -> None:
        overflow, self._overflow = self._overflow, _Overflow()
        if overflow.samples:
            self._backlog.put(Gap(overflow.samples, LOST_REASON))
            self._lost_samples += overflow.samples
        if overflow.impedance is not None:
            self._backlog.put(overflow.impedance)

    def _fault(self) -> str | None:
        if trouble := self._disk.fault or (self._overflow.samples and "the disk is too slow"):
            return f"Cannot write {self.path.name}: {trouble}"
        if self._now() - self._mishap[1] < _MISHAP_ALARM_S:
            return self._mishap[0]
        for column, clipped_at in self._disk.clipped_at.items():
            channel = self.info.channels[column]
            if is_microvolt_eeg(channel) and self._now() - clipped_at < _CLIP_ALARM_S:
                return f"{channel.label} is clipped in {self.path.name}"
        return f"The disk of {self.path.name} is nearly full" if self._disk.nearly_full else None

    def _written_again(self, mishap: str, path: Path) -> None:
        where = "" if path == self.path else f" as {path.name}"
        text = f"{self.path.name} was {mishap} by another program, and has been written again{where}"
        self.path, self._mishap = path, (text, self._now())
        self.on_written_again()

    def _notices(self) -> Iterator[str]:
        if self._mishap[0]:
            yield f"{self._mishap[0]}."
        for column in self._disk.clipped_at:
            label = self.info.channels[column].label
            yield f'"{label}" has left the range of {self.path.name}, and is clipped there.'
        if self._disk.dropped_notes:
            yield f"Marks or series come faster than {self.path.name} can hold them, so it lacks some."

    def _open(self, first: list[Recordable]) -> tuple[RecordFile, RecordEncoder]:
        """Runs on the disk's thread."""
        if self._continued is not None:
            header, setup = self._continued, None
            scales = [Scale.of(signal) for signal in header.signals]
        else:
            channels, bits = self.info.channels, bits_of(self.path)
            blocks = (item.values for item in first if isinstance(item, Samples))
            values = np.concatenate([np.empty((0, len(channels))), *blocks])
            scales = [choose_scale(each, bits, values[:, index]) for index, each in enumerate(channels)]
            header, setup = lay_out(self.info, self._recorded, scales, bits, self._series_bytes)
        encoder = RecordEncoder(header, scales, self._rate_hz, setup=setup)
        return RecordFile(self.path, header), encoder
