"""Smooth curves in an array of pixels. No Qt, whose own smoothing is slow for a line over a pixel wide."""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached, inlined

_WHITE = 244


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
