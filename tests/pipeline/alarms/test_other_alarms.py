import numpy as np
import pytest

from monitor.model.events import Readiness
from monitor.model.stream import Baseline
from monitor.model.trends import TREND_COLUMNS
from monitor.sources.simulated import SimulatedSource
from scripts.validation.alterations import LOST, faults
from scripts.validation.runs import run_signal, run_source
from tests.pipeline.patients import CLINICAL, RATE_HZ, during, patient, silenced


def with_fault(name, duration_s, end_s):
    signal_uv = patient(duration_s)
    signal_uv[during(65, end_s), 1] = faults(signal_uv[:, 1], RATE_HZ)[name][during(65, end_s)]
    return run_signal(signal_uv, RATE_HZ, Baseline(60))


@pytest.mark.parametrize("name", faults(np.zeros(RATE_HZ), RATE_HZ))
def test_no_fault_is_taken_for_a_change_in_the_brain(name):
    assert with_fault(name, 150, 130).events(*CLINICAL) == []


@pytest.mark.parametrize("name", LOST)
def test_a_lost_side_has_dashes_and_the_technical_alarm(name):
    run = with_fault(name, 90, 90)
    (alarm,) = run.events("alarm_signal")
    assert alarm.side == "R"
    assert 65 < alarm.time_s <= (81 if name == "cautery" else 68)
    assert [name for name in TREND_COLUMNS if np.isfinite(run.trend(name, 1)[76:]).any()] == ["quality_pct"]
    assert np.isfinite(run.trend("edge_hz", 0)[10:]).all()
    assert set(run.updates[-2].readiness.values()) == {Readiness.BLIND}


def test_a_lead_that_flickers_is_one_alarm():
    signal_uv = patient(60)
    for start_s in range(10, 40, 3):
        signal_uv[during(start_s, start_s + 1.5), 0] = 0
    (alarm,) = run_signal(signal_uv, RATE_HZ).events("alarm_signal")
    assert 39 < alarm.end_s <= 42


@pytest.mark.parametrize(("quiet_s", "sides"), [(0.8, []), (1.3, ["L", "R"])])
def test_suppression_above_the_limit_is_one_alarm_for_each_side(quiet_s, sides):
    signal_uv = silenced(patient(200), *((start, start + quiet_s) for start in range(5, 200, 10)))
    assert [each.side for each in run_signal(signal_uv, RATE_HZ).events("alarm_suppression")] == sides


def test_the_suppression_alarm_ends_once_the_share_has_fallen():
    alarm = run_signal(silenced(patient(160), (60, 75)), RATE_HZ).events("alarm_suppression")[0]
    assert alarm.time_s == pytest.approx(60 + 6 + 2, abs=1)
    assert alarm.end_s == pytest.approx(75 + 60 - 4.8 + 10, abs=1.5)
    assert alarm.text == "LEFT: suppression 25 %"


@pytest.mark.parametrize(
    ("scenario", "kinds"),
    [
        ("awake", set()),
        ("anesthesia", {"alarm_suppression"}),
        ("artifacts", set()),
        ("burst-suppression", {"alarm_suppression"}),
        ("bilateral-seizure", {"alarm_rhythmic"}),
    ],
)
def test_each_scenario_raises_its_own_alarm_and_no_other(scenario, kinds):
    assert {alarm.kind for alarm in run_source(SimulatedSource(scenario)).events(*CLINICAL)} == kinds
