"""The commands on a real pseudo-terminal."""

import gc
import json
import os
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from firmware_sim.protocols.p2 import encode_p2
from monitor.bench.hil import Limits, check_board
from monitor.model.settings import SourceOptions
from monitor.model.stream import Gap, Idle, Samples
from monitor.sources import open_source

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")

# A busy computer must not fail a board, so the checks that read the clock are left to the simulated one.
UNTIMED = ("--max-silence", 100, "--max-rate-error", 50, "--max-drift", 50)


@contextmanager
def board(*arguments):
    command = [sys.executable, "-m", "monitor", "board", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            yield child.stdout.readline().strip()
        finally:
            child.terminate()
    assert child.returncode == 0


@pytest.mark.parametrize(("model", "board_id", "channels"), [("cyton", 0, 8), ("daisy", 2, 16)])
def test_brainflow_reads_the_virtual_cyton_sample_for_sample(tmp_path, model, board_id, channels):
    brainflow = pytest.importorskip("brainflow.board_shim")
    values = np.random.default_rng(0).uniform(-187_000, 187_000, (200, channels)).round(3)
    header = ",".join(f"EEG{number}" for number in range(1, channels + 1))
    np.savetxt(tmp_path / "case.csv", values, "%.3f", ",", header=header, comments="")
    rate = 2000 / channels

    with board(
        tmp_path / "case.csv", "--protocol=cyton", "--model", model, "--rate", rate, "--unit=uV", "--loop"
    ) as port:
        parameters = brainflow.BrainFlowInputParams()
        parameters.serial_port = port
        brainflow.BoardShim.disable_board_logger()
        shim = brainflow.BoardShim(board_id, parameters)
        shim.prepare_session()
        shim.start_stream()
        while shim.get_board_data_count() < len(values):
            threading.Event().wait(0.05)
        got = shim.get_board_data()[shim.get_eeg_channels(board_id), : len(values)].T
        shim.release_session()
    del shim
    gc.collect()
    np.testing.assert_allclose(got, values, atol=0.012)  # half a count


def test_a_board_that_is_unplugged_comes_back_under_its_name_and_leaves_nothing_behind():
    with board("--sine", "10,100", "--protocol", "p2", "--unplug", "1,0.5") as port:
        story = []
        with open_source(f"serial:{port}", SourceOptions(protocol="p2", scale_uv=0.5)) as source:
            for item in source.read([0]):
                if not isinstance(item, Idle) or "disconnected" in item.reason:
                    story += [type(item)] * (story[-1:] != [type(item)])
                if len(story) == 4:
                    break
    assert story == [Samples, Idle, Gap, Samples]
    assert not Path(port).parent.exists()


def test_a_board_behind_a_socket_url_is_read_to_its_last_frame():
    counts = np.random.default_rng(0).integers(0, 1024, (3000, 6))
    with socket.create_server(("127.0.0.1", 0)) as server:
        opened = threading.Event()

        def serve():
            with server.accept()[0] as connection:
                opened.wait()
                connection.sendall(encode_p2(counts, 0))

        thread = threading.Thread(target=serve)
        thread.start()
        name, got = f"serial:socket://127.0.0.1:{server.getsockname()[1]}", []
        with open_source(name, SourceOptions(protocol="p2", scale_uv=1), lambda why: opened.set()) as source:
            for item in source.read(range(6)):
                if isinstance(item, Idle) and "disconnected" in item.reason:
                    break
                got += item.values.tolist() if isinstance(item, Samples) else []
        thread.join()
    np.testing.assert_array_equal(got, counts - 512)


def test_hil_writes_its_verdict_four_ways_and_can_be_called_from_a_test(glassbox, tmp_path):
    options = ("--protocol", "cyton", "--duration", 2, "--expect-sine", "10,100", "--out", tmp_path, *UNTIMED)
    with board("--sine", "10,100", "--protocol", "cyton", "--gain-error", 10) as port:
        run = glassbox("hil", f"serial:{port}", *options)
        again = glassbox("hil", f"serial:{port}", *options)
        limits = Limits(gain_error_pct=11, silence_s=100, rate_error_pct=50, drift_pct=50)
        lenient = check_board(
            f"serial:{port}", protocol="cyton", duration_s=2, expect_sine=(10, 100), limits=limits
        )

    assert (run.returncode, again.returncode) == (1, 2)
    assert "FAIL: gain error." in run.stdout
    assert "--overwrite" in again.stderr
    assert lenient.passed, lenient

    result = json.loads((tmp_path / "hil.json").read_text(encoding="utf-8"))
    assert (result["format"], result["passed"], result["failed"]) == (2, False, ["gain_error"])
    [gain] = [check for check in result["checks"] if check["name"] == "gain_error"]
    assert gain.keys() >= {"name", "outcome", "value", "unit", "limit", "detail", "by_channel"}  # of format 1
    assert gain["by_channel"] == pytest.approx({"Ch1": 10, "Ch2": 10}, abs=0.05)

    suite = ElementTree.parse(tmp_path / "hil.xml").find("testsuite")
    marks = {"fail": "failure", "not tested": "skipped", "pass": "system-out"}
    assert [(case.get("name"), case[0].tag) for case in suite] == [
        (check["name"], marks[check["outcome"]]) for check in result["checks"]
    ]
    assert (tmp_path / "hil.png").read_bytes().startswith(b"\x89PNG")


def test_hil_fails_a_silent_port_and_still_writes_its_files(glassbox, tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.bench.capture.PATIENCE_S", 0.1)
    master, slave = os.openpty()
    run = glassbox("hil", f"serial:{os.ttyname(slave)}", "--out", tmp_path)
    os.close(master)
    os.close(slave)
    assert (run.returncode, "Nothing came" in run.stdout) == (1, True)
    assert json.loads((tmp_path / "hil.json").read_text(encoding="utf-8"))["passed"] is False
    assert sorted(path.name for path in tmp_path.iterdir()) == ["hil.json", "hil.png", "hil.xml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("hil serial:no-such-port", "no such port"),
        ("hil serial:nonsense://x", "nonsense"),
        ("hil sim:carotid", "Give serial:PORT"),
        ("hil serial:x --expect-sine 10", "such as 10,100"),
        ("hil serial:x --expect-sine 10,-1", "above 0"),
        ("hil serial:x --max-noise nan", "--max-noise"),
        ("hil serial:x --bits 12", "--protocol text"),
        ("hil serial:x --frames", "--out DIR"),
        ("board --protocol p2 --bits 12", "--model v2"),
        ("board --bits 25", "2 to 24"),
        ("board --model v2 --sine 10,100 --inputs 33", "1 to 32"),
        ("board --sine 10,100,Middle", "Left, Right"),
        ("board --protocol p2 --bug crc-start", "glassbox protocol"),
        ("board --avr --protocol p2", "only the glassbox protocol"),
        ("board --protocol cyton --model ganglion", "cyton, daisy"),
        ("board --protocol p2 --stuck-bit 10", "0 to 9"),
        ("board --wrong-constant TURN_UNITS=17", "--avr"),
        ("board --stall 3,0", "--stall"),
        ("board --lose-bytes 5", "0 to 1"),
        ("board --rate 250", "960"),
        ("board sim:carotid --sine 10,100", "Leave out"),
        ("board --protocol p2 --link .", "Choose another --link"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(glassbox, arguments, message):
    run = glassbox(*arguments.split())
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr
