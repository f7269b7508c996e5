import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import monitor
from monitor.cli import info
from monitor.montage.average import AverageReference
from monitor.montage.choose import choose_montage
from tests.montage.test_choose import source
from tests.signals import eeg_like

SITES = ("F3", "F4", "F7", "F8", "T7", "T8", "P7", "P8")


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    """With a headset's offset. T7 drops to zero at 10 s and stays dead."""
    values = 4200 + np.column_stack([eeg_like(30, 128, seed) for seed in range(len(SITES))])
    values[1280:, SITES.index("T7")] = 0
    path = tmp_path_factory.mktemp("head") / "head.csv"
    header = "Sample rate: 128 Hz\n" + ",".join(SITES)
    np.savetxt(path, values, "%.3f", ",", header=header, comments="")
    return path


def test_a_lead_gives_the_waves_that_it_gives_alone(head):
    among = monitor.analyze(head, tables="all").waves
    alone = monitor.analyze(head, right="F8-T8", montage="pair").waves
    assert len(alone) > 100
    for column in ("time_s", "amplitude_uv"):
        assert among[among["lead"] == "F8-T8"][column].tolist() == alone[column].tolist()


@pytest.mark.parametrize(("montage", "own"), [("auto", {"F7-T7", "T7-P7"}), ("average", {"T7-AVG"})])
def test_a_dead_electrode_is_booked_to_its_own_leads(head, montage, own):
    events = monitor.analyze(head, montage=montage, tables="all").events
    assert set(events["lead"]) - {""} == own


def test_the_average_does_not_depend_on_the_blocks():
    values = np.array([eeg_like(5, 128, seed) + 1000 * seed for seed in range(9)])
    flags = np.zeros(values.shape, bool)
    flags[2, 100:200] = True
    whole, reference = AverageReference(128).push(values, flags), AverageReference(128)
    pieces = [reference.push(values[:, at : at + 7], flags[:, at : at + 7]) for at in range(0, 640, 7)]
    assert np.concatenate(pieces).tolist() == whole.tolist()
    assert whole[:100] == pytest.approx(values[:, :100].mean(axis=0))


def test_a_place_names_side_and_region_once():
    montage = choose_montage(source(*SITES))
    leads = [index for index, lead in enumerate(montage.leads) if "T7" in lead.name]
    assert (montage.place(leads), montage.shared_site(leads)) == ("LEFT temporal", "T7")
    assert montage.place([0]) == "LEFT"


def test_a_recorded_chain_gives_longer_and_reversed_leads():
    montage = choose_montage(source("F3-C3", "C3-P3"), "F3-P3", None, "P3-C3")
    assert montage.derive(np.array([[1.0, 10.0]])).tolist() == [[11, -10]]


@pytest.mark.parametrize(("recorded", "name"), [({"settings": {}}, "pair"), ({"montage": "F7-T7"}, "F7-T7")])
def test_a_recording_is_watched_with_its_own_montage(recorded, name):
    assert choose_montage(source(*SITES, recorded=recorded)).name == name


def test_info_lists_the_watched_leads(head):
    assert "F7-T7, T7-P7, F8-T8, T8-P8" in CliRunner().invoke(info.command, [str(head)]).output


def test_a_recording_gives_the_leads_that_were_watched(head, tmp_path):
    path = tmp_path / "case.bdf"
    options = ["--headless", "--speed", "inf", "--montage", "F8-T8", "--record", str(path)]
    subprocess.run([sys.executable, "-m", "monitor", "live", str(head), *options], check=True)
    assert set(monitor.analyze(path, tables="all").waves["lead"]) == {"F3", "F4", "F8-T8"}


def test_the_banner_of_a_dead_electrode_names_side_and_region_once(head):
    events = monitor.analyze(head).events
    texts = events[events["kind"] == "alarm_signal"]["text"]
    assert [text.split(":")[0] for text in texts] == ["LEFT temporal"]


def test_the_totals_of_the_leads_add_up(head):
    case = monitor.analyze(head, tables="all")
    totals = case.summary["totals"]
    waves = {name: lead["waves"] for name, lead in totals["leads"].items()}
    assert waves == {name: np.count_nonzero(case.waves["lead"] == name) for name in waves}
    assert sum(waves.values()) == totals["waves"] == len(case.waves)
