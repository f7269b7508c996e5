"""The monitor's artifact flags against the simulator's ground truth."""

import numpy as np
import pytest

from firmware_sim.packets import Status
from firmware_sim.patient import SCENARIOS
from monitor.model.settings import Settings, SourceOptions
from monitor.model.stream import Impedance, Samples
from monitor.montage.choose import choose_montage
from monitor.pipeline.waves import WaveStage
from monitor.sources.simulated import SimulatedSource

# What else may be flagged with each: the knife drives the ADC to its rails, and a loose lead hums and hisses.
COMPANIONS = {"cautery": Status.OVERVOLTAGE, "lead_off": Status.MAINS | Status.EMG}

SETUPS = pytest.mark.parametrize(
    ("profile", "mains_hz", "seed"), [("refined", 60, 0), ("1986", 60, 1), ("refined", 50, 2)]
)


def monitored(source, profile):
    """The flags of each sample, shaped (2, samples), and the waves."""
    stage = WaveStage(choose_montage(source.info), Settings(profile=profile), source.info.phase_locked)
    findings = [stage.push(item) for item in source.read([0, 1]) if isinstance(item, Samples | Impedance)]
    findings.append(stage.finish())
    return np.hstack([each.status for each in findings]), np.concatenate([each.waves for each in findings])


@SETUPS
def test_each_artifact_is_flagged_with_its_kind_on_its_side_and_is_gone_within_2_s(profile, mains_hz, seed):
    source = SimulatedSource("artifacts", SourceOptions(seed=seed), mains_hz=mains_hz)
    status, _ = monitored(source, profile)
    assert [span.kind for span in source.truth] == [flag.name.lower() for flag in Status]
    for span in source.truth:
        flag, start, stop = Status[span.kind.upper()], span.samples.start, span.samples.stop
        during = status[span.channels, start + 960 : stop]
        assert np.mean(during & flag != 0, axis=1).min() > 0.95, span
        assert not (during & ~(flag | COMPANIONS.get(span.kind, 0))).any(), span
        status[span.channels, start - 24 : stop + 2 * 960] = 0  # a resampler smears an onset a little
    assert not status.any()


@SETUPS
@pytest.mark.parametrize("name", [name for name in SCENARIOS if name != "artifacts"])
def test_under_one_percent_of_a_clean_scenario_is_flagged(name, profile, mains_hz, seed):
    status, waves = monitored(SimulatedSource(name, SourceOptions(seed=seed), mains_hz=mains_hz), profile)
    assert np.mean(status != 0, axis=1).max() < 0.01
    assert np.mean(waves["status"] != 0) < 0.01
