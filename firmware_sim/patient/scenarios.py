"""The scenarios. Each ends in the state in which it began, so that it can be played again and again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from firmware_sim.patient import transients
from firmware_sim.patient.episode import Cue, Episode, Signal, Span
from firmware_sim.patient.head import CHAIN_SLOPE, EYES, LEFT, field
from firmware_sim.patient.noise import resample, taper
from firmware_sim.patient.rhythms import State
from firmware_sim.patient.scalps import PAIR, Scalp
from firmware_sim.units import RATE_HZ

EYES_CLOSED = State(background=8, theta=2.5, alpha=10, beta=3, muscle=1)
EYES_OPEN = State(background=8, theta=2, alpha=3, beta=3.5, muscle=1.3)
ALERT = State(background=6.5, theta=1.5, alpha=3.5, beta=5, muscle=2.2)
SEDATED = State(background=7, theta=2.5, alpha=3, spindles=6, beta=7, muscle=0.8, frontal=0.5)
INDUCED = State(background=10, slow=22, delta=14, theta=6, alpha=7, spindles=5, beta=2, frontal=1)
SURGICAL = State(background=8, slow=9, delta=6, theta=4, alpha=9, spindles=5, beta=2.5, frontal=1)
MAINTAINED = SURGICAL._replace(slow=10, delta=7, spindles=5, beta=2.1)
DEEP = State(background=8, slow=20, delta=13, theta=7, alpha=6, spindles=1, beta=0.3, frontal=1)
LIGHT = State(background=7, slow=3, delta=3, theta=3, alpha=4, spindles=7, beta=5, frontal=0.8)
ISCHEMIC = State(background=2.2, slow=16, delta=9, theta=1.8, alpha=0.7, beta=0.2, frontal=1)
BURST = State(background=7, slow=4, delta=15, theta=12, alpha=12, spindles=6, beta=3, frontal=0.8)
SUPPRESSED = State(background=0.9, theta=0.3, beta=0.3)
ICTAL = State(background=11, delta=8, alpha=3, beta=4, muscle=1.5)
POSTICTAL = State(background=5, slow=12, delta=7, theta=2, alpha=1.5, beta=1, muscle=0.5)


@dataclass(frozen=True)
class Scenario:
    description: str
    duration_s: int  # its natural length
    script: Callable[[Generator, int, Scalp], Episode]
    electrode_kohm: float = 5.0
    scalp: Scalp = PAIR

    def play(self, rng: Generator) -> Episode:
        played = self.script(rng, self.duration_s, self.scalp)
        if self.scalp is PAIR:
            return replace(played, truth=tuple(replace(span, sites=()) for span in played.truth))
        return played


def _awake(rng: Generator, duration_s: int, scalp: Scalp) -> Episode:
    opened = [Span("eyes_open", 60, 90), Span("eyes_open", 140, 160)]
    course = [(0.0, EYES_CLOSED)]
    for span in opened:
        course += [(span.start_s, EYES_CLOSED), (span.start_s + 0.4, EYES_OPEN)]
        course += [(span.end_s, EYES_OPEN), (span.end_s + 1, EYES_CLOSED)]
    scalp_uv = scalp.ongoing(rng, duration_s, course)
    blinks = _add_blinks(rng, scalp, scalp_uv, opened)
    cues = [
        cue for span in opened for cue in (Cue(span.start_s, "Eyes open"), Cue(span.end_s, "Eyes closed"))
    ]
    return Episode(scalp_uv, (*opened, *blinks), tuple(cues))


def _anesthesia(rng: Generator, duration_s: int, scalp: Scalp) -> Episode:
    course = [
        *[(0, ALERT), (90, ALERT), (115, SEDATED), (130, SEDATED), (150, INDUCED), (180, INDUCED)],
        *[(220, MAINTAINED), (340, MAINTAINED), (360, DEEP), (420, DEEP), (430, BURST), (570, BURST)],
        *[(590, DEEP), (620, MAINTAINED), (700, MAINTAINED), (750, LIGHT), (790, SEDATED), (820, ALERT)],
    ]
    scalp_uv = scalp.ongoing(rng, duration_s, course)
    # The bolus is too large: suppressions lengthen until there is a minute without a burst.
    borders_s = (430, 432, 436, 439, 443, 448, 451, 458, 460, 469, 471, 545, 547, 553, 556, 560, 564, 566)
    quiet = [Span("suppression", *each) for each in zip(borders_s[::2], borders_s[1::2], strict=True)]
    gate: Signal = np.ones(duration_s * scalp.rate_hz)
    for span in quiet:
        during = gate[span.samples_at(scalp.rate_hz)]
        during *= 1 - resample(taper(span.length, 0.15, 0.06), len(during))
    scalp_uv = gate * scalp_uv + (1 - gate) * scalp.ongoing(rng, duration_s, [(0, SUPPRESSED)])
    stages = [
        Span("awake", 0, 90),
        Span("induction", 90, 180),
        Span("maintenance", 180, 700),
        Span("emergence", 700, 820),
        Span("awake", 820, duration_s),
    ]
    blinks = _add_blinks(rng, scalp, scalp_uv, [Span("eyes_open", 0, 45), Span("eyes_open", 850, duration_s)])
    cues = (
        Cue(90, "Propofol started"),
        Cue(340, "Bolus"),
        Cue(700, "Propofol stopped"),
        Cue(850, "Eyes open"),
    )
    return Episode(scalp_uv, (*stages, *quiet, *blinks), cues)


def _burst_suppression(rng: Generator, duration_s: int, scalp: Scalp) -> Episode:
    bursts = list(_bursts(rng, duration_s))
    gate: Signal = np.zeros(duration_s * RATE_HZ)
    for burst in bursts:
        # A burst breaks out at full strength and weakens as it goes.
        gate[burst.samples] = taper(burst.length, 0.06, 0.15) * np.geomspace(1.35, 0.55, burst.length)
    if scalp.rate_hz != RATE_HZ:
        gate = resample(gate, duration_s * scalp.rate_hz)
    scalp_uv = gate * scalp.ongoing(rng, duration_s, [(0, BURST)])
    scalp_uv += scalp.ongoing(rng, duration_s, [(0, SUPPRESSED)])
    ends_s = [burst.start_s for burst in bursts[1:]] + [duration_s]
    quiet = [Span("suppression", burst.end_s, end_s) for burst, end_s in zip(bursts, ends_s, strict=True)]
    return Episode(scalp_uv, (*bursts, *quiet))


def _bursts(rng: Generator, duration_s: int) -> Iterator[Span]:
    """They grow rarer toward the middle, as the anesthetic deepens, and then come back."""
    start_s = 0.0
    while start_s < duration_s - 6:
        depth = np.sin(np.pi * start_s / duration_s)
        end_s = round(start_s + rng.uniform(0.6, 1.3) * (3.6 - 1.6 * depth), 2)
        yield Span("burst", start_s, end_s)
        start_s = round(end_s + rng.uniform(0.6, 1.4) * (2.5 + 5 * depth), 2)


def clamp(rng: Generator, duration_s: int, scalp: Scalp, sites: tuple[str, ...] = LEFT) -> Episode:
    """The left carotid is clamped, and the brain under these sites lacks blood."""
    clamp_s, release_s = 75, 120
    left = [
        (clamp_s + 1, SURGICAL),
        (clamp_s + 7, ISCHEMIC),
        (release_s + 2, ISCHEMIC),
        (release_s + 17, SURGICAL),
    ]
    scalp_uv = scalp.ongoing(rng, duration_s, [(0, SURGICAL)], left, sites)
    truth = (
        Span("ischemia", clamp_s, release_s, "L", sites=sites),
        Span("recovery", release_s, release_s + 17, "L", sites=sites),
    )
    return Episode(scalp_uv, truth, (Cue(clamp_s, "Left carotid clamped"), Cue(release_s, "Clamp released")))


def _bilateral_seizure(rng: Generator, duration_s: int, scalp: Scalp) -> Episode:
    seizure = Span("seizure", 150, 210)
    course = [(148, EYES_CLOSED), (154, ICTAL), (208, ICTAL), (211, POSTICTAL), (240, POSTICTAL)]
    scalp_uv = scalp.ongoing(rng, duration_s, [*course, (290, EYES_CLOSED)])
    fields = np.array([field(site, reach=0.65) for site in ("F3", "F4")])
    scalp.add(scalp_uv, seizure, transients.discharge(rng, seizure.length), fields)
    return Episode(scalp_uv, (seizure, Span("postictal", seizure.end_s, 290)))


def _artifacts(rng: Generator, duration_s: int, scalp: Scalp) -> Episode:
    """Muscle is the patient's own doing. The front end acts out the others, when it is told of them."""
    clench = Span("emg", 50, 60, "R", sites=("F4", "F8", "T4"))
    truth = (
        Span("mains", 20, 30, "L", sites=("F3",)),
        clench,
        Span("cautery", 80, 86),
        Span("overvoltage", 110, 116, "L", sites=("F3",)),
        Span("lead_off", 140, 150, "R", sites=("F4",)),
        Span("dead", 170, 180, "L", sites=("F3",)),
    )
    scalp_uv = scalp.ongoing(rng, duration_s, [(0, SURGICAL)])
    scalp.add(scalp_uv, clench, transients.clench(rng, clench.length), 1.5 * field(*clench.sites, reach=0.5))
    return Episode(scalp_uv, truth)


def _calibration(_: Generator, duration_s: int, scalp: Scalp) -> Episode:
    scalp_uv = np.zeros((len(scalp.labels), duration_s * scalp.rate_hz))
    truth = []
    for start_s, end_s, frequency_hz, amplitude_uv in (
        (0, 60, 10, 100),
        (60, 80, 2, 100),
        (80, 100, 6, 50),
        (100, 120, 20, 20),
    ):
        step = Span("sine", start_s, end_s, detail=f"{frequency_hz} Hz {amplitude_uv} uV")
        scalp.add(scalp_uv, step, transients.sine(step.length, frequency_hz, amplitude_uv), CHAIN_SLOPE)
        truth.append(step)
    return Episode(scalp_uv, tuple(truth), tuple(Cue(step.start_s, step.detail) for step in truth))


def _add_blinks(rng: Generator, scalp: Scalp, scalp_uv: Signal, eyes_open: list[Span]) -> list[Span]:
    blinks = []
    for span in eyes_open:
        time_s = span.start_s
        while (time_s := round(time_s + rng.uniform(1.5, 7), 2)) < span.end_s - 1:
            blinks.append(Span("blink", time_s, time_s + transients.BLINK_S, sites=("Fp1", "Fp2")))
            scalp.add(scalp_uv, blinks[-1], transients.blink(rng, blinks[-1].length), EYES)
    return blinks


# These have both forms, and stand here as the pair. `CATALOG` has all.
SCENARIOS = {
    "awake": Scenario("At rest: alpha with the eyes closed, blinks with them open", 180, _awake),
    "anesthesia": Scenario("A propofol anesthetic, with a bolus too many, to emergence", 900, _anesthesia),
    "burst-suppression": Scenario(
        "Very deep anesthesia: bursts between flat stretches", 300, _burst_suppression
    ),
    "carotid": Scenario("Carotid surgery: the left side is clamped, then released", 240, clamp),
    "bilateral-seizure": Scenario("A frontal seizure that takes both sides", 300, _bilateral_seizure),
    "artifacts": Scenario("Hum, muscle, cautery, overvoltage, a lost lead and a dead input", 200, _artifacts),
    "calibration": Scenario("Sines of known frequency and amplitude", 120, _calibration, electrode_kohm=0.1),
}
