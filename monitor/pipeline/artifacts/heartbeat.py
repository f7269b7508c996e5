"""A heartbeat on a quiet EEG: lone, like spikes at even intervals.

The search for suppression gets the EEG without them. Each QRS complex is bridged by a straight line, and the
mean of the P and T waves is taken off. A beat is known only well after its P wave, so that EEG comes late.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import State, entry, new_state, record, stage
from monitor.pipeline.trends.seconds import EEG_PER_SLOT, EEG_RATE_HZ, Tail

LEAST_UV, MOST_UV = 6.0, 200.0
LONE, LONE_ONCE_KNOWN = 0.4, 0.6  # nothing beside a beat is sharper than this share of it
QUIET_UV = 3.5  # nor than this, and a tenth of it
SLOWEST_PER_MIN, FASTEST_PER_MIN = 35, 200
LIKE_HEIGHT, LIKE_INTERVAL = 1.6, 1.25
LEAST_BEATS = 3
KNOWN_S = 60  # so that it outlasts a burst, which hides the beats
NAMED_S = 4

# In samples of the EEG, from the R wave.
_SHARP, _QRS, _FLANK, _FLANK_END, _BEFORE, _AFTER = 4, 7, 10, 15, 24, 54
_KNOWN_AFTER = _FLANK_END + _SHARP
LAG_SLOTS = 15
_LAG = LAG_SLOTS * EEG_PER_SLOT

_HEART = record(
    last=np.int64,
    interval=np.int64,
    height=float,
    run=np.int64,  # of like beats at like intervals
    beats=np.int64,
    regular_at=np.int64,
    base=float,
    shape=(float, _BEFORE + _AFTER + 1),
)


class Beats(NamedTuple):
    eeg_uv: NDArray[np.float64]  # as it came, or late and without the beats while they are known
    is_known: NDArray[np.bool_]  # in each slot
    per_min: NDArray[np.float64]  # in each second, or 0


class Heartbeat:
    def __init__(self) -> None:
        self._heart = new_state(_HEART)
        self._heart.last = self._heart.regular_at = -(KNOWN_S + 1) * EEG_RATE_HZ
        self._raw, self._cleaned = Tail(EEG_RATE_HZ, 0, np.float64), Tail(EEG_RATE_HZ, 0, np.float64)

    def push(self, first: int, eeg_uv: NDArray[np.float64]) -> Beats:
        count = len(eeg_uv)
        beats = Beats(eeg_uv.copy(), np.zeros(count // EEG_PER_SLOT, bool), np.zeros(count // EEG_RATE_HZ))
        raw, cleaned = self._raw.extend(eeg_uv), self._cleaned.extend(eeg_uv)
        _follow(self._heart, raw, cleaned, (first - 2) * EEG_RATE_HZ, *beats)
        return beats


@entry
def _follow(
    heart: State,
    raw: NDArray[np.float64],
    eeg: NDArray[np.float64],
    origin: int,
    out: NDArray[np.float64],
    is_known: NDArray[np.bool_],
    per_min: NDArray[np.float64],
) -> None:
    for index in range(EEG_RATE_HZ, len(eeg)):
        new, since = index - EEG_RATE_HZ, origin + index - heart.last
        age = origin + index - heart.regular_at
        if since <= _AFTER:
            _take_off(heart, eeg, index, since)
        peak = index - _KNOWN_AFTER
        height = _sharpness(raw, peak)
        if abs(height) > LEAST_UV and _is_lone(raw, peak, abs(height), age < KNOWN_S * EEG_RATE_HZ):
            _note_spike(heart, eeg, peak, origin + peak, height)
        if age < KNOWN_S * EEG_RATE_HZ:
            out[new], is_known[new // EEG_PER_SLOT] = eeg[index - _LAG], True
            if age < NAMED_S * EEG_RATE_HZ and heart.run > LEAST_BEATS:
                per_min[new // EEG_RATE_HZ] = 60 * EEG_RATE_HZ / heart.interval


@stage
def _sharpness(eeg: NDArray[np.float64], at: int) -> float:
    return float(eeg[np.uint64(at)] - (eeg[np.uint64(at - _SHARP)] + eeg[np.uint64(at + _SHARP)]) / 2)


@stage
def _is_lone(eeg: NDArray[np.float64], peak: int, size: float, is_known: bool) -> bool:
    beside = min(size * (LONE_ONCE_KNOWN if is_known else LONE), QUIET_UV + size / 10)
    for offset in range(-_BEFORE, _FLANK_END + 1):
        if abs(_sharpness(eeg, peak + offset)) > (size if abs(offset) < _FLANK else beside):
            return False
    return size < MOST_UV


@stage
def _note_spike(heart: State, eeg: NDArray[np.float64], peak: int, time: int, height: float) -> None:
    interval, is_known = time - heart.last, time - heart.regular_at < KNOWN_S * EEG_RATE_HZ
    if not 1 / LIKE_HEIGHT < heart.height / height < LIKE_HEIGHT:
        if is_known:
            return
        heart.height, heart.run, heart.beats, interval = height, 0, 0, 0
    is_in_range = SLOWEST_PER_MIN * interval <= 60 * EEG_RATE_HZ <= FASTEST_PER_MIN * interval
    is_even = 1 / LIKE_INTERVAL < heart.interval / interval < LIKE_INTERVAL
    heart.run = (max(heart.run + 1, 2) if is_even else 2) if is_in_range else 1
    if heart.run >= LEAST_BEATS - is_known:
        heart.regular_at = time
    heart.last, heart.interval, heart.beats = time, interval, heart.beats + 1
    heart.height += (height - heart.height) / 4
    heart.base = (eeg[peak - _BEFORE - 1] + eeg[peak - _BEFORE - 3] + eeg[peak - _BEFORE - 5]) / 3
    for offset in range(-_BEFORE, _KNOWN_AFTER + 1):
        _take_off(heart, eeg, peak + offset, offset)
    for offset in range(1 - _QRS, _QRS):
        eeg[peak + offset] = (eeg[peak - _QRS] * (_QRS - offset) + eeg[peak + _QRS] * (_QRS + offset)) / (
            2 * _QRS
        )


@stage
def _take_off(heart: State, eeg: NDArray[np.float64], index: int, offset: int) -> None:
    """Subtract the mean beat, and learn from what is left. A burst teaches little."""
    eeg[index] -= heart.shape[_BEFORE + offset]
    most = abs(heart.height) / 3
    heart.shape[_BEFORE + offset] += max(-most, min(eeg[index] - heart.base, most)) / min(heart.beats, 12)
