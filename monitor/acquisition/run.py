"""One run of the monitor on an open source, from its first item to its last output."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from monitor.acquisition.feed import Feed
from monitor.acquisition.handle import Acquisition, Stopped
from monitor.acquisition.intake import Intake, kept_awake
from monitor.acquisition.keeping import CaseKeeper
from monitor.acquisition.outputs import Outputs
from monitor.acquisition.outside import OutsideSeries
from monitor.acquisition.pacing import WallClock, paced, until
from monitor.acquisition.recording_plan import CaseSource, columns_at, is_recorded
from monitor.model.blocks import joined, length_of
from monitor.model.settings import Settings
from monitor.model.stream import Baseline, Item, LimitChange, Mark, Notice, Origin
from monitor.pipeline.updates import Listener, SampleListener, Setup
from monitor.recorder.file import recorded_extent
from monitor.recorder.recorder import Recorder
from monitor.sources.files.limits import MAX_MARKS
from monitor.system.errors import InputError

Progress = Callable[[float], None]


class Run:
    """At the `bedside`, a failing disk does not end the run, and a run that fails keeps its results."""

    def __init__(
        self,
        source: CaseSource,
        setup: Setup,
        case: CaseKeeper,
        acquisition: Acquisition,
        clock: WallClock,
        bedside: bool,
    ) -> None:
        self._source = source
        self._setup = setup
        self._case = case
        self._plan = plan = case.plan
        self._book = acquisition.marks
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
        self._series = OutsideSeries(plan, setup.info)
        self._recorder: Recorder | None = None
        self._past_end = math.inf  # in samples, once the past has gone through
        self._has_begun = False  # the case has had a sample in this run, or is new

    def run(self, listeners: Sequence[Listener], progress: Progress | None = None) -> dict[str, Any]:
        plan, acquisition = self._plan, self._acquisition
        outputs = Outputs(plan, *((self._warn, self._book) if self._bedside else (None, None)))
        if any(isinstance(listener, SampleListener) for listener in listeners):
            self._columns = columns_at(self._setup.info, self._rate_hz)
        feed = Feed(self._setup, self._columns, [*listeners, outputs])
        if self._source.book is not None:
            self._book.take_over(self._source.book)
        acquisition.analyzed_s, self._book.present_s = lambda: feed.present_s, lambda: acquisition.present_s
        recording: dict[str, Any] = {}
        failure: Exception | None = None
        with ExitStack() as results:
            results.callback(outputs.discard)
            with ExitStack() as running:
                running.callback(self._series.close)
                publisher = self._make_publisher()
                self._start_keeping(running, recording)
                acquisition.catching_up = bool(plan.resume or plan.head_start_s)
                outputs.begin(self._setup)
                for listener in listeners:
                    self._begin(listener, running)
                try:
                    self._feed_past(feed)
                    # Neither may take the past for news.
                    feed.recorder = self._recorder
                    if publisher is not None:
                        feed.listeners.append(self._begin(publisher, running))
                    self._feed_source(feed, progress)
                except Stopped:
                    pass
                except Exception as error:
                    if not self._bedside:
                        raise
                    failure = error
                if not self._has_begun:
                    feed.recorder = None  # a case that did not go on stays as it was
                feed.finish(outputs.expect_last)
            summary = self._sum_up(outputs, feed, recording, failed=failure is not None)
            if self._has_begun or not self._case.owns_results:
                self._write_results(outputs, summary)
        if failure is not None:
            raise failure
        return summary

    def _write_results(self, outputs: Outputs, summary: dict[str, Any]) -> None:
        """Results that no option has asked for do not fail the run, for its recording gives them again."""
        try:
            outputs.write(summary)
        except InputError as error:
            if not self._case.owns_results or self._plan.case:
                raise
            summary["notes"].append(str(error))
            self._acquisition.results_folder, self._acquisition.results_trouble = None, str(error)

    def _warn(self, text: str) -> None:
        self._own_items.append(Notice(text))

    def _begin(self, listener: Listener, running: ExitStack) -> Listener:
        listener.begin(self._setup)
        running.callback(listener.end)
        return listener

    def _make_publisher(self) -> Listener | None:
        if not self._plan.publish:
            return None
        from monitor.results.outlets import Publisher

        return Publisher(self._plan.options.lsl_scope, self._plan.bed, self._book)

    def _start_keeping(self, running: ExitStack, recording: dict[str, Any]) -> None:
        """`recording` is filled in when the recorder is closed."""
        plan, acquisition = self._plan, self._acquisition
        if self._is_recorded:
            recorder, warnings = self._source.start_recorder(plan, self._setup, self._series.room_bytes)
            self._recorder, recorder.on_written_again = recorder, self._save_beside
            self._own_items.extend(map(Notice, warnings))
            running.callback(lambda: recording.update(lost_s=recorder.close(), file=str(recorder.path)))
            acquisition.recording_path = recorder.path
            self._book.keep_beside(recorder.path, recorder.info)
        acquisition.case_folder = self._case.record.folder if self._case.record else None
        acquisition.results_folder = plan.output.folder if plan.output else None
        if not plan.resume:
            self._begin_case()

    def _begin_case(self) -> None:
        self._has_begun = True
        if trouble := self._case.begin(self._recorder):
            self._warn(trouble)

    def _save_beside(self) -> None:
        """What stood beside the recording may have gone with it."""
        self._case.save(self._recorder)
        if self._recorder is not None:
            self._acquisition.recording_path = self._recorder.path
            self._book.keep_beside(self._recorder.path, self._recorder.info)

    def _feed_past(self, feed: Feed) -> None:
        limits = self._setup.settings.limits
        for item in joined(self._source.past(self._columns), self._rate_hz):
            feed.push(item)
            if self._acquisition.should_stop():
                raise Stopped
            limits = item.limits if isinstance(item, LimitChange) else limits
        self._past_end = feed.position
        chosen = Settings.from_flat({**vars(limits), **self._plan.chosen}).limits
        if chosen != limits:
            self._own_items.append(LimitChange(feed.present_s, chosen))

    def _feed_source(self, feed: Feed, progress: Progress | None) -> None:
        plan, acquisition = self._plan, self._acquisition
        for mark in plan.marks:
            feed.push(mark)
        if plan.baseline_s is not None:
            feed.push(Baseline(plan.baseline_s))
        if self._is_live and plan.speed != 1:
            self._warn(f"--speed does not apply to {self._setup.info.name}, which keeps its own time.")
        self._own_items += self._series.of_files(feed.present_s)
        self._feed_commands(feed)
        length_s = min(plan.duration_s or math.inf, self._setup.info.duration_s or math.inf)
        samples = None if plan.duration_s is None else round(plan.duration_s * self._rate_hz) - feed.position
        with ExitStack() as reading:
            if self._is_live:
                items, push = self._take_in(reading, feed, samples), feed.analyze
            else:
                items, push = until(self._play(), samples), feed.push
            for item in items:
                self._hear(item)
                push(item)
                self._look_around(feed)
                self._feed_commands(feed)
                if progress is not None:
                    progress(min(1.0, feed.present_s / length_s))
                if not self._is_live:
                    if acquisition.should_stop():
                        break
                    if feed.recorder is not None:
                        feed.recorder.wait_for_room()
        if self._has_begun:
            self._own_items += self._series.of_streams(acquisition.present_s, last=True)
        self._feed_commands(feed)

    def _look_around(self, feed: Feed) -> None:
        """Until the source has given something, a resumed case does not know what time it is."""
        has_moved = feed.position > self._past_end
        if has_moved and not self._has_begun:
            self._begin_case()
        self._own_items += self._series.of_streams(self._acquisition.present_s if has_moved else None)

    def _hear(self, item: Item) -> None:
        """A file under review has put its marks into the book already."""
        is_new = self._bedside and not (self._plan.review and self._source.book)
        if is_new and isinstance(item, Mark) and not self._book.hear(item):
            self._warn(f"There are over {MAX_MARKS:,} marks, and the results lack the later ones.")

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
        outputs.end()
        baseline_s = self._plan.baseline_s
        if baseline_s is not None and baseline_s > feed.present_s:
            outputs.summary.note(f"No baseline was set: the run ended before --baseline {baseline_s:g}.")
        for text in self._leave_case(feed.present_s, recording, failed):
            outputs.summary.note(text)
        cut_short = self._acquisition.should_stop() and self._setup.info.duration_s is not None
        return outputs.summary.as_dict(
            duration_s=feed.present_s, complete=not (failed or cut_short), recording=recording or None
        )

    def _leave_case(self, duration_s: float, recording: dict[str, Any], failed: bool) -> Iterator[str]:
        """Put all beside the recording that belongs there, and give what the user must know of it."""
        recorder = self._recorder
        if self._has_begun:
            # After a failure it stays cut short, and can be resumed.
            yield from filter(
                None, [self._case.save(recorder) if failed else self._case.end(recorder, duration_s)]
            )
        if recorder is not None:
            self._book.save()
            yield from filter(None, [self._book.trouble])
            yield from (news.text for news in recorder.news() if isinstance(news, Notice))
            if lost_s := recording["lost_s"]:
                is_there = recorded_extent(recorder.path) is not None
                lack = "lacks" if is_there else "could not be written. No recording holds the"
                yield f"{recorder.path} {lack} {lost_s:.1f} s that were monitored."
