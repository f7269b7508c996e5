"""What Glassbox writes comes back at the same samples, for any choice of channels."""

import re
from dataclasses import replace

import numpy as np
import pytest

from monitor.model.settings import AlarmLimits, SourceOptions
from monitor.model.stream import (
    Baseline,
    Channel,
    Gap,
    Impedance,
    LimitChange,
    Mark,
    Origin,
    Samples,
    Source,
    SourceInfo,
)
from monitor.montage.choose import choose_montage
from monitor.recorder.writer import write_recording
from monitor.sources.files import open_recording
from monitor.system.errors import InputError
from tests.sources.files.files import eeg_uv, read

EEG = eeg_uv(1500)
LIMITS = AlarmLimits(ischemia_pct=40)


class Scripted(Source):
    def __init__(self, **details):
        channels = tuple(Channel(label, 960, limits=(-200, 200), **details) for label in ("Ch1", "Ch2"))
        self.info = SourceInfo("sim:x", Origin.SIMULATED, channels, phase_locked=True)

    def read(self, columns):
        holed = EEG.copy()
        holed[10, 0] = np.nan
        yield from (Impedance((5.0, 6.0)), Mark(0.25, "=1+1"), Samples(holed[:700]), Impedance((7.0, 80.0)))
        yield from (
            Samples(holed[700:1000]),
            Gap(2000, "unplugged"),
            Baseline(3.125),
            LimitChange(3.125, LIMITS),
        )
        yield Samples(holed[1000:])


def test_every_item_comes_back_at_its_sample(tmp_path):
    write_recording(tmp_path / "a.bdf", Scripted())
    with open_recording(tmp_path / "a.bdf") as source:
        position, placed, blocks = 0, [], []
        for item in source.read([1, 0]):
            if isinstance(item, Samples):
                blocks.append(item.values)
                position += len(item.values)
            elif not isinstance(item, Mark):
                placed.append((position, item))
                position += getattr(item, "samples", 0)
    assert placed == [
        (0, Impedance((6.0, 5.0))),
        (700, Impedance((80.0, 7.0))),
        (1000, Gap(2000, "unplugged")),
        (3000, Baseline(3.125)),
        (3000, LimitChange(3.125, LIMITS)),
    ]
    values = np.vstack(blocks)
    assert np.argwhere(~np.isclose(values, EEG[:, ::-1], atol=0.01)).tolist() == [[10, 1]]
    assert source.marks == [Mark(0.25, "=1+1")]
    assert (source.info.phase_locked, source.info.relayed) == (True, Origin.SIMULATED)
    assert source.info.duration_s == 3500 / 960
    assert source.info.channels[0].limits == pytest.approx((-200, 200), abs=0.01)


def test_counts_that_were_recorded_without_a_scale_can_be_given_one(tmp_path):
    write_recording(tmp_path / "a.bdf", Scripted(unit="counts", problem="Give --scale."))
    with pytest.raises(InputError, match="--scale"), open_recording(tmp_path / "a.bdf") as source:
        choose_montage(source.info)
    with open_recording(tmp_path / "a.bdf", SourceOptions(scale_uv=2)) as source:
        assert choose_montage(source.info).channels[0].limits == pytest.approx((-400, 400), abs=0.02)


def test_a_channel_that_was_marked_as_bad_comes_back_so(tmp_path):
    write_recording(tmp_path / "a.bdf", Scripted(is_bad=True))
    with open_recording(tmp_path / "a.bdf") as source:
        assert [channel.is_bad for channel in source.info.channels] == [True, True]


def test_notes_from_before_the_first_sample_cost_no_later_one(tmp_path):
    path = tmp_path / "a.bdf"
    write_recording(path, Scripted())
    path.write_bytes(re.sub(rb"\+([\d.]+\x15[\d.]+\x14BAD_ACQ_SKIP)", rb"-\1", path.read_bytes()))
    whole = read(path)
    # The gap of 2,000 samples now starts 1,000 before the first, and the padding is no longer known for such.
    assert np.flatnonzero(np.isnan(whole.values[:, 1])).tolist() == list(range(1000))
    assert whole.info.duration_s == 4


def test_a_recording_whose_last_record_was_moved_has_the_length_that_it_yields(tmp_path):
    path = tmp_path / "a.bdf"
    write_recording(path, Scripted())
    path.write_bytes(path.read_bytes().replace(b"+3\x14\x14", b"+9\x14\x14"))
    whole = read(path)
    assert (len(whole.values), whole.info.duration_s) == (9600, 10)


def record_with_setup(path, recorded):
    source = Scripted()
    source.info = replace(source.info, recorded=recorded)
    write_recording(path, source)
    return path


@pytest.mark.parametrize("recorded", [{"montage": "banana"}, {"left": "Ch1"}])
def test_the_montage_comes_back_if_one_was_noted(tmp_path, recorded):
    with open_recording(record_with_setup(tmp_path / "a.bdf", recorded)) as source:
        assert source.info.recorded == recorded


def test_a_montage_that_is_no_name_is_a_damaged_note(tmp_path):
    with pytest.raises(InputError, match="damaged Glassbox note"):
        open_recording(record_with_setup(tmp_path / "a.bdf", {"montage": [1]}))
