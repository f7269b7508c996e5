"""Records a source as it comes. The disk is another thread's worry, so the monitor never waits for it.

While the disk fails or stalls, items pile up in a backlog and the write is tried again. What the backlog
cannot hold becomes a marked gap in the file.
"""

import shutil
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from monitor.backlog import Backlog
from monitor.formats.edf_file import RecordFile
from monitor.formats.edf_header import Header, bits_of
from monitor.formats.edf_records import Recordable, RecordEncoder, lay_out
from monitor.formats.edf_scale import Scale, choose_scale, is_microvolt_eeg
from monitor.stream import Gap, Impedance, Notice, RecorderFault, Samples, SourceInfo

# Over an hour of two channels, and a minute of 64 at 1 kHz.
BACKLOG_BYTES = 32_000_000
STALLED_AFTER_S = 5.0
NEARLY_FULL_S = 600.0  # of room left on the disk
LOST_REASON = "the disk could not be written"

_BYTES_PER_WRITE = 1_000_000
_RETRY_S = 0.5
_POLL_S = 0.1
# So that values which hover at the end of the range do not make the alarm chatter.
_CLIP_ALARM_S = 30.0


@dataclass(frozen=True)
class Continued:
    """An earlier recording to go on with."""

    header: Header
    records: int


class Recorder:
    """`info.channels` are the columns of the items. All calls but `close` return at once."""

    def __init__(
        self,
        path: Path,
        info: SourceInfo,
        recorded: Mapping[str, Any],
        *,
        continued: Continued | None = None,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self.path = path
        self._info = info
        self._recorded = recorded
        self._continued = continued
        self._now = now
        self._rate_hz = info.channels[0].rate_hz
        self._backlog: Backlog[Recordable] = Backlog(BACKLOG_BYTES)
        self._closing = threading.Event()

        # Of the thread that puts.
        self._put_samples = 0
        self._lost_samples = 0
        self._dropping = 0
        self._dropped_impedance: Impedance | None = None
        self._told_fault: str | None = None
        self._told_clipped: set[str] = set()

        # Of the thread that writes.
        self._written_samples = 0
        self._writing_since: float | None = None
        self._error: str | None = None
        self._nearly_full = False
        self._clipped_at: dict[int, float] = {}

        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def put(self, item: Recordable) -> None:
        samples = len(item.values) if isinstance(item, Samples) else getattr(item, "samples", 0)
        self._put_samples += samples
        if not self._backlog.full:
            self._end_dropping()
            self._backlog.put(item)
        elif isinstance(item, Samples | Gap):
            self._dropping += samples
        elif isinstance(item, Impedance):
            self._dropped_impedance = item
        else:
            self._backlog.put(item)

    def wait_for_room(self) -> None:
        """For a source that can wait: do not outrun a disk that is merely slow."""
        while self._backlog.full and self._disk_trouble() is None:
            self._backlog.wait_for_room(_POLL_S)

    def news(self) -> Iterator[RecorderFault | Notice]:
        """What the user has not been told yet."""
        fault = self._fault()
        if fault != self._told_fault:
            self._told_fault = fault
            yield RecorderFault(fault)
        for column in list(self._clipped_at):
            label = self._info.channels[column].label
            if label not in self._told_clipped:
                self._told_clipped.add(label)
                yield Notice(f'"{label}" has left the range of {self.path.name}, and is clipped there.')

    def close(self) -> float:
        """Write the rest, unless the disk has stalled. Return how many seconds the file lacks."""
        self._end_dropping()
        self._closing.set()
        self._backlog.close()
        while self._thread.is_alive() and not self._is_stalled():
            self._thread.join(_POLL_S)
        unwritten = max(0, self._put_samples - self._written_samples)
        return min(self._put_samples, self._lost_samples + unwritten) / self._rate_hz

    def _end_dropping(self) -> None:
        if self._dropping:
            self._backlog.put(Gap(self._dropping, LOST_REASON))
            self._lost_samples += self._dropping
            self._dropping = 0
        if self._dropped_impedance is not None:
            self._backlog.put(self._dropped_impedance)
            self._dropped_impedance = None

    def _is_stalled(self) -> bool:
        since = self._writing_since
        return since is not None and self._now() - since > STALLED_AFTER_S

    def _disk_trouble(self) -> str | None:
        return self._error or ("the disk does not answer" if self._is_stalled() else None)

    def _fault(self) -> str | None:
        if trouble := self._disk_trouble() or (self._dropping and "the disk is too slow"):
            return f"Cannot write {self.path.name}: {trouble}"
        for column, clipped_at in list(self._clipped_at.items()):
            channel = self._info.channels[column]
            if is_microvolt_eeg(channel) and self._now() - clipped_at < _CLIP_ALARM_S:
                return f"{channel.label} is clipped in {self.path.name}"
        return f"The disk of {self.path.name} is nearly full" if self._nearly_full else None

    def _run(self) -> None:
        try:
            first = self._take_first_second()
            file, encoder = self._open(first)
            with closing(file):
                for items in chain([first], iter(self._backlog.take, None)):
                    self._write(file, chain.from_iterable(map(encoder.encode, items)))
                    self._clipped_at |= dict.fromkeys(encoder.clipped, self._now())
                    encoder.clipped.clear()
                if self._put_samples or file.records:
                    self._write(file, encoder.finish())
        except Exception as error:
            # The monitor goes on whatever befalls its recording, and the alarm says what did.
            self._error = _reason_of(error)

    def _take_first_second(self) -> list[Recordable]:
        """A source that declares no range shows its size in these values. No record is due before."""
        items: list[Recordable] = []
        samples = 0
        while samples < self._rate_hz and (more := self._backlog.take()) is not None:
            items += more
            samples += sum(len(item.values) for item in more if isinstance(item, Samples))
            samples += sum(item.samples for item in more if isinstance(item, Gap))
        return items

    def _open(self, first: list[Recordable]) -> tuple[RecordFile, RecordEncoder]:
        if self._continued is not None:
            header, records, setup = self._continued.header, self._continued.records, None
            scales = [Scale.of(signal) for signal in header.signals]
        else:
            channels, bits, records = self._info.channels, bits_of(self.path), 0
            blocks = (item.values for item in first if isinstance(item, Samples))
            values = np.concatenate([np.empty((0, len(channels))), *blocks])
            scales = [choose_scale(each, bits, values[:, index]) for index, each in enumerate(channels)]
            header, setup = lay_out(self._info, self._recorded, scales, bits)
        encoder = RecordEncoder(header, scales, self._rate_hz, setup=setup, records=records)
        return RecordFile(self.path, header, self._info.start, records), encoder

    def _write(self, file: RecordFile, records: Iterator[bytes]) -> None:
        batch = bytearray()
        for record in records:
            batch += record
            if len(batch) >= _BYTES_PER_WRITE:
                self._append(file, bytes(batch))
                batch.clear()
        if batch:
            self._append(file, bytes(batch))

    def _append(self, file: RecordFile, batch: bytes) -> None:
        """Try until it is written, and raise only if the last try, at the close, fails too."""
        while True:
            is_last_try = self._closing.is_set()
            self._writing_since = self._now()
            try:
                file.append(batch)
                self._look_at_room(file.header)
                break
            except OSError as error:
                self._error = _reason_of(error)
                if is_last_try:
                    raise
            finally:
                self._writing_since = None
            self._closing.wait(_RETRY_S)
        self._error = None
        self._written_samples += len(batch) // file.header.record_bytes * file.header.signals[0].samples

    def _look_at_room(self, header: Header) -> None:
        with suppress(OSError):
            room_s = shutil.disk_usage(self.path.parent).free / header.record_bytes * float(header.record_s)
            self._nearly_full = room_s < NEARLY_FULL_S * (2 if self._nearly_full else 1)


def _reason_of(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or repr(error)
    return reason[0].lower() + reason[1:]
