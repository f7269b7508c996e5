"""A white sheet, measured in points from its top left corner, and text that is cut to fit it."""

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from monitor.model.events import KINDS, Group, Priority
from monitor.results.figures import FAINT, INK, SIDE_COLORS, print_style

TEXT_SIZE, SMALL = 7.5, 6.5
LINE = 11.0

MUTED, RULE, PALE = "#5F6368", "#D0D4D9", "#F3F4F6"
MARK_COLOR = "#7B3294"
UNKNOWN_COLOR = "#B4B8BE"
_ALARM_COLORS = {Priority.HIGH: "#D7263D", Priority.MEDIUM: "#F2B705", Priority.TECHNICAL: "#19B5C9"}
_GROUP_COLORS = {Group.MARK: MARK_COLOR, Group.FINDING: "#00795A"}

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


@contextmanager
def sheet_style() -> Iterator[None]:
    """Sheets are drawn and saved within this."""
    installed = {font.name for font in fontManager.ttflist}
    families = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"]
    with print_style(), matplotlib.rc_context({"font.family": families, "svg.fonttype": "none"}):
        yield


def color_of(kind: str) -> str:
    if (priority := KINDS[kind].priority) in _ALARM_COLORS:
        return _ALARM_COLORS[priority]
    return _GROUP_COLORS.get(KINDS[kind].group, FAINT)


def side_color(side: str) -> str:
    return SIDE_COLORS.get(side, INK)


def printable(text: str) -> str:
    """One line, with no character that steers the layout or cannot be encoded."""
    line = " ".join(text[:_LONGEST_TEXT].split())
    return "".join(each for each in line if unicodedata.category(each) not in ("Cc", "Cf", "Cs"))


@lru_cache(maxsize=4096)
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


class Area(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height


class Sheet:
    def __init__(self, width: float, height: float) -> None:
        self._width, self._height = width, height
        self.figure = Figure(figsize=(width / 72, height / 72), facecolor="white")
        self.figure.set_layout_engine("none")

    def text(self, x: float, y: float, text: str, *, size: float = TEXT_SIZE, **style: Any) -> None:
        """`y` is the baseline."""
        if text:
            self.figure.text(*self._place(x, y), text, size=size, **{"color": INK, **style})

    def rule(self, y: float, left: float, right: float, color: str = RULE, **style: Any) -> None:
        ends = zip(self._place(left, y), self._place(right, y), strict=True)
        self.figure.add_artist(Line2D(*ends, color=color, **{"lw": 0.5, **style}))

    def box(self, x: float, y: float, width: float, height: float, color: Any) -> None:
        size = width / self._width, height / self._height
        self.figure.add_artist(Rectangle(self._place(x, y + height), *size, color=color, lw=0))

    def axes(self, area: Area) -> Axes:
        size = area.width / self._width, area.height / self._height
        axes = self.figure.add_axes((*self._place(area.x, area.bottom), *size), facecolor="none")
        axes.set(xticks=[], yticks=[])
        axes.tick_params(labelsize=SMALL, length=2, width=0.4, pad=2, color=MUTED, labelcolor=INK)
        axes.spines[:].set(linewidth=0.4, color=MUTED)
        return axes

    def key(self, right: float, y: float, entries: Sequence[tuple[str, Any, str]]) -> float:
        """Each entry is a name, a color, and a line style or nothing for a patch. Gives its left end."""
        for name, color, line_style in reversed(entries):
            self.text(right, y, name, size=SMALL, ha="right", color=MUTED)
            right -= text_width(name, SMALL) + 13
            if line_style:
                self.rule(y - 2.3, right, right + 10, color, lw=1, linestyle=line_style)
            else:
                self.box(right + 2, y - 4.6, 8, 4.6, color)
            right -= 8
        return right

    def table(self, y: float, left: float, rights: Sequence[float], rows: Sequence[Sequence[str]]) -> float:
        """A bold first row; names on the left, and figures that end at `rights`. Gives the `y` below it.

        A name that begins with a space is a part of the row above.
        """
        for index, (name, *cells) in enumerate(rows):
            is_part = name.startswith(" ")
            style: dict[str, Any] = {"color": MUTED} if is_part else {"weight": "normal" if index else "bold"}
            self.text(left + 8 * is_part, y, name.strip(), **style)
            for right, cell in zip(rights, cells, strict=True):
                self.text(right, y, cell, ha="right", **style)
            if not index:
                self.rule(y + 3.5, left, rights[-1], INK)
                y += 2
            y += LINE
        return y

    def _place(self, x: float, y: float) -> tuple[float, float]:
        return x / self._width, 1 - y / self._height
