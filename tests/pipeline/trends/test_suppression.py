import numpy as np
import pytest

from scripts.validation.alterations import band_noise
from scripts.validation.runs import run_signal
from scripts.validation.suppression import simulated_errors
from tests.pipeline.patients import RATE_HZ, during, silenced, tones


def active(duration_s):
    return tones(duration_s, (10, 50))


def stretches(signal_uv):
    return [(event.time_s, event.end_s) for event in run_signal(signal_uv, RATE_HZ).events("suppression")]


def test_share_bursts_and_spans_are_those_of_the_signal():
    spans_s = [(start, start + 4) for start in range(3, 120, 10)]
    run = run_signal(silenced(active(120), *spans_s), RATE_HZ)
    np.testing.assert_allclose(
        [(each.time_s, each.end_s) for each in run.events("suppression")], spans_s, atol=0.1
    )
    assert run.trend("suppression_pct")[-1] == pytest.approx(40, abs=1)
    assert run.trend("bursts_per_min")[-1] == 6


@pytest.mark.parametrize(("size_uv", "share_pct"), [(8, 100), (12, 0)])
def test_the_limit_is_ten_microvolts_peak_to_peak(size_uv, share_pct):
    assert run_signal(tones(62, (6, size_uv)), RATE_HZ).trend("suppression_pct")[-1] == share_pct


@pytest.mark.parametrize(("length_s", "count"), [(0.4, 0), (0.6, 1)])
def test_a_stretch_lasts_at_least_half_a_second(length_s, count):
    assert len(stretches(silenced(active(10), (5, 5 + length_s)))) == count


@pytest.mark.parametrize(("size_uv", "count"), [(14, 1), (60, 2)])
def test_a_blip_does_not_cut_a_stretch_but_a_short_burst_does(size_uv, count):
    signal_uv = silenced(active(15), (4, 12))
    signal_uv[during(8, 8.3)] = tones(0.3, (10, size_uv))
    assert len(stretches(signal_uv)) == count


def test_noise_above_30_hz_does_not_hide_suppression():
    signal_uv = silenced(active(15), (4, 12)) + band_noise(15 * RATE_HZ, RATE_HZ, 70, 95, 4)[:, np.newaxis]
    assert stretches(signal_uv) == [pytest.approx((4, 12), abs=0.1)]


@pytest.mark.parametrize("quiet_s", [(40, 50), (53, 63)], ids=["before", "after"])
def test_a_quiet_stretch_that_touches_a_dead_one_is_no_suppression(quiet_s):
    signal_uv = silenced(active(75), quiet_s)
    signal_uv[during(50, 53)] = 0
    run = run_signal(signal_uv, RATE_HZ)
    assert run.events("suppression") == []
    assert run.trend("suppression_pct")[-1] == 0
    assert run.trend("quality_pct")[68] == pytest.approx(100 * 17 / 30, abs=3)


def test_long_suppression_is_not_forgotten_when_the_lead_then_dies():
    signal_uv = silenced(active(200), (10, 190))
    signal_uv[during(190, 200)] = 0
    assert stretches(signal_uv) == [pytest.approx((10, 130), abs=1)]


def test_silence_that_leaps_to_the_rail_is_a_sensor_check():
    signal_uv = silenced(active(30), (10, 20))
    signal_uv[during(20, 20.2)] = 3000
    assert stretches(signal_uv) == []


def test_a_gap_is_no_suppression_and_ends_a_stretch():
    signal_uv = silenced(active(20), (5, 15))
    signal_uv[during(9, 11)] = np.nan
    np.testing.assert_allclose(stretches(signal_uv), [(5, 9), (11, 15)], atol=0.1)


def test_simulated_burst_suppression_is_within_three_points_of_its_truth():
    assert np.abs(simulated_errors(seed=7)).max() <= 3
