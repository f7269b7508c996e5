"""How the channels of a recording lie on the head: their places, their neighbors, and which see the eyes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.montage import labels as site_labels
from monitor.montage.positions import NEIGHBOR_DEG, Vector, center, on_scalp

_SAME_PLACE_DEG = 1.0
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
    places = np.reshape([center(own) for own in sites], (-1, 3))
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
    return [on_scalp(own) for own in sites]
