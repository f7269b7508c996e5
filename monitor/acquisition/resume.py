"""Goes on with a case from its recording.

The recording goes through the pipeline again, which brings back trends, marks, baseline and what the alarms
had learned. Then comes a gap for the time between, and then the source.
"""

import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from io import FileIO
from pathlib import Path

from monitor.acquisition.cases import MAX_BREAK_H
from monitor.acquisition.recording_plan import CaseSource, columns_at
from monitor.model.blocks import length_of, part_of
from monitor.model.settings import Plan, SourceOptions
from monitor.model.stream import (
    Gap,
    LockLost,
    Notice,
    Origin,
    SelfTimed,
    SeriesValues,
    Source,
    SourceItem,
)
from monitor.pipeline.updates import Setup
from monitor.recorder.file import try_lock
from monitor.recorder.recorder import Recorder
from monitor.sources import is_live, scheme_of
from monitor.sources.files import open_recording
from monitor.sources.files.edf.header import bits_of, read_header
from monitor.sources.files.recording import Recording
from monitor.system.errors import InputError
from monitor.system.files import whole_file

GAP_REASON = "the monitor was not running"

_LEAST_BREAK_S = 1.0
# A running monitor writes at least this often.
_QUIET_S = 1.5
# A list of cases holds each lock for a moment, to see whether it is free.
_LOCK_TRIES, _LOCK_PAUSE_S = 5, 0.02


def with_recorded_source(plan: Plan) -> Plan:
    """For a plan that names no source: the one that was being recorded, with its options."""
    assert plan.resume is not None
    with _open_own(plan.resume) as recording:
        name, options = (recording.info.recorded.get(key) for key in ("source", "options"))
    # A file's folder is not recorded, and no recording may send the monitor to another host.
    if not isinstance(name, str) or scheme_of(name) is None or "://" in name:
        raise InputError(f"{plan.resume} is a recording of {name}. Give that as the SOURCE, too.")
    usual = SourceOptions()
    given = {key: value for key, value in vars(plan.options).items() if value != vars(usual)[key]}
    kept = {key: value for key, value in dict(options or {}).items() if key in vars(usual)}
    kept.pop("lsl_scope", None)
    kept["lsl_series"] = tuple(map(str, kept.get("lsl_series") or ()))
    return replace(plan, source=name, options=replace(usual, **kept | given))


class ResumedCase(CaseSource):
    """Has the recording's channels. `past` gives what it holds, and `read` then goes on from there."""

    def __init__(self, plan: Plan, open_source: Callable[[], Source]) -> None:
        assert plan.resume is not None
        self._plan, self._path = plan, plan.resume
        self._open_source = open_source
        self._source: Source | None = None
        self._held = ExitStack()
        try:
            _take_for_ourselves(self._path, self._held)
            self._recording = self._held.enter_context(_open_own(self._path))
            self._look_at_recording()
            # A live source is opened last, for nobody would read it while the past goes through.
            if not is_live(plan.source):
                self._source = self._open_checked()
        except BaseException:
            self.close()
            raise
        origin = self._source.info.origin if self._source else Origin.LIVE
        name = self._source.info.name if self._source else plan.source
        self.info = replace(self._recording.info, name=name, origin=origin, duration_s=None)
        self.book = book = self._recording.book
        book.reopen()
        self._recording.marks = book.annotations()
        self._played = 0  # samples of the recording that came from its source

    def past(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        position = 0
        for item in self._recording.read(columns):
            position += length_of(item)
            if not (isinstance(item, Gap) and item.reason == GAP_REASON):
                self._played += length_of(item)
            yield item
        if position < self._samples:
            yield Gap(self._samples - position, GAP_REASON)  # the padding of the last record

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        source = self._source = self._source or self._open_checked()
        theirs = self._columns_of(source)
        items = source.read([theirs[column] for column in columns])
        yield from (Notice(note) for note in source.info.notes)
        if self.info.phase_locked and not source.info.phase_locked:
            yield LockLost()
        skipped = 0
        if source.info.origin is Origin.LIVE:
            # Only its first samples show how long the break has been.
            early: list[SourceItem] = []
            for item in items:
                if isinstance(item, SelfTimed) or length_of(item):
                    early.append(item)
                else:
                    yield item
                if length_of(item):
                    break
            gap = self.break_samples(sum(map(length_of, early)) / self._rate_hz)
            items = (item for part in (early, items) for item in part)
        else:
            gap = self.break_samples()
            if self._recording.info.recorded.get("source") in (self._plan.source, source.info.name):
                skipped = self._played
        yield Gap(gap, GAP_REASON)
        yield from _moved(items, skipped, self._samples + gap, self._rate_hz)

    def break_samples(self, waited_s: float = 0.0) -> int:
        """How long nothing was recorded. A live case keeps its time of day, even if the file was copied."""
        ended = self._modified
        if is_live(self._plan.source) and self._recording.info.start is not None:
            by_the_timeline = self._recording.info.start.timestamp() + self._samples / self._rate_hz
            if ended - MAX_BREAK_H * 3600 < by_the_timeline < ended:
                ended = by_the_timeline
        return round(max(_LEAST_BREAK_S, time.time() - waited_s - ended) * self._rate_hz)

    def start_recorder(self, plan: Plan, setup: Setup, series_bytes: int) -> tuple[Recorder, list[str]]:
        """Goes on in the same file, or with `--record` in a copy of it."""
        path = self._path
        if isinstance(plan.record, Path):
            path = plan.record
            with whole_file(path) as draft:
                shutil.copyfile(self._path, draft)
        return Recorder(path, self.info, self.info.recorded, continued=self._continued), []

    def close(self) -> None:
        self._held.close()
        if self._source is not None:
            self._source.close()

    def _look_at_recording(self) -> None:
        with self._path.open("rb") as file:
            header = read_header(file, self._path.name)
        status, plan = self._path.stat(), self._plan
        channels = self._recording.info.channels
        if not header.is_laid_out_like_ours or len({channel.rate_hz for channel in channels}) > 1:
            raise _not_our_own(self._path)
        self._continued = header
        self._samples = header.records * header.signals[0].samples
        self._rate_hz = channels[0].rate_hz
        self._modified = status.st_mtime
        length_s, break_h = self._samples / self._rate_hz, (time.time() - self._modified) / 3600
        if break_h > MAX_BREAK_H:
            raise InputError(
                f"{self._path} was last written {break_h:.0f} hours ago, and a case can be resumed for "
                f"{MAX_BREAK_H}. Start a new one, or look at this one with `glassbox review`."
            )
        if isinstance(plan.record, Path) and bits_of(plan.record) != header.bits:
            raise InputError(f"{plan.record} is to go on from {self._path}. Give it the same ending.")
        if plan.duration_s is not None and plan.duration_s <= length_s:
            raise InputError(
                f"--duration {plan.duration_s:g} counts from the start of the case, and {self._path} already "
                f"holds {length_s:g} s. Give a longer one."
            )

    def _open_checked(self) -> Source:
        source = self._open_source()
        ours = [(each.label, each.unit) for each in self._recording.info.channels]
        theirs = [source.info.channels[column] for column in self._columns_of(source)]
        if [(each.label, each.unit) for each in theirs] != ours:
            source.close()
            raise InputError(
                f"{source.info.name} cannot go on with {self._path}, which has {_describe(self._recording)}. "
                f"It has {_describe(source)}. Give the source that was being recorded, with the same options."
            )
        device = self._recording.info.recorded.get("device")
        if device and source.info.origin is Origin.LIVE and source.info.device != device:
            source.close()
            raise InputError(
                f"{source.info.name} cannot go on with {self._path}: it comes from another device or "
                "computer, and may be another patient. Connect the one that was recorded, or start a new "
                "case."
            )
        return source

    def _columns_of(self, source: Source) -> list[int]:
        return columns_at(source.info, self._rate_hz)


def _describe(source: Source) -> str:
    channels = source.info.channels
    units = " and ".join(dict.fromkeys(each.unit or "no unit" for each in channels))
    return f"{', '.join(each.label for each in channels)} at {channels[0].rate_hz:g} Hz in {units}"


def _not_our_own(path: Path) -> InputError:
    return InputError(f"Cannot resume {path}: it was not recorded by `glassbox live`. Give a file that was.")


def _open_own(path: Path) -> Recording:
    recording = open_recording(path, SourceOptions())
    if "settings" not in recording.info.recorded:
        recording.close()
        raise _not_our_own(path)
    return recording


def _take_for_ourselves(path: Path, held: ExitStack) -> None:
    """Two monitors must not write to one file. One on another computer may show only by the file's growth."""
    try:
        file = held.enter_context(FileIO(path)) if path.is_file() else None
    except OSError:
        file = None
    if file is None:
        return  # the reader says what is wrong with it
    for _ in range(_LOCK_TRIES):
        if try_lock(file):
            before = path.stat()
            time.sleep(min(_QUIET_S, max(0.0, before.st_mtime + _QUIET_S - time.time())))
            if path.stat().st_size == before.st_size:
                return
            break
        time.sleep(_LOCK_PAUSE_S)
    raise InputError(f"{path} is still being recorded. End that monitor first.")


def _moved(items: Iterable[SourceItem], skipped: int, start: int, rate_hz: float) -> Iterator[SourceItem]:
    """Without the first `skipped` samples, and with the rest beginning at `start` on the timeline."""
    shift_s = (start - skipped) / rate_hz
    position = 0
    for item in items:
        if isinstance(item, SeriesValues):
            is_new = item.time_s >= skipped / rate_hz
            if is_new.any():
                yield replace(item, time_s=item.time_s[is_new] + shift_s, values=item.values[is_new])
        elif isinstance(item, SelfTimed):
            if not skipped or item.time_s >= skipped / rate_hz:
                yield replace(item, time_s=item.time_s + shift_s)
        elif not (length := length_of(item)):
            yield item
        else:
            if position + length > skipped:
                yield part_of(item, max(0, skipped - position), length)
            position += length
