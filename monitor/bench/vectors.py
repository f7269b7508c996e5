"""Test vectors: signals that walk a chain across each of its thresholds, and the check of a board by them.

Only wave packets come back from a board, so every artifact rides on a rhythm, whose waves carry its flag.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import ChainConfig
from firmware_sim.kernels import constants as c
from firmware_sim.protocols.glassbox import SAMPLES_PER_FRAME, Wave
from firmware_sim.protocols.supply import Supply
from firmware_sim.units import FULL_SCALE_UNITS, IMPEDANCE_UNKNOWN, RATE_HZ, UNITS_PER_UV
from monitor.bench.own_firmware import FrontEndChains
from monitor.bench.verdicts import Check, Outcome, not_tested
from monitor.sources.serial.connection import BoardConnection
from monitor.sources.serial.link import LinkDown

Microvolts = NDArray[np.float64]

NAME = "test_vectors"
POLL_S = 0.0005
RETRY_S = 0.25
GIVE_UP_S = 3.0


def make_vectors() -> tuple[NDArray[np.int16], NDArray[np.int16]]:
    """Samples and impedances, both shaped (samples, 2). The left has the waves, the right the artifacts."""
    rng = np.random.default_rng(1986)
    lead_off = ChainConfig.front_end().lead_off_units
    readings = np.repeat([50, lead_off - 1, lead_off, lead_off + 1, 32767, 0], RATE_HZ // 5)
    # The left lead then stays off until the notch gives up what it had learned.
    readings = np.append(readings, np.full(c.NOTCH_HOLD_TICKS * c.TICK_SAMPLES + RATE_HZ, 2 * lead_off))
    channels = [_waves(rng), _artifacts(rng)]
    length = max(len(readings), *map(len, channels))
    samples_uv = np.column_stack(
        [np.append(channel, _on_rhythm(np.zeros(length - len(channel)))) for channel in channels]
    )
    samples = np.clip(np.rint(samples_uv * UNITS_PER_UV), -FULL_SCALE_UNITS, FULL_SCALE_UNITS).astype(
        np.int16
    )

    impedance = np.full(samples.shape, IMPEDANCE_UNKNOWN, np.int16)
    impedance[: len(readings), 0] = readings
    impedance[:, 1] = 48
    return samples, impedance


def _cycles(periods: Sequence[int] | NDArray[np.int_], amplitudes_uv: Microvolts | float) -> Microvolts:
    """A wave of each period, from valley to valley."""
    sizes = np.broadcast_to(amplitudes_uv, len(periods))
    phases = [np.arange(period) / period for period in periods]
    return np.concatenate(
        [-size / 2 * np.cos(2 * np.pi * each) for each, size in zip(phases, sizes, strict=True)]
    )


def _around(period: int) -> NDArray[np.int_]:
    return np.repeat(np.arange(period - 2, period + 3), 2)


def _within_a_wave(stretch_uv: Microvolts) -> Microvolts:
    """Two small slow waves, of which the second halts halfway up."""
    waves = _cycles([160, 160], 6.0)
    return np.concatenate([waves[:200], stretch_uv, waves[200:]])


def _on_rhythm(added_uv: Microvolts, amplitude_uv: float = 30.0) -> Microvolts:
    return added_uv + np.resize(_cycles([53], amplitude_uv), len(added_uv))


def _tone(frequency_hz: float, samples: float, first_uv: float, last_uv: float) -> Microvolts:
    """It swells from one peak value to the other."""
    peaks_uv = np.geomspace(first_uv, last_uv, round(samples))
    return peaks_uv * np.sin(2 * np.pi * frequency_hz * np.arange(len(peaks_uv)) / RATE_HZ)


def _late_valley(wait: int) -> Microvolts:
    """A slow wave whose closing valley is confirmed only after so many samples."""
    wave = _cycles([200], 180.0)
    return np.concatenate([wave, wave[:20], np.full(wait - 20, -60.0), wave[50:]])


def _muscle_on_a_huge_rhythm() -> Microvolts:
    """It counts once it has its share of the whole power, which `SQUARE_LIMIT` caps.

    The hum is larger still, or it would be cautery.
    """
    samples = 2.5 * RATE_HZ
    return _tone(10, samples, 1500, 1500) + _tone(50, samples, 125, 125) + _tone(80, samples, 55, 105)


def _waves(rng: np.random.Generator) -> Microvolts:
    return np.concatenate(
        [
            _cycles([110] * 12, np.linspace(1.35, 0.95, 12)),
            _cycles(np.geomspace(28, 700, 24).astype(int), 60.0),
            _cycles(_around(c.MIN_PERIOD), 50.0),
            _cycles(_around(c.SLOW_PERIOD), 50.0),
            _cycles([200, c.MAX_PERIOD - 60, 200], 120.0),
            _late_valley(c.MAX_WAIT - 100),
            _late_valley(c.MAX_WAIT + 60),
            np.repeat(
                np.outer(np.linspace(150, 195, 16), [-1, 1]), 20
            ),  # too large once its gain is corrected
            _cycles([100] * 8, np.linspace(330, 400, 8)) - 30,  # into one rail
            _cycles([100] * 8, np.linspace(400, 330, 8)) + 30,  # and out of the other
            np.repeat(rng.choice([-3000.0, 3000.0], 24), 40),
            rng.uniform(-2048, 2048, 400),
            _cycles([90] * 8, 40.0) + rng.normal(0, 3, 720),
        ]
    )


def _artifacts(rng: np.random.Generator) -> Microvolts:
    def holding(ticks: int) -> int:
        """Samples that hold so many whole ticks, wherever they begin."""
        return (ticks + 1) * c.TICK_SAMPLES - 1

    calm = _on_rhythm(np.zeros(RATE_HZ // 2))
    flat_uv = (2 * c.FLAT_POWER) ** 0.5 / UNITS_PER_UV
    return np.concatenate(
        [
            _on_rhythm(np.zeros(RATE_HZ), 3.0),  # small, for the notch learns fast at first and would ring
            _within_a_wave(np.zeros(holding(c.STUCK_TICKS - 1))),
            _within_a_wave(np.zeros(holding(c.STUCK_TICKS))),
            _within_a_wave(_tone(83, holding(c.FLAT_TICKS - 1), 0.2, 0.2)),
            _within_a_wave(_tone(83, holding(c.FLAT_TICKS), 0.96 * flat_uv, 0.96 * flat_uv)),
            _within_a_wave(_tone(83, holding(c.FLAT_TICKS), 1.01 * flat_uv, 1.01 * flat_uv)),
            _on_rhythm(_tone(50, 1.5 * RATE_HZ, 2.2, 4)),
            calm,
            _on_rhythm(_tone(83, 1.5 * RATE_HZ, 6, 9)),
            calm,
            _on_rhythm(_tone(83, 1.5 * RATE_HZ, 15, 23), 300.0),
            _on_rhythm(_tone(83, 1.5 * RATE_HZ, 60, 85)),
            calm,
            _on_rhythm(_tone(60, 1.5 * RATE_HZ, 30, 30) + 20),
            _on_rhythm(rng.normal(0, 1, RATE_HZ) * np.geomspace(2, 120, RATE_HZ)),
            calm,
            calm,
            _muscle_on_a_huge_rhythm(),
            calm,
        ]
    )


def check_vectors(connection: BoardConnection, window: int, progress: Callable[[float], None]) -> Check:
    samples, impedance = make_vectors()
    supply = Supply(samples, impedance, window)
    try:
        _run(connection, supply, lambda: progress((supply.taken or 0) / len(samples)))
    except LinkDown:
        return Check(NAME, Outcome.FAIL, f"{connection.name} was disconnected.")
    if not supply.done:
        return Check(NAME, Outcome.FAIL, f"The board stopped answering after {supply.taken or 0:,} samples.")
    return compare(expected_waves(samples, impedance), supply.waves, supply.lost_waves)


def expected_waves(samples: NDArray[np.int16], impedance: NDArray[np.int16]) -> list[Wave]:
    chains = FrontEndChains()
    return [
        wave
        for at in range(0, len(samples), SAMPLES_PER_FRAME)
        for wave in chains.push(samples[at : at + SAMPLES_PER_FRAME], tuple(impedance[at].tolist()))
    ]


def _run(connection: BoardConnection, supply: Supply, on_step: Callable[[], None]) -> None:
    link, host = connection.link, connection.host
    assert link is not None
    moved_s = retried_s = host.now_s()
    try:
        while not supply.done and host.now_s() - moved_s < GIVE_UP_S:
            if data := supply.outgoing():
                link.write(data)
            host.sleep(POLL_S)
            before = supply.taken
            supply.receive(link.read())
            if supply.taken != before:
                moved_s = retried_s = host.now_s()
                on_step()
            elif host.now_s() - retried_s > RETRY_S:
                retried_s = host.now_s()
                supply.retry()
    finally:
        with suppress(LinkDown):
            link.write(connection.dialect.start)  # which ends test mode


def compare(expected: list[Wave], received: list[Wave], lost: int) -> Check:
    wrong, absent = set(received) - set(expected), set(expected) - set(received)
    if not wrong and len(received) + lost == len(expected) and len(absent) == lost:
        if lost:
            return not_tested(NAME, f"The line lost {lost} packets. The others equal the kernels'.")
        return Check(NAME, Outcome.PASS, f"All {len(expected)} packets equal the kernels'.", 0, limit=0)
    differing = max(len(wrong), len(absent), abs(len(received) - len(expected)))
    detail = f"The firmware's packets differ from the kernels'. {_first_difference(expected, received)}"
    return Check(NAME, Outcome.FAIL, detail, differing, "packets", limit=0)


def _first_difference(expected: list[Wave], received: list[Wave]) -> str:
    def order(wave: Wave) -> tuple[int, int, int]:
        return wave.detected, wave.channel, wave.kind

    for wanted, got in zip_longest(sorted(expected, key=order), sorted(received, key=order)):
        if wanted == got:
            continue
        if wanted and got and order(wanted) == order(got):
            theirs = asdict(got)
            fields = [
                f"{name} {theirs[name]} for {value}"
                for name, value in asdict(wanted).items()
                if theirs[name] != value
            ]
            return f"The first, {_place(got)}, has {', '.join(fields)}."
        if got is None or (wanted and order(wanted) < order(got)):
            return f"The first that is lacking is {_place(wanted)}."
        return f"The first that is too many is {_place(got)}."
    return "The board miscounts them."


def _place(wave: Wave) -> str:
    return f"at sample {wave.detected} of channel {wave.channel}"
