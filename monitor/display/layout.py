"""Where each panel goes. Everything is measured in units, so the window looks the same at every size."""

from dataclasses import dataclass

from PyQt6.QtCore import QRect, QRectF

DESIGN_SIZE = (1600, 900)
AXIS_LEFT, AXIS_RIGHT = 66, 16  # the margins of every plot, so that their axes line up
_MARGIN = 12
_HEADER, _ALARMS, _TABS, _FOOTER = 46, 56, 40, 54
_COLUMN, _HEAD, _STRIP = 360, 122, 98
_EXPLANATION = (560, 520)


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
    tabs: QRect
    numbers: QRect
    head: QRect
    events: QRect
    footer: QRect
    trends: QRect
    eeg: QRect
    eeg_strip: QRect
    explanation: QRect
    sides: tuple[SideLayout, ...]


def lay_out(
    width: int, height: int, sides: int = 0, numbers: int = 400, has_head: bool = False
) -> WindowLayout:
    """Two boxes flank the column of numbers. Anything else takes the room of both, with it on the right.

    `sides` counts the boxes, and `numbers` is the height that the numbers ask for.
    """
    unit = min(width / DESIGN_SIZE[0], height / DESIGN_SIZE[1])
    left, right, bottom = _MARGIN, width / unit - _MARGIN, height / unit - _MARGIN / 2

    def area(x: float, y: float, to_x: float, to_y: float) -> QRect:
        return QRectF(x * unit, y * unit, (to_x - x) * unit, (to_y - y) * unit).toRect()

    alarms_top = _MARGIN / 2 + _HEADER
    tabs_top = alarms_top + _ALARMS
    body_top, body_bottom = tabs_top + _TABS + 2, bottom - _FOOTER
    traces_top, trends_top = (body_top + share * (body_bottom - body_top) for share in (0.62, 0.79))
    column_left = (left + right - _COLUMN) / 2 if sides == 2 else right - _COLUMN
    column_right, page_right = column_left + _COLUMN, column_left - 4
    explained_from = left if sides == 2 else page_right - _EXPLANATION[0]  # it leaves no sliver of a box
    head_top = body_top + numbers
    events_top = head_top + has_head * (_HEAD + 4)
    return WindowLayout(
        unit,
        header=area(left, _MARGIN / 2, right, alarms_top),
        alarms=area(left, alarms_top, right, tabs_top),
        tabs=area(left, tabs_top, right, tabs_top + _TABS),
        numbers=area(column_left, body_top, column_right, head_top),
        head=area(column_left, head_top, column_right, head_top + has_head * _HEAD),
        events=area(column_left, events_top, column_right, body_bottom - 2),
        footer=area(left, body_bottom, right, bottom),
        trends=area(left, body_top, page_right, body_bottom),
        eeg=area(left, body_top, page_right, body_bottom - _STRIP),
        eeg_strip=area(left, body_bottom - _STRIP, page_right, body_bottom),
        explanation=area(explained_from, body_top, page_right, body_top + _EXPLANATION[1]),
        sides=tuple(
            SideLayout(
                area(x, body_top, to_x, traces_top),
                area(x, traces_top, to_x, trends_top),
                area(x, trends_top, to_x, body_bottom),
            )
            for x, to_x in [(left, page_right), (column_right + 4, right)][:sides]
        ),
    )
