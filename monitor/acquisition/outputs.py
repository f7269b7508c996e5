"""The results that a plan asks for, and the order in which their files appear."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from monitor.model.settings import Plan
from monitor.model.stream import MARK_ITEM_KINDS
from monitor.pipeline.updates import Listener, Setup, Update
from monitor.results.export import REPORT_NAME, Export, all_result_names
from monitor.results.output import write_summary
from monitor.results.summary import Summary
from monitor.sources.files.mark_book import MarkBook

# A mark that was made at the very end may lie a hair past it.
_PAST_THE_END_S = 0.01


class Outputs:
    """A listener. With `on_failure`, a failing disk does not stop the run: it is told, and `write` raises.

    With a `book`, marks can change while the case runs. So the results get them last, as they then stand.
    """

    def __init__(self, plan: Plan, on_failure: Callable[[str], None] | None, book: MarkBook | None) -> None:
        self._output, self._book = plan.output, book
        self.summary = Summary(plan)
        self._export = Export(plan.output, on_failure) if plan.output else None
        self._report: Listener | None = None
        if plan.output and plan.report:
            from monitor.results.report import PdfReport

            self._report = PdfReport(plan.output.folder / REPORT_NAME)
        self._listeners = [each for each in (self.summary, self._export, self._report) if each is not None]
        self._is_next_last = False

    def begin(self, setup: Setup) -> None:
        for listener in self._listeners:
            listener.begin(setup)

    def update(self, update: Update) -> None:
        if self._book is not None and (update.events or self._is_next_last):
            events = [event for event in update.events if event.kind not in MARK_ITEM_KINDS]
            marks = self._book.events if self._is_next_last else ()
            events += [event for event in marks if event.time_s <= update.time_s + _PAST_THE_END_S]
            update = replace(update, events=tuple(events))
        for listener in self._listeners:
            listener.update(update)

    def expect_last(self) -> None:
        self._is_next_last = True

    def end(self) -> None:
        self.summary.end()

    def write(self, summary: dict[str, Any]) -> None:
        """The summary comes last, so a folder that has one is finished."""
        if self._output is None or self._export is None:
            return
        self._export.end()
        # An earlier run's report or summary must not stand beside the new tables.
        if self._output.overwrite:
            for name in set(all_result_names()) - set(self._export.written):
                (self._output.folder / name).unlink(missing_ok=True)
        if self._report is not None:
            self._report.end()
        write_summary(self._output, summary)

    def discard(self) -> None:
        if self._export is not None:
            self._export.discard()
