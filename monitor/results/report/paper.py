"""Sheets of A4 that are filled from the top. Each says what it is of, should it get parted from the rest."""

from collections.abc import Iterator

from monitor.model.stream import Origin
from monitor.pipeline.updates import Setup
from monitor.results.drawings.phrases import length, time_of_day
from monitor.results.drawings.sheet import LINE, MUTED, Sheet, abridged, text_width, wrapped
from monitor.results.figures import INK
from monitor.system.version import __version__

WIDTH, HEIGHT = 595.0, 842.0
LEFT, RIGHT = 48.0, WIDTH - 36.0  # with room for punched holes
MIDDLE = 345.0
BOTTOM = HEIGHT - 48.0

_CAUTIONS = {
    Origin.SIMULATED: "SIMULATED: this signal is not from a patient.",
    Origin.FILE: "REPLAY: this signal was played back from a file, and was not live.",
}


class Paper:
    """`sheet` is the page that is being filled, and `y` the next baseline on it."""

    def __init__(self, setup: Setup, duration_s: float) -> None:
        self._setup, self._duration_s = setup, duration_s
        self._sheets: list[Sheet] = []
        self.turn()

    @property
    def room(self) -> float:
        return BOTTOM - self.y

    def need(self, height: float) -> None:
        if height > self.room:
            self.turn()

    def turn(self) -> None:
        info, montage = self._setup.info, self._setup.montage
        self.sheet = sheet = Sheet(WIDTH, HEIGHT)
        self._sheets.append(sheet)
        sheet.text(LEFT, 50, "EEG case report", size=15, weight="bold")
        if info.case:
            sheet.text(RIGHT, 50, abridged(info.case, 340, 11, "bold"), size=11, weight="bold", ha="right")
        else:
            sheet.text(MIDDLE, 50, "Patient or case", color=MUTED)
            sheet.rule(52, MIDDLE + 62, RIGHT, MUTED)
        began = time_of_day(info.start, 0, "%Y-%m-%d %H:%M:%S %Z").strip() or "start time unknown"
        facts = f"  ·  {began}  ·  {length(self._duration_s)}"
        sheet.text(LEFT, 67, abridged(info.name, RIGHT - LEFT - text_width(facts, 9), 9) + facts, size=9)
        cautions = [caution for origin, caution in _CAUTIONS.items() if origin is info.staged]
        if not montage.sides_confirmed and len(montage.leads) > 1:
            cautions.append("Sides unconfirmed: the labels do not say which side a channel is on.")
        y = 74.0
        for caution in cautions:
            sheet.box(LEFT, y, RIGHT - LEFT, 13, INK)
            sheet.text(LEFT + 5, y + 9.3, caution, weight="bold", color="white")
            y += 15
        self.y = y + 16

    def heading(self, text: str, aside: str = "", *, with_height: float = 2 * LINE) -> None:
        """On the page that has room for what must follow it."""
        self.need(LINE + with_height)
        self.sheet.text(RIGHT, self.y, aside, color=MUTED, ha="right")
        self.y = self.sheet.table(self.y, LEFT, [RIGHT], [[text, ""]])

    def paragraph(self, text: str, most_lines: int, color: str = INK) -> None:
        for line in wrapped(text, RIGHT - LEFT, most_lines):
            self.need(0)
            self.sheet.text(LEFT, self.y, line, color=color)
            self.y += LINE

    def finished(self) -> Iterator[Sheet]:
        disclaimer = (
            f"Glassbox {__version__} is for research, teaching and engineering. It is not a medical device."
        )
        for number, sheet in enumerate(self._sheets, 1):
            sheet.rule(BOTTOM + 6, LEFT, RIGHT)
            sheet.text(LEFT, BOTTOM + 17, disclaimer, color=MUTED)
            sheet.text(RIGHT, BOTTOM + 17, f"Page {number} of {len(self._sheets)}", color=MUTED, ha="right")
            yield sheet
