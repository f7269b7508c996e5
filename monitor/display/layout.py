"""Where each panel goes. Everything is measured in units, so the window looks the same at every size."""

from dataclasses import dataclass

from PyQt6.QtCore import QRect, QRectF

DESIGN_SIZE = (1600, 900)
AXIS_LEFT, AXIS_RIGHT = 66, 16  # the margins of every plot, so that their axes line up
_MARGIN = 12
_HEADER, _ALARMS, _FOOTER = 46, 56, 56
_NUMBERS = 340


@dataclass(frozen=True)
class SideLayout:
    box: QRect
    trace: QRect
    trend: QRect


@dataclass(frozen=True)
class WindowLayout:
    unit: float
    header: QRect
    alarms: QRect
    numbers: QRect
    events: QRect
    footer: QRect
    sides: tuple[SideLayout, ...]


def lay_out(width: int, height: int, sides: int) -> WindowLayout:
    """Two sides flank the numbers. A single one takes the room of both, with the numbers to its right."""
    unit = min(width / DESIGN_SIZE[0], height / DESIGN_SIZE[1])
    left, right, bottom = _MARGIN, width / unit - _MARGIN, height / unit - _MARGIN / 2

    def area(x: float, y: float, to_x: float, to_y: float) -> QRect:
        return QRectF(x * unit, y * unit, (to_x - x) * unit, (to_y - y) * unit).toRect()

    alarms_top = _MARGIN / 2 + _HEADER
    body_top, body_bottom = alarms_top + _ALARMS + 8, bottom - _FOOTER
    traces_top, trends_top = (body_top + share * (body_bottom - body_top) for share in (0.6, 0.78))
    numbers_left = (left + right - _NUMBERS) / 2 if sides == 2 else right - _NUMBERS
    numbers_right = numbers_left + _NUMBERS
    columns = [(left, numbers_left - 4), (numbers_right + 4, right)][:sides]
    events_top = body_top + (0.68 if sides == 2 else 0.72) * (body_bottom - body_top)
    return WindowLayout(
        unit,
        header=area(left, _MARGIN / 2, right, alarms_top),
        alarms=area(left, alarms_top, right, alarms_top + _ALARMS),
        numbers=area(numbers_left, body_top, numbers_right, events_top - 4),
        events=area(numbers_left, events_top, numbers_right, body_bottom - 4),
        footer=area(left, body_bottom, right, bottom),
        sides=tuple(
            SideLayout(
                area(x, body_top, to_x, traces_top),
                area(x, traces_top, to_x, trends_top),
                area(x, trends_top, to_x, body_bottom),
            )
            for x, to_x in columns
        ),
    )
