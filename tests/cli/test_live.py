import json
import signal
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

import monitor
from monitor.cli import live
from monitor.model.stream import Mark, Samples
from monitor.recorder.writer import write_recording
from monitor.view.preferences import save_preferences
from tests.acquisition.scripted import PATIENCE_S, ScriptedSource, Watcher, eeg_uv, read_by_others

HEADLESS = [sys.executable, "-m", "monitor", "live", "sim:carotid", "--headless", "--no-report"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_an_alarm_reaches_the_terminal_the_events_and_the_recording(glassbox, tmp_path):
    record = tmp_path / "case.edf"
    options = ["--speed", 1000, "--duration", 160, "--record", record, "--out", tmp_path, "--no-report"]
    result = glassbox("live", "sim:carotid", "--headless", *options)
    assert result.returncode == 0
    for words in ("SIMULATED", "Not a medical device", "ALARM alarm_ischemia L", "ended alarm_ischemia L"):
        assert words in result.stdout
    assert "00:02:40  LEFT edge" in result.stdout
    assert str(record) in result.stdout
    events = pd.read_csv(tmp_path / "events.csv")
    assert list(events.side[events.kind == "alarm_ischemia"]) == ["L"]
    assert sum("alarm_ischemia L" in text for text in read_by_others(record)["mne"][1]) == 2

    waves = pd.DataFrame(monitor.analyze("sim:carotid").waves)
    written = pd.read_csv(tmp_path / "waves.csv")
    pd.testing.assert_frame_equal(written, waves[: len(written)], check_dtype=False)
    assert written.time_s.max() > 159


def test_unconfirmed_sides_a_dead_lead_and_odd_text_are_shown_for_what_they_are(glassbox, tmp_path):
    values = eeg_uv(20) * [1, 0]
    source = ScriptedSource([Mark(1, "a\x1b[2Jb"), Mark(19, "unreached"), Samples(values)], labels=("X", "Y"))
    write_recording(tmp_path / "case.edf", source)
    result = glassbox("live", tmp_path / "case.edf", "--headless", "--speed", 1000, "--duration", 15)
    assert "REPLAY case.edf: X, Y (sides unconfirmed)" in result.stdout
    assert "Y edge    --" in result.stdout
    assert "[dead]" in result.stdout
    assert "ALARM alarm_signal" in result.stdout
    assert not any(words in result.stdout for words in ("ended", "LEFT", "\x1b", "unreached"))


def test_the_demonstration_says_that_there_is_no_screen_and_starts_a_minute_in(glassbox, monkeypatch):
    monkeypatch.setattr("monitor.display.screen.has_screen", lambda: False)
    monkeypatch.setattr(live, "_DEMONSTRATION", replace(live._DEMONSTRATION, duration_s=60.1))
    result = glassbox()
    assert (result.returncode, "no screen" in result.stderr) == (0, True)
    assert "00:01:00  LEFT edge" in result.stdout


def test_options_go_before_a_recordings_settings_and_those_before_preferences(glassbox, tmp_path):
    def settings(source, *options):
        quick = ["--headless", "--speed", "inf", "--duration", 2, "--no-report", "--overwrite"]
        assert glassbox("live", source, *quick, "--out", tmp_path, *options).returncode == 0
        return [summary_in(tmp_path)["settings"][name] for name in ("turn_uv", "ischemia_pct")]

    save_preferences({"turn_uv": 2, "ischemia_pct": 40})
    assert settings("sim:awake", "--turn", 3, "--record", tmp_path / "case.edf") == [3, 40]
    save_preferences({"turn_uv": 5, "ischemia_pct": 45})
    assert settings(tmp_path / "case.edf", "--ischemia-limit", 60) == [3, 60]


def test_publish_hands_every_update_to_the_outlet(glassbox, monkeypatch):
    publisher, scopes = Watcher(), []
    monkeypatch.setattr(
        "monitor.results.outlets.Publisher", lambda scope, *_: scopes.append(scope) or publisher
    )
    glassbox("live", "sim:awake", "--headless", "--speed", "inf", "--duration", 3, "--publish")
    assert (scopes, publisher.ended, publisher.updates[-1].time_s) == (["machine"], True, 3)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "Give a SOURCE"),
        (["absent.edf"], "absent.edf"),
        (["sim:awake", "--speed", "0"], "--speed"),
        (["sim:awake", "--speed", "nan"], "--speed"),
        (["sim:awake", "--record", "taken.bdf"], "never overwritten"),
        (["sim:awake", "--record", "case.txt"], ".bdf"),
        (["sim:awake", "--record", "taken.bdf/case.bdf"], "Cannot record"),
        (["sim:awake", "--record", "a.bdf", "--no-record"], "contradict"),
        (["sim:awake", "--out", "taken.bdf"], "it is a file"),
        (["sim:awake", "--headless", "--screenshot", "a.png"], "no window"),
        (["sim:awake", "--resume", "taken.bdf"], "taken.bdf"),
        (["--resume", "absent.bdf"], "absent.bdf"),
    ],
)
def test_a_fault_gives_one_message_and_status_2(glassbox, tmp_path, monkeypatch, arguments, complaint):
    monkeypatch.setattr("monitor.display.screen.has_screen", lambda: False)
    monkeypatch.setattr("monitor.acquisition.resume._QUIET_S", 0)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.bdf").write_text("earlier")
    result = glassbox("live", *arguments)
    [message] = result.stderr.splitlines()
    assert (result.returncode, complaint in message) == (2, True)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


@posix_only
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "a closed pipe"])
def test_the_monitor_ends_cleanly_with_its_outputs_written(tmp_path, ending):
    command = [*HEADLESS, "--speed", "20", "--out", tmp_path, "--record", tmp_path / "case.bdf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        next(line for line in child.stdout if b"LEFT edge" in line)
        child.send_signal(getattr(signal, ending)) if ending.startswith("SIG") else child.stdout.close()
        assert (child.stderr.read(), child.wait(PATIENCE_S)) == (b"", 0)
    summary = summary_in(tmp_path)
    assert summary["complete"]
    assert len(pd.read_csv(tmp_path / "waves.csv")) == summary["totals"]["waves"] > 0
    assert monitor.analyze(tmp_path / "case.bdf").summary["duration_s"] == summary["duration_s"]


@posix_only
def test_on_a_full_disk_the_monitor_goes_on_and_says_so(tmp_path):
    import resource

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    monitor.analyze("sim:calibration")  # the child could not store the compiled kernels
    command = [*HEADLESS, "--speed", "30", "--duration", "60", "--record", tmp_path / "case.edf"]
    result = subprocess.run(command, capture_output=True, text=True, preexec_fn=fill_the_disk, check=True)
    assert "00:01:00  LEFT edge" in result.stdout
    assert "case.edf lacks" in result.stderr
    assert {len(samples_uv) for samples_uv, _ in read_by_others(tmp_path / "case.edf").values()} == {10 * 960}
