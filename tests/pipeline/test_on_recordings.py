"""The floors under the figures of docs/validation.md."""

import numpy as np
import pytest

from firmware_sim.patient.artifacts import with_heartbeat
from scripts.validation import edge, ischemia, suppression
from scripts.validation.runs import anesthesia, load, recordings, run_signal
from scripts.validation.spectra import differences
from tests.pipeline.patients import CLINICAL


@pytest.fixture(scope="module")
def operations(data):
    yield anesthesia(data, "refined")
    anesthesia.cache_clear()


def test_a_loss_is_named_within_8_s_in_every_subject(data):
    for signal_uv, rate_hz in ischemia.resting(data):
        for lead, side, start_s in ((0, "L", 60), (1, "R", 120)):
            changed_uv = ischemia.with_loss(signal_uv, rate_hz, [lead], start_s)
            assert ischemia.delay_s(changed_uv, rate_hz, side, start_s, profile="refined") <= 8


def test_untouched_resting_eeg_raises_no_alarm(data):
    for path in recordings(data, "resting"):
        assert run_signal(*load(path), ischemia.BASELINE).events(*CLINICAL) == []


@pytest.mark.parametrize("per_min", [110, 150])
def test_a_heartbeats_harmonic_is_no_line_and_hides_no_suppression(data, per_min):
    signal_uv, rate_hz = load(data / "anesthesia" / "case21.edf")
    bursts_uv = signal_uv[round(6700 * rate_hz) : round(6915 * rate_hz)]
    run = run_signal(with_heartbeat(bursts_uv, rate_hz, per_min, -50), rate_hz)
    assert run.events("periodic") == []
    assert run.trend("suppression_pct")[-1] == pytest.approx(34, abs=5)  # as without the heartbeat


def test_the_edge_tells_awake_from_anesthetized(data, operations):
    area, known_awake, known_anesthetized = edge.separation(data, "edge_hz")
    assert area >= 0.92
    assert min(known_awake, known_anesthetized) >= 0.85


def test_the_edge_is_halfway_within_8_s_of_a_splice(data, operations):
    assert np.median(edge.splice_delays_s(data, "edge_hz"), axis=1).max() <= 8


def test_the_labelled_suppression_is_found_to_half_a_second(operations):
    (run,) = (run for path, *_, run in operations if path.stem == "case21")
    for span_s in suppression.CASE21_S:
        assert suppression.found_as(run, *span_s) == [pytest.approx(span_s, abs=0.5)]


def test_sensor_checks_are_dead_and_no_suppression(operations):
    cases = [
        suppression.check_shares(run, suppression.sensor_checks(uv[:, 0], rate))
        for _, uv, rate, run in operations
    ]
    dead, suppressed = np.transpose(cases)
    assert dead.mean() > 0.9
    assert suppressed.max() < 0.05


def test_rhythmic_alarms_do_not_come_in_anesthesia(operations):
    assert [alarm for *_, run in operations for alarm in run.events("alarm_rhythmic")] == []


def test_spectral_trends_agree_with_scipy(operations):
    for sizes in differences(*operations[0][1:]).values():
        assert np.quantile(np.abs(sizes), 0.95) < 0.4
