"""Inputs for the firmware, ways to run it on them, and what the kernels make of the same."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import Chain, ChainConfig
from firmware_sim.protocols.glassbox import (
    SAMPLES_PER_FRAME,
    BoardStatus,
    GlassboxDecoder,
    SampleFrame,
    Wave,
    waves_of,
)
from firmware_sim.protocols.supply import Supply
from firmware_sim.units import IMPEDANCE_UNKNOWN, RATE_HZ
from monitor.bench.avr_board import AvrBoard
from monitor.model.stream import Impedance, Samples
from monitor.sources.simulated import SimulatedSource

Signal = NDArray[np.float64]  # in µV, shaped (samples, 2)
Units = NDArray[np.int16]  # shaped (samples, 2)


@dataclass(frozen=True)
class Heard:
    """What a board sent, sorted by type."""

    frames: list[SampleFrame]
    waves: list[Wave]
    statuses: list[BoardStatus]
    faults: int  # frames lost or damaged

    @property
    def samples(self) -> Units:
        return np.concatenate([frame.counts for frame in self.frames]).astype(np.int16)

    @property
    def impedance(self) -> Units:
        return np.array([frame.impedance for frame in self.frames], np.int16).repeat(
            SAMPLES_PER_FRAME, axis=0
        )

    @property
    def clocks(self) -> NDArray[np.int64]:
        """For each sample."""
        return np.array([frame.clock for frame in self.frames]).repeat(SAMPLES_PER_FRAME)


def hear(sent: bytes) -> Heard:
    """The last waves are left out if the frame with their samples is still to come."""
    decoder = GlassboxDecoder()
    decoded = decoder.feed(sent)
    frames = [each for each in decoded if isinstance(each, SampleFrame)]
    end = frames[-1].index + SAMPLES_PER_FRAME if frames else 0
    return Heard(
        frames,
        [each for each in decoded if isinstance(each, Wave) and each.detected < end],
        [each for each in decoded if isinstance(each, BoardStatus)],
        (decoder.tally.lost or 0) + decoder.tally.damaged,
    )


def play(board: AvrBoard, items: Iterable[object]) -> Heard:
    """Put a source's samples and impedances on the board's pins."""
    sent = []
    for item in items:
        if isinstance(item, Impedance):
            board.impedance_kohm = item.kohm
        elif isinstance(item, Samples):
            sent.append(board.run(item.values))
    return hear(b"".join(sent))


def play_scenario(board: AvrBoard, name: str, seconds: float) -> Heard:
    return play(board, SimulatedSource(name, duration_s=seconds).read([0, 1]))


def supply(board: AvrBoard, samples: Units, impedance: Units | None = None) -> list[Wave]:
    """The board's waves in test mode."""
    test = Supply(samples, _or_unknown(impedance, samples))
    for _ in range(100 + len(samples)):
        test.receive(board.run(np.zeros((4, 2)), test.outgoing()))
        if test.done:
            return test.waves
    raise TimeoutError(f"The board stopped answering at sample {test.taken}.")


def kernel_waves(samples: Units, impedance: Units | None = None) -> list[Wave]:
    """In the order in which a board sends them."""
    impedance = _or_unknown(impedance, samples)
    waves = []
    for channel in range(2):
        chain = Chain(ChainConfig.front_end(), channel)
        changes = np.flatnonzero(np.diff(impedance[:, channel])) + 1
        for start, stop in pairwise([0, *changes, len(samples)]):
            chain.impedance = int(impedance[start, channel])
            waves += waves_of(chain.push(samples[start:stop, channel]).packets)
    return sorted(waves, key=lambda wave: (wave.detected, wave.channel))


def _or_unknown(impedance: Units | None, samples: Units) -> Units:
    return np.full_like(samples, IMPEDANCE_UNKNOWN) if impedance is None else impedance


def tones(seconds: float, *pairs: Sequence[float]) -> Signal:
    """The same sum of sines on both sides, each given as Hz and µV peak to peak."""
    times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    total = np.sum([uv / 2 * np.sin(2 * np.pi * hz * times_s) for hz, uv in pairs], axis=0)
    return np.column_stack([total, total])


def crowded(seconds: float) -> Signal:
    """Both sides end a fast and a slow wave together, at a moment that creeps through the chip's schedule."""
    slow_hz, lead_samples = RATE_HZ / 193, 16  # two ticks and a sample; the lead lines up the two detectors
    slow = tones(seconds, (slow_hz, 260))
    return slow + tones(seconds + 1, (4 * slow_hz, 120))[lead_samples : lead_samples + len(slow)]


def steps(seconds: float, peak: float, rng: np.random.Generator) -> Signal:
    """From one end of the scale to the other, after a single sample or as much as two seconds."""
    length = round(seconds * RATE_HZ)
    holds = np.geomspace(1, 2 * RATE_HZ, 200).astype(int)
    ends = np.cumsum(rng.choice(holds, (2, length)), axis=1)
    flips = np.column_stack([np.searchsorted(side, np.arange(length), "right") for side in ends])
    return np.where(flips % 2, peak, -peak)


def noise(seconds: float, peak: float, rng: np.random.Generator) -> Signal:
    return rng.uniform(-peak, peak, (round(seconds * RATE_HZ), 2))


def medley(seconds: float, rng: np.random.Generator) -> tuple[Units, Units]:
    """Samples and impedances that jump between sizes from the last bit to all 16, to meet every threshold."""
    pieces: list[Signal] = []
    while sum(map(len, pieces)) < seconds * RATE_HZ:
        piece_s = rng.uniform(0.2, 1.6)
        size, hum, hiss, offset = 2 ** rng.uniform([0, 0, -2, 0], [16, 11, 13, 14]) * (rng.random(4) < 0.6)
        piece = tones(piece_s, (2 ** rng.uniform(-1, 5), size), (rng.choice([50, 60, 59.3]), hum))
        pieces.append(piece + noise(piece_s, hiss, rng) + offset)
    samples = to_units(np.concatenate(pieces))
    readings = rng.choice([-1, 50, 50, 50, 500, 501], (len(samples) // RATE_HZ + 1, 2))
    return samples, readings.repeat(RATE_HZ, axis=0)[: len(samples)].astype(np.int16)


def corner_cases(rng: np.random.Generator) -> tuple[Units, Units]:
    """Samples and impedances for the rules that chance seldom reaches."""
    rhythm = tones(1, (10, 800), (60, 300))
    stuck = [piece for length in (500, 600, 700) for piece in (rhythm, np.full((length, 2), 30.0))]
    # Hiss that grows past the leak of a large wave, and of one so large that its squares are clipped.
    growing = np.linspace(0.3, 1, 4 * RATE_HZ)[:, None]
    leaks = [
        tones(4, (10, size)) + growing * noise(4, hiss, rng) for size, hiss in ((5000, 600), (17_000, 1300))
    ]
    sound = np.concatenate([*stuck, *leaks, rhythm])[: 13 * RATE_HZ]

    # With the lead off the notch holds, so a valley can wait about as long as it may to be confirmed.
    slow = tones(1, (2, 3000))[: 7 * RATE_HZ // 8]
    waits = [
        piece
        for length in (1800, 2000)
        for piece in (slow, np.full((length, 2), -900.0) + noise(3, 9, rng)[:length])
    ]
    # The notch gives up after 30 s, on the left. On the right, the ages of a stuck input reach their limit.
    long = tones(35, (10, 800), (60, 900)) * [1, 0]
    samples = to_units(np.concatenate([sound, *waits, long, rhythm, rhythm]))
    impedance = np.full_like(samples, 50)
    impedance[len(sound) : len(sound) + 40 * RATE_HZ] = 9990
    return samples, impedance


def to_units(values: Signal) -> Units:
    return values.round().clip(-32768, 32767).astype(np.int16)
