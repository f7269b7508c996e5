"""A sheet of A4 to write on, measured in points from its top left corner."""

import unicodedata
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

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
