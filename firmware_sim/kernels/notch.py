"""The ring notch: one running mean for each of the 16 phases of the mains cycle, subtracted from the signal.

Under phase lock this removes the offset, 60 Hz and every harmonic. The paper's weight of 1/256 takes 9 s to
settle, so the weight starts at 1/2 and halves each time that the notch's age doubles.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.arithmetic import clip, shift_down
from firmware_sim.kernels.compiler import Integer, Samples, State, record, stage
from firmware_sim.kernels.constants import (
    NOTCH_FRACTION_BITS,
    NOTCH_HOLD_TICKS,
    NOTCH_RELEARN_TICKS,
    NOTCH_SETTLED_TICKS,
)
from firmware_sim.units import FULL_SCALE_UNITS, SAMPLES_PER_MAINS_CYCLE

NOTCH = record(
    means=(np.int32, SAMPLES_PER_MAINS_CYCLE),
    weight=np.int32,  # in 256ths; 0 while the means are held
    age_ticks=np.int32,
    held_ticks=np.int32,
    primed=np.bool_,
)


@stage
def remove_hum(notch: State, time: int, raw: NDArray[np.int16], out: Samples) -> None:
    if not notch.primed:
        prime(notch, np.int32(raw[0]))
    slot = time % SAMPLES_PER_MAINS_CYCLE
    done = 0
    while done < len(raw):
        count = min(len(raw) - done, SAMPLES_PER_MAINS_CYCLE - slot)
        learn_and_subtract(notch.means[slot:], notch.weight, raw[done : done + count], out[done:])
        done += count
        slot = 0


@stage
def learn_and_subtract(means: Samples, weight: int, raw: NDArray[np.int16], out: Samples) -> None:
    for index in range(len(raw)):
        sample = np.int32(raw[index])
        mean = np.int32(means[index] + (sample - shift_down(means[index], NOTCH_FRACTION_BITS)) * weight)
        means[index] = mean
        out[index] = clip(sample - shift_down(mean, NOTCH_FRACTION_BITS), FULL_SCALE_UNITS)


@stage
def prime(notch: State, offset: Integer) -> None:
    for slot in range(SAMPLES_PER_MAINS_CYCLE):
        notch.means[slot] = offset << NOTCH_FRACTION_BITS
    notch.weight = weight_at(0)
    notch.primed = True


@stage
def set_weight(notch: State, in_artifact: bool, hum_left: bool) -> None:
    """Once a tick: hold the means through an artifact, and learn quickly when they no longer fit."""
    notch.held_ticks = min(notch.held_ticks + 1, NOTCH_HOLD_TICKS) if in_artifact else 0
    if notch.held_ticks == NOTCH_HOLD_TICKS:
        notch.age_ticks = 1
    elif in_artifact:
        notch.weight = 0
        return
    elif hum_left:
        notch.age_ticks = min(notch.age_ticks + 1, NOTCH_RELEARN_TICKS)
    else:
        notch.age_ticks = min(notch.age_ticks + 1, NOTCH_SETTLED_TICKS)
    notch.weight = weight_at(notch.age_ticks)


@stage
def weight_at(age_ticks: int) -> int:
    weight = 1 << (NOTCH_FRACTION_BITS - 1)
    while age_ticks > 0:
        age_ticks >>= 1
        weight >>= 1
    return weight
