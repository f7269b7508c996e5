"""BrainFlow's own library, with the two boards that need no hardware."""

import sys

import numpy as np
import pytest

from monitor.model.settings import SourceOptions
from monitor.model.stream import Gap, Idle, Mark, Origin, Samples
from monitor.sources import open_source
from monitor.sources.brainflow import session
from monitor.sources.files import open_recording
from monitor.system.errors import InputError
from tests.bench.rigs import laid_out

board_shim = pytest.importorskip("brainflow.board_shim")


@pytest.fixture
def played(tmp_path):
    """A Cyton's 2 s at twice its pace, with a marker, and 9 samples lost where its counter comes round."""
    rows = np.zeros((500, 24))
    rows[:, 0], rows[:, 22] = np.arange(500) % 256, 1.7e9 + np.arange(500) / 500
    rows[:, 1:9] = np.random.default_rng(0).normal(0, 20, (500, 8)).round(3)
    rows[400, 23] = 7
    np.savetxt(path := tmp_path / "a, b.csv", np.delete(rows, np.s_[250:259], axis=0), "%.6f", "\t")
    rows[250:259] = np.nan
    return f"brainflow:playback_file,file={path},master_board=cyton", rows[:, 1:9]


def test_a_played_file_comes_sample_for_sample_with_its_gap_and_mark_and_ends(played):
    with open_source(played[0], SourceOptions()) as source:
        items = list(source.read([3, 0]))
    np.testing.assert_array_equal(laid_out(items), played[1][:, [3, 0]])
    assert [each for each in items if isinstance(each, Gap | Mark)] == [Gap(9, "lost frames"), Mark(1.6, "7")]
    assert (source.info.origin, source.info.relayed) == (Origin.LIVE, Origin.FILE)
    assert [channel.label for channel in source.info.channels[:3]] == ["Fp1", "Fp2", "C3"]


def test_a_played_file_is_recorded(played, glassbox, tmp_path):
    run = glassbox("live", played[0], "--headless", "--no-report", "--record", tmp_path / "case.bdf")
    assert run.returncode == 0, run.stderr
    with open_recording(tmp_path / "case.bdf", SourceOptions()) as recording:
        items = list(recording.read(range(8)))
    np.testing.assert_allclose(laid_out(items)[:500], played[1], atol=1 / 64 + 1e-3)
    assert Mark(1.6, "7") in items


def test_a_marker_is_a_mark_and_a_lost_board_is_told_connected_anew_and_leaves_a_gap(monkeypatch):
    monkeypatch.setattr(session, "RETRY_S", 0.8)
    with open_source("brainflow:SYNTHETIC_BOARD", SourceOptions()) as source:
        stream = source.read([0])
        next(each for each in stream if isinstance(each, Samples))
        same_board = board_shim.BoardShim(-1, board_shim.BrainFlowInputParams())
        same_board.insert_marker(2.5)
        assert next(each for each in stream if isinstance(each, Mark)).text == "2.5"
        same_board.release_session()
        assert "disconnected" in next(
            each.reason for each in stream if isinstance(each, Idle) and each.reason
        )
        gap = next(each for each in stream if isinstance(each, Gap) and "disconnected" in each.reason)
        assert gap.samples >= 0.7 * 250
        assert next(each for each in stream if isinstance(each, Samples)).values.shape[1] == 1
    assert (len(source.info.channels), source.info.relayed) == (16, Origin.SIMULATED)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("syntetic", "nearest names are: synthetic"),
        ("", "glassbox sources"),
        ("synthetic,port=3", "Its options are: serial_port"),
        ("synthetic,timeout=soon", "whole number"),
        ("synthetic,master_board=cyton", "Leave it out"),
        ("playback,file={}", "master_board=cyton"),
        ("playback,file={},master_board=-1", "has 24 columns, .* synthetic has 32"),
        ("playback,file={}.gone,master_board=cyton", "There is no file"),
        ("playback,file={},master_board=emotibit", "has no EEG"),
    ],
)
def test_a_wrong_name_or_option_is_refused_with_the_way_out(played, tmp_path, name, advice):
    with pytest.raises(InputError, match=advice):
        open_source(f"brainflow:{name.format(tmp_path / 'a, b.csv')}", SourceOptions())


def test_a_board_that_cannot_be_started_is_refused(monkeypatch):
    def fail(shim):
        raise board_shim.BrainFlowError("unable to prepare streaming session", 13)

    monkeypatch.setattr(board_shim.BoardShim, "prepare_session", fail)
    with pytest.raises(InputError, match=r"INVALID_ARGUMENTS_ERROR.*serial_port="):
        open_source("brainflow:synthetic", SourceOptions())


def test_without_the_extra_the_user_is_told_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(InputError, match=r"glassbox-eeg\[brainflow\]"):
        open_source("brainflow:synthetic", SourceOptions())


def test_sources_lists_the_boards_with_eeg_and_the_protocols(glassbox, monkeypatch):
    monkeypatch.setattr("monitor.sources.lsl.list_streams", lambda options: [])
    listed = glassbox("sources").stdout
    assert {"brainflow:synthetic", "brainflow:muse_2", "bis"} <= set(listed.split())
    assert "emotibit" not in listed
