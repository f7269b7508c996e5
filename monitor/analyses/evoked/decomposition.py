"""Each epoch as a sum of peaks, after McCooey, Kumar and Cosic, "Decomposition of evoked potentials".

Step 5, the choice of the few candidates that describe an epoch best, is worked out from inner products:
`gram` has those of the shapes with each other, and `matches` those with the epoch, scaled so that every shape
and the epoch have an energy of 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from firmware_sim.kernels.compiler import cached
from monitor.analyses import signals
from monitor.analyses.evoked import candidates, wavelet
from monitor.analyses.evoked.epochs import RATE_HZ
from monitor.analyses.signals import Signal
from monitor.analyses.workers import Progress, share_of
from monitor.model.arrays import as_numbers
from monitor.model.settings import require_between, require_choice
from monitor.system.errors import InputError

ENERGY_LEFT = 0.05
MIN_GAIN = 0.01

# A shape that is nearly a sum of the chosen ones would fit by canceling them, at a meaningless amplitude.
MIN_OWN_SHARE = 0.25

Chosen = NDArray[np.int64]

SHAPES = ("box", "wavelet")
POLARITIES = ("positive", "negative")
LEVELS = 6  # at 256 Hz; twice the rate takes one more
MAX_PEAKS = 12

_LENGTHS = (16, 2048)

PEAK = np.dtype(
    [
        ("epoch", np.int64),
        *((name, np.float64) for name in ("latency_ms", "onset_ms", "offset_ms", "width_ms")),
        ("level", np.int64),
        ("amplitude_uv", np.float64),
    ]
)

Range = tuple[float, float]


def fit_peaks(epoch: Signal, shapes: Signal, max_peaks: int) -> tuple[Chosen, Signal]:
    """Which rows of `shapes` to take, and their amplitudes. The baseline is free."""
    if len(shapes) == 0:
        return np.empty(0, np.int64), np.empty(0)
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    units = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    chosen = _choose(
        np.einsum("is,js->ij", units, units),
        np.einsum("is,s->i", units, epoch) / np.linalg.norm(epoch),
        max_peaks,
    )
    return chosen, np.linalg.lstsq(shapes[chosen].T, epoch)[0]


@cached()
def _choose(gram: Signal, matches: Signal, max_peaks: int) -> Chosen:
    chosen = np.empty(max_peaks, np.int64)
    count = 0
    while count < max_peaks:
        explained, chosen[count], gain = _best_addition(gram, matches, chosen[:count])
        if 1 - explained <= ENERGY_LEFT or gain < MIN_GAIN:
            break
        count += 1
        _reconsider(gram, matches, chosen[:count])
    return chosen[:count]


@njit
def _reconsider(gram: Signal, matches: Signal, chosen: Chosen) -> None:
    """Exchange each peak for one that fits better beside the others, until none does."""
    best = _best_addition(gram, matches, chosen)[0]
    unchanged = 0
    while unchanged < len(chosen):
        oldest = chosen[0]
        for index in range(1, len(chosen)):
            chosen[index - 1] = chosen[index]
        explained, chosen[-1], gain = _best_addition(gram, matches, chosen[:-1])
        if explained + gain > best + 1e-9:
            best, unchanged = explained + gain, 0
        else:
            chosen[-1], unchanged = oldest, unchanged + 1


@njit
def _best_addition(gram: Signal, matches: Signal, chosen: Chosen) -> tuple[float, int, float]:
    """The energy that the chosen shapes explain, the shape that adds most, and how much (Gram-Schmidt)."""
    along = np.empty((len(chosen), len(matches)))  # each shape's part along each orthogonal direction
    own, left = np.ones(len(matches)), matches.copy()
    explained = 0.0
    for step, taken in enumerate(chosen):
        size = np.sqrt(own[taken])
        fitted = left[taken] / size
        explained += fitted**2
        for shape in range(len(matches)):
            product = gram[taken, shape]
            for earlier in range(step):
                product -= along[earlier, taken] * along[earlier, shape]
            along[step, shape] = product / size
            own[shape] -= along[step, shape] ** 2
            left[shape] -= along[step, shape] * fitted
    best, gain = 0, 0.0
    for shape in range(len(matches)):
        if own[shape] >= MIN_OWN_SHARE and left[shape] ** 2 / own[shape] > gain:
            best, gain = shape, left[shape] ** 2 / own[shape]
    return explained, best, gain


@dataclass(frozen=True)
class Decomposition:
    peaks: NDArray[np.void]
    shapes_uv: Signal  # a row for each peak
    fitted_uv: Signal  # a row for each epoch: its baseline plus its peaks
    baseline_uv: Signal  # of each epoch, from which the amplitudes count
    epoch_r: Signal  # between each epoch and its fit
    average_r: float  # between the average of the fits and the plain average

    def choose(
        self, *, latency_ms: Range | None = None, polarity: str | None = None, width_ms: Range | None = None
    ) -> NDArray[np.bool_]:
        """Which peaks lie in these ranges, ends included, and are positive or negative."""
        chosen = np.ones(len(self.peaks), bool)
        for name, within in (("latency_ms", latency_ms), ("width_ms", width_ms)):
            if within is not None:
                require_between(f"The upper end of {name}", within[1], within[0], math.inf)
                chosen &= (self.peaks[name] >= within[0]) & (self.peaks[name] <= within[1])
        if polarity is not None:
            require_choice("The polarity", polarity, POLARITIES)
            chosen &= (self.peaks["amplitude_uv"] > 0) == (polarity == "positive")
        return chosen

    def average(self, chosen: NDArray[np.bool_]) -> Signal:
        """The average of these peaks only. An epoch that has none of them counts as zero."""
        return self.shapes_uv[chosen].sum(axis=0) / len(self.fitted_uv)


def decompose_epochs(
    epochs_uv: ArrayLike,
    rate_hz: float = RATE_HZ,
    *,
    start_ms: float = 0.0,
    shape: str = "box",
    max_peaks: int = MAX_PEAKS,
    progress: Progress | None = None,
) -> Decomposition:
    """Describe each row of (epochs, samples), or one epoch, by at most `max_peaks` peaks.

    The result's `peaks` have `epoch`, `latency_ms`, `onset_ms`, `offset_ms`, `width_ms`, `level` and a signed
    `amplitude_uv`. Onset and offset are the steepest points, and the latency lies midway between them.

    Departures from McCooey, Kumar and Cosic:

    - Singularities pair at 2^(s-1) to 2^(s+1) samples. The printed rule rejects the paper's own example.
    - A fit replaces the rules i, ii and iv and the corrections by hand. The candidate that best fits what is
      left is added, and all amplitudes are fitted anew, until 5 % of the energy is left or a peak would gain
      under 1 %. After each step, a peak is exchanged if another fits better beside the rest.
    - A peak's shape is a smoothed box. `shape="wavelet"` gives the paper's inverse transform.
    - No epoch is dropped for fitting badly, and peaks that the epoch's ends cut are kept.
    """
    epochs = _as_epochs(epochs_uv)
    require_between("The rate, in Hz,", rate_hz, 50, 4096)
    require_choice("The shape", shape, SHAPES)
    require_between("The most peaks of an epoch", max_peaks, 1, 100)
    levels = LEVELS + round(math.log2(rate_hz / RATE_HZ))
    tables, shapes = [], []
    for index, epoch in enumerate(epochs):
        bounds, peak_levels, amplitudes, unit_shapes = _decompose(
            epoch - epoch.mean(), levels, shape, max_peaks
        )
        tables.append(_tabulate(index, start_ms + 1000 * bounds / rate_hz, peak_levels, amplitudes))
        shapes.append(amplitudes[:, np.newaxis] * unit_shapes)
        share_of(progress, 0, 1)((index + 1) / len(epochs))
    sums = np.array([own.sum(axis=0) for own in shapes])
    baselines = (epochs - sums).mean(axis=1)
    fitted = sums + baselines[:, np.newaxis]
    return Decomposition(
        peaks=np.concatenate(tables),
        shapes_uv=np.concatenate(shapes),
        fitted_uv=fitted,
        baseline_uv=baselines,
        epoch_r=np.array([signals.correlation(*both) for both in zip(epochs, fitted, strict=True)]),
        average_r=signals.correlation(epochs.mean(axis=0), fitted.mean(axis=0)),
    )


def _as_epochs(epochs_uv: ArrayLike) -> Signal:
    epochs = np.atleast_2d(as_numbers(epochs_uv)).astype(np.float64)
    if epochs.ndim != 2 or not len(epochs) or not _LENGTHS[0] <= epochs.shape[1] <= _LENGTHS[1]:
        raise InputError(
            f"The epochs have the shape {epochs.shape}. Give (epochs, samples), "
            f"with at least one epoch of {_LENGTHS[0]} to {_LENGTHS[1]} samples."
        )
    if not np.isfinite(epochs).all():
        raise InputError("An epoch holds NaN or infinity. Leave it out, as `cut_epochs` does.")
    return epochs


def _decompose(
    epoch: Signal, levels: int, shape: str, max_peaks: int
) -> tuple[Signal, NDArray[np.int64], Signal, Signal]:
    """Each peak's onset and offset in samples, its level, its amplitude, and its shape at a height of 1."""
    details = wavelet.details(epoch, levels)
    chains = wavelet.chain_singularities(details)
    pairs = candidates.pair_singularities(chains, details[0, chains[:, 0]] > 0)
    if shape == "box":
        shapes = candidates.box_shapes(len(epoch), chains, pairs)
    else:
        shapes = candidates.wavelet_shapes(epoch, details, chains, pairs)
    shapes /= np.take_along_axis(shapes, np.abs(shapes).argmax(axis=1, keepdims=True), axis=1)
    chosen, amplitudes = fit_peaks(epoch, shapes, max_peaks)
    order = np.argsort(chains[pairs[chosen, :2], 0].sum(axis=1), kind="stable")
    chosen, amplitudes = chosen[order], amplitudes[order]
    return chains[pairs[chosen, :2], 0] + 0.5, pairs[chosen, 2], amplitudes, shapes[chosen]


def _tabulate(
    epoch: int, bounds_ms: Signal, levels: NDArray[np.int64], amplitudes_uv: Signal
) -> NDArray[np.void]:
    peaks = np.empty(len(levels), PEAK)
    peaks["epoch"], peaks["level"], peaks["amplitude_uv"] = epoch, levels, amplitudes_uv
    peaks["onset_ms"], peaks["offset_ms"] = bounds_ms.T
    peaks["latency_ms"], peaks["width_ms"] = bounds_ms.mean(axis=1), peaks["offset_ms"] - peaks["onset_ms"]
    return peaks
