"""Waves as upright colored lines in an array of pixels. No Qt.

The picture is that of drawing from back to front, each line over those behind it. It is made from the front
backward, which paints no pixel twice: a line further back stands higher on the screen, so all that shows of
it is the part above the highest pixel that its column has so far.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.packets import NOT_COUNTED
from monitor.display import theme
from monitor.display.projection import Projection

SHADES = 32
DIMMED = 0.5  # the brightness of a wave with hum or muscle on it
FOOT = 0.45  # a line's foot is darker than its tip, which sets it off from the lines behind it
FAR = 0.72  # the brightness at the back of the box
CUT_OFF = 0xFFFFFFFF  # the tip of a wave that is taller than the box

_BANDS = len(theme.BAND_COLORS)
_UNCOUNTED_COLOR = 2 * _BANDS


class Vectors(NamedTuple):
    """A line for each wave, from the back to the front."""

    waves: NDArray[np.void]
    x: NDArray[np.floating]
    foot: NDArray[np.floating]
    tip: NDArray[np.floating]
    depth: NDArray[np.floating]


def _palette() -> NDArray[np.uint32]:
    """Opaque ARGB by color and shade: the bands, the bands dimmed, and gray for what is not counted."""
    bands = np.array([list(bytes.fromhex(color[1:])) for color in theme.BAND_COLORS.values()])
    colors = np.vstack([bands, bands * DIMMED, list(bytes.fromhex(theme.UNKNOWN[1:]))])
    shaded = (colors[:, np.newaxis] * np.linspace(0, 1, SHADES)[:, np.newaxis]).astype(np.uint32)
    return 0xFF000000 | shaded[..., 0] << 16 | shaded[..., 1] << 8 | shaded[..., 2]


PALETTE = _palette()


def band_of(frequency_hz: NDArray[np.floating]) -> NDArray[np.uint8]:
    """Positions in `theme.BAND_COLORS`."""
    bands = np.zeros(np.shape(frequency_hz), np.uint8)
    for edge_hz in theme.BAND_EDGES_HZ[1:-1]:
        bands += frequency_hz >= edge_hz
    return bands


def place_vectors(
    waves: NDArray[np.void], box: Projection, time_s: float, span_s: float, scale_uv: float
) -> Vectors:
    waves = waves.take(np.argsort(waves["time_s"], kind="stable"))  # a slow wave is detected late
    depth = ((time_s - waves["time_s"]) / span_s).astype(np.float32)
    x, foot = box.point(waves["frequency_hz"], depth)
    return Vectors(waves, x, foot, foot - np.minimum(waves["amplitude_uv"] / scale_uv, 1) * box.height, depth)


def draw_vectors(pixels: NDArray[np.uint32], vectors: Vectors, scale_uv: float, thickness: int) -> None:
    """Replace `pixels` with the lines on a transparent ground."""
    waves = vectors.waves
    colors = band_of(waves["frequency_hz"]) + np.uint8(_BANDS) * (waves["status"] != 0)
    colors[waves["status"] & int(NOT_COUNTED) != 0] = _UNCOUNTED_COLOR
    feet = vectors.foot.astype(np.int32)
    pixels.fill(0)
    _paint_front_first(
        pixels,
        (vectors.x - (thickness - 1) / 2).astype(np.int32),
        feet,
        # A height of its own, or it would waver by a pixel as the line moves.
        feet - np.rint(vectors.foot - vectors.tip).astype(np.int32),
        colors,
        ((1 - (1 - FAR) * vectors.depth) * (SHADES - 1)).astype(np.float32),
        waves["amplitude_uv"] > scale_uv,
        PALETTE,
        thickness,
    )


def nearest_vector(vectors: Vectors, x: float, y: float, reach: float) -> int | None:
    """The line that the pointer is on or next to. Of several that it is on, the one in front."""
    beside = np.maximum(np.abs(vectors.x - x) - 1, 0)
    beyond = np.maximum(np.maximum(vectors.tip - y, y - vectors.foot), 0)
    distance = np.hypot(beside, beyond)[::-1]
    if len(distance) == 0 or distance.min() > reach:
        return None
    return len(distance) - 1 - int(distance.argmin())


@njit(cache=True, nogil=True)
def _paint_front_first(
    pixels: NDArray[np.uint32],
    lefts: NDArray[np.int32],
    feet: NDArray[np.int32],
    tips: NDArray[np.int32],
    colors: NDArray[np.uint8],
    tip_shades: NDArray[np.float32],
    cut_off: NDArray[np.bool_],
    palette: NDArray[np.uint32],
    thickness: int,
) -> None:
    rows, columns = pixels.shape
    horizon = np.full(columns, rows, np.int32)
    for line in range(len(lefts) - 1, -1, -1):
        tip, foot = tips[line], feet[line]
        fade = (1 - FOOT) / max(foot - tip, 4 * thickness)  # a short line stays bright
        for column in range(max(lefts[line], 0), min(lefts[line] + thickness, columns)):
            for row in range(max(tip, 0), min(foot + 1, horizon[column])):
                if cut_off[line] and row < tip + thickness:
                    pixels[row, column] = CUT_OFF
                else:
                    shade = int(tip_shades[line] * (1 - fade * (row - tip)))
                    pixels[row, column] = palette[colors[line], shade]
            horizon[column] = min(horizon[column], tip)
