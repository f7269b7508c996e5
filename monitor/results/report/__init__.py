"""`report.pdf`: the whole case on a few pages."""

from contextlib import closing
from pathlib import Path

from monitor.pipeline.updates import Setup, Update
from monitor.results.report.digest import CaseDigest


class PdfReport:
    """A listener that writes the report when the case ends."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._digest: CaseDigest | None = None

    def begin(self, setup: Setup) -> None:
        self._digest = CaseDigest(setup)

    def update(self, update: Update) -> None:
        if self._digest:
            self._digest.update(update)

    def end(self) -> None:
        # Matplotlib takes a second to import, which the window must not wait for when it opens.
        from monitor.results.report.pages import write_report

        if self._digest:
            with closing(self._digest.phases):
                write_report(self._path, self._digest)
