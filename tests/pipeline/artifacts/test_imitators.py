"""Heartbeats, blinks, noise, bridges, sensor checks, bad spans, and an awake EEG of low voltage."""

import numpy as np
import pytest

import monitor
from firmware_sim.patient import artifacts
from monitor.model.events import Event, Readiness
from monitor.model.stream import BadSpan, Baseline, Samples
from monitor.sources.simulated import SimulatedSource
from scripts.validation.alterations import band_noise
from scripts.validation.runs import plain_setup, run_items, run_signal
from tests.pipeline.patients import CLINICAL, RATE_HZ, during, flat, patient, silenced
from tests.signals import cut


def spans(run, kind):
    return [(event.time_s, event.end_s) for event in run.events(kind)]


def awake(duration_s, rms_uv):
    """One side, with as much beta as alpha."""
    count = duration_s * RATE_HZ
    both_uv = band_noise(count, RATE_HZ, 1, 25, 0.8 * rms_uv) + band_noise(
        count, RATE_HZ, 0.5, 3, 0.6 * rms_uv, 1
    )
    return both_uv[:, np.newaxis]


@pytest.mark.parametrize(("per_min", "size_uv"), [(50, 50), (72, 20), (110, -30), (140, 50)])
def test_a_heartbeat_on_flat_eeg_is_no_burst(per_min, size_uv):
    run = run_signal(artifacts.with_heartbeat(flat(70)[:, :1], RATE_HZ, per_min, size_uv), RATE_HZ)
    assert run.trend("suppression_pct")[-1] >= 90
    assert run.trend("bursts_per_min")[-1] <= 3
    assert int(run.events("ecg")[0].text.split()[0]) == pytest.approx(per_min, rel=0.1)
    assert run.events("periodic", "noise") == []


def test_a_suppressed_eeg_has_no_edge():
    edge_hz = run_signal(silenced(patient(50), (20, 35)), RATE_HZ).trend("edge_hz")
    assert np.isnan(edge_hz[29:35]).all()
    assert np.isfinite(edge_hz[[19, 24, 40]]).all()


def test_an_awake_eeg_of_low_voltage_is_no_suppression_until_it_falls_silent():
    share_pct = run_signal(silenced(awake(120, 2), (60, 120)), RATE_HZ).trend("suppression_pct")
    assert share_pct[59] < 3
    assert share_pct[-1] > 85


def test_blinks_are_named_and_do_not_slow_the_numbers():
    clean_uv = awake(60, 6)
    clean, blinking = (
        run_signal(each_uv, RATE_HZ)
        for each_uv in (clean_uv, artifacts.with_blinks(clean_uv, RATE_HZ, 15, 150))
    )
    assert clean.events("blink") == []
    assert len(blinking.events("blink")) >= 13
    for name, within_hz in (("edge_hz", 0.4), ("median_hz", 1.5)):
        assert blinking.trend(name)[20:].mean() == pytest.approx(clean.trend(name)[20:].mean(), abs=within_hz)


@pytest.mark.parametrize("rms_uv", [0.5, 3])
def test_white_noise_is_no_brain(rms_uv):
    signal_uv = patient(110)
    signal_uv[during(70, 100), 1] = artifacts.as_white_noise(signal_uv[during(70, 100), 1], rms_uv)
    run = run_signal(signal_uv, RATE_HZ, Baseline(60))
    assert spans(run, "noise") == [pytest.approx((70, 100), abs=2)]
    assert [each.text for each in run.events("alarm_signal")] == ["RIGHT: no EEG, only noise"]
    assert run.events(*CLINICAL) == []
    assert not (run.trend("suppression_pct", 1)[82:] > 2).any()


@pytest.mark.parametrize(
    ("gain", "hum_uv", "kinds"), [(0.4, 400, {"noise", "alarm_signal"}), (1, 400, set())]
)
def test_an_electrode_dries_if_hum_grows_as_the_eeg_fades(gain, hum_uv, kinds):
    signal_uv = patient(140)
    signal_uv[during(70, 140), 0] = artifacts.drying(signal_uv[during(70, 140), 0], RATE_HZ, gain, hum_uv)
    run = run_signal(signal_uv, RATE_HZ, Baseline(60))
    assert {each.kind for each in run.events("noise", "alarm_signal", *CLINICAL)} == kinds


def test_the_noise_of_putting_electrodes_on_is_not_what_a_lead_fades_from():
    signal_uv = patient(60)[:, :1] / 2
    signal_uv[during(0, 9)] *= 4
    signal_uv[during(6, 60)] = artifacts.with_line(signal_uv[during(6, 60)], RATE_HZ, 50, 300)
    assert run_signal(signal_uv, RATE_HZ).events("noise", "alarm_signal") == []


def test_a_bridge_is_named_on_both_sides_and_is_one_alarm():
    signal_uv = patient(50)
    signal_uv[during(10, 40)] = artifacts.bridged(signal_uv[during(10, 40)])
    run = run_signal(signal_uv, RATE_HZ)
    assert spans(run, "bridge") == [pytest.approx((10, 40), abs=2)] * 2
    assert len(run.events("alarm_signal")) == 1
    assert run.trend("quality_pct")[39] < 70


@pytest.mark.parametrize("sizes", [[10**5], [60, 400]])
def test_a_sensor_check_is_one_event_with_dashes_and_no_alarm(sizes):
    signal_uv = patient(90)[:, :1] / 2
    signal_uv[during(60, 73)] = artifacts.as_sensor_check(signal_uv[during(60, 73)], RATE_HZ)
    run = run_items(plain_setup(RATE_HZ, "L"), [Baseline(55), *map(Samples, cut(signal_uv, sizes))])
    assert [each.kind for each in run.events() if each.time_s > 58] == ["sensor_check"]
    assert spans(run, "sensor_check") == [pytest.approx((60, 73), abs=0.5)]
    assert np.isnan(run.trend("fast_uv_per_s")[63:73]).all()


def test_a_small_sensor_check_under_a_line_is_no_suppression():
    signal_uv = patient(90)[:, :1] / 4
    signal_uv[during(60, 73)] = artifacts.as_sensor_check(signal_uv[during(60, 73)], RATE_HZ).clip(-60, 60)
    signal_uv += band_noise(len(signal_uv), RATE_HZ, 1, 10, 0.5)[:, np.newaxis]
    run = run_signal(artifacts.with_line(signal_uv, RATE_HZ, 16.7, 10), RATE_HZ, Baseline(55))
    assert spans(run, "sensor_check") == [pytest.approx((60, 73), abs=0.5)]
    assert run.events(*CLINICAL) == []


def test_a_lead_that_dies_like_a_check_has_its_alarm_after_the_longest_one():
    signal_uv = patient(50)[:, :1] / 2
    signal_uv[during(20, 50)] = artifacts.as_sensor_check(np.zeros((40 * RATE_HZ, 1)), RATE_HZ)[during(0, 30)]
    assert [each.time_s for each in run_signal(signal_uv, RATE_HZ).events("alarm_signal")] == [35]


def test_a_lone_spike_in_a_lively_eeg_leaves_the_alarms_armed():
    signal_uv = patient(70) / 4
    signal_uv[during(60, 60.02)] += 100
    run = run_items(plain_setup(RATE_HZ), map(Samples, cut(signal_uv, [RATE_HZ])))
    assert {update.readiness["alarm_ischemia"] for update in run.updates[55:]} == {Readiness.ARMED}


def test_what_follows_a_pulled_electrode_is_no_check():
    signal_uv = patient(50)[:, :1] / 2
    signal_uv[during(25, 25.2)] += 2000
    signal_uv[during(30, 41)] = artifacts.as_sensor_check(signal_uv[during(30, 41)], RATE_HZ)
    run = run_signal(signal_uv, RATE_HZ)
    assert run.events("sensor_check") == []
    assert run.events("alarm_signal")


def test_the_simulated_artifacts_are_named_in_their_time_and_raise_no_clinical_alarm():
    events = monitor.analyze("sim:interference", baseline_s=80).events
    # A heartbeat and blinks are too small to matter beside this patient's EEG.
    truth = [span for span in SimulatedSource("interference").truth if span.kind not in ("ecg", "blink")]
    named = events[np.isin(events["kind"], ("periodic", "noise", "bridge", "sensor_check"))]
    assert len(named) == sum(1 if span.side else 2 for span in truth)
    for span in truth:
        its = named[(named["time_s"] < span.end_s) & (named["end_s"] > span.start_s)]
        assert set(its["kind"]) == {span.kind.replace("drying", "noise")}
        assert sorted(its["side"]) == list(span.side or "LR")
        assert its["end_s"] == pytest.approx(span.end_s, abs=6)
    assert not np.isin(events["kind"], (*CLINICAL, "alarm_depth")).any()


def test_a_bad_span_does_not_count_and_raises_nothing():
    signal_uv = silenced(patient(130), (70, 90))
    signal_uv[during(90, 100), 0] = 0
    run = run_signal(signal_uv, RATE_HZ, Baseline(60), BadSpan(69, 33, "BAD_move"), BadSpan(128, np.inf))
    assert run.events("bad") == [Event(69, 102, "", "bad", "BAD_move"), Event(128, 130, "", "bad")]
    assert run.events("suppression", "alarm_signal", *CLINICAL) == []
    assert run.trend("quality_pct", 1)[100] == 0
    assert np.isnan(run.trend("amplitude_uv", 1)[76:104]).all()
