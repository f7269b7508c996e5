"""A sheet of A4, measured in points from its top left corner, and the wording of what is written on it."""

import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from monitor.model.events import KINDS, Group, kinds_in
from monitor.results.figures import INK

WIDTH, HEIGHT = 595.0, 842.0
LEFT, RIGHT = 48.0, WIDTH - 36.0  # with room for punched holes
BOTTOM = HEIGHT - 52.0
TEXT_SIZE, SMALL = 7.5, 6.5
LINE = 11.0
MUTED, RULE = "#5F6368", "#D0D4D9"

# For marks in scripts that the usual font lacks, where the system has one of these.
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Nirmala UI",
)
_LONGEST_TEXT = 2000


def font_families() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]


def printable(text: str) -> str:
    """One line, with no character that steers the layout or cannot be encoded."""
    line = " ".join(text[:_LONGEST_TEXT].split())
    return "".join(each for each in line if unicodedata.category(each) not in ("Cc", "Cf", "Cs"))


def text_width(text: str, size: float = TEXT_SIZE, weight: str = "normal") -> float:
    font = FontProperties(size=size, weight=weight)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] if text else 0.0


def _fitting_length(text: str, width: float, size: float, weight: str) -> int:
    length = min(len(text), int(4 * width / size))
    while length > 1 and (taken := text_width(text[:length], size, weight)) > width:
        length = min(length - 1, int(length * width / taken) + 1)
    return length


def shortened(text: str, width: float, size: float = TEXT_SIZE, weight: str = "normal") -> str:
    text = printable(text)
    length = _fitting_length(text, width, size, weight)
    return text if length == len(text) else text[: max(length - 2, 1)].rstrip() + "…"


def abridged(name: str, width: float, size: float = TEXT_SIZE, weight: str = "normal") -> str:
    """Shortened in the middle, for two names often differ only at their ends."""
    name = printable(name)
    length = _fitting_length(name, width, size, weight)
    half = max(length - 2, 2) // 2
    return name if length == len(name) else f"{name[:half]}…{name[-half:]}"


def wrapped(text: str, width: float, most_lines: int) -> list[str]:
    lines: list[str] = []
    text = printable(text)
    while len(lines) < most_lines - 1 and (length := _fitting_length(text, width, TEXT_SIZE, "normal")) < len(
        text
    ):
        space = text.rfind(" ", length // 2, length + 1)
        cut = space if space > 0 else length
        lines.append(text[:cut])
        text = text[cut:].lstrip()
    return [*lines, shortened(text, width)]


class Sheet:
    def __init__(self) -> None:
        self.figure = Figure(figsize=(WIDTH / 72, HEIGHT / 72))

    def text(self, x: float, y: float, text: str, *, size: float = TEXT_SIZE, **style: Any) -> None:
        """`y` is the baseline."""
        self.figure.text(x / WIDTH, 1 - y / HEIGHT, text, size=size, **{"color": INK, **style})

    def rule(self, y: float, left: float = LEFT, right: float = RIGHT, color: str = RULE) -> None:
        self.figure.add_artist(
            Line2D([left / WIDTH, right / WIDTH], [1 - y / HEIGHT] * 2, color=color, lw=0.5)
        )

    def box(self, x: float, y: float, width: float, height: float, color: str) -> None:
        corner = (x / WIDTH, 1 - (y + height) / HEIGHT)
        self.figure.add_artist(Rectangle(corner, width / WIDTH, height / HEIGHT, color=color, lw=0))

    def axes(self, x: float, y: float, width: float, height: float) -> Axes:
        return self.figure.add_axes((x / WIDTH, 1 - (y + height) / HEIGHT, width / WIDTH, height / HEIGHT))

    def table(self, y: float, left: float, rights: Sequence[float], rows: Sequence[Sequence[str]]) -> float:
        """A bold first row; names on the left, and figures that end at `rights`. Gives the `y` below it."""
        for index, (name, *cells) in enumerate(rows):
            weight = "normal" if index else "bold"
            self.text(left, y, name, weight=weight)
            for right, cell in zip(rights, cells, strict=True):
                self.text(right, y, cell, weight=weight, ha="right")
            if not index:
                self.rule(y + 3.5, left, rights[-1], INK)
                y += 2
            y += LINE
        return y


UNKNOWN = "– –"

NAMES = {name: kind.label[0].upper() + kind.label[1:] for name, kind in KINDS.items()}
ALARM_NAMES = {name: NAMES[name] for name in kinds_in(Group.ALARM)}


def elapsed(time_s: float) -> str:
    """`1:02:03`"""
    minutes, seconds = divmod(int(abs(time_s)), 60)
    return f"{'−' if time_s <= -1 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def length(seconds: float) -> str:
    """`0.4 s`, `12 s`, `3 min 05 s` or `2 h 07 min`."""
    whole = round(seconds)
    if whole < 60:
        return f"{seconds:.1f} s" if 0 < seconds < 9.95 else f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60:02} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min"


def length_and_share(seconds: float, of_s: float) -> str:
    if of_s <= 0:
        return UNKNOWN
    if not seconds:
        return "none"
    percent = 100 * seconds / of_s
    # Rounding must not turn a little into none, or nearly all into all.
    share = "<1" if percent < 1 else ">99" if 99 < percent < 99.99 else f"{percent:.0f}"
    return f"{length(seconds)} ({share} %)"


def time_of_day(start: datetime | None, time_s: float, pattern: str = "%H:%M:%S") -> str:
    try:
        return (start + timedelta(seconds=time_s)).strftime(pattern) if start else ""
    except OverflowError:
        return ""
