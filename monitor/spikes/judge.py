"""What the paper leaves as future work: telling a spike from blinks, muscle, runs of alpha and slow waves.

Every rule is a ratio or a time, so none depends on the amplifier's gain or on the spike's polarity.
"""

import numpy as np
from numpy.typing import NDArray

from monitor.model.samples import runs
from monitor.montage.electrodes import ElectrodeLayout
from monitor.spikes.filters import SHARPNESS_REACH, FilterSegment, Traces, samples, sharpness, sharpness_at
from monitor.spikes.morphology import Events
from monitor.spikes.shape import Shape, cut, deflections, median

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

# However odd its map, a wave within three standard deviations of its own channel is background.
MIN_IN_TIME = 3.0

_AFTERMATH_S = 0.5
_NEAR_S = 1.0  # the background in time, on each side
FIELD_REACH_S = 5.0  # and in space, which takes more samples to know
_MUSCLE_REACH_S = (0.04, 0.25)
_LIKE_REACH_S = 0.1
_LEAST_CALM_S = 0.3
_LIKE_SHARE = 0.8
# Keeps directions in which the background is nearly silent, as after average referencing, from deciding.
_FIELD_FLOOR = 0.02
_MEDIAN_TO_RMS = 1.4826


class LeadingWave:
    """A group's leader, among the traces of an excerpt of the whole head."""

    def __init__(self, event: np.void, excerpt: FilterSegment, head_uv: Traces) -> None:
        sample, channel, residual_uv, *_ = event.item()
        self.channel: int = channel
        self.excerpt, self.head_uv = excerpt, head_uv
        self.sample = sample - excerpt.first  # of those traces
        self.sign = 1.0 if residual_uv > 0 else -1.0
        self.shape = Shape(head_uv[self.channel], self.sample, self.sign)


def objection(wave: LeadingWave, layout: ElectrodeLayout, is_thorough: bool) -> str:
    """Why a wave is no spike, or empty. Unless `is_thorough`, rhythm comes early and muscle is not judged."""
    shape = wave.shape
    if shape.amplitude_uv <= 0 or not MIN_DURATION_MS <= shape.duration_ms <= MAX_DURATION_MS:
        return "duration"
    rhythm = "rhythm" if shape.rival_uv > RIVAL_SHARE * shape.amplitude_uv else ""
    if rhythm and not is_thorough:
        return rhythm
    if not shape.is_whole():
        return "edge"
    if shape.is_overshoot():
        return "aftermath"
    if _is_ocular(wave, layout):
        return "eyes"
    return "muscle" if is_thorough and is_muscle(wave) else rhythm


def _is_ocular(wave: LeadingWave, layout: ElectrodeLayout) -> bool:
    channel, moment = wave.channel, deflections(wave.head_uv, wave.sample)
    for eye in np.flatnonzero(layout.by_the_eyes & (np.abs(moment) >= abs(moment[channel]))):
        if Shape(wave.head_uv[eye], wave.sample, np.sign(moment[eye])).duration_ms > MIN_BLINK_MS:
            return True
    if not layout.by_the_temples[channel]:
        return False
    across = layout.by_the_temples & (layout.places[:, 0] * layout.places[channel, 0] < 0)
    return bool((-wave.sign * moment[across] > GLANCE_SHARE * wave.shape.amplitude_uv).any())


def is_muscle(wave: LeadingWave) -> bool:
    """By the RMS above 35 Hz just before and after it, so that a spike's own tip is left out."""
    near, far = map(samples, _MUSCLE_REACH_S)
    energy = cut(wave.excerpt.muscle(wave.channel), wave.sample, far) ** 2
    beside = np.nansum(np.concatenate([energy[: far - near], energy[far + near : -1]])) / (2 * (far - near))
    return bool(wave.shape.amplitude_uv < MUSCLE_CREST * np.sqrt(beside))


def are_aftermath(leaders: Events, earlier: Events, layout: ElectrodeLayout) -> NDArray[np.bool_]:
    """Which leaders are the overshoot or the slow wave of one twice their size, here or among the earlier."""
    at, channels, sizes = (
        np.concatenate([earlier[name], leaders[name]]) for name in ("sample", "channel", "residual_uv")
    )
    own = np.arange(len(earlier), len(at))[:, np.newaxis]
    follows = (at[own] > at) & (at[own] - at <= samples(_AFTERMATH_S))
    is_close = layout.neighbors[channels[own], channels] | (channels[own] == channels)
    return (follows & is_close & (np.abs(sizes) > 2 * np.abs(sizes[own]))).any(axis=1)


def in_time(wave: LeadingWave) -> float:
    """How far a wave stands out from its own channel, in standard deviations."""
    own_uv = sharpness(cut(wave.head_uv[wave.channel], wave.sample, samples(_NEAR_S + 2 * _LIKE_REACH_S)))
    middle = len(own_uv) // 2
    near = slice(middle - samples(_NEAR_S), middle + samples(_NEAR_S))
    calm_uv = own_uv[near][_is_background(own_uv)[near]]
    if len(calm_uv) < samples(_LEAST_CALM_S):
        return 0.0
    # The crest between two deep troughs is sharp, but hardly leaves the baseline.
    return min(abs(own_uv[middle]), 1.5 * wave.shape.amplitude_uv) / _robust_rms(calm_uv)


def in_space(values_uv: Traces, channel: int) -> float:
    """How far the map in the middle of some unfiltered seconds stands out from the others, in deviations."""
    positions = np.arange(SHARPNESS_REACH, values_uv.shape[1] - SHARPNESS_REACH - 1)
    own_uv = sharpness_at(values_uv[channel : channel + 1], positions)[0]
    # Below 35 Hz, every third sample says it all.
    calm = positions[_is_background(own_uv)][::3]
    sharp_uv = sharpness_at(values_uv, np.append(calm, positions[len(positions) // 2]))
    sharp_uv = sharp_uv[np.isfinite(sharp_uv).all(axis=1)]
    return _field_distance(sharp_uv[:, -1], sharp_uv[:, :-1]) if len(calm) and len(sharp_uv) else 0.0


def _is_background(own_uv: NDArray[np.floating]) -> NDArray[np.bool_]:
    """All but the middle wave and others nearly as large, or frequent spikes would hide each other."""
    middle_uv, reach = own_uv[len(own_uv) // 2], samples(_LIKE_REACH_S)
    is_calm = np.isfinite(own_uv)
    for start, stop in runs(np.sign(middle_uv) * own_uv >= _LIKE_SHARE * abs(middle_uv)).tolist():
        is_calm[max(start - reach, 0) : stop + reach] = False
    return is_calm


def _field_distance(moment_uv: Traces, background_uv: Traces) -> float:
    """The Mahalanobis distance of one map of the head from those of the background.

    A large alpha wave has the same map as the small ones. A spike comes from cortex of its own.
    """
    # Not with `@`, whose threads take a hundred times longer to wake on a busy machine than this takes.
    covariance = np.einsum("is,js->ij", background_uv, background_uv).astype(np.float64)
    floor = _FIELD_FLOOR * median(np.diag(covariance)) + 1e-9
    weights = np.linalg.solve(covariance + floor * np.eye(len(moment_uv)), moment_uv)
    return float(weights @ moment_uv) / _robust_rms(
        np.einsum("i,is->s", weights.astype(np.float32), background_uv)
    )


def _robust_rms(values: NDArray[np.floating]) -> float:
    return max(_MEDIAN_TO_RMS * median(np.abs(values)), 1e-30)
