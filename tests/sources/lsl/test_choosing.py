from dataclasses import replace

import pytest

from monitor.model.stream import Origin
from monitor.sources.lsl.choosing import (
    address_of,
    choose_markers,
    choose_stream,
    choose_successor,
    why_not_the_same,
)
from monitor.sources.lsl.description import DescribedChannel, Description
from monitor.system.errors import InputError

AMP = Description(
    name="Amp", host="or1", uid="aaaaaaaa-1", source_id="sn7", kind="EEG", channel_count=2, rate_hz=250
)


def like(uid="bbbbbbbb-2", **changes):
    return replace(AMP, uid=uid, **changes)


def markers(name, **changes):
    return like(f"uid of {name}", name=name, kind="Markers", is_text=True, rate_hz=0, **changes)


@pytest.mark.parametrize(
    ("twin", "address"),
    [(like(host="or2"), "lsl:Amp@or2"), (like(source_id="sn8"), "lsl:Amp@sn8"), (like(), "lsl:Amp@bbbbbbbb")],
)
def test_a_shared_name_is_refused_with_an_address_for_each_that_works(twin, address):
    with pytest.raises(InputError, match=f'different patients.*"{address}"'):
        choose_stream("Amp", [AMP, twin], None)
    for stream in (AMP, twin):
        assert choose_stream(address_of(stream, [AMP, twin])[4:], [AMP, twin], None) == stream


def test_a_name_is_matched_whole_and_may_hold_any_character():
    odd = like(name="Bed 2 @ ICU ' or name='Amp")
    assert choose_stream(odd.name, [AMP, odd], None) == odd
    assert choose_stream("Am", [AMP], None) is None


def test_a_headsets_other_streams_of_the_same_name_are_no_twins():
    others = [like(kind="PPG", rate_hz=64), like("c", kind="ACC", rate_hz=52), markers("Amp")]
    assert choose_stream("Amp", [*others, AMP], None) == AMP


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"is_text": True}, "text"), ({"rate_hz": 0}, "irregular"), ({"rate_hz": 10}, "10 Hz lies outside")],
)
def test_what_is_no_signal_is_refused_with_the_reason(changes, reason):
    with pytest.raises(InputError, match=reason):
        choose_stream("Amp", [like(**changes)], None)


def test_the_user_can_give_an_irregular_stream_its_rate():
    assert choose_stream("Amp", [like(rate_hz=0)], 250) == like(rate_hz=0)


def test_a_restarted_sender_is_taken_even_with_an_id_that_pylsl_made_up():
    first, second = like("a", source_id="-8126392021734456789"), like(source_id="551263920217344567")
    assert choose_successor(first, "a", [second], ()) == (second, "")


@pytest.mark.parametrize(
    ("streams", "strangers", "reason"),
    [
        ([like(host="or2")], (), "another computer, or2"),
        ([like(source_id="sn8")], (), "another device"),
        ([like(channel_count=3)], (), "channels"),
        ([like(rate_hz=500)], (), "rate"),
        ([like()], [like().uid], "ran beside ours"),
        ([like(), like("c")], (), "several"),
    ],
)
def test_no_stream_that_may_be_another_patient_continues_ours(streams, strangers, reason):
    successor, refusal = choose_successor(AMP, AMP.uid, streams, strangers)
    assert successor is None
    assert reason in refusal


def test_swapped_channels_another_unit_or_a_replay_do_not_continue_a_stream():
    left, right = DescribedChannel("C3", "uV"), DescribedChannel("C4", "uV")
    original = like(channels=(left, right))
    assert why_not_the_same(original, original, connected=True) is None
    for changes in (
        {"channels": (right, left)},
        {"channels": (left, replace(right, unit="mV"))},
        {"relayed": Origin.FILE},
    ):
        assert why_not_the_same(original, replace(original, **changes), connected=True)


@pytest.mark.parametrize(
    ("others", "wanted", "taken"),
    [
        ([markers("Amp-markers"), markers("Amp-annotations")], None, ["Amp-markers", "Amp-annotations"]),
        ([markers("Amp-markers", host="or2")], None, []),
        ([markers("Bed2-markers")], None, []),
        ([markers("PsychoPy")], None, ["PsychoPy"]),
        ([markers("PsychoPy"), like(name="Bed2")], None, []),
        ([markers("Amp-markers", source_id="sn8"), like(source_id="sn8")], None, []),
        ([markers("Amp-markers"), markers("Stim", host="or2")], "Stim", ["Stim"]),
    ],
)
def test_marks_come_only_from_a_stream_that_can_be_about_no_one_else(others, wanted, taken):
    assert [each.name for each in choose_markers(AMP, [AMP, *others], wanted)] == taken
