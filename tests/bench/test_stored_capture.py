"""Captures on disk. `frozen` holds one of format 1, of a board of version 2, with a hil.json of format 2.

It is never edited: 20 channels of 24 bits at 130 Hz, with 10 Hz and 100 µV on the first and the third.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from firmware_sim.protocols.glassbox import GlassboxDecoder
from monitor.bench.hil import Limits, check_capture
from monitor.bench.stored_capture import list_frames, save_capture
from tests.bench.makers_board import MakersBoard, bench
from tests.bench.test_causes import crc
from tests.bench.test_hil import bench as bench_virtual
from tests.compatibility.fingerprints import flatten

FROZEN = Path(__file__).with_name("frozen")


@pytest.mark.parametrize(
    "run",
    [
        lambda: bench(MakersBoard()),
        lambda: bench(MakersBoard(crc=crc(0))),
        lambda: bench_virtual("cyton", dropouts=((2, 0.4),), stalls=((3, 1.2),)),
        lambda: bench_virtual("text", unplugs=((3, 1),), plan={"limits": Limits(hum_uv=np.inf)}),
    ],
)
def test_a_capture_is_judged_again_to_the_last_digit(tmp_path, run):
    result = run()
    save_capture(tmp_path, result.stored, result.capture)
    again = check_capture(tmp_path)
    assert (again.checks, again.causes) == (result.checks, result.causes)


def test_the_frozen_capture_gives_each_key_and_verdict_of_its_frozen_report(glassbox, tmp_path):
    assert glassbox("hil", FROZEN, "--out", tmp_path).returncode == 0
    then, today = (json.loads((folder / "hil.json").read_bytes()) for folder in (FROZEN, tmp_path))
    assert set(flatten(then, "")) <= set(flatten(today, ""))
    assert [today["board"][key] for key in ("bits", "nominal_rate_hz", "frames")] == [24, 130, 285]
    outcomes = {check["name"]: check["outcome"] for check in today["checks"]}
    assert [outcomes[check["name"]] for check in then["checks"]] == [
        each["outcome"] for each in then["checks"]
    ]

    samples = np.loadtxt(tmp_path / "samples.csv", delimiter=",", skiprows=1)
    amplitudes_uv = np.abs(np.fft.rfft(samples[:130, 1:], axis=0))[10] * 4 / 130
    assert amplitudes_uv == pytest.approx([100, 0, 100, *[0] * 17], abs=0.5)
    assert (tmp_path / "capture.bin").read_bytes() == (FROZEN / "capture.bin").read_bytes()


def test_each_byte_of_the_frozen_version_2_is_understood():
    decoder = GlassboxDecoder()
    decoder.feed((FROZEN / "capture.bin").read_bytes())
    assert (decoder.tally.skipped_bytes, decoder.tally.lost, decoder.buffered) == (0, 0, 0)


def test_an_option_that_is_given_replaces_that_of_the_run(glassbox):
    run = glassbox("hil", FROZEN / "capture.bin", "--expect-sine", "10,100,2,3")
    assert run.returncode == 1
    assert run.stdout.startswith("Cause: The channels are swapped")
    assert "FAIL: noise." in glassbox("hil", FROZEN, "--max-noise", 0).stdout
    assert not check_capture(FROZEN, expect_sine=(10, 120, 1, 3)).passed


def test_frames_are_printed_field_by_field_even_with_a_wrong_crc(glassbox):
    assert "channels=20 bits=24 test_window=32 rate_hz=130 " in glassbox("hil", FROZEN, "--frames").stdout
    status, samples, *_ = list_frames(bench(MakersBoard(crc=crc(0), noise_uv=0)).stored)
    assert "STATUS version=1 counter=0 length=15 mode=1 clock=0 bits=12 test_window=0 step=2 " in status
    assert "index=0 clock=0 impedance_left=-1 impedance_right=-1 values=0,0,52,52,104,104," in samples
    assert "WRONG, should be" in samples
    lines = list(list_frames(bench_virtual("p2", dropouts=((2, 0.1),)).stored))
    assert lines[0].endswith(",512,512,512,512")
    assert sum("lost=" in line for line in lines) == 1


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("capture.bin", lambda data: data[:-1], "does not fit"),
        ("capture.json", lambda data: data[:500], "damaged"),
        ("capture.json", lambda data: b"[]", "damaged"),
        ("capture.json", lambda data: data.replace(b'"format": 1', b'"format": 2'), "format 2"),
    ],
)
def test_a_damaged_or_newer_capture_is_refused(glassbox, tmp_path, name, spoil, message):
    folder = shutil.copytree(FROZEN, tmp_path / "copy")
    (folder / name).write_bytes(spoil((folder / name).read_bytes()))
    run = glassbox("hil", folder)
    assert (run.returncode, message in run.stderr) == (2, True)
