import numpy as np
import pytest

from monitor.sources.lsl.description import DescribedChannel, Description
from monitor.sources.lsl.marks import Marker, MarkPlacer, decode_marker
from monitor.sources.lsl.placement import StampTimeline
from tests.sources.lsl.sender import OUR_EPOCH_S, SENDER_EPOCH_S, Sender


def place(sender, stamp_s, arrival_s):
    """The time that one mark gets. It must never lie ahead of the samples."""
    timeline = StampTimeline(sender.rate_hz)
    placer = MarkPlacer(timeline)
    unsent, times_s = [Marker("clamp", SENDER_EPOCH_S + stamp_s, OUR_EPOCH_S + arrival_s)], []
    for chunk in sender.chunks():
        if unsent and unsent[0].arrival_s <= chunk.arrival_s:
            placer.push(unsent.pop())
        timeline.push(chunk)
        for mark in placer.poll(chunk.arrival_s):
            assert mark.time_s <= timeline.position / sender.rate_hz
            times_s.append(mark.time_s)
    [time_s] = times_s
    return time_s


@pytest.mark.parametrize("arrival_s", [7.5, 8.01, 15])
def test_a_mark_lies_where_its_stamp_says_however_early_or_late_it_comes(arrival_s):
    assert place(Sender(20), 8.0, arrival_s) == pytest.approx(8.0, abs=1e-6)


@pytest.mark.parametrize("stamp_s", [np.nan, -SENDER_EPOCH_S, 1e9])
def test_a_mark_of_another_clock_lies_where_it_arrived(stamp_s):
    assert place(Sender(20), stamp_s, 8.0) == pytest.approx(8.0, abs=0.01)


@pytest.mark.parametrize("jump_s", [-10, 3, 3600])
def test_a_mark_follows_a_jump_of_the_clock(jump_s):
    sender = Sender(20)
    sender.stamps_s[sender.between(8)] += jump_s
    assert place(sender, 8.01 + jump_s, 8.012) == pytest.approx(8.01, abs=1e-6)


def test_a_mark_made_during_a_gap_lies_in_it():
    sender = Sender(20)
    sender.lose(5, 12, reconnect=True)
    assert place(sender, 8.0, 8.0) == pytest.approx(8.0, abs=1e-6)


def test_a_mark_stays_with_its_sample_when_the_rate_is_off():
    sender = Sender(600, true_rate_hz=250.5, chunk=100)
    assert place(sender, 590, 590) == pytest.approx(590 * 250.5 / 250, abs=0.002)


def test_a_mark_from_before_the_first_sample_lies_at_the_start():
    assert place(Sender(5), -2, -2) == 0


def test_texts_codes_and_mne_annotations_are_decoded():
    text = Description(name="m", is_text=True)
    assert decode_marker(text, np.array([b"5 \xc2\xb5g \xff"], object)) == [("5 µg \ufffd", 0)]
    assert decode_marker(text, np.array([b""], object)) == []
    assert decode_marker(Description(name="m"), np.array([2], np.int32)) == [("2", 0)]
    assert decode_marker(Description(name="m"), np.array([2.0, 0.5], np.float32)) == [("2 0.5", 0)]
    one_hot = Description(name="m", kind="annotations", channels=tuple(map(DescribedChannel, "abc")))
    assert decode_marker(one_hot, np.array([-1.0, 0, 2.5])) == [("a", 0), ("c", 2.5)]
