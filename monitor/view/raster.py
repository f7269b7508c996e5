"""Waves and curves in an array of pixels, by compiled code: Qt is slow at a smooth line over a pixel wide.

The picture of a box is that of drawing from back to front, each line over those behind it. It is made from
the front backward, which paints no pixel twice: a line further back stands higher on the screen, so all that
shows of it is the part above the highest pixel that its column has so far.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached, inlined
from firmware_sim.packets import NOT_COUNTED
from monitor.view import theme
from monitor.view.theme import BAND_EDGES_HZ

LOW_HZ, HIGH_HZ = BAND_EDGES_HZ[0], BAND_EDGES_HZ[-1]
_LOW_ROOT, _HIGH_ROOT = math.sqrt(LOW_HZ), math.sqrt(HIGH_HZ)

SHADES = 32
DIMMED = 0.5  # the brightness of a wave with hum or muscle on it
FOOT = 0.45  # a line's foot is darker than its tip, which sets it off from the lines behind it
FAR = 0.72  # the brightness at the back of the box
CUT_OFF = 0xFFFFFFFF  # the tip of a wave that is taller than the box

_BANDS = len(theme.BAND_COLORS)
_THETA_HZ, _ALPHA_HZ, _BETA_HZ = theme.BAND_EDGES_HZ[1:-1]
_NOT_COUNTED = int(NOT_COUNTED)

_WHITE = 244


class Projection(NamedTuple):
    """In pixels, with y downward. The newest wave stands at the front, and moves up and to the right."""

    left: float  # the front left corner of the floor
    bottom: float
    width: float  # of the front face
    height: float
    run: float  # from a front corner to the back one
    rise: float

    @classmethod
    def fitted(cls, left: float, top: float, right: float, bottom: float) -> "Projection":
        across, down = right - left, bottom - top
        run = min(0.3 * across, 0.7 * down)
        return cls(left, bottom, across - run, 0.34 * down, run, 0.66 * down)

    def scaled(self, ratio: float) -> "Projection":
        return Projection(*(float(ratio * length) for length in self))


def project(box: Projection, frequency_hz: Any, depth: Any, level: Any) -> tuple[Any, Any]:
    """Of numbers or arrays. From 0 to 1, depth runs from front to back and level from floor to lid.

    Frequency runs by its square root, which gives each band a fair part of the width.
    """
    root = np.sqrt(np.minimum(np.maximum(frequency_hz, LOW_HZ), HIGH_HZ))
    share = (root - _LOW_ROOT) / (_HIGH_ROOT - _LOW_ROOT)
    return box.left + share * box.width + depth * box.run, box.bottom - depth * box.rise - level * box.height


class Frame(NamedTuple):
    """What a box shows."""

    time_s: float
    span_s: float
    scale_uv: float


def _palette() -> NDArray[np.uint32]:
    """Opaque ARGB by color and shade: the bands, the bands dimmed, and gray for what is not counted."""
    bands = np.array([list(bytes.fromhex(color[1:])) for color in theme.BAND_COLORS.values()])
    colors = np.vstack([bands, bands * DIMMED, list(bytes.fromhex(theme.NOT_COUNTED[1:]))])
    shaded = (colors[:, np.newaxis] * np.linspace(0, 1, SHADES)[:, np.newaxis]).astype(np.uint32)
    return 0xFF000000 | shaded[..., 0] << 16 | shaded[..., 1] << 8 | shaded[..., 2]


PALETTE = _palette()


def band_of(frequency_hz: Any) -> Any:
    """A position in `theme.BAND_COLORS`, of a number or an array."""
    return 1 * (frequency_hz >= _THETA_HZ) + 1 * (frequency_hz >= _ALPHA_HZ) + 1 * (frequency_hz >= _BETA_HZ)


def draw_vectors(
    pixels: NDArray[np.uint32], waves: NDArray[np.void], box: Projection, frame: Frame, thickness: int
) -> None:
    _paint_front_first(pixels, waves, box, Frame(*map(float, frame)), thickness, PALETTE)


def ends_of(waves: Any, box: Projection, frame: Frame) -> tuple[Any, Any, Any]:
    """The x, the foot's y and the tip's y of the line of one wave or of many."""
    x, foot = project(box, waves["frequency_hz"], (frame.time_s - waves["time_s"]) / frame.span_s, 0)
    return x, foot, foot - np.minimum(waves["amplitude_uv"] / frame.scale_uv, 1) * box.height


def wave_near(
    waves: NDArray[np.void], box: Projection, frame: Frame, point: tuple[float, float], reach: float
) -> np.void | None:
    """The wave whose line is at or next to a point. Of several that cross it, the one in front."""
    x, foot, tip = ends_of(waves, box, frame)
    beside = np.maximum(np.abs(x - point[0]) - 1, 0)
    beyond = np.maximum(np.maximum(tip - point[1], point[1] - foot), 0)
    distance = np.hypot(beside, beyond)
    nearest = waves[distance == min(distance.min(initial=reach), reach)]
    return nearest[nearest["time_s"].argmax()] if len(nearest) else None


_project = inlined(project)
_band_of = inlined(band_of)


@cached(error_model="numpy")
def _paint_front_first(
    pixels: NDArray[np.uint32],
    waves: NDArray[np.void],
    box: Projection,
    frame: Frame,
    thickness: int,
    palette: NDArray[np.uint32],
) -> None:
    rows, columns = pixels.shape
    horizon = np.full(columns, rows, np.int32)
    for index in _oldest_first(waves)[::-1]:
        wave = waves[index]
        depth, level = (frame.time_s - wave["time_s"]) / frame.span_s, wave["amplitude_uv"] / frame.scale_uv
        x, y = _project(box, wave["frequency_hz"], depth, 0.0)
        left, foot = int(x - (thickness - 1) / 2), int(y)
        tip = foot - int(min(level, 1) * box.height + 0.5)  # rounded by itself, or it would waver as it moves
        color = _color_of(wave)
        brightest = (1 - (1 - FAR) * depth) * (SHADES - 1)
        fade = brightest * (1 - FOOT) / max(foot - tip, 4 * thickness)  # a short line stays bright
        for column in range(max(left, 0), min(left + thickness, columns)):
            for row in range(max(tip, 0), min(foot + 1, horizon[column])):
                cut_off = level > 1 and row < tip + thickness
                pixels[row, column] = (
                    CUT_OFF if cut_off else palette[color, int(brightest - fade * (row - tip))]
                )
            horizon[column] = min(horizon[column], tip)


@inlined
def _color_of(wave: np.void) -> int:
    if wave["status"] & _NOT_COUNTED:
        return 2 * _BANDS
    return _band_of(wave["frequency_hz"]) + (_BANDS if wave["status"] else 0)


@inlined
def _oldest_first(waves: NDArray[np.void]) -> NDArray[np.int32]:
    """An insertion sort, for the waves are nearly in order: only the slow ones are detected late."""
    order = np.empty(len(waves), np.int32)
    for index in range(len(waves)):
        place = index
        while place and waves[order[place - 1]]["time_s"] > waves[index]["time_s"]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
    return order


@cached(error_model="numpy")
def draw_curve(
    pixels: NDArray[np.uint32], x: NDArray[np.float64], y: NDArray[np.float64], width: float, dark: bool
) -> None:
    """A white or a black line through the points, which breaks at each NaN."""
    rows, columns = pixels.shape
    reach = width / 2 + 0.5
    for start in range(len(x) - 1):
        x0, y0, x1, y1 = x[start] - 0.5, y[start] - 0.5, x[start + 1] - 0.5, y[start + 1] - 0.5
        if not math.isfinite(x0 + y0 + x1 + y1):
            continue
        run, fall = x1 - x0, y1 - y0
        per_square = 1 / max(run * run + fall * fall, 1e-9)
        for row in _between(y0, y1, reach, rows):
            for column in _between(x0, x1, reach, columns):
                along = min(max(((column - x0) * run + (row - y0) * fall) * per_square, 0.0), 1.0)
                square = (column - x0 - along * run) ** 2 + (row - y0 - along * fall) ** 2
                if square < reach * reach:
                    cover = min(reach - math.sqrt(square), 1.0)
                    pixels[row, column] = _inked(pixels[row, column], cover, dark)


@inlined
def _between(one: float, other: float, reach: float, count: int) -> range:
    return range(max(math.ceil(min(one, other) - reach), 0), min(math.ceil(max(one, other) + reach), count))


@inlined
def _inked(pixel: int, cover: float, dark: bool) -> int:
    """Lightens or darkens to a level, which unlike blending leaves no beads where two segments overlap."""
    level = int(_WHITE * (1 - cover if dark else cover))
    inked = 0xFF000000
    for shift in (0, 8, 16):
        old = (int(pixel) >> shift) & 0xFF
        inked |= (min(old, level) if dark else max(old, level)) << shift
    return inked
