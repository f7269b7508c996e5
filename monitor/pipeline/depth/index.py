"""From features to the index, its state in words, and what each feature adds to it.

Each feature goes through two curves of straight pieces. The first curves add up to the log odds that the
patient is awake, and the second to the level of a patient who is not. The index is the mean of `AWAKE` and
that level, by those odds. Suppression, which is rare in the data, then lowers it by rule.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.montage import positions
from monitor.montage.leads import Montage
from monitor.pipeline.depth.features import BANDS, FITTED

AWAKE = 92.0

# Suppression begins to count at the first share, and rules from the second. An EEG that is suppressed so
# much is at most at this level, and falls from there to 0 with the share.
SUPPRESSION_SHARES = (0.05, 0.35)
BURST_LEVEL = 45.0

# Beyond this `strangeness`, the EEG is unlike any that the table was fitted on.
MOST_STRANGENESS = 1.4

_STATES = ((80, "awake"), (60.5, "light"), (39.5, "anesthetized"), (-math.inf, "deep"))
_SUPPRESSED_STATES = ((90, "suppressed"), (10, "burst suppression"))


@dataclass(frozen=True)
class DepthTable:
    """Each array has a row for each of `FITTED`. A curve is 0 at the median of anesthetized EEG."""

    knots: NDArray[np.float64]
    odds: NDArray[np.float64]
    levels: NDArray[np.float64]
    usual_odds: float
    usual_level: float

    def curves(self, features: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each feature's log odds and level. Past its knots a curve stays level."""
        steps = np.clip((features[..., :-1, np.newaxis] - self.knots[:, :-1]) / np.diff(self.knots), 0, 1)
        odds, levels = (
            each[:, 0] + (steps * np.diff(each)).sum(axis=-1) for each in (self.odds, self.levels)
        )
        return odds, levels

    def strangeness(self, features: NDArray[Any]) -> NDArray[np.float64]:
        """How far the features lie outside their knots, in lengths of those spans."""
        low, high = self.knots[:, 0], self.knots[:, -1]
        outside = np.maximum(np.maximum(low - features[..., :-1], features[..., :-1] - high), 0) / (
            high - low
        )
        return np.sqrt((outside**2).sum(axis=-1))

    def index(self, features: NDArray[Any]) -> NDArray[np.float64]:
        """Before it is steadied. NaN for a strange EEG, unless that is mostly suppression."""
        odds, levels = (each.sum(axis=-1) for each in self.curves(features))
        fitted, share = self._mix(odds, levels), features[..., -1]
        is_strange = self.strangeness(features) > MOST_STRANGENESS
        fitted = np.where(is_strange, np.where(share >= SUPPRESSION_SHARES[1], BURST_LEVEL, np.nan), fitted)
        weight = np.interp(share, SUPPRESSION_SHARES, (0, 1))
        return (1 - weight) * fitted + weight * np.minimum(fitted, BURST_LEVEL) * (1 - share)

    def explain(self, features: NDArray[Any], index: float) -> dict[str, float]:
        """Points that add up to `index`: the usual level first, and then what each feature adds to it.

        `features` has a row for each lead that gives the index. Empty where the index is unknown.
        """
        features = features[np.isfinite(self.index(features))]
        if math.isnan(index) or not len(features):
            return {}
        odds, levels = self.curves(features)
        total = odds.sum(axis=1, keepdims=True)
        awake, usually = _logistic(self.usual_odds + total), _logistic(self.usual_odds)
        # The odds act through a bent curve, so each feature gets its share of what they do together.
        slope = np.divide(awake - usually, total, out=np.zeros_like(total), where=total != 0)
        points = ((1 - awake) * levels + odds * slope * (AWAKE - self.usual_level)).mean(axis=0)
        of_rates, of_shares, of_rest = np.split(points, [len(BANDS), 2 * len(BANDS)])
        parts = {"usual level": self._mix(0, 0)}
        parts |= zip((f"waves of {band}" for band in BANDS), of_rates + of_shares, strict=True)
        parts |= zip(FITTED[2 * len(BANDS) :], of_rest, strict=True)
        parts["suppression"] = self.index(features).mean() - sum(parts.values())
        parts["steadying"] = index - sum(parts.values())
        return {name: float(value) for name, value in parts.items()}

    def _mix(self, odds: Any, levels: Any) -> Any:
        awake = _logistic(self.usual_odds + odds)
        return np.clip(awake * AWAKE + (1 - awake) * (self.usual_level + levels), 0, 100)


def _logistic(odds: Any) -> Any:
    return 1 / (1 + np.exp(-odds))


def depth_leads(montage: Montage) -> tuple[int, ...]:
    """The leads that give the index. With none on the forehead, a channel that begins there stands in."""
    return montage.frontal or tuple(
        index
        for index, lead in enumerate(montage.leads)
        if len(lead.columns) == 1 and positions.lie_before(lead.sites[:1], "FC")
    )


def mean_of_known(values: NDArray[Any], leads: Sequence[int]) -> NDArray[np.float64]:
    """Over these leads, which are the last axis. NaN where none is known."""
    chosen = values[..., list(leads)]
    known = np.isfinite(chosen).sum(axis=-1)
    return np.nansum(chosen, axis=-1) / np.where(known, known, np.nan)


def depth_state(index: float, suppression_pct: float) -> str:
    """In words, or empty where the index is unknown."""
    if math.isnan(index):
        return ""
    states = [state for least, state in _SUPPRESSED_STATES if suppression_pct >= least and index < 60]
    return (states or [state for least, state in _STATES if index >= least])[0]
