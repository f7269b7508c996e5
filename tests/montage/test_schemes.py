import numpy as np
import pytest

from monitor.montage.choose import choose_montage
from monitor.system.errors import InputError
from tests.montage.test_choose import source

CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
DENSE = (
    CAP
    + " AF3 AF4 AF7 AF8 F1 F2 F5 F6 FC1 FC2 FC3 FC4 FC5 FC6 FT7 FT8 C1 C2 C5 C6 CP3 CP4 TP7 TP8 PO3 PO4 Oz"
)
LEFT_BANANA = "Fp1-F7 F7-T3 T3-T5 T5-O1 Fp1-F3 F3-C3 C3-P3 P3-O1"
RIGHT_BANANA = "Fp2-F8 F8-T4 T4-T6 T6-O2 Fp2-F4 F4-C4 C4-P4 P4-O2"
BANANA = f"{LEFT_BANANA} {RIGHT_BANANA} Fz-Cz Cz-Pz"
CAROTID = "F3-P3 P3-O1 F3-T3 T3-O1 F4-P4 P4-O2 F4-T4 T4-O2"


def montage_of(labels, name=None):
    return choose_montage(source(*labels.split()), montage_name=name)


@pytest.mark.parametrize(
    ("labels", "name", "expected"),
    [
        (CAP, "auto", f"F3-P3 F4-P4 {BANANA}"),
        (DENSE, "auto", f"F3-P3 F4-P4 {BANANA}"),
        (CAP, "banana", f"F3-P3 F4-P4 {BANANA}"),
        (CAP, "carotid", CAROTID),
        (CAP, "pair", "F3-P3 F4-P4"),
        (CAP + " ECG", "as-recorded", f"F3-P3 F4-P4 {CAP}"),
        (CAP, "F7-T3,F8-T4,F3-P3", "F3-P3 F4-P4 F7-T3 F8-T4"),
        (BANANA, "auto", BANANA),
        (BANANA, "carotid", f"C3-P3 C4-P4 {CAROTID}"),
        ("TP9 AF7 AF8 TP10", "auto", "TP9 TP10 AF7-TP9 AF8-TP10 AF7 AF8"),
        ("Fp1 Fp2 F7 F8", "auto", "F7 F8 Fp1-F7 Fp2-F8"),
        (CAP + " 1 2 E1 EEG-26-REF", "auto", f"F3-P3 F4-P4 {BANANA}"),
        ("C3 C4 ch3", "auto", "C3 C4 ch3"),
        ("T7-P7 T8-P8-0 F7-T7 F8-T8", "auto", "T7-P7 T8-P8-0 F7-T7 F8-T8"),
        ("ch1 ch2 ch3", "auto", "ch1 ch2 ch3"),
    ],
)
def test_a_montage_has_these_leads_once_each(labels, name, expected):
    assert sorted(lead.name for lead in montage_of(labels, name).leads) == sorted(expected.split())


@pytest.mark.parametrize("name", ["auto", "carotid"])
def test_a_recorded_chain_gives_what_its_electrodes_would(name):
    volts = dict(zip(CAP.split(), np.random.default_rng(0).normal(size=19), strict=True))

    def between(lead):
        front, back = lead.split("-")
        return volts[front] - volts[back]

    montage, recorded = montage_of(BANANA, name), np.array([list(map(between, BANANA.split()))])
    derived = montage.derive(recorded[:, montage.columns])[0]
    assert derived == pytest.approx([between(lead.name) for lead in montage.leads])


def test_every_lead_off_the_midline_has_a_mirror_and_lies_on_its_own_side():
    montage = montage_of("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4")
    left, right = np.transpose(montage.mirrors)
    assert sorted([*left, *right]) == list(range(len(montage.leads)))
    assert (montage.head_positions[left, 0] < 0).all()
    assert montage.head_positions[right] == pytest.approx(montage.head_positions[left] * [-1, 1])
    assert {"F7-T7", "T7-P7"} <= {lead.name for lead in montage.leads}


def test_twin_labels_get_names_of_their_own():
    assert len({lead.name for lead in montage_of("EEG EEG EEG").leads}) == 3


def test_too_many_unnamed_channels_are_left_out_with_a_note():
    montage = montage_of(" ".join(f"ch{number}" for number in range(64)))
    assert len(montage.leads) == 32
    assert any("ch32" in note for note in montage.notes)


@pytest.mark.parametrize(
    ("labels", "name", "cause"),
    [
        ("C3 C4", "banana", "banana"),
        ("C3 C4", "average", "average"),
        (CAP, "F7-X9", "X9"),
        (CAP, "banan", "banana"),
    ],
)
def test_a_montage_that_cannot_be_built_is_refused_with_its_cause(labels, name, cause):
    with pytest.raises(InputError, match=cause):
        montage_of(labels, name)
