"""The 19 sites of the 10-20 system on a sphere of radius 1, and how a voltage spreads over them."""

from collections.abc import Sequence

import numpy as np

from firmware_sim.patient.episode import Signal

HEAD_RATE_HZ = 250

# Degrees down from the vertex, and round from the nose toward the right ear.
_ANGLES = {
    **{"Fp1": (90, -18), "Fp2": (90, 18)},
    **{"F7": (90, -54), "F3": (60, -39), "Fz": (45, 0), "F4": (60, 39), "F8": (90, 54)},
    **{"T3": (90, -90), "C3": (45, -90), "Cz": (0, 0), "C4": (45, 90), "T4": (90, 90)},
    **{"T5": (90, -126), "P3": (60, -141), "Pz": (45, 180), "P4": (60, 141), "T6": (90, 126)},
    **{"O1": (90, -162), "O2": (90, 162)},
}
SITES = tuple(_ANGLES)
_DOWN, _ROUND = np.radians(list(_ANGLES.values())).T
RIGHTWARD = np.sin(_DOWN) * np.sin(_ROUND)
FORWARD = np.sin(_DOWN) * np.cos(_ROUND)
POSITIONS = np.column_stack([RIGHTWARD, FORWARD, np.cos(_DOWN)])  # neighbors are 0.6-0.8 apart

# In mirror order.
LEFT = ("Fp1", "F7", "F3", "T3", "C3", "T5", "P3", "O1")
RIGHT = ("Fp2", "F8", "F4", "T4", "C4", "T6", "P4", "O2")
LEFT_TEMPORAL = ("F7", "T3", "T5")

# Falls by a half along each link of a chain from front to back, so by 1 from F3 to P3.
CHAIN_SLOPE = np.repeat([1, 0.5, 0, -0.5, -1], [2, 5, 5, 5, 2])


def rows_of(sites: Sequence[str]) -> list[int]:
    """Their places in `SITES`. No sites stand for all."""
    return [SITES.index(site) for site in sites or SITES]


def distances(*sites: str) -> Signal:
    """From the middle of these sites to each site."""
    middle = POSITIONS[rows_of(sites)].mean(axis=0)
    return np.asarray(np.linalg.norm(POSITIONS - middle, axis=1))


def falloff(distance: Signal, reach: float | Signal) -> Signal:
    """The share of a voltage that is left at this distance."""
    return np.exp(-0.5 * (distance / reach) ** 2)


def field(*sites: str, reach: float) -> Signal:
    """The share of a source under these sites that each site picks up."""
    return falloff(distances(*sites), reach)


EYES = 2.2 * field("Fp1", "Fp2", reach=0.55)  # about 1 from F3 to P3
