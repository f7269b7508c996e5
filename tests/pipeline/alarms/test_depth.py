import numpy as np
import pytest
from scipy.signal import resample_poly

import monitor
from firmware_sim.patient import artifacts
from monitor.model.trends import DETAILS
from monitor.pipeline.alarms import depth
from monitor.pipeline.alarms.latch import Latches
from monitor.pipeline.depth.features import FEATURES
from monitor.sources.simulated import SimulatedSource
from scripts.validation.depth import alarm_times_s, emergences
from scripts.validation.depth_fit import without_muscle
from scripts.validation.runs import load, plain_setup, recordings

RATE_HZ = 240


@pytest.fixture(scope="module")
def case():
    return monitor.analyze("sim:anesthesia")


@pytest.fixture(scope="module")
def asleep_uv():
    items = SimulatedSource("anesthesia", duration_s=340).read([0])
    values_uv = np.vstack([item.values for item in items if hasattr(item, "values")])[220 * 960 :, 0]
    return resample_poly(values_uv, 1, 4)


def index_of(signal_uv, rate_hz=RATE_HZ, **settings):
    return monitor.analyze(signal_uv, rate_hz=rate_hz, **settings).trends["depth_index"]


def test_the_simulated_anesthetic_goes_through_every_state_and_alarms_as_it_wakes(case):
    states = {case.depth_state(second) for second in range(20, 900, 5)}
    assert states - {""} == {"awake", "light", "anesthetized", "deep", "burst suppression", "suppressed"}
    [alarm] = case.events[case.events["kind"] == "alarm_depth"]
    assert 700 < alarm["time_s"] < 800
    assert any(text.startswith("Too deep") for text in case.events[case.events["kind"] == "advisory"]["text"])


def test_the_minutes_against_the_band_add_up_to_the_known_time(case):
    depth, index = case.summary["totals"]["depth"], case.trends["depth_index"].reshape(-1, 2)
    minutes = sum(depth[f"{place}_band_min"] for place in ("in", "above", "below"))
    assert minutes == pytest.approx(np.isfinite(index).any(axis=1).sum() / 60, abs=0.02)
    truth_s = sum(
        span.end_s - span.start_s
        for span in SimulatedSource("anesthesia").truth
        if span.kind == "suppression"
    )
    assert 60 * depth["suppressed_min"] == pytest.approx(truth_s, rel=0.1)


@pytest.mark.parametrize("second", [60, 300, 480, 540])
def test_the_explanation_adds_up_to_the_index(case, second):
    parts = case.explain_depth(second)
    assert sum(parts.values()) == pytest.approx(
        case.trends["depth_index"][case.trends["time_s"] == second].mean(), abs=1e-3
    )
    assert abs(parts["steadying"]) < 10
    assert (parts["suppression"] < -10) == (second >= 480)
    assert DETAILS["depth_features"] == len(FEATURES)


def test_it_falls_steadily_with_suppression_to_under_5(asleep_uv):
    phase = np.arange(len(asleep_uv)) / RATE_HZ % 10 / 10
    levels = [
        np.nanmean(index_of(asleep_uv * np.where(phase < share, 0.04, 1))[70:])
        for share in (0, 0.2, 0.4, 0.6, 0.8, 1)
    ]
    assert (np.diff(levels) < 0).all()
    assert levels[-1] < 5


def test_a_dead_lead_a_sine_and_the_1986_profile_give_no_number(asleep_uv):
    dying_uv = np.where(np.arange(len(asleep_uv)) < 60 * RATE_HZ, asleep_uv, 0)
    assert np.isfinite(index_of(dying_uv)[20:60]).all()
    assert np.isnan(index_of(dying_uv)[62:]).all()
    assert np.isnan(index_of(25 * np.sin(2 * np.pi * 10 * np.arange(60 * RATE_HZ) / RATE_HZ))).all()
    assert np.isnan(index_of(asleep_uv, profile=1986)).all()


@pytest.mark.parametrize(("spoil", "within_s"), [(artifacts.as_white_noise, 4), (artifacts.drying, 35)])
def test_white_noise_and_a_drying_lead_lose_their_number_before_they_are_certain(asleep_uv, spoil, within_s):
    after_uv = spoil(asleep_uv[: 60 * RATE_HZ], RATE_HZ if spoil is artifacts.drying else 2)
    case = monitor.analyze(np.concatenate([asleep_uv, asleep_uv[::-1], after_uv]), rate_hz=RATE_HZ)
    assert np.isfinite(case.trends["depth_index"][220:240]).all()
    assert np.isnan(case.trends["depth_index"][240 + within_s :]).all()
    assert case.summary["totals"]["alarms"]["alarm_depth"]["armed_s"] > 0
    assert [kind for kind in case.events["kind"] if kind.startswith("alarm")] == ["alarm_signal"]


@pytest.mark.parametrize(
    ("regularity", "train_uv", "train_hz", "has_number"),
    [(0.3, 70, 7.4, False), (0.29, 70, 7.4, True), (0.3, 69, 7.4, True), (0.3, 70, 7.5, True)],
)
def test_a_large_slow_train_counts_as_a_seizure(regularity, train_uv, train_hz, has_number):
    columns = {"regularity": regularity, "train_uv": train_uv, "train_hz": train_hz}
    assert depth._is_seizing(columns | {"in_seizure": False, "is_rhythmic": False}) != has_number


def test_the_first_number_comes_after_a_quarter_of_a_minute_without_a_seizure(asleep_uv):
    assert np.isfinite(index_of(asleep_uv[: 20 * RATE_HZ])).argmax() + 1 == 15


def test_a_small_change_is_followed_slowly_and_a_leap_at_once():
    index = depth.steadied(np.array([[50.0, 50.0], [51.0, 74.0]]))
    assert index[1] == pytest.approx([50 + 1 / 12, 74], abs=0.01)


def test_too_deep_comes_after_a_minute_and_goes_after_half_of_one():
    latches = Latches(plain_setup(RATE_HZ).montage)
    alarm = depth.DepthAlarm(latches)
    for second, index in enumerate(np.repeat([30, 50, 30, 50], [59, 1, 70, 40]).tolist(), 1):
        alarm.step(second, index, 40, 60)
    assert [(each.kind, each.time_s, each.end_s) for each in latches.events] == [("advisory", 120, 160)]


def test_a_seizure_gives_no_number():
    case = monitor.analyze("sim:seizure", tables="all")
    rows = case.trends[(case.trends["time_s"] > 170) & (case.trends["time_s"] < 210)]
    assert np.isnan(rows["depth_index"]).all()


def test_frontal_leads_give_it_and_a_pair_that_is_not_frontal_shows_theirs():
    rows = monitor.analyze("sim:carotid:19", tables="all", duration_s=30).trends
    index = dict(rows[rows["time_s"] == 30][["lead", "depth_index"]].tolist())
    assert index["F3-P3"] == pytest.approx((index["Fp1-F7"] + index["Fp1-F3"]) / 2, abs=1e-5)
    assert np.isnan(index["P3-O1"])
    assert np.isnan(
        monitor.analyze("sim:carotid:19", montage="pair", duration_s=30).trends["depth_index"]
    ).all()


def test_alpha_power_is_that_of_a_sine():
    signal_uv = 20 * np.sin(2 * np.pi * 10 * np.arange(30 * RATE_HZ) / RATE_HZ)
    assert monitor.analyze(signal_uv, rate_hz=RATE_HZ).trends["alpha_db"][-1] == pytest.approx(
        10 * np.log10(20**2 / 2), abs=0.2
    )


@pytest.mark.parametrize(
    ("course", "alarms"),
    [
        ([(50, 120), (80, 15)], [(135, 135)]),
        ([(50, 119), (80, 60)], []),
        ([(50, 120), (80, 14), (50, 10)], []),
        ([(50, 120), (67, 300)], []),
        ([(50, 120), (62, 30), (68, 1)], [(151, 151)]),
        ([(50, 60), (np.nan, 30), (50, 60), (80, 10), (np.nan, 30), (80, 5)], [(195, 195)]),
        ([(50, 120), (80, 20), (55, 119), (80, 20), (55, 200)], [(135, 399)]),
        ([(90, 600)], []),
    ],
)
def test_the_alarm_needs_two_minutes_under_and_a_quarter_of_a_minute_well_above(course, alarms):
    assert alarm_times_s(np.repeat(*zip(*course, strict=True)).astype(float)) == alarms


def test_however_high_the_band_a_patient_who_was_not_anesthetized_raises_no_alarm():
    case = monitor.analyze("sim:anesthesia", duration_s=135, depth_limits=(40, 99))
    assert case.summary["totals"]["alarms"]["alarm_depth"]["armed_s"] == 0


def test_another_hospitals_patients_are_read_as_anesthetized_and_then_awake(data):
    assert all(30 <= start <= 65 and end > 75 for start, end in emergences(data))


def test_people_at_rest_are_not_read_as_anesthetized_even_without_muscle(data):
    signals = [load(path, "Fp1-F7") for path in recordings(data, "resting")]
    index = np.hstack([index_of(without_muscle(*each), each[1], channels=["Fp1-F7"]) for each in signals])
    assert np.isfinite(index).mean() > 0.7
    assert np.mean(index[np.isfinite(index)] <= 60) <= 0.05
