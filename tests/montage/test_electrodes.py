import numpy as np
import pytest

from monitor.montage.electrodes import lay_out
from monitor.montage.positions import place, seen_from_above
from scripts.added_spikes import TEN_TWENTY


def neighbors_of(label, labels):
    return {labels[index] for index in np.flatnonzero(lay_out(labels).neighbors[labels.index(label)])}


@pytest.mark.parametrize(
    ("site", "expected"),
    [
        ("C3", "F3 T3 P3 Cz"),
        ("T4", "F8 C4 T6"),
        ("Cz", "Fz C3 C4 Pz"),
        ("F7", "Fp1 F3 T3"),
        ("O1", "T5 P3 Pz O2"),
    ],
)
def test_neighbors_are_those_of_the_10_20_grid(site, expected):
    assert neighbors_of(site, TEN_TWENTY) == set(expected.split())


def test_labels_may_carry_a_reference_or_a_newer_name():
    labels = ["EEG C3-A2", "T7-REF", "Fc5.", "C4", "ECG", "A1"]
    assert neighbors_of("EEG C3-A2", labels) == {"T7-REF", "Fc5."}
    assert lay_out(labels).on_scalp == [0, 1, 2, 3]


def test_links_of_a_chain_are_neighbors_but_a_lead_and_its_twin_are_not():
    assert neighbors_of("T7-P7", ["F7-T7", "T7-P7", "P7-T7", "F4-C4"]) == {"F7-T7"}


def test_a_shared_reference_does_not_pull_the_sides_together():
    assert neighbors_of("C3-Cz", ["C3-Cz", "C4-Cz", "T3-Cz"]) == {"T3-Cz"}


@pytest.mark.parametrize(
    "labels",
    [["TP9", "AF7", "AF8", "TP10"], ["C3", "C4"], ["T3-T4", "Cz"], ["C3", "C5", "C11", "C12", "C13"]],
)
def test_far_sites_and_an_amplifiers_bank_numbers_have_no_neighbors(labels):
    assert not lay_out(labels).neighbors.any()


def test_the_map_has_the_nose_up_and_the_left_ear_on_the_left():
    points = seen_from_above(np.array([place(site) for site in ("T3", "Fpz", "C4", "Cz", "Oz")]))
    assert points == pytest.approx(np.array([(-1, 0), (0, 1), (0.5, 0), (0, 0), (0, -1)]), abs=1e-6)
