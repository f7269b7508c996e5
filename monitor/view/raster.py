"""Waves and traces in an array of pixels, by compiled code: Qt is slow at a smooth line over a pixel wide.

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
from monitor.results.projection import Projection, band_of, project
from monitor.view import theme

SHADES = 32
DIMMED = 0.5  # the brightness of a wave with hum or muscle on it
FOOT = 0.45  # a line's foot is darker than its tip, which sets it off from the lines behind it
FAR = 0.72  # the brightness at the back of the box
CUT_OFF = 0xFFFFFFFF  # the tip of a wave that is taller than the box

_BANDS = len(theme.BAND_COLORS)
_NOT_COUNTED = int(NOT_COUNTED)

_SLICES = 3  # of a pixel's width, by which a trace is smoothed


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


def argb(color: str) -> int:
    return 0xFF000000 | int(color[1:], 16)


def draw_trace(
    pixels: NDArray[np.uint32], y: NDArray[np.float64], left: float, step: float, width: float, color: str
) -> None:
    """A line through points that lie `step` apart, which breaks at each NaN. The pixels are premultiplied.

    Each column is inked from its least to its greatest value, so no peak is lost however many share it.
    """
    _paint_trace(pixels, y, float(left), float(step), float(width), argb(color))


@cached(error_model="numpy")
def _paint_trace(
    pixels: NDArray[np.uint32], y: NDArray[np.float64], left: float, step: float, width: float, color: int
) -> None:
    rows, columns = pixels.shape
    tops, bottoms = _slice_extremes(y, left * _SLICES, step * _SLICES, columns * _SLICES)
    reach, last = int(width * _SLICES / 2), len(tops) - 1
    top, bottom = np.empty(_SLICES), np.empty(_SLICES)
    for column in range(columns):
        highest, lowest, solid_from, solid_to = math.inf, -math.inf, -math.inf, math.inf
        for part in range(_SLICES):
            at = column * _SLICES + part
            up, down = math.inf, -math.inf
            for near in range(max(at - reach, 0), min(at + reach, last) + 1):
                up, down = min(up, tops[near]), max(down, bottoms[near])
            top[part], bottom[part] = up, down = up - width / 2, down + width / 2
            highest, lowest = min(highest, up), max(lowest, down)
            solid_from, solid_to = max(solid_from, up), min(solid_to, down)
        if highest >= rows or lowest <= 0:
            continue
        for row in range(int(max(highest, 0)), math.ceil(min(lowest, rows))):
            if solid_from <= row <= solid_to - 1:
                pixels[row, column] = color
                continue
            cover = 0.0
            for part in range(_SLICES):
                cover += max(min(bottom[part], row + 1) - max(top[part], row), 0)
            pixels[row, column] = _mixed(pixels[row, column], color, int(cover * (256 / _SLICES)))


@inlined
def _slice_extremes(
    y: NDArray[np.float64], left: float, step: float, count: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The least and the greatest height of the line in each upright slice."""
    tops, bottoms = np.full(count, math.inf), np.full(count, -math.inf)
    for index in range(len(y)):
        x, here = left + index * step, y[index]
        if math.isnan(here):
            continue
        at = math.floor(x)
        if 0 <= at < count:
            tops[at], bottoms[at] = min(tops[at], here), max(bottoms[at], here)
        if index + 1 < len(y) and not math.isnan(y[index + 1]):
            slope = (y[index + 1] - here) / step
            for border in range(max(at + 1, 1), min(math.floor(x + step) + 1, count)):
                crossing = here + slope * (border - x)
                for side in (border - 1, border):
                    tops[side], bottoms[side] = min(tops[side], crossing), max(bottoms[side], crossing)
    return tops, bottoms


@inlined
def _mixed(pixel: int, color: int, share: int) -> int:
    """`share` is of 256. Two of the four channels are worked out at once."""
    old, rest = int(pixel), 256 - share
    even = ((old & 0xFF00FF) * rest + (color & 0xFF00FF) * share) >> 8 & 0xFF00FF
    odd = ((old >> 8 & 0xFF00FF) * rest + (color >> 8 & 0xFF00FF) * share) & 0xFF00FF00
    return even | odd


@cached(error_model="numpy")
def fill_boxes(pixels: NDArray[np.uint32], corners: NDArray[np.float64], colors: NDArray[np.uint32]) -> None:
    """Each row of `corners` is left, top, right and bottom. One with a NaN is left out."""
    rows, columns = pixels.shape
    for index in range(len(corners)):
        left, top, right, bottom = corners[index]
        if math.isfinite(left + top + right + bottom):
            for row in range(round(max(top, 0)), round(min(bottom, rows))):
                for column in range(round(max(left, 0)), round(min(right, columns))):
                    pixels[row, column] = colors[index]
