"""The wave stage with its spans: what is flagged, on which side, and from when to when."""

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.packets import GAP, Status
from monitor.model.settings import Settings
from monitor.model.stream import Channel, Gap, Impedance, LockLost, Samples
from monitor.montage.leads import Lead, Montage
from monitor.pipeline.screening import screen
from monitor.pipeline.spans import Spans
from monitor.pipeline.waves import WaveStage
from monitor.system.errors import InputError
from tests.signals import cut, eeg_like, noise, sine

SIDES = (Lead("C3", "L", (0,)), Lead("C4", "R", (1,)))


def stage_of(rate_hz=250, leads=SIDES, phase_locked=False, **channel):
    return WaveStage(Montage(leads, (0, 1), (Channel("", rate_hz, **channel),) * 2), Settings(), phase_locked)


def events_of(stage, *items, sides="LR"):
    spans = Spans([Lead(side, side, ()) for side in sides])
    events = [event for item in items for event in spans.push(stage.push(item))]
    events += spans.push(stage.finish()) + spans.finish()
    return [(event.kind, event.side, event.time_s, event.end_s) for event in events]


def near(kind, side, start_s, end_s, within_s=0.35):
    return kind, side, pytest.approx(start_s, abs=within_s), pytest.approx(end_s, abs=within_s)


def two_sides(duration_s=20, rate_hz=250):
    return np.column_stack([eeg_like(duration_s, rate_hz, seed) for seed in (0, 1)])


@pytest.mark.parametrize("rate_hz", [125, 250, 2000])
@pytest.mark.parametrize("kind", ["emg", "cautery", "dead", "flat"])
def test_a_span_has_the_artifacts_side_and_true_times(rate_hz, kind):
    values = two_sides(20, rate_hz)
    inside = values[8 * rate_hz : 12 * rate_hz, 1]
    white = noise(np.sqrt(rate_hz / 250), 4, rate_hz)
    inside[:] = {"emg": inside + 20 * white, "cautery": 170 * white, "dead": 0, "flat": 0.05 * white}[kind]
    events = events_of(stage_of(rate_hz), Samples(values))
    assert near(kind.replace("flat", "dead"), "R", 8, 12) in events
    assert all(side == "R" and start_s > 7.5 and end_s < 13 for _, side, start_s, end_s in events)


def test_a_floating_lead_is_dead_but_a_brain_under_as_much_hum_is_not():
    values = two_sides() + sine(50, 2000, 20, 250)[:, np.newaxis]
    values[2000:3000, 0] = sine(50, 2000, 4, 250) + noise(1, 4, 250)
    events = events_of(stage_of(), Samples(values))
    assert [event for event in events if event[0] == "dead"] == [near("dead", "L", 8, 12, within_s=0.7)]


def test_hum_that_leaps_as_the_eeg_goes_is_a_lost_lead_but_steady_hum_is_not():
    values = two_sides()
    values[2000:4000] = noise(1, 8, 250)[:, np.newaxis]
    values[2000:4000, 0] += sine(60, 200, 8, 250)
    values[:, 1] += sine(60, 200, 20, 250)
    events = events_of(stage_of(), Samples(values))
    assert [event for event in events if event[0] == "dead"] == [near("dead", "L", 8, 16, within_s=1)]


@pytest.mark.parametrize("rate_hz", [250, 500])
def test_white_noise_under_a_leap_of_hum_is_no_eeg(rate_hz):
    values = two_sides(20, rate_hz)
    values[8 * rate_hz : 16 * rate_hz, 0] = sine(50, 600, 8, rate_hz) + noise(5, 8, rate_hz)
    assert near("dead", "L", 8, 16, within_s=1.5) in events_of(stage_of(rate_hz), Samples(values))


@pytest.mark.parametrize("rate_hz", [125, 500, 960])
def test_half_a_microvolt_of_noise_is_not_dead_at_any_rate(rate_hz):
    assert not screen(noise(0.5, 30, rate_hz)[:, np.newaxis], rate_hz).any()


def test_real_eeg_under_strong_hum_and_muscle_is_not_dead(data):
    path = data / "formats" / "gui_v6_blinks_jaw_alpha.txt"
    values = np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9))
    assert not (screen(values, 250) & Status.DEAD).any()


def test_a_difference_is_dead_when_either_of_its_channels_is():
    values = two_sides()
    values[2000:3000, 1] = 7
    events = events_of(stage_of(leads=(Lead("F3-P3", "L", (0,), (1,)),)), Samples(values), sides="L")
    assert events == [near("dead", "L", 8, 12)]


@pytest.mark.parametrize("limits", [None, (-60, 60)])
def test_clipping_is_overvoltage_whether_or_not_the_rail_is_declared(limits):
    values = np.round(two_sides()).clip(-59, 59)
    values[2000:3000, 0] = np.round(sine(3, 300, 4, 250)).clip(-60, 60)
    assert near("overvoltage", "L", 8, 12) in events_of(stage_of(limits=limits), Samples(values))


@pytest.mark.parametrize("frequency_hz", [0.6, 1, 10])
@pytest.mark.parametrize("noise_uv", [0, 0.5])
def test_a_quantized_peak_is_no_rail(frequency_hz, noise_uv):
    values = np.round((sine(frequency_hz, 200, 60) + noise(noise_uv, 60)) / 1.5625) * 1.5625
    assert not (screen(values[:, np.newaxis], 960) & Status.OVERVOLTAGE).any()


def test_a_peak_that_only_touches_the_declared_range_is_no_rail():
    values = sine(10, 100, 10, 250)[:, np.newaxis]
    assert not screen(values, 250, limits=[(values.min(), values.max())]).any()


def test_waves_that_are_too_large_make_one_span():
    values = two_sides(30)
    values[2500:5000, 0] += np.roll(sine(1, 600, 10, 250), 62)
    assert events_of(stage_of(), Samples(values)) == [near("overvoltage", "L", 10, 20, within_s=1)]


@pytest.mark.parametrize("rate_hz", [125, 960, 10_000])
def test_a_gap_has_its_true_length_and_no_side_unless_it_is_one_sides(rate_hz):
    values = two_sides(4, rate_hz)
    holed = values.copy()
    holed[2 * rate_hz, 1] = np.nan
    events = events_of(stage_of(rate_hz), Samples(values), Gap(3 * rate_hz), Samples(holed))
    assert events == [near("gap", "", 4, 7, 0.002), near("gap", "R", 9, 9 + 1 / rate_hz, 0.002)]


@given(
    st.lists(st.integers(1, 600), min_size=1, max_size=8).filter(lambda sizes: sum(sizes) > 25 * len(sizes))
)
def test_any_cut_into_blocks_gives_the_same_spans(sizes):
    values = two_sides()
    values[500:900, 0] = 0
    values[1200:1300] = np.nan
    values[1500:2200, 1] += noise(25, 2.8, 250)
    values[2500:3500, 0] += sine(1, 700, 4, 250)
    values[4000:4300, 1] = noise(200, 1.2, 250).clip(-250, 250)
    whole = events_of(stage_of(), Samples(values))
    assert {kind for kind, *_ in whole} >= {"dead", "gap", "emg", "overvoltage", "cautery"}
    assert events_of(stage_of(), *map(Samples, cut(values, sizes))) == whole


@pytest.mark.parametrize("rate_hz", [50, 173.61, 250, 960, 20_000])
def test_the_timeline_ends_with_the_last_sample(rate_hz):
    stage, values = stage_of(rate_hz), two_sides(3, rate_hz)
    assert len(values) / rate_hz - stage.push(Samples(values)).stop / 960 < max(0.018, 9 / rate_hz)
    assert stage.finish().stop == round(len(values) / rate_hz * 960)


def test_a_lead_has_the_impedance_of_its_worse_electrode():
    stage = stage_of(leads=(Lead("F3-P3", "L", (0,), (1,)),))
    stage.push(Impedance((4.0, 80.0)))
    findings = stage.push(Samples(two_sides(3)))
    assert set(findings.waves["impedance_kohm"]) == {80}
    assert (findings.status & Status.LEAD_OFF).all()


@pytest.mark.parametrize(("hum_hz", "seen"), [(49.8, 50), (60.2, 60), (40, None)])
def test_the_mains_frequency_is_told_from_the_hum(hum_hz, seen):
    stage = stage_of()
    stage.push(Samples(two_sides(10) + sine(hum_hz, 20, 10, 250)[:, np.newaxis] + 50_000))
    assert stage.mains_hz == seen


def test_hum_is_still_removed_after_the_lock_is_lost():
    stage = stage_of(960, phase_locked=True)
    stage.push(Samples(np.tile(sine(10, 50, 5) + sine(60, 200, 5), (2, 1)).T))
    stage.push(LockLost())
    waves = stage.push(Samples(np.tile(sine(10, 50, 5) + sine(60.15, 200, 5), (2, 1)).T)).waves
    left = waves[(waves["channel"] == 0) & (waves["time_s"] > 6.05) & (waves["time_s"] < 9.05)]
    np.testing.assert_allclose(left["time_s"], np.arange(61, 91) / 10, atol=0.003)


def test_a_phase_lock_at_another_rate_is_refused():
    with pytest.raises(InputError, match=r"250 Hz\. Leave out --phase-locked"):
        stage_of(250, phase_locked=True)


def test_screening_marks_each_sample_of_a_gap_and_of_a_dead_stretch():
    values = two_sides()
    values[1000:1003, 0] = np.nan
    values[2000:3000, 1] = 0
    status = screen(values, 250)
    assert np.flatnonzero(status[:, 0] == GAP).tolist() == [1000, 1001, 1002]
    assert (status[2001:3000, 1] & Status.DEAD).all()


@pytest.mark.parametrize(
    ("case", "start_s", "end_s"), [("16", 5293, 5304), ("02", 1745, 1755), ("05", 1760, 1770)]
)
def test_a_sensor_check_is_dead_throughout(data, case, start_s, end_s):
    values = edfio.read_edf(data / "anesthesia" / f"case{case}.edf").signals[0].data
    status = screen(values[: (end_s + 5) * 125, np.newaxis], 125)
    assert (status[start_s * 125 : end_s * 125] & Status.DEAD).all()


def test_real_suppression_is_not_dead(data):
    values = edfio.read_edf(data / "anesthesia" / "case21.edf").signals[0].data
    assert not (screen(values[:, np.newaxis], 125)[6600 * 125 : 6940 * 125] & Status.DEAD).any()
