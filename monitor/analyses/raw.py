"""An `mne.io.Raw` in the place of an array and its rate. MNE itself is never imported."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.analyses.signals import as_channels
from monitor.model.arrays import VoltsCheck, as_rate
from monitor.system.errors import InputError

_BRAIN_TYPES = ("eeg", "ecog", "seeg", "dbs")


@dataclass(frozen=True)
class Given:
    """What a caller handed in. Only a Raw brings labels and marks."""

    samples: Any
    rate_hz: float
    labels: list[str] | None = None
    marks_s: NDArray[np.float64] | None = None
    positions: NDArray[np.int64] | None = None  # of the samples' columns among all the Raw's channels

    def microvolts(self) -> NDArray[np.floating]:
        """Checked, and shaped (samples, channels)."""
        samples = as_channels(self.samples, self.rate_hz)
        if doubt := VoltsCheck(self.rate_hz).doubt(samples):
            warnings.warn(doubt, stacklevel=3)
        return samples

    def numbered(self, table: NDArray[np.void]) -> NDArray[np.void]:
        """The table with `channel` as the caller counts them."""
        if self.positions is not None:
            table["channel"] = self.positions[table["channel"]]
        return table


def is_raw(samples: object) -> bool:
    return hasattr(samples, "ch_names") and hasattr(samples, "n_times")


def take(samples: Any, rate_hz: float | None, *, one_channel: bool = False) -> Given:
    """Of a Raw, the EEG channels that are not in `bads`, in µV, with NaN in its `BAD_` spans."""
    if not is_raw(samples):
        if rate_hz is None:
            raise InputError("An array states no sample rate. Give it as rate_hz.")
        return Given(samples, as_rate(rate_hz))
    own_hz = float(samples.info["sfreq"])
    if rate_hz is not None and as_rate(rate_hz) != own_hz:
        raise InputError(f"The Raw has {own_hz:g} Hz, and rate_hz is {rate_hz}. Leave rate_hz out.")
    types = samples.get_channel_types()
    good = [at for at, name in enumerate(samples.ch_names) if name not in samples.info["bads"]]
    # A lone channel has been picked by the caller, and may be an EOG.
    picks = [at for at in good if types[at] in _BRAIN_TYPES or len(types) == 1]
    labels = [samples.ch_names[at] for at in picks]
    if not picks:
        raise InputError(
            "The Raw has no EEG channel that is not in its bads. Set their types, or clear bads."
        )
    if one_channel and len(picks) > 1:
        raise InputError(f'The Raw has {len(picks)} EEG channels. Give one: raw.copy().pick("{labels[0]}").')
    volts = samples.get_data(picks, reject_by_annotation="NaN", verbose="error")
    notes = samples.annotations
    is_mark = np.array([not text.lower().startswith(("bad", "edge")) for text in notes.description], bool)
    return Given(1e6 * volts.T, own_hz, labels, notes.onset[is_mark] - samples.first_time, np.array(picks))
