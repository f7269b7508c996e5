"""Where a wave stands in the isometric box, on a screen and on paper."""

import math
from typing import Any, NamedTuple

import numpy as np

BANDS = ("delta", "theta", "alpha", "beta")
BAND_LETTERS = {"delta": "δ", "theta": "θ", "alpha": "α", "beta": "β"}  # noqa: RUF001 - Greek is meant
BAND_EDGES_HZ = (0.5, 4.0, 8.0, 13.0, 30.0)
LOW_HZ, _THETA_HZ, _ALPHA_HZ, _BETA_HZ, HIGH_HZ = BAND_EDGES_HZ
_LOW_ROOT, _HIGH_ROOT = math.sqrt(LOW_HZ), math.sqrt(HIGH_HZ)


class Projection(NamedTuple):
    """In pixels or points, y downward. The newest wave stands at the front, and moves up and to the right."""

    left: float  # the front left corner of the floor
    bottom: float
    width: float  # of the front face
    height: float
    run: float  # from a front corner to the back one
    rise: float

    @classmethod
    def fitted(cls, left: float, top: float, right: float, bottom: float) -> Projection:
        across, down = right - left, bottom - top
        run = min(0.3 * across, 0.7 * down)
        return cls(left, bottom, across - run, 0.34 * down, run, 0.66 * down)

    def scaled(self, ratio: float) -> Projection:
        return Projection(*(float(ratio * length) for length in self))


def project(box: Projection, frequency_hz: Any, depth: Any, level: Any) -> tuple[Any, Any]:
    """Of numbers or arrays. From 0 to 1, depth runs from front to back and level from floor to lid.

    Frequency runs by its square root, which gives each band a fair part of the width.
    """
    root = np.sqrt(np.minimum(np.maximum(frequency_hz, LOW_HZ), HIGH_HZ))
    share = (root - _LOW_ROOT) / (_HIGH_ROOT - _LOW_ROOT)
    return box.left + share * box.width + depth * box.run, box.bottom - depth * box.rise - level * box.height


def band_of(frequency_hz: Any) -> Any:
    """A position in `BANDS`, of a number or an array."""
    return 1 * (frequency_hz >= _THETA_HZ) + 1 * (frequency_hz >= _ALPHA_HZ) + 1 * (frequency_hz >= _BETA_HZ)
