import numpy as np
import pytest

import monitor
from firmware_sim.patient.artifacts import with_line, with_pulses
from monitor.model.stream import Baseline, Samples
from monitor.pipeline.artifacts.line_search import find_sines
from scripts.validation.alterations import band_noise, lose_fast
from scripts.validation.runs import plain_setup, run_items, run_signal
from tests.pipeline.patients import CLINICAL, RATE_HZ, during, flat, patient, tones
from tests.signals import cut, sine


def fast_uv_per_s(run):
    return run.trend("fast_uv_per_s")[-15:].mean()


@pytest.mark.parametrize(
    ("spoil", "rate_hz", "text"),
    [
        (lambda *given: with_line(*given, 16.7, 30), 250, "line at 16.7 Hz"),
        (lambda *given: with_line(*given, 33.3, 20), 173.61, "line at 33.3 Hz"),
        (lambda *given: with_pulses(*given, 4.7, 60), 125, "pulses at 4.7 a second"),
        (lambda *given: with_pulses(*given, 1.3, -200), 250, "pulses at 1.3 a second"),
        (lambda *given: with_pulses(*given, 9.0, 100), 1000, "pulses at 9.0 a second"),
    ],
)
def test_it_is_named_with_its_rate_and_taken_out(spoil, rate_hz, text):
    clean_uv = patient(40, rate_hz)[:, :1] / 3
    clean, spoiled = run_signal(clean_uv, rate_hz), run_signal(spoil(clean_uv, rate_hz), rate_hz)
    assert [(each.text, each.end_s) for each in spoiled.events("periodic")] == [
        (text, pytest.approx(40, abs=1))
    ]
    assert fast_uv_per_s(spoiled) == pytest.approx(fast_uv_per_s(clean), rel=0.15)
    assert spoiled.trend("quality_pct")[-1] < 90 < clean.trend("quality_pct")[-1]
    assert clean.events("periodic") == spoiled.events("alarm_signal") == []


@pytest.mark.parametrize("spoil", [with_line, with_pulses])
def test_suppression_shows_through_it(spoil):
    assert run_signal(spoil(flat(75), RATE_HZ), RATE_HZ).trend("suppression_pct")[-1] > 90


@pytest.mark.parametrize("spoil", [with_line, with_pulses])
def test_nothing_is_left_of_the_remover_once_it_has_stopped(spoil):
    clean_uv = patient(45)[:, :1] / 4
    signal_uv = np.concatenate([spoil(clean_uv[during(0, 25)], RATE_HZ), clean_uv[during(25, 45)]])
    runs = [run_signal(each_uv, RATE_HZ) for each_uv in (clean_uv, signal_uv)]
    (event,) = runs[1].events("periodic")
    assert 25 <= event.end_s <= 29
    np.testing.assert_allclose(*(run.updates[0].trace_uv[:, 33 * 960 :] for run in runs), atol=0.1)


@pytest.mark.parametrize(("hz", "size_uv", "kind"), [(25, 120, "alarm_ischemia"), (11.1, 40, "alarm_signal")])
def test_a_loss_that_begins_with_a_line_is_told_or_the_line_is(hz, size_uv, kind):
    signal_uv = lose_fast(patient(96)[:, 0], RATE_HZ, 80)[:, np.newaxis]
    signal_uv[during(80, 96)] = with_line(signal_uv[during(80, 96)], RATE_HZ, hz, size_uv)
    (alarm,) = run_signal(signal_uv, RATE_HZ, Baseline(60)).events("alarm_signal", *CLINICAL)
    assert alarm.kind == kind
    assert 80 < alarm.time_s <= 95


@pytest.mark.parametrize(("hz", "size_uv"), [(4.1, 30), (5.3, 20), (5.3, 30), (6.2, 80)])
def test_a_theta_line_raises_no_clinical_alarm_before_it_is_found(hz, size_uv):
    signal_uv = patient(110) / 2
    signal_uv[during(80, 110), 0] = with_line(signal_uv[during(80, 110), 0], RATE_HZ, hz, size_uv)
    run = run_signal(signal_uv, RATE_HZ, Baseline(60))
    assert run.events("periodic")
    assert run.events(*CLINICAL) == []


@pytest.mark.parametrize("wander_rad", [0, 0.4])
def test_a_line_is_followed_as_its_phase_wanders_or_leaps(wander_rad):
    clean_uv, time_s = patient(80)[:, :1] / 3, np.arange(80 * RATE_HZ)[:, np.newaxis] / RATE_HZ
    phase = 2 * np.pi * 16.7 * time_s + wander_rad * np.sin(2 * np.pi * time_s / 20) + 1.5 * (time_s > 30)
    clean, spoiled = (run_signal(clean_uv + each_uv, RATE_HZ) for each_uv in (0, 15 * np.sin(phase)))
    assert fast_uv_per_s(spoiled) == pytest.approx(fast_uv_per_s(clean), rel=0.15)


def test_the_blocks_change_nothing():
    signal_uv = patient(40) / 3
    signal_uv[during(3, 30), 0] = with_line(signal_uv[during(3, 30), 0], RATE_HZ, size_uv=20)
    signal_uv[during(8, 33), 1] = with_pulses(signal_uv[during(8, 33), 1], RATE_HZ)
    signal_uv[during(20, 20.2)] = np.nan
    whole, pieces = (
        run_items(plain_setup(RATE_HZ), map(Samples, cut(signal_uv, sizes)))
        for sizes in ([10**5], [1, 37, 700])
    )
    assert len(whole.events("periodic")) == 2
    assert whole.events() == pieces.events()
    np.testing.assert_array_equal(
        *(np.hstack([each.trace_uv for each in run.updates]) for run in (whole, pieces))
    )


@pytest.mark.parametrize(
    "signal_uv",
    [
        pytest.param(tones(70, (16.7, 40), (3, 60)), id="test sines"),
        pytest.param(
            patient(70)[:, :1] + band_noise(70 * RATE_HZ, RATE_HZ, 9.7, 10.3, 25)[:, None], id="alpha"
        ),
        pytest.param(
            patient(35)[:, :1] + sine(4, 200, 35, RATE_HZ)[:, None], id="a seizure as even as a sine"
        ),
    ],
)
def test_these_are_left_alone(signal_uv):
    run = run_signal(signal_uv, RATE_HZ)
    assert run.events("periodic") == []
    waves = np.concatenate([update.waves for update in run.updates])
    np.testing.assert_array_equal(
        waves["amplitude_uv"], monitor.find_waves(signal_uv, RATE_HZ)["amplitude_uv"]
    )


@pytest.mark.parametrize(
    ("spoil", "cause"), [(with_line, "line at 16.7 Hz"), (with_pulses, "pulses at 4.7 a second")]
)
def test_the_1986_profile_takes_nothing_out_and_says_why_it_is_blind(spoil, cause):
    signal_uv = spoil(patient(20)[:, :1] / 4, RATE_HZ)
    run = run_signal(signal_uv, RATE_HZ, profile="1986")
    assert [each.text for each in run.events("alarm_signal")] == [f"LEFT: periodic interference ({cause})"]
    alone = monitor.find_waves(signal_uv, RATE_HZ, profile="1986")
    np.testing.assert_array_equal(run.updates[0].waves["amplitude_uv"], alone["amplitude_uv"])


def test_each_window_is_searched_at_the_same_seconds_in_any_blocks():
    signal_uv = np.concatenate([np.zeros(60 * 120), sine(17, 20, 130, 120)]).astype(np.float32)
    whole = find_sines(signal_uv, 0, 130)
    one_by_one = {}
    for second in range(130):
        one_by_one |= find_sines(signal_uv[: (61 + second) * 120], second, 1)
    assert {end: len(peaks) for end, peaks in whole.items()} == {
        end: len(peaks) for end, peaks in one_by_one.items()
    }
