"""The artifact rules. The paper names the artifacts and gives no rules; these are ours.

Evidence is gathered over a tick, and judged at its end. The verdict holds through the next tick.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import constants as c
from firmware_sim.kernels.arithmetic import clip, divide, mean, power_about, shift_down
from firmware_sim.kernels.compiler import Samples, State, record, stage
from firmware_sim.kernels.lines import make_room
from firmware_sim.kernels.tables import HIGH_PASS, MAINS_COSINES, MAINS_SINES
from firmware_sim.packets import Status

MAINS, EMG, CAUTERY = int(Status.MAINS), int(Status.EMG), int(Status.CAUTERY)
OVERVOLTAGE, DEAD = int(Status.OVERVOLTAGE), int(Status.DEAD)
INT16_MIN, INT16_MAX = -32768, 32767

# A flag that follows its evidence only once that has lasted.
SUSTAINED = record(ticks=np.int32, raised=np.bool_)

ARTIFACTS = record(
    low_rail=np.int32,
    high_rail=np.int32,
    emg_power=np.int32,
    cautery_power=np.int32,
    flat_power=np.int32,
    # The tick so far.
    lowest=np.int32,
    highest=np.int32,
    missing=np.int32,
    sparse=(np.int32, c.HIGH_PASS_TAPS - 1 + c.SPARSE_SAMPLES),
    high=(np.int32, c.SPARSE_SAMPLES),
    # The ticks before it.
    level=np.int32,
    stuck_ticks=np.int32,
    judged_ticks=np.int32,
    means=(np.int32, c.FLAT_TICKS),
    powers=(np.int32, c.FLAT_TICKS),
    mains=SUSTAINED,
    emg=SUSTAINED,
    cautery_ticks=np.int32,
    status=np.int32,
)


@stage
def track_range(artifacts: State, raw: NDArray[np.int16]) -> None:
    lowest, highest = np.int16(artifacts.lowest), np.int16(artifacts.highest)
    for index in range(len(raw)):
        lowest, highest = min(lowest, raw[index]), max(highest, raw[index])
    artifacts.lowest, artifacts.highest = lowest, highest


@stage
def judge_tick(artifacts: State, tick: Samples) -> None:
    """Judge a whole tick from its notched samples. One that is mostly gap changes nothing."""
    sparse = make_room(artifacts.sparse, c.SPARSE_SAMPLES, c.HIGH_PASS_TAPS - 1)
    for index in range(c.SPARSE_SAMPLES):
        sparse[index] = tick[c.SPARSE_STEP * index + c.SPARSE_STEP - 1]
    if 2 * artifacts.missing <= c.TICK_SAMPLES:
        center = mean(sparse)
        power = power_about(center, sparse)
        noise = check_high_frequencies(artifacts, power)
        stuck, flat = check_stuck(artifacts), check_flat(artifacts, center, power)
        artifacts.status = (DEAD if stuck or flat else noise) | (OVERVOLTAGE if check_rails(artifacts) else 0)
    artifacts.lowest, artifacts.highest, artifacts.missing = INT16_MAX, INT16_MIN, 0


@stage
def check_high_frequencies(artifacts: State, whole_power: int) -> int:
    """Split the power above 30 Hz into hum and the rest, which is muscle or, if very large, cautery."""
    high_pass(artifacts.sparse, artifacts.high)
    hum = max(hum_power(artifacts.high, 0), hum_power(artifacts.high, 1))
    broad = power_about(0, artifacts.high) - hum

    if broad > artifacts.cautery_power and broad > hum:
        artifacts.cautery_ticks = c.CAUTERY_HOLD_TICKS
    else:
        artifacts.cautery_ticks = max(artifacts.cautery_ticks - 1, 0)
    is_hum = hum > c.MAINS_POWER and hum > broad
    is_muscle = broad > artifacts.emg_power and broad > hum >> 2 and broad > whole_power // c.EMG_SHARE
    mains = sustain(artifacts.mains, is_hum)
    emg = sustain(artifacts.emg, is_muscle and artifacts.cautery_ticks == 0)
    return (MAINS if mains else 0) | (EMG if emg else 0) | (CAUTERY if artifacts.cautery_ticks else 0)


@stage
def high_pass(sparse: Samples, high: Samples) -> None:
    middle = c.HIGH_PASS_TAPS // 2
    for index in range(c.SPARSE_SAMPLES):
        total = np.int32(HIGH_PASS[middle] * sparse[index + middle])
        for tap in range(middle):
            total = np.int32(
                total + HIGH_PASS[tap] * (sparse[index + tap] + sparse[index + 2 * middle - tap])
            )
        high[index] = clip(shift_down(total, c.HIGH_PASS_FRACTION_BITS), c.SQUARE_LIMIT)


@stage
def hum_power(high: Samples, mains: int) -> int:
    """The power at 50 Hz (`mains` is 0) or at 60 Hz (1)."""
    cosine, sine = np.int32(0), np.int32(0)
    for index in range(c.SPARSE_SAMPLES):
        cosine = np.int32(cosine + high[index] * MAINS_COSINES[mains, index])
        sine = np.int32(sine + high[index] * MAINS_SINES[mains, index])
    scale = (c.SPARSE_SAMPLES // 2) << c.WAVE_FRACTION_BITS
    cosine, sine = divide(cosine, scale), divide(sine, scale)
    return shift_down(cosine * cosine + sine * sine, 1)


@stage
def sustain(flag: State, evidence: bool) -> bool:
    flag.ticks = min(flag.ticks + 1, c.SUSTAINED_TICKS) if evidence else max(flag.ticks - 1, 0)
    flag.raised = flag.ticks == c.SUSTAINED_TICKS or (flag.raised and flag.ticks > 0)
    return flag.raised


@stage
def check_rails(artifacts: State) -> bool:
    return artifacts.lowest <= artifacts.low_rail or artifacts.highest >= artifacts.high_rail


@stage
def check_stuck(artifacts: State) -> bool:
    """The input has not changed for half a second."""
    if artifacts.lowest != artifacts.highest:
        artifacts.stuck_ticks = 0
    elif artifacts.lowest != artifacts.level:
        artifacts.stuck_ticks = 1
    else:
        artifacts.stuck_ticks = min(artifacts.stuck_ticks + 1, c.STUCK_TICKS)
    artifacts.level = artifacts.lowest
    return is_stuck(artifacts)


@stage
def is_stuck(artifacts: State) -> bool:
    return artifacts.stuck_ticks == c.STUCK_TICKS


@stage
def check_flat(artifacts: State, center: int, power: int) -> bool:
    """The last second is flatter than an amplifier's own noise, within its ticks and between them."""
    make_room(artifacts.means, 1, c.FLAT_TICKS - 1)[0] = center
    make_room(artifacts.powers, 1, c.FLAT_TICKS - 1)[0] = power
    artifacts.judged_ticks = min(artifacts.judged_ticks + 1, c.FLAT_TICKS)
    within = mean(artifacts.powers)
    if artifacts.judged_ticks < c.FLAT_TICKS or within >= artifacts.flat_power:
        return False
    return within + power_about(mean(artifacts.means), artifacts.means) < artifacts.flat_power
