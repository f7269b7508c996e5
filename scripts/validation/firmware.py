"""The AVR firmware in simavr: its packets against the kernels', its load, and its clock. About 10 minutes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from firmware_sim.kernels import Chain, ChainConfig
from firmware_sim.packets import Kind
from firmware_sim.patient import SCENARIOS
from firmware_sim.protocols.glassbox import Clock, Wave
from firmware_sim.units import RATE_HZ, UNITS_PER_UV
from monitor.bench.avr_board import CYCLES_PER_SAMPLE, AvrBoard, Reference
from monitor.bench.avr_build import RAM_BYTES
from monitor.model.stream import Samples
from scripts.validation import avr_runs
from scripts.validation.avr_runs import Heard, Signal, hear, kernel_waves, tones
from scripts.validation.runs import load, markdown

SECONDS = 600
HUM_UV = 200.0
RHYTHM_HZ, RHYTHM_UV = 10.0, 50.0
SETTLED_S = 4


@dataclass(frozen=True)
class HumTrial:
    """A 50 µV rhythm under 200 µV of hum. But for the first, the figures are from the fifth second on."""

    known_after_s: float
    clocks: set[Clock]
    rate_hz: float
    hum_left_uv: float
    found_pct: float  # clean waves of the rhythm's period and size, of its cycles


def measure(data: Path) -> str:
    return "\n\n".join([_on_the_pins(data), _in_test_mode(), _clock()])


def hum_trial(
    mains_hz: Callable[[float], float], seconds: int, reference: Reference | None = None
) -> HumTrial:
    """`mains_hz` gives the frequency at each time."""
    sent = []
    with AvrBoard() as board:
        board.hum_uv, board.reference = HUM_UV, reference or Reference()
        for tenth, samples_uv in enumerate(np.split(tones(seconds, (RHYTHM_HZ, RHYTHM_UV)), 10 * seconds)):
            board.mains_hz = mains_hz(tenth / 10)
            sent.append(board.run(samples_uv))
    heard, settled = hear(b"".join(sent)), SETTLED_S * RATE_HZ
    early = hear(b"".join(sent[: 10 * SETTLED_S]))
    return HumTrial(
        np.count_nonzero(heard.clocks == Clock.ACQUIRING) / RATE_HZ,
        set(map(Clock, np.unique(heard.clocks[settled:]))),
        (len(heard.samples) - len(early.samples)) / (seconds - SETTLED_S),
        hum_left_uv(heard, settled),
        100 * len(rhythm_waves(heard.waves, settled)) / (2 * RHYTHM_HZ * (seconds - SETTLED_S)),
    )


def hum_left_uv(heard: Heard, start: int) -> float:
    """Peak to peak at 60 Hz after the notch, in the worst second. The chip does not send that signal, so it
    is the kernels', on the chip's samples."""
    signal = Chain(ChainConfig.front_end()).push(heard.samples[:, 0]).signal[start:] / UNITS_PER_UV
    seconds = signal[: len(signal) // RATE_HZ * RATE_HZ].reshape(-1, RATE_HZ)
    return float(8 * np.abs(np.fft.rfft(seconds * np.hanning(RATE_HZ))[:, 60]).max() / RATE_HZ)


def rhythm_waves(waves: list[Wave], start: int) -> list[Wave]:
    return [
        wave
        for wave in waves
        if wave.time >= start and wave.kind == Kind.FAST and wave.status == 0
        if abs(RATE_HZ / wave.period / RHYTHM_HZ - 1) < 0.1
        if abs(wave.amplitude / UNITS_PER_UV / RHYTHM_UV - 1) < 0.1
    ]


def _on_the_pins(data: Path) -> str:
    rows = []
    for title, run in _pin_inputs(data):
        with AvrBoard() as board:
            heard = run(board)
            cycles, ram = board.worst_sample_cycles, board.worst_ram_bytes
        rows.append(
            [
                title,
                *_compare(heard.waves, kernel_waves(heard.samples, heard.impedance)),
                f"{cycles:,} ({cycles / CYCLES_PER_SAMPLE:.1%})",
                f"{ram:,} ({ram / RAM_BYTES:.1%})",
                max(heard.faults, heard.statuses[-1].dropped_frames),
            ]
        )
    header = [
        "On the ADC pins, 10 minutes",
        "Packets",
        "Equal",
        "Worst sample, cycles",
        "RAM, bytes",
        "Dropped",
    ]
    return markdown(header, rows)


def _pin_inputs(data: Path) -> Iterator[tuple[str, Callable[[AvrBoard], Heard]]]:
    for name in SCENARIOS:
        yield f"`sim:{name}`", partial(avr_runs.play_scenario, name=name, seconds=SECONDS)
    rng = np.random.default_rng(0)
    for title, signal_uv in (
        ("Anesthesia, case 4: its first and its fourth 10 minutes", _real_case(data)),
        ("Steps from rail to rail", avr_runs.steps(SECONDS, 200, rng)),
        ("Noise from rail to rail", avr_runs.noise(SECONDS, 200, rng)),
        ("Four waves that end at once", avr_runs.crowded(SECONDS)),
    ):
        yield title, partial(avr_runs.play, items=[Samples(signal_uv)])


def _real_case(data: Path) -> Signal:
    """It has one channel, so each side gets a different stretch."""
    signal_uv, rate_hz = load(data / "anesthesia" / "case04.edf")
    stretches = signal_uv[: 4 * SECONDS * round(rate_hz), 0].reshape(4, -1)
    return resample_poly(stretches[[0, 3]].T, RATE_HZ, round(rate_hz))


def _in_test_mode() -> str:
    rng = np.random.default_rng(1)
    rows = []
    for title, (samples, impedance) in (
        ("Steps over all 16 bits", (avr_runs.to_units(avr_runs.steps(SECONDS, 32768, rng)), None)),
        ("Noise over all 16 bits", (avr_runs.to_units(avr_runs.noise(SECONDS, 32768, rng)), None)),
        ("Tones, hum, noise, offsets and impedances of all sizes", avr_runs.medley(SECONDS, rng)),
        ("The rules' corner cases, for 56 s only", avr_runs.corner_cases(rng)),
    ):
        with AvrBoard() as board:
            waves = avr_runs.supply(board, samples, impedance)
        rows.append([title, *_compare(waves, kernel_waves(samples, impedance))])
    return markdown(["In test mode, 10 minutes", "Packets", "Equal"], rows)


def _compare(waves: list[Wave], expected: list[Wave]) -> list[str]:
    return [
        f"{len(expected):,}",
        "all" if waves == expected else f"NO: {len(set(waves) ^ set(expected))} differ",
    ]


def _clock() -> str:
    rough = Reference(edges_per_cycle=2, jitter_us=20, glitches_per_s=1)
    trials = {f"{hz} Hz": hum_trial(partial(_steady, hz), 60) for hz in (59.8, 59.9, 60.0, 60.1, 60.2)}
    trials["59.8 to 60.2 Hz and back, every minute"] = hum_trial(
        lambda s: 60 + 0.2 * np.sin(s * np.pi / 30), 64
    )
    trials["60.2 Hz; full-wave, 20 µs of jitter, a glitch a second"] = hum_trial(lambda _: 60.2, 60, rough)
    trials["60.2 Hz; no reference"] = hum_trial(lambda _: 60.2, 60, Reference(edges_per_cycle=0))
    trials["50 Hz"] = hum_trial(lambda _: 50, 60)
    rows = [
        [
            title,
            ", ".join(sorted(clock.name for clock in trial.clocks)),
            f"{trial.known_after_s:.2f}",
            f"{trial.rate_hz:.1f}",
            f"{trial.hum_left_uv:.1f}" if trial.clocks == {Clock.LOCKED} else "–",
            f"{trial.found_pct:.1f}",
        ]
        for title, trial in trials.items()
    ]
    return markdown(["Mains", "Clock", "Known after, s", "Rate, Hz", "Hum left, µV", "Clean waves, %"], rows)


def _steady(hz: float, _: float) -> float:
    return hz
