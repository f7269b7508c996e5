"""Drawing in units that grow with the window. All text goes through here, and is never read as markup."""

import html
import re
from functools import lru_cache
from typing import Any

from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QBrush, QColor, QFont, QFontMetricsF, QPainter, QPaintEvent, QPen, QPixmap
from PyQt6.QtWidgets import QWidget

from monitor.model.events import KINDS, Event, Group, Priority
from monitor.view import theme
from monitor.view.wording import one_line

LEFT, CENTER, RIGHT = 0.0, 0.5, 1.0  # the part of a text's width that lies before its anchor
SMALLEST_TEXT_PX = 9
_NO_BREAK = re.compile(r"(?<=\d) (?=%|µV|Hz|s\b)|(?<= at) (?=worst)")

Signal: Any = pyqtSignal  # its type stubs ask for an argument that it does not need


@lru_cache(maxsize=256)
def font(size_px: float, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(max(round(size_px), SMALLEST_TEXT_PX))
    made.setBold(bold)
    made.setFeature(QFont.Tag("tnum"), 1)  # digits of one width, so that a changing number stands still
    return made


@lru_cache(maxsize=1024)
def _fit(text: str, size_px: float, bold: bool, room_px: float) -> tuple[str, float, float]:
    """The text as it fits, its width, and the height of its capitals."""
    metrics = QFontMetricsF(font(size_px, bold))
    text = metrics.elidedText(one_line(text), Qt.TextElideMode.ElideRight, max(room_px, 0))
    return text, metrics.horizontalAdvance(text), metrics.capHeight()


@lru_cache(maxsize=512)
def wrapped(text: str, size_px: float, room_px: float, most: int) -> tuple[str, ...]:
    """In lines that fit. Only what is left after so many is cut short."""
    metrics, lines = QFontMetricsF(font(size_px)), [""]
    for word in _NO_BREAK.sub("\u00a0", one_line(text)).split(" "):
        longer = f"{lines[-1]} {word}".lstrip()
        if lines[-1] and len(lines) < most and metrics.horizontalAdvance(longer) > room_px:
            lines.append(word)
        else:
            lines[-1] = longer
    return tuple(_fit(line.replace("\u00a0", " "), size_px, False, room_px)[0] for line in lines)


def color_of(event: Event) -> str:
    kind = KINDS[event.kind]
    if kind.priority:
        return theme.ALARM_COLORS[kind.priority]
    return theme.MARK if kind.group in (Group.MARK, Group.FINDING) else theme.UNKNOWN


def urgency(kind: str) -> int:
    """The order in which to draw, so that the most urgent alarm lies on top."""
    priority = KINDS[kind].priority
    return len(Priority) - list(Priority).index(priority) if priority else 0


def tinted(color: str, opacity: float) -> QColor:
    made = QColor(color)
    made.setAlphaF(opacity)
    return made


@lru_cache(maxsize=8)
def hatching(unit: float) -> QBrush:
    """The one pattern that means "nothing is known here", wherever it is drawn."""
    side = max(round(10 * unit), 6)
    tile = QPixmap(side, side)
    tile.fill(tinted(theme.UNKNOWN, 0.22))
    with QPainter(tile) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(tinted(theme.UNKNOWN, 0.85), 1.4 * unit))
        for shift in (-side, 0, side):
            painter.drawLine(QPointF(shift, 0), QPointF(shift + side, side))
    return QBrush(tile)


class Canvas:
    """Positions are in pixels. Sizes of type and of pens are in units: pixels of a 1600×900 window."""

    def __init__(self, painter: QPainter, unit: float) -> None:
        self.painter = painter
        self.unit = unit
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def width_of(self, text: str, size: float, bold: bool = False, room: float = 1e6) -> float:
        return _fit(text, size * self.unit, bold, room)[1]

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        color: str = theme.MUTED,
        align: float = LEFT,
        *,
        bold: bool = False,
        room: float = 1e6,
    ) -> float:
        """Write with the middle of the capitals at `y`, cut short to `room` pixels. Returns the width."""
        text, width, capitals = _fit(text, size * self.unit, bold, room)
        self.painter.setFont(font(size * self.unit, bold))
        self.painter.setPen(QColor(color))
        self.painter.drawText(QPointF(x - align * width, y + capitals / 2), text)
        return width

    def label(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        color: str,
        ground: str | QColor,
        align: float = LEFT,
        *,
        bold: bool = False,
        room: float = 1e6,
    ) -> float:
        """Text on a ground of its own. Returns the ground's width."""
        margin, height = 0.55 * size * self.unit, 1.65 * size * self.unit
        width = self.width_of(text, size, bold, room - 2 * margin) + 2 * margin
        left = x - align * width
        self.plate(QRectF(left, y - height / 2, width, height), ground)
        self.text(left + margin, y, text, size, color, bold=bold, room=room - 2 * margin)
        return width

    def paragraph(self, area: QRectF, text: str, size: float, color: str) -> None:
        self.painter.setFont(font(size * self.unit))
        self.painter.setPen(QColor(color))
        flags = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop | Qt.TextFlag.TextWordWrap
        self.painter.drawText(area, flags, "\n".join(map(one_line, text.split("\n"))))

    def plate(self, area: QRectF, ground: str | QColor, outline: str | None = None) -> None:
        self.painter.setPen(self.pen(outline, 2.5) if outline else QPen(Qt.PenStyle.NoPen))
        self.painter.setBrush(QColor(ground))
        self.painter.drawRoundedRect(area, 5 * self.unit, 5 * self.unit)

    def line(
        self, start: QPointF, end: QPointF, color: str | QColor, width: float = 1, dashed: bool = False
    ) -> None:
        self.painter.setPen(self.pen(color, width, dashed))
        self.painter.drawLine(start, end)

    def pen(self, color: str | QColor, width: float = 1, dashed: bool = False) -> QPen:
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        return QPen(QColor(color), max(width * self.unit, 1), style, Qt.PenCapStyle.FlatCap)


class CanvasPanel(QWidget):
    """A part of the window that draws itself, and only when what it shows has changed."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # the stubs want a parent of the same class
        self.unit = 1.0
        self._drawn: object = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def redraw_if_changed(self, content: object) -> None:
        if content != self._drawn:
            self._drawn = content
            self.update()

    def show_tip(self, *texts: str) -> None:
        """A tool tip cannot be told to take plain text."""
        tip = "".join(f"<p>{html.escape(one_line(text))}</p>" for text in texts if text)
        if tip != self.toolTip():
            self.setToolTip(tip)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
            self.draw(Canvas(painter, self.unit))

    def draw(self, canvas: Canvas) -> None:
        raise NotImplementedError
