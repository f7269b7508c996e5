"""Drowsiness of a recording, for each channel and for the head as a whole."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.analyses.drowsiness import ASLEEP, EPOCH_S, count_epochs, score_epochs
from monitor.analyses.signals import Signal
from monitor.companions.loading import ANY_ARTIFACT, PIECE_S, Screened
from monitor.model.settings import MAINS, require_choice
from monitor.system.progress import Progress, for_each_channel

VERSION = 1


@dataclass(frozen=True)
class DrowsinessResults:
    recording: Screened
    scores: NDArray[np.void]  # shaped (epochs, channels)
    settings: dict[str, Any]

    @cached_property
    def table(self) -> NDArray[np.void]:
        return self.recording.labeled(self.scores.ravel())

    @cached_property
    def overall(self) -> Signal:
        """Each epoch's `kds` for the whole head."""
        return self.median("kds")

    def median(self, column: str) -> Signal:
        """Each epoch's median over the known channels. Of two it takes the lower, to stay a whole score."""
        ordered = np.sort(self.scores[column], axis=1)
        middle = np.maximum(np.isfinite(ordered).sum(axis=1) - 1, 0) // 2
        return ordered[np.arange(len(ordered)), middle]

    @property
    def summary(self) -> dict[str, Any]:
        return {
            **self.recording.describe(ANY_ARTIFACT),
            "settings": self.settings,
            "epochs": len(self.scores),
            **totals(self.overall),
            "by_channel": dict(zip(self.recording.labels, map(totals, self.scores["kds"].T), strict=True)),
        }


def totals(kds: Signal) -> dict[str, float]:
    known = kds[np.isfinite(kds)]
    return {
        "scored_epochs": len(known),
        "mean_kds": float(known.mean()) if len(known) else np.nan,
        "asleep_pct": 100 * float(np.mean(known == ASLEEP)) if len(known) else np.nan,
    }


def analyze_drowsiness(
    recording: Screened, *, mains: str = "auto", progress: Progress | None = None
) -> DrowsinessResults:
    require_choice("Mains", str(mains), MAINS)
    epochs, per_piece = range(count_epochs(recording.duration_s)), round(PIECE_S / EPOCH_S)

    def score(lead: int) -> NDArray[np.void]:
        hum = recording.hum(ANY_ARTIFACT, lead, mains)
        scores = [
            score_epochs(values, recording.rate_hz, lead, epochs[index * per_piece :][:per_piece], hum, first)
            for index, (first, values) in enumerate(recording.pieces(ANY_ARTIFACT, lead))
        ]
        return np.concatenate(scores)

    columns = for_each_channel(score, range(len(recording.labels)), progress)
    return DrowsinessResults(recording, np.column_stack(columns), {"epoch_s": EPOCH_S, "mains": mains})
