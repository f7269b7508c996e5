"""Hands each item to the recorder and the pipeline, and each update to the listeners."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from monitor.acquisition.pacing import LOST_AFTER_S
from monitor.acquisition.warm_up import warm_up
from monitor.model.blocks import length_of
from monitor.model.stream import Gap, Idle, Impedance, Item, Notice, Samples, Stall
from monitor.pipeline.pipeline import Pipeline
from monitor.pipeline.updates import Listener, SampleListener, Setup, Update
from monitor.recorder.recorder import Recorder
from monitor.recorder.records import Note, Recordable
from monitor.results.alarm_log import AlarmLog
from monitor.sources.files.edf.notes import encode_alarm

_ONE_MICROSECOND = 1e-6


class Feed:
    """Items hold the source's channels at `columns`, which may be more than the pipeline needs."""

    def __init__(self, setup: Setup, columns: Sequence[int], listeners: Sequence[Listener]) -> None:
        self.listeners = list(listeners)
        self.recorder: Recorder | None = None
        self._setup = setup
        self._pipeline = Pipeline(setup)
        self._rate_hz = setup.montage.rate_hz
        self._columns = columns
        self._sample_listeners = [each for each in listeners if isinstance(each, SampleListener)]
        self._picks = None
        if tuple(columns) != setup.montage.columns:
            self._picks = [columns.index(column) for column in setup.montage.columns]
        self._alarms = AlarmLog()
        self._lost: Stall | None = None
        self._refusal = ""  # the last that was told
        self.position = 0  # the end of the timeline, in the source's samples

    @property
    def present_s(self) -> float:
        """While a source is lost, the present runs on ahead of the timeline."""
        return self.position / self._rate_hz + (self._lost.seconds if self._lost else 0.0)

    def push(self, item: Item) -> None:
        self.record(item)
        self.analyze(item)

    def record(self, item: Item) -> None:
        """Another thread may call this, ahead of `analyze`."""
        if self.recorder is not None and isinstance(item, Recordable):
            self.recorder.put(item)

    def analyze(self, item: Item) -> None:
        if self.recorder is not None:
            if isinstance(item, Samples):
                item = Samples(self.recorder.as_recorded(item.values))
            for news in self.recorder.news():
                self._tell(self._pipeline.push(news))
        if isinstance(item, Samples):
            warm_up(self._setup)  # no sooner, for by now a live source is being read and recorded
            for listener in self._sample_listeners:
                listener.hear_samples(self.position, self._columns, item.values)
        if length_of(item):
            self.position += length_of(item)
            self._lost, self._refusal = None, ""
        elif isinstance(item, Stall) and item.seconds >= LOST_AFTER_S:
            self._lost = item
            if item.is_refusal and item.reason != self._refusal:
                self._refusal = item.reason
                self._tell(self._pipeline.push(Notice(f"No data: {item.reason.rstrip('.')}.")))
        if not isinstance(item, Idle):
            self._tell(self._pipeline.push(self._picked(item)))

    def finish(self, before_last: Callable[[], None] = lambda: None) -> None:
        if self._lost is not None:
            self.push(Gap(round(self._lost.seconds * self._rate_hz), self._refusal or self._lost.reason))
        last = self._pipeline.finish()
        before_last()
        # A file names its marks ahead of time, and the run may have ended before them.
        reached = tuple(event for event in last.events if event.time_s <= self.present_s + _ONE_MICROSECOND)
        self._tell(replace(last, events=reached))

    def _picked(self, item: Item) -> Item:
        if self._picks is not None and isinstance(item, Samples):
            return Samples(item.values[:, self._picks])
        if self._picks is not None and isinstance(item, Impedance):
            return Impedance(tuple(item.kohm[pick] for pick in self._picks))
        return item

    def _tell(self, update: Update) -> None:
        for change in self._alarms.changes(update):
            if self.recorder is not None:
                text = encode_alarm(change.kind, change.side, change.text, change.raised)
                self.recorder.put(Note(change.time_s, text))
        for listener in self.listeners:
            listener.update(update)
