"""Where the electrodes of the 10-20 and 10-10 systems lie on an ideal spherical head.

x points to the right ear, y to the nose and z to Cz. The ring through Fpz, T3 and Oz is the equator.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.montage import labels as site_labels

Vector = NDArray[np.float64]

# One 20 % step is 36-48°, and the shortest diagonal of the 10-20 grid is 54°.
NEIGHBOR_DEG = 51.0
_SAME_PLACE_DEG = 1.0
_WIDEST_LEAD_DEG = 100.0  # a lead across the head, such as T3-T4, looks at no one place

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
_BY_THE_EYES = ("FP", "AF")
_OUTER_CANTHI = ("F7", "F8", "F9", "F10")


@dataclass(frozen=True)
class ElectrodeLayout:
    """Each array has a row for each channel."""

    places: Vector  # NaN for a channel that is not on the scalp; a bipolar one lies between its electrodes
    neighbors: NDArray[np.bool_]
    by_the_eyes: NDArray[np.bool_]  # sees blinks
    by_the_temples: NDArray[np.bool_]  # sees glances to the side

    @property
    def on_scalp(self) -> list[int]:
        return np.flatnonzero(np.isfinite(self.places[:, 0])).tolist()


def lay_out(labels: Sequence[str]) -> ElectrodeLayout:
    sites = _active_sites(labels)
    places = np.full((len(labels), 3), np.nan)
    for index, own in enumerate(sites):
        if own and place(own[0]) @ place(own[-1]) > np.cos(np.radians(_WIDEST_LEAD_DEG)):
            places[index] = _unit(np.sum([place(site) for site in own], axis=0))
    with np.errstate(invalid="ignore"):
        apart_deg = np.degrees(np.arccos(np.clip(places @ places.T, -1, 1)))
    return ElectrodeLayout(
        places=places,
        neighbors=(apart_deg > _SAME_PLACE_DEG) & (apart_deg < NEIGHBOR_DEG),
        by_the_eyes=np.array([any(site.upper().startswith(_BY_THE_EYES) for site in own) for own in sites]),
        by_the_temples=np.array([any(site in _OUTER_CANTHI for site in own) for own in sites]),
    )


def _active_sites(labels: Sequence[str]) -> list[list[str]]:
    """Each channel's scalp electrodes, less a reference that all of many channels share."""
    if site_labels.are_bank_numbers(labels):
        return [[] for _ in labels]
    sites = [site_labels.sites(label) for label in labels]
    references = [own[1] for own in sites if len(own) == 2]
    if len(references) > 2 and len(set(references)) == 1:
        sites = [own[:1] for own in sites]
    return [[site for site in own if np.isfinite(place(site)).all()] for own in sites]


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
