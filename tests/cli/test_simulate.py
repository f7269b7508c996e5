import edfio
import numpy as np
import pytest

from firmware_sim.patient import SCENARIOS
from monitor.model.settings import SourceOptions
from monitor.model.stream import Samples
from monitor.sources import open_source
from monitor.sources.simulated import SimulatedSource


def annotations(path):
    return [tuple(each) for each in edfio.read_edf(path).annotations if not each.text.startswith("glassbox")]


def test_another_reader_finds_the_very_samples_and_the_ground_truth(glassbox, tmp_path):
    path = tmp_path / "carotid.edf"
    assert glassbox("simulate", "carotid", "--out", path, "--seed", 3).returncode == 0
    items = SimulatedSource("carotid", SourceOptions(seed=3)).read([0, 1])
    expected_uv = np.concatenate([item.values for item in items if isinstance(item, Samples)])
    signals = edfio.read_edf(path).signals
    assert [(each.label, each.physical_dimension) for each in signals] == [("F3-P3", "uV"), ("F4-P4", "uV")]
    assert np.abs(np.column_stack([each.data for each in signals]) - expected_uv).max() < 0.01
    assert {(75, 45, "ischemia L"), (120, None, "Clamp released")} <= set(annotations(path))


def test_every_burst_and_suppression_is_annotated(glassbox, tmp_path):
    glassbox("simulate", "sim:burst-suppression", "--out", tmp_path / "deep.edf")
    truth = SimulatedSource("burst-suppression").truth
    expected = [(span.start_s, pytest.approx(span.end_s - span.start_s), span.kind) for span in truth]
    assert annotations(tmp_path / "deep.edf") == expected


@pytest.mark.parametrize(("mains", "locked"), [(60, True), (50, False)])
def test_the_file_says_whether_it_is_phase_locked_and_ends_where_asked(glassbox, tmp_path, mains, locked):
    path = tmp_path / "short.edf"
    glassbox("simulate", "artifacts", "--out", path, "--duration", 25, "--mains", mains)
    with open_source(str(path), SourceOptions()) as source:
        assert (source.info.phase_locked, source.info.duration_s) == (locked, 25)
    assert annotations(path) == [(20, 5, "mains L")]


def test_the_same_seed_gives_the_same_file(glassbox, tmp_path):
    for name in ("a.edf", "b.edf"):
        glassbox("simulate", "awake", "--out", tmp_path / name, "--duration", 5)
    assert (tmp_path / "a.edf").read_bytes() == (tmp_path / "b.edf").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["asleep", "--out", "new.edf"], "asleep"),
        (["awake", "--out", "old.edf"], "never overwritten"),
        (["awake", "--out", "new.txt"], ".edf"),
        (["awake", "--out", "new.edf", "--duration", "0"], "--duration"),
    ],
)
def test_a_bad_request_gets_one_message_and_changes_no_file(
    glassbox, tmp_path, monkeypatch, arguments, words
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.edf").write_text("a case")
    run = glassbox("simulate", *arguments)
    assert (run.returncode, len(run.stderr.splitlines())) == (2, 1)
    assert words in run.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a case"]


def test_the_help_names_every_scenario(glassbox):
    text = "".join(glassbox("simulate", "--help").stdout.split())
    assert all(name in text for name in SCENARIOS)
