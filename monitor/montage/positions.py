"""Where the electrodes of the 10-20 and 10-10 systems lie on an ideal spherical head.

x points to the right ear, y to the nose and z to Cz. The ring through Fpz, T3 and Oz is the equator.
"""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# One 20 % step is 36-48°, and the shortest diagonal of the 10-20 grid is 54°.
NEIGHBOR_DEG = 51.0
WIDEST_LEAD_DEG = 100.0  # a lead across the head, such as T3-T4, looks at no one place

# Tenths of the way from nasion to inion at which each row crosses the midline.
_ROWS = {
    "FP": 1,
    "AF": 2,
    "F": 3,
    "FC": 4,
    "FT": 4,
    "C": 5,
    "T": 5,
    "CP": 6,
    "TP": 6,
    "P": 7,
    "PO": 8,
    "O": 9,
}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "T1": "FT9", "T2": "FT10"}


def place(site: str) -> Vector:
    """A point on the unit sphere, or NaN for a name such as A1 that is not on the scalp's grid."""
    name = re.fullmatch(r"([A-Z]+?)(Z|\d+)", _OLD_NAMES.get(site.upper(), site.upper()))
    if not name or name[1] not in _ROWS:
        return np.full(3, np.nan)
    row, number = _ROWS[name[1]], 0 if name[2] == "Z" else int(name[2])
    midline = _on_sphere(22.5 * (5 - row), 0)
    if number == 0:
        return midline
    steps_out, azimuth_deg = (number + 1) // 2, 18 * row * (-1 if number % 2 else 1)
    if row in (1, 9) or steps_out >= 4:
        return _on_sphere(112.5 if steps_out > 4 else 90, azimuth_deg)
    return _along_row(midline, _on_sphere(90, azimuth_deg), steps_out / 4)


def _along_row(midline: Vector, rim: Vector, share: float) -> Vector:
    """A row is the circle through its midline point and its two ends on the equator."""
    axis = _unit(np.cross(rim - midline, [1, 0, 0]))
    center = axis * (axis @ midline)
    start, end = midline - center, rim - center
    angle = np.arccos(_unit(start) @ _unit(end))
    return center + (np.sin((1 - share) * angle) * start + np.sin(share * angle) * end) / np.sin(angle)


def _on_sphere(from_cz_deg: float, from_nose_deg: float) -> Vector:
    polar, azimuth = np.radians([from_cz_deg, from_nose_deg])
    return np.array([np.sin(polar) * np.sin(azimuth), np.sin(polar) * np.cos(azimuth), np.cos(polar)])


def _unit(vector: Vector) -> Vector:
    return vector / np.linalg.norm(vector)


def seen_from_above(places: Vector) -> Vector:
    """As x and y on a map with the nose up, the left ear on the left, and the equator at radius 1."""
    radius = np.arccos(np.clip(places[:, 2], -1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(places[:, 0], places[:, 1])
    return radius[:, np.newaxis] * np.column_stack([np.sin(azimuth), np.cos(azimuth)])


def on_scalp(sites: Sequence[str]) -> list[str]:
    return [site for site in sites if np.isfinite(place(site)).all()]


@cache
def apart_deg(first: str, second: str) -> float:
    """Rounded, so that equal distances tie in the same way on both sides of the head."""
    return round(float(np.degrees(np.arccos(np.clip(place(first) @ place(second), -1, 1)))), 3)


def center(sites: Sequence[str]) -> Vector:
    """Where a lead of these electrodes looks, or NaN if that is no one place."""
    own = on_scalp(sites)
    if not own or apart_deg(own[0], own[-1]) >= WIDEST_LEAD_DEG:
        return np.full(3, np.nan)
    return _unit(np.sum([place(site) for site in own], axis=0))


def _row(site: str) -> str:
    return _OLD_NAMES.get(site, site).upper().rstrip("Z0123456789")


def region_of(sites: Sequence[str]) -> str:
    """Temporal if one of the electrodes is, and else by the row midway between them."""
    if np.isnan(center(sites)).any():
        return ""
    rows = [_row(site) for site in on_scalp(sites)]
    if any("T" in row for row in rows) or {"T5", "T6"} & set(sites):
        return "temporal"
    middle = sum(_ROWS[row] for row in rows) / len(rows)
    return (
        "frontal" if middle <= 4 else "central" if middle < 6 else "parietal" if middle < 8 else "occipital"
    )


def lie_before(sites: Sequence[str], row: str) -> bool:
    """Whether there are scalp electrodes among these, and all are nearer to the nose than this row."""
    return max((_ROWS[_row(site)] for site in on_scalp(sites)), default=np.inf) < _ROWS[row]
