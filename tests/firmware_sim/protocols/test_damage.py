"""What holds for every decoder, whatever is done to its bytes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.protocols.recognize import recognize
from tests.firmware_sim.protocols.formats import COUNTED, FORMATS, as_rows, decode, rows

every_format = pytest.mark.parametrize("name", FORMATS)
seeds = st.integers(0, 2**16)


def hurt(frame, kind, place, byte):
    at = place % len(frame)
    middle = {"lose": b"", "add": bytes([byte, frame[at]]), "flip": bytes([frame[at] ^ 1 << byte % 8])}[kind]
    return frame[:at] + middle + frame[at + 1 :]


@every_format
@pytest.mark.parametrize("step", [None, 1, 7])
def test_a_sound_stream_comes_out_whole_however_it_is_cut(name, step):
    form = FORMATS[name]
    samples = form.samples(300)
    samples[5], samples[6] = form.low, form.high
    decoder = form.decoder()
    assert rows(decode(decoder, form.lead_in + b"".join(form.frames(samples)), step)) == as_rows(samples)
    assert (decoder.tally.damaged, decoder.tally.lost) == (0, 0 if name in COUNTED else None)


@every_format
@given(seed=seeds, kind=st.sampled_from(["lose", "add", "flip"]), place=seeds, byte=st.integers(0, 255))
def test_a_damaged_byte_costs_at_most_three_frames(name, seed, kind, place, byte):
    form = FORMATS[name]
    samples = form.samples(20, seed)
    frames = form.frames(samples, first=245)
    frames[10] = hurt(frames[10], kind, place, byte)
    data = form.lead_in + b"".join(frames)

    got, sent = rows(decode(form.decoder(), data)), as_rows(samples)

    assert got[:9] == sent[:9]
    assert got[-8:] == sent[-8:]
    assert got == rows(decode(form.decoder(), data, step=1))
    if name in COUNTED:
        assert len(got) == len(sent)  # so the loss has its true length
    if name in ("glassbox", "glassbox_v2", "bis") or (
        name != "text" and kind != "flip"
    ):  # else the format may show nothing
        assert set(got) - {None} <= set(sent)


@every_format
def test_no_frame_that_lost_or_gained_a_byte_is_passed_on(name):
    form = FORMATS[name]
    samples = form.samples(8)
    frames = form.frames(samples)
    for place in range(len(frames[4])):
        for kind, byte in [("lose", 0), ("add", 0x00), ("add", 0x01), ("add", 0xC0)]:
            if name == "text" and kind == "lose":
                continue  # a number without one of its digits is a number
            data = form.lead_in + b"".join([*frames[:4], hurt(frames[4], kind, place, byte), *frames[5:]])
            assert set(rows(decode(form.decoder(), data))) - {None} <= set(as_rows(samples))


@pytest.mark.parametrize("name", COUNTED)
@given(first=st.integers(0, 255), lost=st.integers(1, 127))
def test_lost_frames_are_counted(name, first, lost):
    form = FORMATS[name]
    samples = form.samples(10)
    data = b"".join(form.frames(samples[:5], first) + form.frames(samples[5:], first + 5 + lost))
    decoder = form.decoder()
    assert rows(decode(decoder, data)) == as_rows(samples[:5]) + [None] * lost + as_rows(samples[5:])
    assert decoder.tally.lost == lost * (2 if name == "daisy" else 1)


@pytest.mark.parametrize("name", ["cyton", "p2", "chords", "bis"])
def test_a_repeated_frame_is_no_loss_of_255(name):
    form = FORMATS[name]
    samples = form.samples(10)
    frames = form.frames(samples)
    assert rows(decode(form.decoder(), b"".join(frames[:5] + frames[4:]))) == as_rows(samples)


@pytest.mark.parametrize("name", ["cyton", "p2", "chords", "bis"])
def test_frames_between_single_losses_are_kept(name):
    form = FORMATS[name]
    samples = form.samples(12)
    kept = [0, 1, 2, 4, 6, 8, 10, 11]
    data = b"".join(form.frames(samples)[number] for number in kept)
    assert rows(decode(form.decoder(), data)) == [
        row if n in kept else None for n, row in enumerate(as_rows(samples))
    ]


@every_format
@given(junk=st.binary(max_size=40), repeats=st.integers(1, 60))
def test_after_any_junk_the_buffer_is_bounded_and_the_stream_is_found(name, junk, repeats):
    form = FORMATS[name]
    samples = form.samples(12)
    got = rows(decode(form.decoder(), junk * repeats + b"".join(form.frames(samples)), step=64))
    assert got[-9:] == as_rows(samples)[-9:]


@every_format
def test_half_a_frame_from_before_a_cut_joins_nothing_after_it(name):
    form = FORMATS[name]
    samples = form.samples(12)
    frames = form.frames(samples)
    half = len(frames[5]) // 2
    decoder = form.decoder()
    found = list(decoder.feed(form.lead_in + b"".join(frames[:5]) + frames[5][:half]))
    decoder.cut()
    found += decode(decoder, frames[6][half:] + b"".join(frames[7:]))
    assert set(rows(found)) - {None} <= set(as_rows(samples))


@every_format
def test_each_format_is_recognized_from_the_middle_of_a_frame(name):
    form = FORMATS[name]
    data = b"".join(form.frames(form.samples(100)))[3:]
    assert recognize(data) == {"daisy": "cyton", "glassbox_v2": "glassbox"}.get(name, name)


@pytest.mark.parametrize("data", [b"", bytes(4000), b"\xff" * 4000, np.random.default_rng(0).bytes(4000)])
def test_what_a_wrong_baud_rate_gives_is_no_format(data):
    assert recognize(data) is None
