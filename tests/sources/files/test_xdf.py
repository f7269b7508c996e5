import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from monitor.system.errors import InputError
from tests.sources.files.files import eeg_uv, read, xdf_bytes

EEG = eeg_uv(2000)
TIMES = 5000 + np.delete(np.arange(2100), np.s_[1000:1100]) / 250


def stream(**changes):
    channels = [("C4", "microvolts"), ("C3", "microvolts")]
    return {
        "name": "Amp",
        "type": "EEG",
        "rate": 250,
        "times": TIMES,
        "values": EEG,
        "channels": channels,
    } | changes


@pytest.fixture
def xdf(save):
    return lambda *streams: save(xdf_bytes(*streams), "case.xdf")


def test_a_short_gap_stays_and_marks_of_another_clock_land_on_their_samples(xdf):
    jitter_s = np.random.default_rng(0).normal(0, 0.001, len(TIMES))
    marks = {"name": "M", "type": "Markers", "rate": 0, "times": [11, 14.2, 17], "clock_offset": 4990}
    motion = stream(name="Motion", type="Accelerometer", values=np.ones((2000, 3)), channels=[])
    whole = read(
        xdf(marks | {"values": [["a"], ["in the gap"], ["b"]]}, motion, stream(times=TIMES + jitter_s))
    )
    assert (whole.labels, whole.gaps) == (["C4", "C3"], [(1000, 100)])
    assert [text for _, text in whole.marks] == ["a", "in the gap", "b"]
    assert [time_s for time_s, _ in whole.marks] == pytest.approx([1, 4.2, 7], abs=0.001)
    assert_allclose(whole.values[1100:], EEG[1000:])


@pytest.mark.parametrize(("unit", "per_uv"), [("0", 1e-6), ("-6", 1), ("millivolts", 1e-3), ("", 1)])
def test_units_may_be_words_or_powers_of_ten(xdf, unit, per_uv):
    whole = read(xdf(stream(values=EEG * per_uv, channels=[("C3", unit), ("C4", unit)])))
    assert_allclose(whole.values[:1000], EEG[:1000])
    assert ("µV is assumed" in whole.notes) == (unit == "")


def test_a_second_eeg_stream_is_read_only_by_name_and_never_mixed_in(xdf):
    path = xdf(stream(), stream(name="Other", times=TIMES[:500], values=-EEG[:500]))
    assert read(path).labels == ["C4", "C3"]
    assert '"Other: C4"' in read(path).notes
    with pytest.raises(InputError, match="keep different times"):
        read(path, ["C3", "Other: C4"])


def test_a_cut_off_file_gives_its_whole_chunks(save):
    whole = read(save(xdf_bytes(stream())[:-500], "case.xdf"))
    assert len(whole.values) == 2000
    assert "cut off" in whole.notes


def test_a_chunk_that_claims_more_than_it_holds_is_left_out(save):
    content = xdf_bytes(stream()).replace(struct.pack("<IBI", 1, 4, 100), struct.pack("<IBI", 1, 4, 2**31), 1)
    whole = read(save(content, "case.xdf"))
    assert_allclose(whole.values[:900], EEG[100:1000])
    assert "damaged parts" in whole.notes


@pytest.mark.parametrize(
    ("tag", "unit", "kind", "stored", "scale_uv"),
    [
        ("scaling_factor", "microvolts", "int16", 10, None),
        ("scalingfactor", "INT_16", "int16", 10, None),
        ("scalingfactor", "microvolts", "double64", 1, None),
        ("scaling_factor", "microvolts", "int16", 10, 0.1),
    ],
)
def test_a_brainamps_counts_take_their_factor(xdf, tag, unit, kind, stored, scale_uv):
    channels = [(label, f"{unit}</unit><{tag}>0.1</{tag}><unit>") for label in ("C3", "C4")]
    counts = (EEG * stored).round(1)
    whole = read(xdf(stream(values=counts, channels=channels, format=kind)), scale_uv=scale_uv)
    assert_allclose(whole.values[:1000], EEG[:1000])


def test_marks_follow_a_clock_that_starts_over(xdf):
    times = np.arange(2000) / 250 + np.repeat([5000, 0], 1000)
    marks = {"name": "M", "type": "Markers", "rate": 0, "times": [5001, 6], "values": [["a"], ["b"]]}
    whole = read(xdf(stream(times=times), marks))
    assert (whole.gaps, whole.marks) == ([], [(1, "a"), (6, "b")])


def test_a_slow_stream_is_a_series(xdf):
    slow = stream(name="Pump", type="Rate", rate=1, times=[5001, 5002], values=[[3], [4]], channels=[])
    assert read(xdf(stream(), slow)).series == {("Pump", ""): [(1, 3), (2, 4)]}


def test_a_file_of_marks_alone_is_refused(xdf):
    with pytest.raises(InputError, match=r'no stream of samples. Its streams are: "M"'):
        read(xdf({"name": "M", "type": "Markers", "rate": 0, "times": [1], "values": [["a"]]}))


def test_a_fault_in_another_stream_does_not_cost_the_eeg(xdf):
    whole = read(xdf(stream(), stream(name="Other", rate=1000, times=TIMES[:500], values=EEG[:500])))
    assert len(whole.values) == 2100
    assert '"Other" is left out' in whole.notes
