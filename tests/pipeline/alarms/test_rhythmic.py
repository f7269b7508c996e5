import functools
from dataclasses import replace

import numpy as np
import pytest

import monitor
from firmware_sim.patient.head import HEAD_RATE_HZ, SITES, field
from monitor.model.events import Readiness
from monitor.model.settings import SENSITIVITIES, AlarmLimits, Settings
from monitor.model.stream import LimitChange, Samples
from monitor.montage.choose import choose_montage
from monitor.pipeline.alarms.rhythmic import THRESHOLDS
from monitor.pipeline.updates import Setup
from monitor.sources.simulated import SimulatedSource
from scripts.validation import seizure_trials, seizures
from scripts.validation.alterations import band_noise
from scripts.validation.runs import blocks, plain_setup, run_items, run_signal
from tests.pipeline.patients import CLINICAL, RATE_HZ, during, patient
from tests.signals import sine

KIND = "alarm_rhythmic"


@functools.cache
def simulated(name):
    source = SimulatedSource(name)
    items = source.read(range(len(SITES)))
    return source.info, np.concatenate([item.values for item in items if isinstance(item, Samples)])


def on_head(values_uv, *pair, montage="auto"):
    info = simulated("seizure")[0]
    chosen = choose_montage(info, *pair, montage_name=montage)
    return run_items(Setup(info, chosen, Settings()), blocks(values_uv[:, chosen.columns], 60 * HEAD_RATE_HZ))


def discharge(first_hz, last_hz, size_uv, duration_s):
    """A rhythm that slows, and wavers as a brain's does."""
    count = duration_s * RATE_HZ
    hz = np.linspace(first_hz, last_hz, count) * (1 + band_noise(count, RATE_HZ, 0.05, 0.5, 0.04))
    return size_uv / 2 * np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ)


def with_left(*added, duration_s=160):
    """Each is a start and a waveform."""
    signal_uv = patient(duration_s)
    for start_s, wave_uv in added:
        signal_uv[start_s * RATE_HZ :][: len(wave_uv), 0] += wave_uv
    return signal_uv.clip(-500, 500)


def alarms(signal_uv, *first):
    return run_signal(signal_uv, RATE_HZ, *first).events(KIND)


def test_the_simulated_seizure_is_one_event_with_its_side_region_and_frequency():
    run = on_head(simulated("seizure")[1])
    (alarm,) = run.events(*CLINICAL)
    assert (alarm.kind, alarm.side) == (KIND, "L")
    assert alarm.lead in ("F7-T3", "T3-T5")
    assert alarm.text in [f"LEFT temporal: possible seizure, {hz} Hz" for hz in (5.5, 6.0, 6.5)]
    assert 159 <= alarm.time_s <= 165
    assert 210 < alarm.end_s <= 240
    score = run.trend("seizure_score")
    assert np.isnan(score[:44]).all()
    assert score[44:150].max() < 0.1 < 0.9 < score[170:205].min()
    assert np.argmax(score >= 0.5) + 1 == alarm.time_s
    np.testing.assert_array_equal(score, run.trend("seizure_score", 9))


def test_the_pair_alone_names_the_region_too():
    (alarm,) = on_head(simulated("seizure")[1], "T3", "T4", montage="pair").events(KIND)
    assert (alarm.lead, alarm.text.split(":")[0]) == ("T3", "LEFT temporal")


@pytest.mark.parametrize("times", [1, 3])
def test_muscle_does_not_hide_a_seizure(times):
    values_uv, rng = simulated("seizure")[1][: 190 * HEAD_RATE_HZ].copy(), np.random.default_rng(0)
    values_uv[150 * HEAD_RATE_HZ :] += times * seizure_trials.added_uv(
        "muscle", 40 * HEAD_RATE_HZ, HEAD_RATE_HZ, rng
    )
    (alarm,) = on_head(values_uv).events(KIND)
    assert alarm.side == "L"
    assert alarm.time_s <= 175


@pytest.mark.parametrize("kind", seizure_trials.IMITATIONS)
def test_what_imitates_a_seizure_does_not_raise_it(kind):
    values_uv, rng = simulated("seizure")[1][: 120 * HEAD_RATE_HZ].copy(), np.random.default_rng(1)
    values_uv[80 * HEAD_RATE_HZ :] += seizure_trials.added_uv(kind, 40 * HEAD_RATE_HZ, HEAD_RATE_HZ, rng)
    assert on_head(values_uv).events(KIND) == []


def test_a_noisy_electrode_does_not_raise_it():
    values_uv = simulated("seizure")[1][: 120 * HEAD_RATE_HZ].copy()
    values_uv[80 * HEAD_RATE_HZ :, SITES.index("T4")] += band_noise(40 * HEAD_RATE_HZ, HEAD_RATE_HZ, 2, 8, 50)
    assert on_head(values_uv).events(KIND) == []


def test_a_seizure_that_begins_on_both_sides_says_so():
    values_uv = simulated("seizure")[1][: 120 * HEAD_RATE_HZ].copy()
    values_uv[80 * HEAD_RATE_HZ :] += np.outer(discharge(3.5, 2.8, 250, 40), field("Fz", reach=0.9))
    (alarm,) = on_head(values_uv).events(KIND)
    assert alarm.text.endswith("Hz, on both sides")


@pytest.mark.parametrize(("first_hz", "last_hz", "size_uv"), [(3.5, 2.5, 700), (6, 4, 120), (12, 9, 150)])
def test_a_rhythm_that_evolves_raises_it_after_ten_seconds(first_hz, last_hz, size_uv):
    run = run_signal(with_left((80, discharge(first_hz, last_hz, size_uv, 30))), RATE_HZ)
    (alarm,) = run.events(*CLINICAL, "alarm_signal")
    assert (alarm.kind, alarm.side) == (KIND, "L")
    assert 89 <= alarm.time_s <= 95
    assert 110 < alarm.end_s <= 135
    assert float(alarm.text.split()[-2]) == pytest.approx(first_hz, rel=0.2)


def test_one_lead_is_enough():
    assert len(alarms(with_left((80, discharge(6, 4, 150, 30)))[:, :1])) == 1


@pytest.mark.parametrize(
    "wave_uv",
    [
        pytest.param(discharge(5, 4, 200, 7), id="short"),
        pytest.param(discharge(1.2, 0.8, 200, 30), id="slow"),
        pytest.param(sine(10, 60, 30, RATE_HZ), id="alpha"),
        pytest.param(sine(3, 200, 60, RATE_HZ), id="a pump"),
        pytest.param(sine(5.25, 120, 60, RATE_HZ), id="a pump between two lines"),
        pytest.param(discharge(4, 3, 2000, 30), id="railed"),
    ],
)
def test_other_large_waves_do_not(wave_uv):
    assert alarms(with_left((80, wave_uv))) == []


def test_a_rhythm_that_was_always_there_does_not():
    assert alarms(with_left((0, discharge(5, 4.5, 200, 160)))) == []


def test_a_long_seizure_is_not_learned_as_the_usual():
    (alarm,) = alarms(with_left((80, discharge(6, 4, 150, 600)), duration_s=730))
    assert 680 < alarm.end_s <= 705


def test_a_seizure_does_not_hide_the_next():
    wave_uv = discharge(6, 4, 120, 40)
    found = alarms(with_left((80, wave_uv), (180, wave_uv), duration_s=230))
    assert [alarm.time_s for alarm in found] == pytest.approx([91, 191], abs=3)


def test_each_sensitivity_raises_it_at_its_own_score():
    signal_uv = with_left((80, discharge(6, 4, 100, 60) * np.linspace(0, 1, 60 * RATE_HZ)))
    assert tuple(THRESHOLDS) == SENSITIVITIES
    times_s = []
    for sensitivity, threshold in THRESHOLDS.items():
        run = run_signal(
            signal_uv, RATE_HZ, LimitChange(10, replace(AlarmLimits(), seizure_sensitivity=sensitivity))
        )
        times_s.append(run.events(KIND)[0].time_s)
        assert times_s[-1] == np.argmax(run.trend("seizure_score") >= threshold) + 1
    assert times_s[0] > times_s[2]


def test_without_signal_the_score_is_unknown_and_the_alarm_blind():
    signal_uv = patient(100)
    signal_uv[during(70, 100)] = 0
    run = run_signal(signal_uv, RATE_HZ)
    assert run.updates[0].readiness[KIND] is Readiness.ARMED
    assert run.updates[1].readiness[KIND] is Readiness.BLIND
    assert np.isnan(run.trend("seizure_score")[75:]).all()
    assert np.isnan(run.updates[1].details["rhythmicity"][-2:]).all()


def test_the_cut_into_blocks_changes_nothing():
    signal_uv = with_left((55, discharge(6, 4, 150, 20)), duration_s=100)
    whole, cut = (run_items(plain_setup(RATE_HZ), blocks(signal_uv, length)) for length in (10**6, 333))
    assert whole.events(KIND) == cut.events(KIND) != []
    np.testing.assert_allclose(whole.trend("seizure_score"), cut.trend("seizure_score"), rtol=1e-9)
    shares = [
        np.vstack([each.details["rhythmicity"] for each in run.updates if each.details])
        for run in (whole, cut)
    ]
    np.testing.assert_array_equal(*shares)


def test_rhythmicity_is_the_share_of_time_in_trains():
    noise_uv = band_noise(40 * RATE_HZ, RATE_HZ, 1, 25, 20)
    signal_uv = np.column_stack([discharge(5, 5, 100, 40) + noise_uv / 10, noise_uv])
    left, right = run_signal(signal_uv, RATE_HZ).updates[0].details["rhythmicity"][-2:]
    assert left[9] > 0.9  # 5 Hz
    assert left[:6].max() == left[13:].max() == pytest.approx(0, abs=0.1)
    assert right.max() < 0.2


def test_the_real_seizure_is_one_event(data):
    for options in ({}, {"left": "T3", "right": "T4", "montage": "pair"}):
        kinds = monitor.analyze(data / "seizure" / "temporal.edf", **options).events["kind"]
        assert list(kinds).count(KIND) == 1


def test_the_real_seizure_is_told_within_30_s_of_its_rise(data):
    for delays_s in seizures.temporal_delays_s(data).values():
        assert all(0 <= delay_s <= 30 for delay_s in delays_s)
