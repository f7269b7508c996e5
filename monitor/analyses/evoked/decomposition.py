"""Each epoch as a sum of peaks, after McCooey, Kumar and Cosic, "Decomposition of evoked potentials"."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.analyses import signals
from monitor.analyses.evoked import candidates, fit, wavelet
from monitor.analyses.evoked.epochs import RATE_HZ
from monitor.analyses.signals import Signal
from monitor.model.arrays import as_numbers
from monitor.model.settings import require_between, require_choice
from monitor.system.errors import InputError
from monitor.system.progress import Progress, share_of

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
    - A peak's shape is a smoothed box, whose edges and level are then adjusted to fit best. Further
      boxes are added down to 1.5 % of the energy, or a gain of 0.4 %.
    - `shape="wavelet"` gives the paper's inverse transform.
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
    edges = chains[pairs[:, :2], 0]
    boxes = np.column_stack([edges, pairs[:, 2], edges[:, 1] - edges[:, 0]])
    if shape == "box":
        boxes = fit.fit_boxes(epoch, boxes, levels, max_peaks)
        shapes = candidates.box_shapes(len(epoch), boxes)
    else:
        shapes = candidates.wavelet_shapes(epoch, details, chains, pairs)
        chosen = fit.choose_shapes(epoch, shapes, max_peaks)
        boxes, shapes = boxes[chosen], shapes[chosen]
    order = np.argsort(boxes[:, :2].sum(axis=1), kind="stable")
    boxes, shapes = boxes[order], shapes[order]
    shapes /= np.take_along_axis(shapes, np.abs(shapes).argmax(axis=1, keepdims=True), axis=1)
    amplitudes: Signal = np.linalg.lstsq((shapes - shapes.mean(axis=1, keepdims=True)).T, epoch)[0]
    return candidates.steepest_points(boxes), boxes[:, 2], amplitudes, shapes


def _tabulate(
    epoch: int, bounds_ms: Signal, levels: NDArray[np.int64], amplitudes_uv: Signal
) -> NDArray[np.void]:
    peaks = np.empty(len(levels), PEAK)
    peaks["epoch"], peaks["level"], peaks["amplitude_uv"] = epoch, levels, amplitudes_uv
    peaks["onset_ms"], peaks["offset_ms"] = bounds_ms.T
    peaks["latency_ms"], peaks["width_ms"] = bounds_ms.mean(axis=1), peaks["offset_ms"] - peaks["onset_ms"]
    return peaks
