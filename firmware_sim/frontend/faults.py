"""What goes wrong between the scalp and the ADC."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from firmware_sim.frontend.mains import Mains, hum
from firmware_sim.patient.episode import Signal
from firmware_sim.patient.noise import band, shaped_noise, swell, taper
from firmware_sim.units import RATE_HZ


@dataclass(frozen=True)
class Fault:
    """What one channel suffers for a while."""

    added_uv: Signal
    detached: bool = False  # the electrode has left the skin
    muted: bool = False  # the amplifier gives no output


def _stray_hum(rng: Generator, times_s: Signal, mains: Mains) -> Fault:
    """A pump on its own inverter lies by the lead. It is a little off the mains, so no notch learns it."""
    waveform = hum((mains.nominal_hz - 0.7) * times_s) * swell(rng, 0.1, 1.5, times_s)
    return Fault(110 * waveform * taper(len(times_s), 0.05, 0.05))


def _cautery(rng: Generator, times_s: Signal, mains: Mains) -> Fault:
    """The input rectifies the knife's radio frequency. The arc sputters, most at each crest of the mains."""
    crests = 0.5 + np.abs(np.sin(2 * np.pi * mains.nominal_hz * times_s))
    arc = shaped_noise(rng, band(3, 400), 1, len(times_s))[0] * crests * swell(rng, 0.3, 0.15, times_s)
    return Fault(220 * arc * taper(len(times_s), 0.01, 0.01))


def _tugged_lead(rng: Generator, times_s: Signal, _: Mains) -> Fault:
    """Pulling at an electrode stirs the charge under it, by far more than the ADC can span."""
    cycles = np.cumsum(1.9 * swell(rng, 0.3, 0.2, times_s)) / RATE_HZ
    swings = np.sin(2 * np.pi * cycles) * swell(rng, 0.25, 0.3, times_s)
    rustle = shaped_noise(rng, band(2, 7), 1, len(times_s))[0]
    return Fault((400 * swings + 50 * rustle) * taper(len(times_s), 0.15, 0.3))


def _lost_lead(rng: Generator, times_s: Signal, _: Mains) -> Fault:
    """A floating input drifts, hisses and picks up far more hum."""
    drift = 25 * shaped_noise(rng, band(0.3, 1.5, order=1), 1, len(times_s))[0]
    return Fault(
        (drift + 6 * rng.standard_normal(len(times_s))) * taper(len(times_s), 0.02, 0.02), detached=True
    )


def _dead_input(_: Generator, times_s: Signal, __: Mains) -> Fault:
    return Fault(np.zeros_like(times_s), muted=True)


FAULTS: dict[str, Callable[[Generator, Signal, Mains], Fault]] = {
    "mains": _stray_hum,
    "cautery": _cautery,
    "overvoltage": _tugged_lead,
    "lead_off": _lost_lead,
    "dead": _dead_input,
}
