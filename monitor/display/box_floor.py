"""What lies on the floor of a box besides the waves: artifacts, alarms, marks, and their names."""

from PyQt6.QtCore import QPointF

from monitor.display.box_frame import at, fill_floor
from monitor.display.canvas import RIGHT, Canvas, hatching, tinted
from monitor.model.events import PRIORITIES, UNCOUNTED_KINDS
from monitor.view import theme, wording
from monitor.view.projection import HIGH_HZ, LOW_HZ, Projection
from monitor.view.scene import Scene, SideScene

_LABEL_ROW = 22  # labels keep this far apart; marks go first, then the graver artifacts
_LABEL_WIDTH = 190


def draw_spans(canvas: Canvas, box: Projection, scene: Scene, side: SideScene) -> None:
    """What is not counted is hatched across the floor. The rest runs along its edges."""
    if scene.time_s < scene.span_s:  # before the case began there was no brain to be quiet
        fill_floor(canvas, box, _depth(scene, 0), 1, tinted(theme.BACKGROUND, 0.85))
    beside = QPointF(4 * canvas.unit, 0)
    for span in side.spans:
        near = _depth(scene, span.end_s)
        far = max(_depth(scene, span.time_s), near + 1 / box.rise)
        if span.kind in UNCOUNTED_KINDS:
            fill_floor(canvas, box, near, far, hatching(canvas.unit))
        elif span.kind in wording.SPAN_WORDS:
            canvas.line(at(box, LOW_HZ, near) - beside, at(box, LOW_HZ, far) - beside, theme.MUTED, 4)
        elif span.kind in PRIORITIES:
            color = theme.ALARM_COLORS[PRIORITIES[span.kind]]
            canvas.line(at(box, HIGH_HZ, near) + beside, at(box, HIGH_HZ, far) + beside, color, 4)


def draw_marks(canvas: Canvas, box: Projection, scene: Scene) -> None:
    """Across the waves, unless there are so many, as of a stimulus, that they would hide them."""
    rows = {round(_depth(scene, mark.time_s) * box.rise) for mark in scene.marks}
    end_hz = HIGH_HZ if len(rows) <= box.rise / (_LABEL_ROW * canvas.unit) else 0.7
    for row in rows:
        canvas.line(
            at(box, LOW_HZ, row / box.rise), at(box, end_hz, row / box.rise), theme.MARK, 1.3, dashed=True
        )


def draw_labels(canvas: Canvas, box: Projection, scene: Scene, side: SideScene) -> None:
    labels = [
        (_depth(scene, mark.time_s), wording.name_of(mark), theme.MARK) for mark in reversed(scene.marks)
    ]
    for kind, words in wording.SPAN_WORDS.items():
        for span in (span for span in reversed(side.spans) if span.kind == kind):
            labels.append(((_depth(scene, span.time_s) + _depth(scene, span.end_s)) / 2, words, theme.MUTED))
    if 0 < scene.time_s < scene.span_s:
        labels.append((_depth(scene, 0), "start", theme.MUTED))
    taken: list[float] = []
    apart, room = _LABEL_ROW * canvas.unit / box.rise, _LABEL_WIDTH * canvas.unit
    for depth, text, color in labels:
        if all(abs(depth - other) >= apart for other in taken):
            taken.append(depth)
            end = at(box, LOW_HZ, depth) - QPointF(9 * canvas.unit, 0)
            # Near the front there is little room beside the floor, and a long name reaches over it.
            right = max(end.x(), min(canvas.width_of(text, 14) + 16 * canvas.unit, room))
            canvas.label(right, end.y(), text, 14, color, tinted(theme.BACKGROUND, 0.92), RIGHT, room=room)


def _depth(scene: Scene, time_s: float) -> float:
    return min(max((scene.time_s - time_s) / scene.span_s, 0), 1)
