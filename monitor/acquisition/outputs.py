"""The listeners that a plan asks for, and the order in which their files appear."""

from collections.abc import Callable
from typing import Any

from monitor.model.settings import Plan
from monitor.pipeline.updates import Listener
from monitor.results.export import REPORT_NAME, Export, all_result_names, table_names
from monitor.results.output import write_summary
from monitor.results.summary import Summary


class Outputs:
    """With `on_failure`, a failing disk does not stop the run: it is told, and `write` raises."""

    def __init__(self, plan: Plan, on_failure: Callable[[str], None] | None) -> None:
        self._output = plan.output
        self.summary = Summary(plan)
        self._export = Export(plan.output, on_failure) if plan.output else None
        self._report: Listener | None = None
        if plan.output and plan.report:
            from monitor.results.report import PdfReport

            self._report = PdfReport(plan.output.folder / REPORT_NAME)

    @property
    def listeners(self) -> list[Listener]:
        return [each for each in (self.summary, self._export, self._report) if each is not None]

    def write(self, summary: dict[str, Any]) -> None:
        """The summary comes last, so a folder that has one is finished."""
        if self._output is None or self._export is None:
            return
        self._export.end()
        # An earlier run's report or summary must not stand beside the new tables.
        if self._output.overwrite:
            for name in set(all_result_names()) - set(table_names(self._output)):
                (self._output.folder / name).unlink(missing_ok=True)
        if self._report is not None:
            self._report.end()
        write_summary(self._output, summary)

    def discard(self) -> None:
        if self._export is not None:
            self._export.discard()
