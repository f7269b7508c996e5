import numpy as np
import pytest

from firmware_sim.kernels import Chain, ChainConfig
from firmware_sim.protocols.glassbox import (
    BoardStatus,
    Command,
    FrameType,
    GlassboxDecoder,
    SampleFrame,
    Wave,
    encode_frame,
    waves_of,
)
from monitor.bench.signals import Playback, Sine
from monitor.model.stream import Channel, Gap, Origin, Samples, Source, SourceInfo
from monitor.montage.choose import choose_montage
from monitor.sources.serial import open_port
from scripts.validation import board_waves
from tests.bench.avr_tools import require_avr_tools
from tests.bench.rigs import BOARDS, laid_out, patient, read_until, rig_of


class Recording(Source):
    def __init__(self, rate_hz, *items):
        self.info = SourceInfo("recording", Origin.FILE, (Channel("C3", rate_hz), Channel("C4", rate_hz)))
        self._items = items

    def read(self, columns):
        for item in self._items:
            yield Samples(item.values[:, list(columns)]) if isinstance(item, Samples) else item


def through(name, recording, seconds, *, loop=False, **sides):
    rig = rig_of(
        name,
        Playback(
            recording, choose_montage(recording.info, **sides, montage_name="pair"), loop=loop, by_side=True
        ),
    )
    with open_port("rig", BOARDS[name][0], host=rig.host) as source:
        return laid_out(read_until(rig, source.read([0, 1]), seconds))


def tones(rate_hz, seconds, left_hz, right_hz):
    return 50 * np.sin(
        2 * np.pi * np.arange(round(seconds * rate_hz))[:, None] / rate_hz * [left_hz, right_hz]
    )


def test_at_the_boards_own_rate_a_recording_comes_sample_for_sample_with_its_gaps():
    values = np.random.default_rng(0).normal(90_000, 50, (500, 2))
    got = through("cyton", Recording(250, Samples(values[:200]), Gap(77), Samples(values[200:])), 4)
    np.testing.assert_allclose(got, np.insert(values, [200] * 77, np.nan, axis=0), atol=0.012)


@pytest.mark.parametrize("rate_hz", [128, 173.61, 960, 5000])
def test_another_rate_is_resampled_with_no_delay_and_no_change_of_size(rate_hz):
    got = through("cyton", Recording(rate_hz, Samples(tones(rate_hz, 3, 10, 30))), 3)
    np.testing.assert_allclose(got[50:650], tones(250, 3, 10, 30)[50:650], atol=0.1)


def test_what_the_board_cannot_sample_is_not_folded_into_the_eeg():
    got = through("cyton", Recording(960, Samples(tones(960, 3, 240, 180))), 3)
    assert np.abs(got[50:650]).max() < 0.1


def test_an_electrodes_offset_does_not_rail_a_board_that_would_block_it():
    got = through("p2", Recording(256, Samples(tones(256, 3, 10, 10) + 60_000)), 3)
    assert np.ptp(got[256:512]) == pytest.approx(100, rel=0.03)


def test_a_lone_right_side_stays_on_the_right():
    got = through("glassbox", Recording(960, Samples(tones(960, 1, 10, 10))), 1, right="C4")
    assert np.ptp(got, axis=0).tolist() == [0, 100]


def test_a_loop_starts_the_recording_over():
    values = np.random.default_rng(0).normal(0, 50, (100, 2))
    got = through("cyton", Recording(250, Samples(values)), 2, loop=True)
    np.testing.assert_allclose(got[:400], np.tile(values, (4, 1)), atol=0.012)


@pytest.mark.parametrize("avr", [False, True])
def test_our_board_sends_the_waves_of_its_own_samples_and_obeys_stop_and_start(avr):
    if avr:
        require_avr_tools()
    board, decoder = rig_of("glassbox", patient(), avr=avr).board, GlassboxDecoder()
    frames = decoder.feed(board.advance(3))
    samples = [frame for frame in frames if isinstance(frame, SampleFrame)]
    chain, expected = Chain(ChainConfig.front_end(), 0), []
    for frame in samples:
        chain.impedance = frame.impedance[0]
        expected += waves_of(chain.push(frame.counts[:, 0].astype(np.int16)).packets)
    assert len(expected) > 20
    assert [frame for frame in frames if isinstance(frame, Wave) and frame.channel == 0][:20] == expected[:20]

    decoder.feed(board.advance(0.1, encode_frame(Command(FrameType.STOP), 0)))
    assert board.advance(1) == b""
    frames = decoder.feed(board.advance(0.1, encode_frame(Command(FrameType.START), 1)))
    assert any(isinstance(frame, BoardStatus) for frame in frames)
    assert next(frame for frame in frames if isinstance(frame, SampleFrame)).missing == pytest.approx(
        1056, abs=24
    )
    board.close()


@pytest.mark.parametrize(
    ("faults", "locked"), [({}, True), ({"mains_hz": 50}, False), ({"lose_lock_s": 0}, False)]
)
def test_the_monitor_waits_until_the_real_firmware_knows_its_clock(faults, locked):
    require_avr_tools()
    rig = rig_of("glassbox", Sine(10, 100), avr=True, **faults)
    with open_port("rig", BOARDS["glassbox"][0], host=rig.host) as source:
        items = read_until(rig, source.read([0, 1]), 2)
    rig.board.close()
    assert source.info.phase_locked == locked
    assert {type(item).__name__ for item in items} <= {"Samples", "Idle"}


@pytest.mark.parametrize(
    ("steps", "offsets", "limits"),
    [(np.full(19, 0.25), 0, (-8192, 8192)), (np.linspace(0.00129, 0.0048, 19), np.arange(19) / 7, None)],
)
def test_19_channels_through_version_2_give_the_waves_of_the_file(steps, offsets, limits):
    labels = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
    noise = np.random.default_rng(0).normal(0, 40, (1000, 19))
    recording = Recording(250, Samples(np.rint(noise / steps) * steps + offsets))
    channels = tuple(
        Channel(label, 250, limits=limits, step=step)
        for label, step in zip(labels.split(), steps, strict=True)
    )
    recording.info = SourceInfo("recording", Origin.FILE, channels)
    count, leads, of_file, of_board, equal = board_waves.compare(recording)
    assert (count, leads >= 18, of_file > 500) == (19, True, True)
    assert of_board == equal == of_file
