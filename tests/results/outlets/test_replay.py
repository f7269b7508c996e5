"""Each function that is no test runs in a network namespace of its own."""

import subprocess
import threading
import time
from itertools import dropwhile, islice
from types import SimpleNamespace

import edfio
import numpy as np
import pytest

from monitor.model.settings import SourceOptions
from monitor.model.stream import Channel, Gap, Idle, LockLost, Mark, Origin, Samples, Source, SourceInfo
from monitor.results.outlets.replay import Replay
from monitor.results.outlets.schedule import ReplayTrack, in_time, parcels
from monitor.sources import open_source
from tests import loopback


def replaying(*arguments):
    return subprocess.Popen([*loopback.GLASSBOX, "replay", *map(str, arguments), "--wait", "60"])


def read_with_plain_pylsl(path):
    import pylsl

    names = ("Case", "Case-100Hz", "Case-markers")
    with replaying(path, "--name", "Case", "--speed", 4) as replay:
        inlets = [pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0]) for name in names]
        described = [(each.info().get_channel_labels(), each.info().get_channel_units()) for each in inlets]
        for inlet in reversed(inlets):
            inlet.open_stream()
        pulled = [([], []) for _ in inlets]
        while replay.poll() is None:
            time.sleep(0.05)
            for inlet, (values, stamps) in zip(inlets, pulled, strict=True):
                more_values, more_stamps = inlet.pull_chunk(max_samples=4096)
                values += more_values
                stamps += more_stamps
        return replay.returncode, described, pulled


def test_a_plain_pylsl_client_reads_every_channel_of_a_file_sample_for_sample(tmp_path):
    noise = np.random.default_rng(0).normal
    signals = [
        edfio.EdfSignal(noise(0, 20, 1000), 250, label="C3", physical_dimension="uV"),
        edfio.EdfSignal(noise(0, 0.02, 1000), 250, label="C4", physical_dimension="mV"),
        edfio.EdfSignal(noise(97, 1, 400), 100, label="SpO2", physical_dimension="%"),
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1.5, None, "5 µg <b>")]).write(tmp_path / "case.edf")
    c3, c4, spo2 = (each.data for each in edfio.read_edf(tmp_path / "case.edf").signals)

    status, described, (eeg, slow, marks) = loopback.call(read_with_plain_pylsl, tmp_path / "case.edf")
    assert status == 0
    assert described[:2] == [(["C3", "C4"], ["microvolts"] * 2), (["SpO2"], ["%"])]
    np.testing.assert_allclose(eeg[0], np.column_stack([c3, 1000 * c4]), atol=1e-9)
    np.testing.assert_allclose(slow[0], spo2[:, None], atol=1e-9)
    np.testing.assert_allclose(np.diff(eeg[1]), 1 / 250, atol=1e-8)
    assert marks[0] == [["5 µg <b>"]]
    assert marks[1][0] - eeg[1][0] == pytest.approx(1.5)


def first_seconds(source, seconds):
    blocks, marks = [], []
    for item in source.read([0, 1]):
        assert not isinstance(item, Gap)
        if isinstance(item, Mark):
            marks.append(item)
        if isinstance(item, Samples):
            blocks.append(item.values)
            if sum(map(len, blocks)) >= seconds * 960:
                break
    return source.info, np.concatenate(blocks)[: seconds * 960], marks


def monitor_a_replayed_scenario(seconds):
    with replaying("sim:carotid", "--name", "Sim", "--speed", 100, "--loop") as replay:
        with open_source("lsl:Sim", SourceOptions()) as source:
            received = first_seconds(source, seconds)
        replay.terminate()
    return received


def test_a_replayed_scenario_says_what_it_is_and_comes_whole_with_its_marks():
    direct, direct_values, direct_marks = first_seconds(open_source("sim:carotid", SourceOptions()), 200)
    info, values, marks = loopback.call(monitor_a_replayed_scenario, 200)
    assert (info.origin, info.relayed, info.phase_locked) == (Origin.LIVE, Origin.SIMULATED, True)
    assert "not a patient" in info.notes[0]
    assert info.channels == direct.channels
    np.testing.assert_array_equal(values, direct_values)
    assert marks == direct_marks != []


class Board(Source):
    """Live and phase-locked, until it is told to lose its lock."""

    info = SourceInfo("board", Origin.LIVE, (Channel("C3", 960),), phase_locked=True)
    is_locked = True

    def read(self, columns):
        was_locked = True
        while True:
            time.sleep(0.05)
            if was_locked and not (was_locked := self.is_locked):
                yield LockLost()
            yield Samples(np.zeros((48, 1)))


def bridge_a_board():
    board = Board()
    replay = Replay(board, "Board", SourceOptions(), speed=1, loop=False)
    threading.Thread(target=replay.run, args=[print], daemon=True).start()
    with open_source("lsl:Board", SourceOptions()) as source:
        board.is_locked = False
        kinds = (type(item) for item in source.read([0]) if not isinstance(item, Idle))
        return source.info, list(islice(dropwhile(lambda kind: kind is not LockLost, kinds), 3))


def test_a_bridged_board_is_live_and_its_loss_of_phase_lock_reaches_the_monitor():
    info, kinds = loopback.call(bridge_a_board)
    assert (info.relayed, info.phase_locked) == (None, True)
    assert kinds == [LockLost, Gap, Samples]


class Gappy(Source):
    info = SimpleNamespace(channels=())

    def read(self, columns):
        yield from (Mark(0.5, "here"), Samples(np.zeros((40, 1))), Gap(20), Samples(np.ones((40, 1))))


def test_a_source_has_started_before_its_stream_is_announced(monkeypatch):
    class Failing(Source):
        info = SourceInfo("failing", Origin.FILE, (Channel("C3", 250),))

        def read(self, columns):
            raise TimeoutError

    monkeypatch.setattr(
        "monitor.results.outlets.replay.load_pylsl", lambda scope: pytest.fail("it was announced")
    )
    with pytest.raises(TimeoutError):
        Replay(Failing(), "bed", SourceOptions(), speed=1, loop=False)


def test_a_gap_is_waited_out_and_each_lap_of_a_loop_has_its_marks_on_time():
    track = ReplayTrack("Case", 100, (0,))
    schedule = in_time(parcels(Gappy(), track, speed=20, loop=True), track)
    sent = [next(schedule) for _ in range(6)]
    assert [parcel.due_s for parcel in sent] == pytest.approx([0.39, 0.5, 0.99, 1.39, 1.5, 1.99])
    assert [sent[1].content, sent[4].content] == [Mark(0.5, "here"), Mark(1.5, "here")]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("sim:carotid", "--speed", "0"), "--speed cannot be 0"),
        (("sim:carotid", "--name", ""), "--name cannot be"),
        (("lsl:Amp", "--loop"), "keeps its own time"),
        (("missing.edf",), "missing.edf"),
    ],
)
def test_a_bad_request_gets_one_message(arguments, words):
    done = loopback.run(*loopback.GLASSBOX, "replay", *arguments)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert words in done.stderr
