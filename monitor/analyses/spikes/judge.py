"""What the paper leaves as future work: telling a spike from blinks, muscle, runs of alpha and slow waves.

Every rule is a ratio or a time, so none depends on the amplifier's gain or on the spike's polarity.
"""

import math

import numpy as np
from numpy.typing import NDArray

from monitor.analyses.electrodes import ElectrodeLayout
from monitor.analyses.signals import Signal, runs
from monitor.analyses.spikes.shape import Shape, cut, samples

# The paper's 40-200 ms, widened by a fifth for the error of a width that is measured in a background.
MIN_DURATION_MS = 32.0
MAX_DURATION_MS = 240.0

# The lids take longer than this to close and open.
MIN_BLINK_MS = 90.0

# A glance turns the eyes' dipole toward one temple and as far away from the other.
GLANCE_SHARE = 0.6

# Muscle has about as much power below 35 Hz as above, with crests of five times its RMS.
MUSCLE_CREST = 8.0

# A wave with a neighbor this high belongs to a rhythm.
RIVAL_SHARE = 0.6

# For the 19 channels of the 10-20 system.
MIN_EVIDENCE = 8.0

# However odd its map, a wave within three standard deviations of its own channel is background.
MIN_IN_TIME = 3.0

# Waves that repeat at 2-5 Hz in one place vouch for each other, and leave little background.
TRAIN_SHARE = 0.55
TRAIN_LENGTH = 4
_TRAIN_INTERVAL_S = (0.2, 0.5)

_AFTERMATH_S = 0.5
_NEAR_S = 1.0  # the background in time, on each side
_FIELD_REACH_S = 5.0  # and in space, which takes more samples to know
_LEAST_CALM_S = 0.3
_SHARP_S = 0.075
_LIKE_SHARE = 0.8
# Keeps directions in which the background is nearly silent, as after average referencing, from deciding.
_FIELD_FLOOR = 0.02
_MEDIAN_TO_RMS = 1.4826


def objection(shape: Shape, event: np.void, head_uv: NDArray[np.floating], layout: ElectrodeLayout) -> str:
    """Why a group's leader is no spike, or empty. `head_uv` is shaped (channels, samples)."""
    if shape.amplitude_uv <= 0 or not MIN_DURATION_MS <= shape.duration_ms <= MAX_DURATION_MS:
        return "duration"
    if not shape.is_whole():
        return "edge"
    if shape.is_overshoot():
        return "aftermath"
    if _is_ocular(shape, event, head_uv, layout):
        return "eyes"
    if shape.amplitude_uv < MUSCLE_CREST * event["muscle_uv"]:
        return "muscle"
    if max(shape.rivals()) > RIVAL_SHARE:
        return "rhythm"
    return ""


def _is_ocular(shape: Shape, event: np.void, head_uv: NDArray[np.floating], layout: ElectrodeLayout) -> bool:
    sample, channel = event["sample"], event["channel"]
    moment = np.nan_to_num(
        head_uv[:, sample] - head_uv[:, max(sample - samples(0.3), 0) : sample].mean(axis=1)
    )
    for eye in np.flatnonzero(layout.by_the_eyes & (np.abs(moment) >= abs(moment[channel]))):
        if Shape.at(head_uv[eye], sample, np.sign(moment[eye])).duration_ms > MIN_BLINK_MS:
            return True
    across = layout.by_the_temples & (layout.places[:, 0] * layout.places[channel, 0] < 0)
    opposed = -np.sign(event["residual_uv"]) * moment[across] > GLANCE_SHARE * shape.amplitude_uv
    return bool(layout.by_the_temples[channel] and opposed.any())


def are_aftermath(leaders: NDArray[np.void], layout: ElectrodeLayout) -> NDArray[np.bool_]:
    """Which of these events, in time order, are the overshoot or the slow wave of one twice their size."""
    sizes, channels = np.abs(leaders["residual_uv"]), leaders["channel"]
    close = layout.neighbors | np.eye(len(layout.neighbors), dtype=bool)
    firsts = np.searchsorted(leaders["sample"], leaders["sample"] - samples(_AFTERMATH_S))
    return np.array(
        [
            (close[channels[index], channels[first:index]] & (sizes[first:index] > 2 * sizes[index])).any()
            for index, first in enumerate(firsts)
        ],
        bool,
    )


def stand_out(leaders: NDArray[np.void], evidences: Signal, channels: int) -> NDArray[np.bool_]:
    """Which of these events, in time order, have evidence enough alone or as part of a train."""
    # With more channels, some map of the background is always unusual.
    needed = MIN_EVIDENCE * (channels / 19) ** 0.1
    enough = evidences >= needed
    kinds = (leaders["channel"] + 1) * np.sign(leaders["residual_uv"])
    shortest, longest = map(samples, _TRAIN_INTERVAL_S)
    for kind in np.unique(kinds):
        alike = np.flatnonzero((kinds == kind) & (evidences >= TRAIN_SHARE * needed))
        intervals = np.diff(leaders["sample"][alike])
        for first, last in runs((intervals >= shortest) & (intervals <= longest)):
            enough[alike[first : last + 1]] |= last + 1 - first >= TRAIN_LENGTH
    return enough


def evidence(shape: Shape, event: np.void, head_uv: NDArray[np.floating]) -> float:
    """The geometric mean of how far a wave stands out in time and in space, both in standard deviations."""
    own_uv = _sharpness(cut(head_uv[event["channel"]], event["sample"], samples(_FIELD_REACH_S)))
    calm, middle = _is_background(own_uv), len(own_uv) // 2
    near = slice(middle - samples(_NEAR_S), middle + samples(_NEAR_S))
    if calm[near].sum() < samples(_LEAST_CALM_S):
        return 0.0
    # The crest between two deep troughs is sharp, but hardly leaves the baseline.
    in_time = min(abs(own_uv[middle]), 1.5 * shape.amplitude_uv) / _robust_rms(own_uv[near][calm[near]])
    if in_time < MIN_IN_TIME:
        return 0.0
    sharp_uv = _sharpness(cut(head_uv, event["sample"], samples(_FIELD_REACH_S)))
    sharp_uv = sharp_uv[(np.isfinite(sharp_uv) | np.isnan(own_uv)).all(axis=1)]
    # Below 35 Hz, every third sample says it all.
    return math.sqrt(
        in_time * _field_distance(sharp_uv[:, middle], sharp_uv.take(np.flatnonzero(calm)[::3], axis=1))
    )


def _sharpness(window_uv: Signal) -> Signal:
    """Each sample less the mean of those half a spike before and after it. Slow waves all but vanish."""
    step = samples(_SHARP_S)
    return window_uv[..., step:-step] - (window_uv[..., : -2 * step] + window_uv[..., 2 * step :]) / 2


def _is_background(own_uv: Signal) -> NDArray[np.bool_]:
    """All but the middle wave and others nearly as large, or frequent spikes would hide each other."""
    middle_uv = own_uv[len(own_uv) // 2]
    like_it = np.sign(middle_uv) * own_uv >= _LIKE_SHARE * abs(middle_uv)
    return np.isfinite(own_uv) & (np.convolve(like_it, np.ones(2 * samples(0.1) + 1), mode="same") == 0)


def _field_distance(moment_uv: Signal, background_uv: Signal) -> float:
    """The Mahalanobis distance of one map of the head from those of the background.

    A large alpha wave has the same map as the small ones. A spike comes from cortex of its own.
    """
    # Not with `@`, whose threads take a hundred times longer to wake on a busy machine than this takes.
    covariance = np.einsum("is,js->ij", background_uv, background_uv)
    floor = _FIELD_FLOOR * np.median(np.diag(covariance)) + 1e-9
    weights = np.linalg.solve(covariance + floor * np.eye(len(moment_uv)), moment_uv)
    return float(weights @ moment_uv) / _robust_rms(np.einsum("i,is->s", weights, background_uv))


def _robust_rms(values: Signal) -> float:
    return max(_MEDIAN_TO_RMS * float(np.median(np.abs(values))), 1e-30)
