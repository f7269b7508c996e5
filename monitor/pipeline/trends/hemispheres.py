"""The trends that intensive care reads: each hemisphere's slowing and continuity, and how the two differ.

These are pure functions. Spectra are in µV²/Hz and shaped (..., leads, lines of `SPECTRUM_HZ`), and a trend
is shaped (..., leads). A lead that is unknown is left out, and where all are, the result is NaN.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.trends import SPECTRUM_HZ
from monitor.montage.leads import Montage

# A border belongs to the band above it, as it does for the waves.
_DELTA = slice(*np.searchsorted(SPECTRUM_HZ, (1, 4)))
_ALPHA = slice(*np.searchsorted(SPECTRUM_HZ, (8, 13)))
_SYMMETRY = slice(_DELTA.start, np.searchsorted(SPECTRUM_HZ, 25, "right"))

# The terms of the American Clinical Neurophysiology Society (Hirsch 2021), each up to this share suppressed.
_CONTINUITY_BELOW_PCT = {"continuous": 1, "nearly continuous": 10, "discontinuous": 50}
_BURST_SUPPRESSION_TO_PCT = 99


def alpha_delta_ratio(spectra: NDArray[Any]) -> NDArray[Any]:
    """Each lead's power in 8-13 Hz over that in 1-4 Hz."""
    return _quotient(spectra[..., _ALPHA].sum(axis=-1), spectra[..., _DELTA].sum(axis=-1))


def hemisphere_mean(trend: NDArray[Any], montage: Montage, side: str) -> NDArray[Any]:
    """The mean of a trend, such as `alpha_delta_ratio`, over the leads of side `L` or `R`."""
    return _mean_of_known(trend[..., [lead.side == side for lead in montage.leads]], axis=-1)


def continuity(suppression_pct: float) -> str:
    """The ACNS term for a lead's or a hemisphere's share of suppression. Empty where that is unknown."""
    if math.isnan(suppression_pct):
        return ""
    for term, below_pct in _CONTINUITY_BELOW_PCT.items():
        if suppression_pct < below_pct:
            return term
    return "burst suppression" if suppression_pct <= _BURST_SUPPRESSION_TO_PCT else "suppressed"


def asymmetry_spectrogram(spectra: NDArray[Any], montage: Montage) -> NDArray[Any]:
    """100 × (R − L) / (R + L) at each line, as the mean of the mirror pairs. Above 0, the right has more."""
    return 100 * _mean_of_known(contrast(spectra, montage), axis=-2)


def symmetry_index(spectra: NDArray[Any], montage: Montage) -> NDArray[Any]:
    """The pairwise derived brain symmetry index (pdBSI): 0 where the sides are alike, and at most 1."""
    return _mean_of_known(np.abs(contrast(spectra[..., _SYMMETRY], montage)), axis=(-2, -1))


def contrast(values: NDArray[Any], montage: Montage) -> NDArray[Any]:
    """(R − L) / (R + L), from (..., leads, n) to (..., mirror pairs, n)."""
    sides = np.array(montage.mirrors, np.intp).reshape(-1, 2).T
    left, right = (values.take(side, axis=-2) for side in sides)
    return _quotient(right - left, right + left)


def _quotient(above: NDArray[Any], below: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(above / np.where(below > 0, below, np.nan))


def _mean_of_known(values: NDArray[Any], axis: int | tuple[int, ...]) -> NDArray[Any]:
    is_known = ~np.isnan(values)
    return _quotient(np.where(is_known, values, 0).sum(axis=axis), is_known.sum(axis=axis))
