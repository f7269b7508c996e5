"""Version 2 of our protocol: its page, its decoder, and the C header that sends it."""

import re
import shutil
import subprocess
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from firmware_sim.protocols.glassbox import BoardStatus, Encoder, GlassboxDecoder
from firmware_sim.protocols.glassbox_v2 import AdcStatus, ChannelFrame, ScaleFrame, frames_of
from tests.firmware_sim.protocols.formats import as_rows, decode, rows

HERE = Path(__file__).parent
STRICT = ("-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror", f"-I{files('firmware_sim.protocols')}")


def test_the_worked_frames_of_the_page_say_what_it_claims():
    page = (HERE.parents[2] / "docs" / "protocol.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```text\n(B7 1E.*?)```", page, re.DOTALL)
    data = bytes.fromhex(" ".join(line.split("  ")[0] for block in blocks for line in block.splitlines()))
    decoder = GlassboxDecoder()
    status, samples, new_status, channel, block, scale = decoder.feed(data)
    assert decoder.tally.skipped_bytes == 0
    assert status == BoardStatus(1, 0, 8, 0, 25, 0, 0, 1, "UNO")
    assert (samples.index, samples.counts.tolist()) == (960, [[25, -25], [800, -3200]])
    assert new_status == AdcStatus(1, 3, 24, 0, 250, 0.0223517, 0, 1, "ADS")
    assert channel == ChannelFrame(0, 50, "Fp1")
    assert block.counts.tolist() == [[1, -1, 4474], [2**23 - 1, -(2**23), 0]]
    assert scale == ScaleFrame(1, (0.0447034, 0))


@pytest.mark.parametrize("channels", [1, 8, 20, 32])
def test_a_lost_frame_costs_its_rows_and_never_shifts_a_channel(channels):
    sent = np.random.default_rng(0).integers(-(2**23), 2**23, (120, channels))
    frames = frames_of(sent, 2**32 - 30, 3)
    for lost in range(2, len(frames) - 4, 7):
        got = rows(decode(GlassboxDecoder(), Encoder(2).encode(*frames[:lost], *frames[lost + 1 :])))
        first, last = 19 * lost // channels, (19 * lost + 18) // channels
        assert got == [None if first <= at <= last else row for at, row in enumerate(as_rows(sent))]


def test_samples_that_do_not_fit_the_status_are_not_passed_on():
    data = Encoder(2).encode(*frames_of(np.ones((9, 4), int), 0, 3))
    assert GlassboxDecoder(AdcStatus(1, 3, 24, 0, 250, 1)).feed(data) == []
    assert GlassboxDecoder(BoardStatus()).feed(data) == []


@pytest.fixture(scope="module")
def sender(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("It needs a C compiler.")
    program = tmp_path_factory.mktemp("header") / "sender"
    subprocess.run(["cc", "-std=c99", *STRICT, HERE / "sender.c", "-o", program], check=True)
    return lambda *numbers, text="": subprocess.run(
        [program, *map(str, numbers)], input=text.encode(), capture_output=True
    )


@pytest.mark.parametrize(
    ("channels", "bits", "rate_hz"),
    [(1, 8, 2000), (2, 12, 173.61), (8, 24, 250), (19, 24, 500), (32, 24, 1000)],
)
def test_the_c_header_sends_every_value_with_its_gaps_and_labels(sender, channels, bits, rate_hz):
    half, count = 2 ** (bits - 1), round(1.5 * rate_hz)
    sent = np.random.default_rng(bits).integers(-half, half, (count, channels))
    sent[:2] = [[half], [-half - 1]]
    lines = [" ".join(map(str, row)) for row in sent]
    decoder = GlassboxDecoder()
    text = "\n".join([*lines[:99], "skip", *lines[99:]])
    found = decode(decoder, sender(channels, bits, rate_hz, text=text).stdout)
    kept = as_rows(sent.clip(-half, half - 1))
    assert rows(found) == kept[:99] + [None] * 5 + kept[99:]
    assert (decoder.tally.skipped_bytes, decoder.tally.lost) == (0, 0)
    status = AdcStatus(1, channels, bits, 0, rate_hz, 0.1, name="C")
    assert [each for each in found if isinstance(each, AdcStatus)] == [status] * 2
    labels = [each.label for each in found if isinstance(each, ChannelFrame)]
    assert labels == ["Fp1", "a label that is", *[""] * 30][:channels] * 2


def test_the_c_header_sends_a_scale_for_each_channel_in_place_of_the_common_one(sender):
    status, *rest = decode(GlassboxDecoder(), sender(2, 24, 250, "scales", text="1 2").stdout)
    assert status.uv_per_count == 0
    scales = [each for each in rest if isinstance(each, ScaleFrame)]
    assert scales == [ScaleFrame(0, (0.5, 0)), ScaleFrame(1, (0.0223517, 0))]


@pytest.mark.parametrize("numbers", [(0, 24, 250), (33, 24, 250), (258, 24, 250), (8, 25, 250), (8, 24, 0)])
def test_the_c_header_refuses_what_the_protocol_cannot_carry(sender, numbers):
    assert sender(*numbers).returncode == 2


@pytest.mark.parametrize("compiler", [("c++", "-xc++"), ("avr-gcc", "-std=c99", "-mmcu=atmega328p")])
def test_the_c_header_builds_as_cpp_and_for_a_chip_with_16_bit_ints(compiler):
    if not shutil.which(compiler[0]):
        pytest.skip(f"It needs {compiler[0]}.")
    flags = [flag for flag in STRICT if flag != "-Wconversion"]
    run = subprocess.run(
        [*compiler, *flags, "-fsyntax-only", HERE / "sender.c"], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
