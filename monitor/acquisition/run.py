"""One run of the monitor on an open source, from its first item to its last output."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from monitor.acquisition.feed import Feed
from monitor.acquisition.handle import Acquisition, Stopped
from monitor.acquisition.intake import Intake, kept_awake
from monitor.acquisition.outputs import Outputs
from monitor.acquisition.pacing import WallClock, paced, until
from monitor.acquisition.recording_plan import CaseSource, columns_at, is_recorded
from monitor.model.blocks import joined, length_of
from monitor.model.settings import Plan, Settings
from monitor.model.stream import Baseline, Item, LimitChange, Notice, Origin
from monitor.pipeline.updates import Listener, SampleListener, Setup
from monitor.recorder.recorder import Recorder

Progress = Callable[[float], None]


class Run:
    """At the `bedside`, a failing disk does not end the run, and a run that fails keeps its results."""

    def __init__(
        self,
        source: CaseSource,
        setup: Setup,
        plan: Plan,
        acquisition: Acquisition,
        clock: WallClock,
        bedside: bool,
    ) -> None:
        self._source = source
        self._setup = setup
        self._plan = plan
        self._acquisition = acquisition
        self._clock = clock
        self._bedside = bedside
        self._rate_hz = setup.montage.rate_hz
        self._is_live = setup.info.origin is Origin.LIVE
        self._is_recorded = is_recorded(plan, setup.info)
        self._columns = (
            columns_at(setup.info, self._rate_hz) if self._is_recorded else list(setup.montage.columns)
        )
        self._own_items: deque[Item] = deque()  # for the pipeline, between the source's

    def run(self, listeners: Sequence[Listener], progress: Progress | None = None) -> dict[str, Any]:
        outputs = Outputs(self._plan, self._warn if self._bedside else None)
        if any(isinstance(listener, SampleListener) for listener in listeners):
            self._columns = columns_at(self._setup.info, self._rate_hz)
        feed = Feed(self._setup, self._columns, [*listeners, *outputs.listeners])
        recording: dict[str, Any] = {}
        failure: Exception | None = None
        with ExitStack() as results:
            results.callback(outputs.discard)
            with ExitStack() as running:
                publisher = self._make_publisher()
                recorder = self._start_recorder(running, recording)
                self._acquisition.catching_up = bool(self._plan.resume or self._plan.head_start_s)
                for listener in outputs.listeners:
                    listener.begin(self._setup)
                for listener in listeners:
                    self._begin(listener, running)
                try:
                    self._feed_past(feed)
                    # Neither may take the past for news.
                    feed.recorder = recorder
                    if publisher is not None:
                        feed.listeners.append(self._begin(publisher, running))
                    self._feed_source(feed, progress)
                except Stopped:
                    pass
                except Exception as error:
                    if not self._bedside:
                        raise
                    failure = error
                feed.finish()
            summary = self._sum_up(outputs, feed, recording, failed=failure is not None)
            outputs.write(summary)
        if failure is not None:
            raise failure
        return summary

    def _warn(self, text: str) -> None:
        self._own_items.append(Notice(text))

    def _begin(self, listener: Listener, running: ExitStack) -> Listener:
        listener.begin(self._setup)
        running.callback(listener.end)
        return listener

    def _make_publisher(self) -> Listener | None:
        if not self._plan.publish:
            return None
        from monitor.results.outlets import WavePublisher

        return WavePublisher(self._plan.options.lsl_scope)

    def _start_recorder(self, running: ExitStack, recording: dict[str, Any]) -> Recorder | None:
        """`recording` is filled in when the recorder is closed."""
        if not self._is_recorded:
            return None
        recorder, warnings = self._source.start_recorder(self._setup)
        self._own_items.extend(map(Notice, warnings))
        self._acquisition.recording_path = recorder.path
        running.callback(lambda: recording.update(file=str(recorder.path), lost_s=recorder.close()))
        return recorder

    def _feed_past(self, feed: Feed) -> None:
        limits = self._setup.settings.limits
        for item in joined(self._source.past(self._columns), self._rate_hz):
            feed.push(item)
            if self._acquisition.should_stop():
                raise Stopped
            limits = item.limits if isinstance(item, LimitChange) else limits
        chosen = Settings.from_flat({**vars(limits), **self._plan.chosen}).limits
        if chosen != limits:
            self._own_items.append(LimitChange(feed.present_s, chosen))

    def _feed_source(self, feed: Feed, progress: Progress | None) -> None:
        plan, acquisition = self._plan, self._acquisition
        if plan.baseline_s is not None:
            feed.push(Baseline(plan.baseline_s))
        if self._is_live and plan.speed != 1:
            self._warn(f"--speed does not apply to {self._setup.info.name}, which keeps its own time.")
        self._feed_commands(feed)
        length_s = min(plan.duration_s or math.inf, self._setup.info.duration_s or math.inf)
        samples = None if plan.duration_s is None else round(plan.duration_s * self._rate_hz) - feed.position
        with ExitStack() as reading:
            if self._is_live:
                items, push = self._take_in(reading, feed, samples), feed.analyze
            else:
                items, push = until(self._play(), samples), feed.push
            for item in items:
                push(item)
                self._feed_commands(feed)
                if progress is not None:
                    progress(min(1.0, feed.present_s / length_s))
                if not self._is_live:
                    if acquisition.should_stop():
                        break
                    if feed.recorder is not None:
                        feed.recorder.wait_for_room()
        self._feed_commands(feed)

    def _feed_commands(self, feed: Feed) -> None:
        while self._own_items:
            feed.push(self._own_items.popleft())
        for command in self._acquisition.take_commands(feed.present_s):
            feed.push(command)

    def _take_in(self, reading: ExitStack, feed: Feed, samples: int | None) -> Iterator[Item]:
        """A live source's items, which have been recorded already."""
        arrived = feed.position

        def record(item: Item) -> None:
            nonlocal arrived
            feed.record(item)
            arrived += length_of(item)
            self._acquisition.arrived_s = arrived / self._rate_hz

        self._caught_up()
        reading.enter_context(kept_awake())
        intake = Intake(self._source.read(self._columns), self._rate_hz, self._clock, record, samples)
        reading.callback(intake.close)
        return intake.items(self._acquisition.should_stop, lambda: self._acquisition.waiting_for)

    def _play(self) -> Iterator[Item]:
        """A file's or a scenario's items, each when it is due."""
        plan, items = self._plan, self._source.read(self._columns)
        if math.isinf(plan.speed):
            self._caught_up()
            return joined(items, self._rate_hz)
        head_start = round(plan.head_start_s * self._rate_hz) + self._source.break_samples()
        return paced(items, plan.speed * self._rate_hz, head_start, self._clock, self._caught_up)

    def _caught_up(self) -> None:
        self._acquisition.catching_up = False

    def _sum_up(
        self, outputs: Outputs, feed: Feed, recording: dict[str, Any], failed: bool
    ) -> dict[str, Any]:
        outputs.summary.end()
        baseline_s = self._plan.baseline_s
        if baseline_s is not None and baseline_s > feed.present_s:
            outputs.summary.note(f"No baseline was set: the run ended before --baseline {baseline_s:g}.")
        if recording.get("lost_s"):
            outputs.summary.note(
                f"{recording['file']} lacks {recording['lost_s']:.1f} s that were monitored."
            )
        cut_short = self._acquisition.should_stop() and self._setup.info.duration_s is not None
        return outputs.summary.as_dict(
            duration_s=feed.present_s, complete=not (failed or cut_short), recording=recording or None
        )
