from datetime import datetime, timedelta, timezone
from pathlib import Path

import edfio
import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.model.settings import AlarmLimits
from monitor.model.stream import (
    Baseline,
    Channel,
    Gap,
    Impedance,
    LimitChange,
    LockLost,
    Mark,
    Origin,
    Samples,
)
from monitor.recorder.records import choose_record
from monitor.recorder.writer import write_recording
from monitor.sources.files.edf.header import encode_number
from monitor.sources.files.edf.scale import Quantizer, choose_scale
from monitor.system.errors import InputError
from tests.acquisition.scripted import ScriptedSource, eeg_uv, read_back, read_by_others

CYTON_UV = 4.5e6 / 24 / (2**23 - 1)
CYTON = {"step": CYTON_UV, "limits": (-(2**23) * CYTON_UV, (2**23 - 1) * CYTON_UV)}
FROZEN = Path(__file__).with_name("recording_v1.bdf")


def items_of(others, kind):
    return [item for _, item in others if isinstance(item, kind)]


@pytest.mark.parametrize("ending", [".edf", ".bdf"])
@pytest.mark.parametrize("rate_hz", [100, 173.61, 10_050.25])
def test_three_other_readers_get_the_samples_marks_and_gaps(tmp_path, ending, rate_hz):
    values = eeg_uv(3.3, rate_hz)
    path = tmp_path / f"case{ending}"
    items = [Mark(1.5, "clamp on µ"), Samples(values), Gap(round(rate_hz), "unplugged"), Samples(values)]
    write_recording(path, ScriptedSource(items, rate_hz))

    for reader, (samples_uv, texts) in read_by_others(path).items():
        again = samples_uv[len(values) + round(rate_hz) :][: len(values)]
        assert np.abs(samples_uv[: len(values)] - values).max() < 0.01, reader
        assert np.abs(again - values).max() < 0.01, reader
        assert {"clamp on µ", "BAD_ACQ_SKIP gap: unplugged"} <= set(texts), reader


@given(st.floats(50, 20_000).map(lambda rate_hz: round(rate_hz, 2)))
def test_a_record_lasts_at_most_a_second_and_states_the_rate_to_a_millionth(rate_hz):
    duration, [samples] = choose_record([rate_hz])
    assert len(duration) <= 8
    assert 0.5 <= float(duration) <= 1
    assert samples / float(duration) == pytest.approx(rate_hz, rel=1e-6)


@given(st.floats(-1e30, 1e30))
def test_any_number_fits_the_header(value):
    assert len(encode_number(value)) <= 8
    assert float(encode_number(value)) == pytest.approx(value, rel=0.01, abs=1e-5)


def test_our_reader_gets_back_all_that_was_written(tmp_path):
    values = eeg_uv(2.5, 173.61)
    values[100:103, 1] = [np.nan, np.inf, -np.inf]
    start = datetime(2031, 5, 6, 7, 8, 9, 250_000, timezone(timedelta(hours=2)))
    limits = AlarmLimits(ischemia_pct=40)
    timed = [Mark(0.5, "incision", 1.25), Baseline(2.0), LimitChange(3.0, limits)]
    items = [*timed, Impedance((5.5, np.nan)), Samples(values), Gap(77, "why"), LockLost(), Samples(values)]
    labels = ("Frontal électrode, on the left", "EDF Annotations")
    source = ScriptedSource(items, 173.61, labels, Origin.SIMULATED, start=start)
    write_recording(tmp_path / "case.bdf", source)

    info, samples_uv, others = read_back(tmp_path / "case.bdf")
    values[100:103, 1] = np.nan
    np.testing.assert_allclose(samples_uv, np.vstack([values, np.full((77, 2), np.nan), values]), atol=1e-4)
    assert [(each.label, each.rate_hz) for each in info.channels] == [(label, 173.61) for label in labels]
    assert (info.start, info.relayed) == (start, Origin.SIMULATED)
    assert items_of(others, Mark | Baseline | LimitChange) == timed
    assert {(len(values), Gap(77, "why")), (len(values) + 77, LockLost())} <= set(others)
    np.testing.assert_equal(items_of(others, Impedance)[0].kohm, (5.5, np.nan))


@pytest.mark.parametrize(
    ("ending", "channel", "counts"),
    [
        (".edf", {"step": 1.5625, "limits": (-200, 198.4375)}, (-128, 128)),
        (".bdf", {"step": 1.5625, "limits": (-200, 198.4375)}, (-128, 128)),
        (".edf", {"step": 0.1, "limits": (-3276.8, 3276.7)}, (-32767, 32768)),
        (".bdf", CYTON, (1 - 2**23, 2**23)),
    ],
)
def test_a_board_keeps_its_steps_and_its_rails_stay_rails(tmp_path, ending, channel, counts):
    codes = np.random.default_rng(0).integers(*counts, (500, 2))
    values = np.vstack([np.transpose([channel["limits"]] * 2), codes * channel["step"]])
    write_recording(tmp_path / f"case{ending}", ScriptedSource([Samples(values)], channel=channel))

    info, samples_uv, _ = read_back(tmp_path / f"case{ending}")
    assert info.channels[0].step == pytest.approx(channel["step"])
    np.testing.assert_allclose(samples_uv[2:], values[2:], atol=1.01 * CYTON_UV if channel is CYTON else 1e-9)
    assert tuple(samples_uv[:2, 0]) == pytest.approx(info.channels[0].limits, abs=1e-6)


@given(
    offset=st.floats(-4e6, 4e6),
    bits=st.sampled_from([16, 24]),
    step=st.sampled_from([None, 0.02, 0.195, 1.0]),
)
def test_eeg_of_unknown_range_fits_on_any_offset(offset, bits, step):
    values = offset + np.arange(-2000, 2000, 7.8)[:, None]
    scale = choose_scale(Channel("C3", 250, step=step), bits, values[250:260, 0])
    codes, clipped = Quantizer([scale]).encode(values)
    share = (codes - scale.digital_min) / (scale.digital_max - scale.digital_min)
    read = scale.physical_min + share * (scale.physical_max - scale.physical_min)
    assert not clipped.any()
    assert np.abs(read - values).max() <= 2 * max(step or 0, 0.125)


@given(st.floats(0.04, 50), st.integers(-20_000, 20_000))
def test_counts_of_unknown_range_keep_their_steps_in_24_bits(step, offset):
    values = (offset + np.arange(-1000.0, 1000))[:, None] * step
    scale = choose_scale(Channel("C3", 250, step=step), 24, values[:250, 0])
    codes, _ = Quantizer([scale]).encode(values)
    assert set(np.diff(codes[:, 0])) == {1}
    assert scale.as_read(values[-1, 0]) - scale.as_read(values[0, 0]) == pytest.approx(1999 * step, rel=1e-6)


def test_values_beyond_the_declared_range_are_kept(tmp_path):
    values = 100 * eeg_uv(1)
    write_recording(tmp_path / "case.bdf", ScriptedSource([Samples(values)], channel={"limits": (-1, 1)}))
    np.testing.assert_allclose(read_back(tmp_path / "case.bdf")[1], values, atol=0.01)


def test_a_time_stamp_and_an_accelerometer_are_kept_beside_the_eeg(tmp_path):
    channels = (Channel("C3", 250), Channel("Time", 250, False, "s"), Channel("X", 250, False, "g"))
    values = np.column_stack([eeg_uv(2)[:, 0], 1.7e9 + np.arange(500), np.linspace(-1, 1, 500)])
    write_recording(tmp_path / "case.bdf", ScriptedSource([Samples(values)], channels=channels))
    info, read, _ = read_back(tmp_path / "case.bdf")
    assert [each.is_eeg for each in info.channels] == [True, False, False]
    np.testing.assert_allclose(read, values, rtol=1e-6, atol=1e-4)


@pytest.mark.parametrize(
    "text",
    ["glassbox baseline", "BAD_ACQ_SKIP gap", "two\nlines\x14\0", "", " padded ", "é ü" * 900, '=1+"1"'],
)
def test_a_mark_stays_the_same_mark_whatever_its_text(tmp_path, text):
    path = tmp_path / "case.edf"
    write_recording(path, ScriptedSource([Samples(eeg_uv(2))]), marks=[Mark(1.0, text)])
    _, samples_uv, others = read_back(path)
    assert others == [(others[0][0], Mark(1.0, text))]
    assert len(samples_uv) == 500
    assert len(read_by_others(path)) == 3


def test_a_crowd_of_marks_and_gaps_in_one_second_is_all_kept(tmp_path):
    marks = [Mark(0.5, f"mark {number:03}") for number in range(300)]
    items = [Samples(np.ones((2, 2))), Gap(3, "a lost frame")] * 50
    write_recording(tmp_path / "case.edf", ScriptedSource(items), marks=marks)
    _, samples_uv, others = read_back(tmp_path / "case.edf")
    np.testing.assert_array_equal(np.isnan(samples_uv[:, 0]), [False, False, True, True, True] * 50)
    assert items_of(others, Mark) == marks


def test_each_signal_keeps_its_own_rate(tmp_path):
    fast, slow = eeg_uv(4, 200, 1), np.arange(2.0)[:, None]

    class Mixed(ScriptedSource):
        def read(self, columns):
            yield Samples(slow if list(columns) == [0] else fast)

    channels = (Channel("SpO2", 0.5, False, "%"), Channel("C3", 200))
    write_recording(tmp_path / "case.edf", Mixed([], channels=channels))
    with pyedflib.EdfReader(str(tmp_path / "case.edf")) as reader:
        assert list(reader.getSampleFrequencies()) == [0.5, 200]
        np.testing.assert_allclose(reader.readSignal(0), slow[:, 0], atol=1e-3)
        np.testing.assert_allclose(reader.readSignal(1), fast[:, 0], atol=0.01)


@pytest.mark.parametrize(
    ("name", "items", "complaint"),
    [
        ("taken.edf", [Samples(eeg_uv(1))], "never overwritten"),
        ("case.csv", [Samples(eeg_uv(1))], r"must end in \.bdf"),
        ("case.edf", [Samples(eeg_uv(1) * 3000)], r"Use case\.bdf"),
        ("case.edf", [], "no samples"),
        ("absent/case.edf", [Samples(eeg_uv(1))], "Cannot write"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(tmp_path, name, items, complaint):
    (tmp_path / "taken.edf").write_text("earlier")
    with pytest.raises(InputError, match=complaint):
        write_recording(tmp_path / name, ScriptedSource(items))
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("taken.edf", "earlier")]


def test_a_recording_of_version_1_still_opens():
    info, samples_uv, others = read_back(FROZEN)
    assert [(each.label, each.rate_hz) for each in info.channels] == [("C3", 62.5), ("C4", 62.5)]
    assert info.start == datetime(2026, 1, 2, 3, 4, 5)
    assert info.recorded["settings"]["profile"] == "1986"
    ramp = np.arange(100.0)[:, None] * [1, -1]
    ramp[7, 1] = np.nan
    np.testing.assert_allclose(samples_uv, np.vstack([ramp, np.full((25, 2), np.nan), ramp]), atol=1e-9)
    assert {item for _, item in others} == {
        Impedance((4.5, 6.0)),
        Mark(1.0, "clamp on"),
        Gap(25, "unplugged"),
        Baseline(2.5),
        LimitChange(3.0, AlarmLimits(suppression_pct=20)),
    }


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (b'"version":1', b'"version":9', "newer Glassbox"),
        (b'"channels"', b'"chanXels"', "damaged"),
        (b'"rate_hz":62.5', b'"rate_hz":0.00', "damaged"),
        (b'"turn_uv":1.0', b'"turn_uv":"1"', "damaged"),
    ],
)
def test_notes_that_are_newer_or_damaged_are_refused(tmp_path, old, new, complaint):
    (tmp_path / "case.bdf").write_bytes(FROZEN.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        read_back(tmp_path / "case.bdf")


def test_the_setup_is_not_applied_to_signals_that_another_program_changed(tmp_path):
    file = edfio.read_bdf(FROZEN)
    file.drop_signals(["C3"])
    file.write(tmp_path / "edited.bdf")
    info, samples_uv, _ = read_back(tmp_path / "edited.bdf")
    assert info.recorded == {}
    assert "Another program" in " ".join(info.notes)
    assert np.isnan(samples_uv[100:125]).all()
