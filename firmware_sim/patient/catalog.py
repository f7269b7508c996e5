"""Every name that `sim:` takes, and the scenarios that only the whole head can show."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from firmware_sim.patient import artifacts, transients
from firmware_sim.patient.episode import Cue, Episode, Span
from firmware_sim.patient.head import CHAIN_SLOPE, EYES, LEFT_TEMPORAL, RIGHTWARD, field
from firmware_sim.patient.scalps import HEAD, Scalp
from firmware_sim.patient.scenarios import EYES_CLOSED, ICTAL, POSTICTAL, SCENARIOS, SURGICAL, Scenario, clamp

HEAD_SUFFIX = ":19"


def _electrodes(rng: Generator, duration_s: int, scalp: Scalp) -> Episode:
    truth = (Span("lead_off", 80, 110, "R", sites=("T4",)), Span("dead", 140, 170, "L", sites=("C3",)))
    return Episode(scalp.ongoing(rng, duration_s, [(0, SURGICAL)]), truth)


def _spikes(rng: Generator, duration_s: int, scalp: Scalp) -> Episode:
    scalp_uv = scalp.ongoing(rng, duration_s, [(0, EYES_CLOSED)])
    truth = []
    time_s = 5.0
    while (time_s := round(time_s + rng.uniform(3, 15), 2)) < duration_s - 1:
        truth.append(span := Span("spike", time_s, time_s + 0.5, "R", sites=("F8",)))
        scalp.add(scalp_uv, span, transients.spike(rng, span.length), field(*span.sites, reach=0.5))
    return Episode(scalp_uv, tuple(truth))


def _focal_seizure(rng: Generator, duration_s: int, scalp: Scalp) -> Episode:
    seizure = Span("seizure", 150, 210, "L", sites=LEFT_TEMPORAL)
    spread = Span("spread", 167, 210, "L", sites=("Fp1", "F3", "C3"))
    slowing = Span("postictal", 210, 290, "L", sites=LEFT_TEMPORAL)
    clench = Span("emg", 182, 187, sites=("T3", "T4"))
    onset = [(150, EYES_CLOSED), (153, ICTAL._replace(background=7, delta=2)), (175, ICTAL), (209, ICTAL)]
    slowed = POSTICTAL._replace(background=8, alpha=8, beta=2.5)  # as a focal seizure leaves most fast waves
    after = [(212, slowed), (240, slowed), (290, EYES_CLOSED)]
    scalp_uv = scalp.ongoing(rng, duration_s, [*onset, (240, EYES_CLOSED)], onset + after, slowing.sites)
    during_uv = scalp_uv[:, seizure.samples_at(scalp.rate_hz)]
    during_uv += transients.focal_discharge(rng, during_uv.shape[1], focus=("F7", "T3", "T3"))
    for site in clench.sites:
        scalp.add(scalp_uv, clench, transients.clench(rng, clench.length), field(site, reach=0.5))
    return Episode(scalp_uv, (seizure, spread, clench, slowing))


def _interference(rng: Generator, duration_s: int, scalp: Scalp) -> Episode:
    """What reaches the scalp is added here. The cap acts out the faults of its electrodes."""
    scalp_uv = scalp.ongoing(rng, duration_s, [(0, SURGICAL)])
    seed = int(rng.integers(2**32))
    # A distant source falls off evenly over the head. This one is 1 from F3 to P3, and from F4 to P4.
    distant = CHAIN_SLOPE + 0.3 * RIGHTWARD
    added = {
        Span("periodic", 90, 130, detail="line 16.7 Hz"): partial(artifacts.with_line, size_uv=10 * distant),
        Span("periodic", 160, 200, detail="pulses 4.7 Hz"): partial(
            artifacts.with_pulses, size_uv=60 * distant
        ),
        Span("ecg", 230, 270): partial(artifacts.with_heartbeat, size_uv=30 * distant, seed=seed),
        Span("blink", 300, 340, sites=("Fp1", "Fp2")): partial(
            artifacts.with_blinks, size_uv=80 * EYES, seed=seed
        ),
    }
    for span, spoil in added.items():
        during = np.s_[:, span.samples_at(scalp.rate_hz)]
        scalp_uv[during] = spoil(scalp_uv[during].T, scalp.rate_hz).T
    faults = (
        Span("noise", 370, 410, "L", sites=("F3", "P3")),
        Span("drying", 440, 520, "R", sites=("F4", "P4")),
        Span("bridge", 550, 590),
        Span("sensor_check", 612, 623),
    )
    return Episode(scalp_uv, (*added, *faults), (Cue(160, "Stimulator on"), Cue(200, "Stimulator off")))


_on_head = partial(Scenario, scalp=HEAD)
_lobe = partial(clamp, sites=LEFT_TEMPORAL)

_NAMED = SCENARIOS | {
    "seizure": _on_head("A left temporal seizure that builds up, slows and spreads", 300, _focal_seizure),
    "lobe-ischemia": _on_head("A clamp that only the left temporal lobe feels", 240, _lobe),
    "electrodes": _on_head("One electrode of 19 comes off, and another dies", 200, _electrodes),
    "spikes": _on_head("At rest, with spikes at F8", 180, _spikes),
    "interference": _on_head("Artifacts that hide or imitate a finding, in turn", 660, _interference),
}

CATALOG = _NAMED | {
    name + HEAD_SUFFIX: replace(scenario, description="The same on 19 channels", scalp=HEAD)
    for name, scenario in _NAMED.items()
    if scenario.scalp is not HEAD
}


def find_scenario(name: str) -> Scenario | None:
    """A scenario that has only the head form answers to its name with or without the suffix."""
    return CATALOG.get(name) or _NAMED.get(name.removesuffix(HEAD_SUFFIX))
