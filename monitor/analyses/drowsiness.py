"""The drowsiness score of Juozapavičius et al., Nonlinear Anal Model Control 16 (2011), and its repair."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.analyses import raw, signals
from monitor.analyses.signals import Mains, Signal
from monitor.model.settings import MAINS, require_choice

EPOCH_S = 30.0
PARTS = 10
ASLEEP = 10

# The paper allows intervals of 20-30 s. An epoch that keeps less than four fifths of its signal is unknown.
MIN_USABLE_S = 24.0

# The paper's rhythms overlap, and both ends belong to them. The repaired ones exclude their upper end.
RHYTHMS_HZ = {
    "delta": (0.1, 3.5),
    "theta": (3.0, 7.5),
    "alpha": (8.0, 12.0),
    "beta": (12.0, 30.0),
    "gamma": (30.0, math.inf),
}
_REPAIRED_HZ = {"theta": (4.0, 8.0), "alpha": (8.0, 12.0), "beta": (12.0, 30.0)}
_PUBLISHED_THETA_PARTS = 3
_REPAIRED_THETA_PARTS = 6

_COUPLING_HZ = 0.3
_FLAT_UV = 1e-6  # what rounding leaves of a constant

SCORE = np.dtype(
    [
        ("time_s", np.float64),
        ("channel", np.int32),
        *((name, np.float64) for name in ("kds", "kds_published", "theta_parts", "alpha_parts")),
        ("dominant_rhythm", "U5"),
        *((f"{rhythm}_rms_uv", np.float64) for rhythm in RHYTHMS_HZ),
        ("usable_s", np.float64),
    ]
)


def score_drowsiness(
    samples_uv: ArrayLike, rate_hz: float | None = None, *, mains: str = "auto"
) -> NDArray[np.void]:
    """Score each 30 s epoch of a Raw, or of an array shaped (n,) or (n, channels).

    There is a row for each epoch and channel, with `time_s` (the epoch's start), `channel`, `kds` (0-9 awake,
    10 asleep), `kds_published`, `theta_parts` and `alpha_parts` (of the repaired rule), `dominant_rhythm`,
    the RMS of the paper's five rhythms, and `usable_s`. NaN is left out, and the rest of its epoch is cut
    into the ten parts. With under 24 s left, the scores are NaN; a last epoch shorter than that has no row.

    Departures from Juozapavičius et al. 2011:

    - In the paper delta competes but never scores, so deep sleep gets 0, as full alertness does. That rule is
      `kds_published`. `kds` compares only 4-8, 8-12 and 12-30 Hz, takes six theta parts for sleep in place of
      three, and caps the alpha count at 9, so that 10 means sleep alone.
    - Drift under 0.3 Hz is removed, and so is mains hum where there is some (`mains` is auto, 50 or 60).
    """
    given = raw.take(samples_uv, rate_hz)
    samples = given.microvolts()
    require_choice("Mains", str(mains), MAINS)
    epochs = range(count_epochs(len(samples) / given.rate_hz))
    columns = [
        score_epochs(samples[:, channel], given.rate_hz, channel, epochs, str(mains))
        for channel in range(samples.shape[1])
    ]
    return given.numbered(np.column_stack(columns).ravel())


def count_epochs(duration_s: float) -> int:
    return int((duration_s + EPOCH_S - MIN_USABLE_S) // EPOCH_S)


def score_epochs(
    signal_uv: NDArray[np.floating], rate_hz: float, channel: int, epochs: range, mains: Mains, first: int = 0
) -> NDArray[np.void]:
    """These epochs of one channel, whose samples are given from `first` on."""
    table = np.zeros(len(epochs), SCORE)
    for name in SCORE.names or ():
        if SCORE[name].kind == "f":
            table[name] = np.nan
    table["time_s"], table["channel"] = np.array(epochs) * EPOCH_S, channel
    signal = signals.remove_hum(signals.high_pass(signal_uv, rate_hz, _COUPLING_HZ), rate_hz, mains)
    for epoch, row in zip(epochs, table, strict=True):
        start, stop = (round(each * EPOCH_S * rate_hz) - first for each in (epoch, epoch + 1))
        _score_epoch(signal[start:stop], rate_hz, row)
    return table


def _score_epoch(epoch: Signal, rate_hz: float, row: np.void) -> None:
    usable = epoch[np.isfinite(epoch)]
    row["usable_s"] = len(usable) / rate_hz
    if row["usable_s"] < MIN_USABLE_S:
        return
    parts = usable[: len(usable) // PARTS * PARTS].reshape(PARTS, -1)
    if np.ptp(parts, axis=1).min() < _FLAT_UV:
        return
    hz, power = _power_spectra(parts, rate_hz)
    published = {name: power[:, (hz >= low) & (hz <= high)] for name, (low, high) in RHYTHMS_HZ.items()}
    repaired = {name: power[:, (hz >= low) & (hz < high)] for name, (low, high) in _REPAIRED_HZ.items()}

    theta, alpha = _count_dominant_parts(published)
    row["kds_published"] = ASLEEP if theta >= _PUBLISHED_THETA_PARTS else alpha
    theta, alpha = _count_dominant_parts(repaired)
    row["kds"] = ASLEEP if theta >= _REPAIRED_THETA_PARTS else min(alpha, ASLEEP - 1)
    row["theta_parts"], row["alpha_parts"] = theta, alpha

    # A low sample rate leaves gamma unknown.
    rms_uv = {name: math.sqrt(bins.sum() / PARTS) for name, bins in published.items() if bins.size}
    row["dominant_rhythm"] = max(rms_uv, key=rms_uv.__getitem__)
    for name, value in rms_uv.items():
        row[f"{name}_rms_uv"] = value


def _power_spectra(parts: Signal, rate_hz: float) -> tuple[Signal, Signal]:
    """Bins that add up to a band's mean square, which spares the paper's inverse transform (Parseval)."""
    length = parts.shape[1]
    # Rounded, so that a bin on the edge of a band falls the same way at every rate.
    hz = np.round(np.fft.rfftfreq(length, 1 / rate_hz), 6)
    return hz, 2 * np.abs(np.fft.rfft(parts) / length) ** 2


def _count_dominant_parts(rhythms: dict[str, Signal]) -> tuple[int, int]:
    """In how many parts theta is the strongest rhythm, and in how many alpha is."""
    strongest = np.array(list(rhythms))[np.argmax([bins.sum(axis=1) for bins in rhythms.values()], axis=0)]
    return int(np.sum(strongest == "theta")), int(np.sum(strongest == "alpha"))
