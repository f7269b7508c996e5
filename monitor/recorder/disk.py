"""The thread that encodes what is in a recorder's backlog, and writes it until the disk takes it."""

import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import chain
from pathlib import Path

from monitor.model.blocks import length_of
from monitor.recorder.file import RecordFile
from monitor.recorder.records import Recordable, RecordEncoder
from monitor.system.backlog import Backlog

STALLED_AFTER_S = 5.0
NEARLY_FULL_S = 600.0  # of room left on the disk
# A folder that has gone may be on its way back, and must not find another in its place.
FOLDER_WAIT_S = 5.0

_BYTES_PER_WRITE = 1_000_000
_RETRY_S = 0.5
_POLL_S = 0.1

# Is given the first second's items, which show the size of a source that declares no range.
Opener = Callable[[list[Recordable]], tuple[RecordFile, RecordEncoder]]


class DiskWriter:
    """Other threads may read its attributes."""

    def __init__(
        self,
        backlog: Backlog[Recordable],
        opener: Opener,
        rate_hz: float,
        now: Callable[[], float],
        on_written_again: Callable[[str, Path], None],
    ) -> None:
        self.written_samples = 0
        self.nearly_full = False
        self.dropped_notes = False
        self.clipped_at: dict[int, float] = {}  # by column
        self._backlog = backlog
        self._opener = opener
        self._rate_hz = rate_hz
        self._now = now
        self._on_written_again = on_written_again  # is told what had happened, and where the file is
        self._astray: str | None = None  # why it is not under its name
        self._folder_gone_at: float | None = None
        self._mend_after = 0.0
        self._writing_since: float | None = None
        self._error: str | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def trouble(self) -> str | None:
        """Why nothing is being written."""
        return self._error or ("the disk does not answer" if self._is_stalled() else None)

    @property
    def fault(self) -> str | None:
        """Why the file under its name is not whole."""
        return self.trouble or self._astray

    def close(self) -> None:
        """Write the rest, unless the disk has stalled."""
        self._closing.set()
        self._backlog.close()
        while self._thread.is_alive() and not self._is_stalled():
            self._thread.join(_POLL_S)

    def _is_stalled(self) -> bool:
        since = self._writing_since
        return since is not None and self._now() - since > STALLED_AFTER_S

    def _run(self) -> None:
        try:
            first = self._take_first_second()
            file, encoder = self._opener(first)
            start = encoder.position
            with closing(file), ExitStack() as at_the_end:
                at_the_end.callback(self._leave_in_place, file)
                # With no items too, for a file can be replaced while its source is away.
                for items in chain([first], iter(partial(self._backlog.take, _RETRY_S), None)):
                    self._keep_in_place(file)
                    self._write(file, chain.from_iterable(map(encoder.encode, items)))
                    self.clipped_at = self.clipped_at | dict.fromkeys(encoder.clipped, self._now())
                    self.dropped_notes = encoder.dropped_notes > 0
                    encoder.clipped.clear()
                if encoder.position > start:
                    self._write(file, encoder.finish())
                    self.dropped_notes = encoder.dropped_notes > 0
        except Exception as error:
            # The monitor goes on whatever befalls its recording, and the alarm says what did.
            self._error = _reason_of(error)

    def _take_first_second(self) -> list[Recordable]:
        """No record is due before."""
        items: list[Recordable] = []
        samples = 0
        while samples < self._rate_hz and (more := self._backlog.take()) is not None:
            items += more
            samples += sum(map(length_of, more))
        return items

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
        record_bytes = file.header.record_bytes
        at_once = len(batch)
        while batch:
            is_last_try = self._closing.is_set()
            self._keep_in_place(file)
            self._writing_since = self._now()
            try:
                if not file.records:
                    file.path.parent.mkdir(parents=True, exist_ok=True)
                file.append(batch[:at_once])
                self._look_at_room(file)
            except OSError as error:
                self._error = _reason_of(error)
                if at_once > record_bytes:
                    at_once = record_bytes  # a part of the batch may still fit
                elif is_last_try:
                    raise
                else:
                    self._closing.wait(_RETRY_S)
            else:
                self.written_samples += at_once // record_bytes * file.header.signals[0].samples
                batch = batch[at_once:]
            finally:
                self._writing_since = None
        self._error = None

    def _keep_in_place(self, file: RecordFile) -> None:
        """Meanwhile the records go on into the open file, so a failure here loses nothing yet."""
        is_last = self._closing.is_set()
        if time.monotonic() < self._mend_after and not is_last:
            return
        self._note_progress()
        try:
            mishap = file.mishap()
            if mishap == "deleted" and not is_last and self._folder_gone_at is None:
                # Its folder may be next, and must not be filled again while it is being emptied.
                self._folder_gone_at, self._mend_after = self._now(), time.monotonic() + _RETRY_S
                return
            if mishap and not is_last and self._waits_for_folder(file.path.parent):
                self._astray = "its folder has gone"
                return
            if mishap:
                file.write_again(self._note_progress)
                self._on_written_again(mishap, file.path)
            self._astray = self._folder_gone_at = None
        except OSError as error:
            self._astray, self._mend_after = _reason_of(error), time.monotonic() + _RETRY_S
        finally:
            self._writing_since = None

    def _waits_for_folder(self, folder: Path) -> bool:
        if self._folder_gone_at is None:
            self._folder_gone_at = self._now()
        return not folder.is_dir() and self._now() - self._folder_gone_at < FOLDER_WAIT_S

    def _note_progress(self) -> None:
        self._writing_since = self._now()

    def _leave_in_place(self, file: RecordFile) -> None:
        """What is not under the file's name at the end has not been written."""
        self._keep_in_place(file)
        if self._astray:
            self.written_samples -= (file.records - file.records_in_place()) * file.header.signals[0].samples

    def _look_at_room(self, file: RecordFile) -> None:
        with suppress(OSError):
            records = shutil.disk_usage(file.path.parent).free / file.header.record_bytes
            self.nearly_full = records * file.header.record_s < NEARLY_FULL_S * (1 + self.nearly_full)


def _reason_of(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or repr(error)
    return reason[0].lower() + reason[1:]
