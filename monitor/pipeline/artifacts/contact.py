"""Leads that carry a signal, but not their own brain's: white noise, a drying electrode, and a bridge."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import State, entry, new_state, record, stage

# What a lead's contact is in a second. One in doubt still counts, but raises no alarm.
SOUND, IN_DOUBT, WHITE, DRYING = range(4)

# Even a suppressed brain has more slow power than fast. Muscle is flat too, but larger.
WHITE_UV2_PER_HZ = 0.22  # 3.7 µV RMS at 125 Hz; one segment may have twice as much
WHITE_S = 9
WHITE_SPREAD = 2.2  # the most by which the three bands' densities differ, over those seconds
SEGMENT_SPREAD = 4.5  # the same of the upper two, in one segment; after a deep drop, chance gets twice that
_MOST_SLOW, _TAIL_UV2_PER_HZ = 8.0, 0.3  # slow power above this times the fast, and this, is a brain's
_TAIL_S, _TAIL_FALL = 7, 5.0  # the high-pass's answer to the drop lasts this long, and falls at first so fast
DROP = 0.4  # of the usual power; a lead that turns flat as it drops below this is in doubt

# A large line in the theta band drowns fast waves before it can be found. So a lead is in doubt while one
# peak there has this share of the power of 4-24 Hz, and that of 4-13 Hz is so many times the usual.
PEAK_SHARE, PEAK_RISE = 0.7, 3.0

# Hum grows with an electrode's impedance, and the EEG fades.
DRYING_HUM_UV, HUM_GROWTH = 30.0, 2.0
FADING, FADED = math.log(0.8), math.log(0.65)
DRYING_S = 3
USUAL_HUM_S, USUAL_LEVEL_S, LEVEL_S = 300, 60, 4
SETTLING_S = 20  # electrodes that have just been put on show nothing that is usual

# Two leads are alike in a line of the spectrum if their difference has under this share of their power.
BRIDGE_DIFFERENCE, BRIDGE_SHARE = 0.02, 0.7
BRIDGE_S = 5
_BRIDGE_LINES = slice(3, 40)  # 2 to 20 Hz
_BRIDGE_LEAST_POWER = 0.004  # µV²/Hz; a clean test sine has less in most lines

_CONTACT = record(
    flat_s=np.int64,
    misses=np.int64,
    means=(float, 4),
    usual_middle=float,
    last_slow=float,
    is_white=np.bool_,
    readings=np.int64,
    level=float,
    usual_level=float,
    usual_hum=float,
    humming_s=np.int64,
    faded_s=np.int64,
    is_drying=np.bool_,
)


class Contact:
    def __init__(self) -> None:
        self._state = new_state(_CONTACT)

    def push(
        self, densities: NDArray[np.float64], hum_uv: NDArray[np.float64], is_moot: NDArray[np.bool_]
    ) -> NDArray[np.int8]:
        """From each second's newest segment. `is_moot` has those that another finding explains."""
        verdicts = np.zeros(len(densities), np.int8)
        _judge(self._state, densities, hum_uv, is_moot, verdicts)
        return verdicts


@entry
def _judge(
    contact: State,
    densities: NDArray[np.float64],
    hum: NDArray[np.float64],
    is_moot: NDArray[np.bool_],
    verdicts: NDArray[np.int8],
) -> None:
    for row in range(len(verdicts)):
        if is_moot[row]:
            contact.flat_s = contact.humming_s = contact.faded_s = 0
            contact.is_white = False
            continue
        slow, middle, fast = (
            _mean(densities, row, 1.5, 4),
            _mean(densities, row, 4, 13),
            _mean(densities, row, 14, 24),
        )
        drying = _judge_drying(contact, math.log(middle * math.sqrt(slow * fast)) / 4, hum[row])
        is_drowned = middle > PEAK_RISE * contact.usual_middle and _has_a_peak(densities, row)
        white = _judge_whiteness(contact, slow, middle, fast, _mean(densities, row, 24.5, 30))
        verdicts[row] = max(white, drying, IN_DOUBT * is_drowned)
        contact.last_slow = slow


@stage
def _mean(densities: NDArray[np.float64], row: int, low_hz: float, high_hz: float) -> float:
    total = 1e-9
    for line in range(int(2 * low_hz) - 1, int(2 * high_hz) - 1):
        total += densities[row, line]
    return total / (2 * (high_hz - low_hz))


@stage
def _has_a_peak(densities: NDArray[np.float64], row: int) -> bool:
    most = 0.0
    for line in range(6, 14):
        most = max(most, 1.5 * _mean(densities, row, line / 2 + 0.5, line / 2 + 2))
    return most > PEAK_SHARE * 20 * _mean(densities, row, 4, 24)


@stage
def _judge_whiteness(contact: State, slow: float, middle: float, fast: float, top: float) -> int:
    most = SEGMENT_SPREAD * (2 if middle < DROP / 10 * contact.usual_middle else 1)
    if not (fast < 2 * WHITE_UV2_PER_HZ and 1 / most < middle / fast < most):
        contact.misses += 1
        if contact.is_white and contact.misses < 2:
            return WHITE
        contact.flat_s, contact.is_white = 0, False
        contact.usual_middle += (min(middle, 4 * contact.usual_middle + 1) - contact.usual_middle) / 20
        return SOUND
    contact.flat_s, contact.misses = contact.flat_s + 1, 0
    # The first two segments still hold the end of the EEG, or the high-pass's tail.
    count, means = max(min(contact.flat_s - 2, WHITE_S), 1), contact.means
    means[0] += ((min(slow, 4 * fast) if contact.flat_s <= _TAIL_S else slow) - means[0]) / count
    means[1] += (middle - means[1]) / count
    means[2] += (fast - means[2]) / count
    means[3] += (top - means[3]) / count
    spread = max(means[0], means[1], means[2]) / min(means[0], means[1], means[2])
    if contact.flat_s >= WHITE_S:
        leeway = 1.5 if contact.is_white else 1.0
        contact.is_white = spread < leeway * WHITE_SPREAD and means[2] < leeway * WHITE_UV2_PER_HZ
    if contact.is_white:
        return WHITE
    # A light anesthetic's beta can fill the third band, but not the one above it.
    tilt = max(max(means[0], means[1]) / means[2], (means[0] + means[1] + means[2]) / (3 * means[3]))
    may_be = contact.flat_s <= 3 or (tilt < 1 + 4 / math.sqrt(count) and means[2] < 1.5 * WHITE_UV2_PER_HZ)
    may_be &= slow < max(_MOST_SLOW * fast + _TAIL_UV2_PER_HZ, contact.last_slow / _TAIL_FALL)
    return IN_DOUBT if may_be and middle < DROP * contact.usual_middle else SOUND


@stage
def _judge_drying(contact: State, level: float, hum: float) -> int:
    """`level` is the logarithm of the EEG's amplitude."""
    contact.readings += 1
    contact.level += (level - contact.level) / min(contact.readings, LEVEL_S)
    if contact.readings <= SETTLING_S:
        contact.usual_level, contact.usual_hum = contact.level, hum
    change, has_grown = contact.level - contact.usual_level, hum > HUM_GROWTH * max(contact.usual_hum, 3.0)
    if not has_grown:
        contact.usual_level += change / min(contact.readings, USUAL_LEVEL_S)
    if not has_grown or change > FADING / 2:
        contact.usual_hum += (hum - contact.usual_hum) / (
            USUAL_HUM_S if hum > contact.usual_hum else USUAL_LEVEL_S
        )
    contact.humming_s = contact.humming_s + 1 if has_grown and hum > DRYING_HUM_UV else 0
    is_humming = contact.humming_s >= (1 if contact.is_drying else DRYING_S)
    if not is_humming or change > (FADING / 4 if contact.is_drying else FADING):
        contact.faded_s, contact.is_drying = 0, False
        return SOUND
    contact.faded_s = contact.faded_s + 1 if change < FADED else 0
    contact.is_drying |= contact.faded_s >= DRYING_S
    return DRYING if contact.is_drying else IN_DOUBT


def are_alike(left: NDArray[Any], right: NDArray[Any]) -> NDArray[np.bool_]:
    """From two leads' Fourier segments. It goes line by line, so a rhythm that both share is not enough."""
    left, right = left[..., _BRIDGE_LINES], right[..., _BRIDGE_LINES]
    power = left.real**2 + left.imag**2 + right.real**2 + right.imag**2
    shared = 2 * (left.real * right.real + left.imag * right.imag)
    is_alike = (shared > (1 - BRIDGE_DIFFERENCE) * power) & (power > _BRIDGE_LEAST_POWER)
    return np.asarray(np.count_nonzero(is_alike, axis=-1) >= BRIDGE_SHARE * power.shape[-1])
