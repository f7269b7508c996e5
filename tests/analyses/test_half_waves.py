import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.analyses import band_statistics, find_half_waves, trace_half_waves
from monitor.analyses.half_waves import HALF_WAVE
from tests.analyses.test_signals import sine


def rows_by_band(waves):
    return {row["band"]: row for row in band_statistics(waves)}


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        ([0, 10, 4, 6, -5, 8, 0, 1], [(1, 4, 15), (4, 5, -13)]),
        ([0, 10, 0, 2, 1, 12, 3, 4], [(1, 4, 9), (4, 5, -11)]),
        ([0, 5, 5, 2, 2, 9, 0, 1], [(1, 3, 3), (3, 5, -7)]),
    ],
    ids=["one bad count extends", "two bad counts close", "a plateau counts at its first sample"],
)
def test_worked_examples(samples, expected):
    assert trace_half_waves(samples).tolist() == expected


@given(st.lists(st.integers(-10, 10), max_size=60))
def test_half_waves_tile_the_signal_and_mirror_with_it(samples):
    traced, mirrored = trace_half_waves(np.array(samples)), trace_half_waves(-np.array(samples))
    assert (traced["start"][1:] == traced["end"][:-1]).all()
    assert mirrored.tolist() == [(start, end, -amplitude) for start, end, amplitude in traced.tolist()]


@pytest.mark.parametrize("rate_hz", [128, 500])
@pytest.mark.parametrize(("hz", "band"), [(2, "delta"), (6, "theta"), (10, "alpha"), (20, "beta")])
def test_a_sine_on_an_offset_fills_its_own_band(hz, band, rate_hz):
    row = rows_by_band(find_half_waves(60_000 + 25 * sine(hz, rate_hz), rate_hz))[band]
    assert row["time_pct"] > 99
    assert row["frequency_hz"] == pytest.approx(hz, rel=0.01)
    assert row["amplitude_uv"] == pytest.approx(50, rel=0.03)


@pytest.mark.parametrize(("hz", "size_uv", "kind"), [(0.3, 50, "slow"), (42, 20, "fast"), (10, 120, "large")])
def test_the_three_artifact_classes(hz, size_uv, kind):
    waves = find_half_waves(size_uv * sine(hz, 300), 300)
    assert set(waves["band"][1:-1]) == {kind}
    assert rows_by_band(waves)["artifact"]["time_pct"] > 95


def test_the_limit_is_a_setting():
    assert set(find_half_waves(120 * sine(10, 300), 300, limit_uv=150)["band"]) == {"alpha"}


def test_hum_splits_no_wave():
    waves = find_half_waves(20 * sine(10, 500) + 100 * sine(60, 500), 500)
    assert rows_by_band(waves)["alpha"]["time_pct"] > 95


def test_times_are_rid_of_the_filters_delay():
    waves = find_half_waves(30 * sine(5, 500), 500)
    peaks_s = waves["time_s"][waves["amplitude_uv"] > 0]
    assert peaks_s % 0.2 == pytest.approx(0.05, abs=0.002)


def test_no_half_wave_spans_a_gap_and_its_epoch_is_unknown():
    signal = 30 * sine(10, 250, 30)
    signal[2400:5100] = np.nan
    waves = find_half_waves(signal, 250)
    assert waves["duration_ms"].max() < 60
    epochs = band_statistics(waves, epoch_s=10).reshape(3, 6)
    assert np.isnan(epochs["time_pct"][1]).all()
    assert epochs["time_pct"][[0, 2], 2] == pytest.approx(100)


def test_equations_4_to_9_by_arithmetic():
    waves = np.zeros(5, HALF_WAVE)
    waves["band"] = ["theta", "alpha", "alpha", "fast", "large"]
    waves["duration_ms"] = [100, 40, 60, 10, 40]
    waves["amplitude_uv"] = [30, -10, 20, -5, 250]
    rows = {
        band: row[["time_pct", "frequency_hz", "amplitude_uv"]].tolist()
        for band, row in rows_by_band(waves).items()
    }
    assert rows["theta"] == pytest.approx((40, 5, 30))
    assert rows["alpha"] == pytest.approx((40, 10, 15))
    assert rows["all"] == pytest.approx((80, 7.5, 20))
    assert rows["artifact"][0] == pytest.approx(20)
    assert rows["delta"] == pytest.approx((0, np.nan, np.nan), nan_ok=True)
