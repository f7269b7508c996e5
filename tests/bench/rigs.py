"""Virtual boards on a simulated clock."""

from itertools import takewhile
from types import SimpleNamespace

import numpy as np

from monitor.bench.designs import design_board
from monitor.bench.faults import Faults
from monitor.bench.rig import Rig
from monitor.bench.signals import BoardSignal, Playback
from monitor.bench.virtual_board import VirtualBoard
from monitor.model.settings import SourceOptions
from monitor.model.stream import Gap, Samples
from monitor.montage.choose import choose_montage
from monitor.sources.simulated import SimulatedSource

# Each protocol and model, with what its user must tell the monitor.
BOARDS = {
    "glassbox": (SourceOptions(), None),
    "v2": (SourceOptions(rate_hz=250), "v2"),
    "cyton": (SourceOptions(protocol="cyton"), None),
    "daisy": (SourceOptions(protocol="cyton"), "daisy"),
    "p2": (SourceOptions(protocol="p2", scale_uv=0.5), None),
    "spikerbox": (SourceOptions(protocol="spikerbox", scale_uv=0.1), None),
    "chords": (SourceOptions(protocol="chords", scale_uv=0.1), None),
    "text": (SourceOptions(protocol="text", scale_uv=0.1, rate_hz=250), None),
    "bis": (SourceOptions(protocol="bis"), None),
}


def rig_of(name, signal, *, avr=False, shortest_sleep_s=0.0, **faults):
    options, model = BOARDS[name]
    faults = Faults(**faults)
    board = VirtualBoard(signal, design_board(signal, options, faults, model=model, avr=avr), faults)
    return Rig(board, shortest_sleep_s=shortest_sleep_s)


def scripted(answer):
    """A board that sends `answer(what it has received)` each time that the host has slept."""
    return Rig(SimpleNamespace(plugged=True, advance=lambda seconds, received: answer(received)))


def patient(scenario="carotid", **details):
    source = SimulatedSource(scenario, endless=True, **details)
    return Playback(source, choose_montage(source.info, montage_name="pair"))


class Dial(BoardSignal):
    """Two hands of a clock, so that each sample tells the true time at which it was taken."""

    labels = ("cosine", "sine")
    rate_hz = 1.0  # so that the board adds no noise
    phase_locked = True
    TURN_S = 4.0

    def at(self, times_s, rate_hz):
        angles = 2 * np.pi * times_s / self.TURN_S
        return 190 * np.column_stack([np.cos(angles), np.sin(angles)])

    @classmethod
    def errors_s(cls, values, rate_hz):
        """How far each sample lies from its true place, given that the first is in its own."""
        angles = np.arctan2(values[:, 1], values[:, 0])
        astray = angles - angles[0] - 2 * np.pi * np.arange(len(values)) / rate_hz / cls.TURN_S
        return ((astray + np.pi) % (2 * np.pi) - np.pi) * cls.TURN_S / (2 * np.pi)


def read_until(rig, items, time_s):
    return list(takewhile(lambda item: rig.now_s < time_s, items))


def laid_out(items):
    """All samples in their places, with NaN in the gaps."""
    width = next(item.values.shape[1] for item in items if isinstance(item, Samples))
    return np.concatenate(
        [
            item.values if isinstance(item, Samples) else np.full((item.samples, width), np.nan)
            for item in items
            if isinstance(item, Samples | Gap)
        ]
    )
