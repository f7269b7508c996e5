import numpy as np
import pytest

import monitor
from monitor.model.events import Priority, Readiness
from monitor.model.settings import AlarmLimits
from monitor.model.stream import Baseline, LimitChange
from monitor.sources.simulated import SimulatedSource
from scripts.validation.alterations import band_noise, faults
from scripts.validation.ischemia import with_loss
from scripts.validation.ischemia_trials import Trial, read
from scripts.validation.runs import blocks, plain_setup, run_items, run_signal, run_source
from tests.pipeline.patients import RATE_HZ, during, patient, silenced


def alarms(signal_uv, *first):
    return run_signal(signal_uv, RATE_HZ, *first).events("alarm_ischemia")


def lost(duration_s, leads, start_s, end_s=None):
    signal_uv = patient(duration_s)
    span = during(start_s, end_s or duration_s)
    signal_uv[span] = with_loss(signal_uv, RATE_HZ, leads, 0)[span]
    return signal_uv


def add_fault(signal_uv, lead, name, start_s, end_s):
    signal_uv[during(start_s, end_s), lead] = faults(signal_uv[:, lead], RATE_HZ)[name][
        during(start_s, end_s)
    ]
    return signal_uv


@pytest.mark.parametrize("profile", ["refined", "1986"])
@pytest.mark.parametrize("rate_hz", [100, 125, 500])
@pytest.mark.parametrize(("lead", "side", "title"), [(0, "L", "LEFT"), (1, "R", "RIGHT")])
def test_a_loss_names_its_side_within_8_s(lead, side, title, rate_hz, profile):
    run = run_signal(with_loss(patient(75, rate_hz), rate_hz, [lead], 60), rate_hz, profile=profile)
    (alarm,) = run.updates[-2].alarms[:1]
    assert [each.side for each in run.events("alarm_ischemia")] == [side]
    assert 60 < alarm.since_s <= 68
    assert alarm.priority is Priority.HIGH
    assert alarm.text.startswith(f"{title}: fast activity lost (−")


def test_it_learns_for_45_s():
    updates = run_items(plain_setup(RATE_HZ), blocks(patient(47), RATE_HZ)).updates
    assert updates[42].readiness["alarm_ischemia"] is Readiness.LEARNING
    assert updates[45].readiness["alarm_ischemia"] is Readiness.ARMED


def test_a_lasting_asymmetry_is_the_usual():
    assert alarms(patient(120) * [0.35, 1]) == []


def test_it_does_not_learn_during_an_alarm_and_ends_on_recovery():
    (alarm,) = alarms(lost(1000, [0], 60, 970))
    assert 970 < alarm.end_s < 985


@pytest.mark.parametrize("start_s", [46, 200])
def test_a_fade_over_three_minutes_is_caught(start_s):
    assert [each.side for each in alarms(with_loss(patient(start_s + 180), RATE_HZ, [1], start_s, 180))] == [
        "R"
    ]


def test_a_loss_is_caught_after_the_anesthetic_has_tripled_both_sides():
    signal_uv = lost(260, [0], 240)
    signal_uv[during(100, 260)] *= 3
    assert 240 < alarms(signal_uv)[0].time_s <= 248


@pytest.mark.parametrize("lead", [0, 1], ids=["same side", "other side"])
@pytest.mark.parametrize("fault", ["cautery", "stuck at zero", "no samples", "muscle, 60 µV RMS"])
def test_a_raised_alarm_holds_through_artifacts(fault, lead):
    (alarm,) = alarms(add_fault(lost(140, [0], 60), lead, fault, 80, 110))
    assert (alarm.side, alarm.end_s) == ("L", 140)


def test_it_does_not_end_at_once_when_the_other_side_falls_too():
    assert alarms(with_loss(lost(130, [0], 60), RATE_HZ, [1], 90))[0].end_s == 130


def test_a_loss_is_caught_under_muscle_on_the_other_side():
    (alarm,) = alarms(add_fault(lost(120, [0], 90), 1, "muscle, 30 µV RMS", 70, 120))
    assert alarm.side == "L"
    assert 90 < alarm.time_s <= 100


@pytest.mark.parametrize(("start_s", "end_s"), [(0, 100), (60, 700)], ids=["while learning", "for long"])
def test_the_end_of_muscle_is_no_loss(start_s, end_s):
    signal_uv = patient(end_s + 30)
    signal_uv[during(start_s, end_s), 0] += band_noise((end_s - start_s) * RATE_HZ, RATE_HZ, 12, 60, 40)
    assert alarms(signal_uv) == []


def test_a_loss_on_both_sides_needs_a_baseline():
    signal_uv = lost(110, [0, 1], 70, 90)
    (alarm,) = alarms(signal_uv, Baseline(60))
    assert alarm.side == ""
    assert 70 < alarm.time_s <= 78
    assert 90 < alarm.end_s <= 100
    assert alarms(signal_uv) == []


def test_the_only_side_is_blind_until_it_has_a_baseline():
    signal_uv = lost(90, [0], 70)[:, :1]
    assert run_signal(signal_uv, RATE_HZ).updates[-1].readiness["alarm_ischemia"] is Readiness.BLIND
    assert [each.side for each in alarms(signal_uv, Baseline(60))] == ["L"]


def test_with_one_side_dead_the_other_goes_by_its_baseline():
    signal_uv = add_fault(lost(110, [0], 90), 1, "stuck at zero", 70, 110)
    assert [each.side for each in alarms(signal_uv, Baseline(60))] == ["L"]


@pytest.mark.parametrize(("length_s", "count"), [(7, 0), (20, 1)])
def test_against_the_baseline_only_a_long_silence_is_a_loss(length_s, count):
    assert len(alarms(silenced(patient(100), (70, 70 + length_s)), Baseline(60))) == count


def test_a_loss_that_comes_and_goes_does_not_chatter():
    signal_uv = lost(300, [0], 60)
    for start_s in range(75, 300, 30):
        signal_uv[during(start_s, start_s + 15)] = patient(300)[during(start_s, start_s + 15)]
    assert len(alarms(signal_uv)) == 2


def test_the_limit_is_a_setting():
    signal_uv = patient(100)
    signal_uv[during(60, 100), 0] *= 0.68
    assert alarms(signal_uv) == []
    assert alarms(signal_uv, LimitChange(0, AlarmLimits(ischemia_pct=80)))[0].side == "L"


def test_the_simulated_clamp_raises_it_and_the_release_ends_it():
    run = run_source(SimulatedSource("carotid"))
    (clamp, release), (alarm,) = run.events("mark"), run.events("alarm_ischemia")
    assert alarm.side == "L"
    assert clamp.time_s < alarm.time_s < clamp.time_s + 12
    assert release.time_s < alarm.end_s < release.time_s + 25
    assert np.nanmax(run.trend("asymmetry_pct")) > 50


def test_hum_in_the_minute_before_does_not_lower_the_baseline():
    hummed = add_fault(patient(90), 0, "hum 2 Hz off, 200 µV", 20, 50)
    clean_pct, hummed_pct = (
        run_signal(each, RATE_HZ, Baseline(60)).trend("fast_pct")[-10:].mean()
        for each in (patient(90), hummed)
    )
    assert hummed_pct == pytest.approx(clean_pct, rel=0.1)


@pytest.mark.parametrize(("scenario", "place"), [("lobe-ischemia", "LEFT temporal"), ("carotid:19", "LEFT")])
def test_the_simulated_head_gives_one_alarm_with_its_place(scenario, place):
    case = monitor.analyze(f"sim:{scenario}", baseline_s=60)
    (text,) = case.events["text"][case.events["kind"] == "alarm_ischemia"]
    assert text.startswith(place)


@pytest.mark.parametrize("case", ["case05", "case07"])
def test_a_real_anesthetic_and_the_waking_from_it_are_no_ischemia(data, case):
    assert Trial.of(*read(data / "anesthesia" / f"{case}.edf"), 900).events() == []
