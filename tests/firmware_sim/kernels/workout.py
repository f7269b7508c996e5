"""Runs a signal that reaches every branch and both ends of the range. As a program, it saves the results."""

import sys

import numpy as np

from firmware_sim.kernels import Chain, ChainConfig
from firmware_sim.packets import GAP
from tests.signals import eeg_like, noise, sine, to_units


def hard_signal():
    square = [
        np.sign(sine(hz, 2, seconds) + 1e-9) * 3000
        for hz, seconds in ((0.7, 3), (8, 1), (60, 0.5), (480, 0.3))
    ]
    quiet = [np.zeros(700), noise(0.1, 1.3)]
    parts = [
        eeg_like(3),
        *square,
        noise(3000, 0.5),
        *quiet,
        eeg_like(1) + sine(50, 80, 1),
        noise(20, 1),
        eeg_like(2),
    ]
    units = to_units(np.concatenate(parts))
    flags = np.zeros(len(units), np.int8)
    flags[1500:1503] = flags[-1500:-1200] = GAP
    return units, flags


def results():
    stretches = [Chain(ChainConfig(profile=profile)).push(*hard_signal()) for profile in ("1986", "refined")]
    return [part for stretch in stretches for part in stretch]


if __name__ == "__main__":
    np.savez(sys.argv[1], *results())
