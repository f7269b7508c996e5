import pytest

from monitor.montage import labels


@pytest.mark.parametrize(
    ("label", "site", "side"),
    [
        *(
            (label, "C3", "L")
            for label in ("C3", "c3", "C3..", "EEG C3-REF", "EEG C3-LE", "C3-A2", "C3:M2", "C3M2")
        ),
        *((label, "C3", "L") for label in ("EEG.C3", "C3 (uV)", "C3_µV", "C3-A1A2", "Ch1 (C3)", "C3 #2")),
        ("EEG T8-Ref", "T4", "R"),
        ("P7", "T5", "L"),
        ("RAW_TP10", "TP10", "R"),
        ("FP1", "Fp1", "L"),
        ("FCC4h", "FCC4h", "R"),
        ("Cz", "Cz", ""),
        ("Cz-A1", "Cz", ""),
        ("F3-P3", None, "L"),
        ("T8-P8-1", None, "R"),
        ("EEG T8-REF-0", "T4", "R"),
        ("Fp2-Fpz", None, "R"),
        ("C3-C4", None, ""),
        ("EEG A2-A1", None, ""),
        ("Left", None, "L"),
        ("EEG R", None, "R"),
        ("EEG (right)", None, "R"),
        ("right frontal", None, "R"),
        *((label, None, "") for label in ("Left hand", "EEG 3", "Ch3", "E3", "C33", "X1", "POL $A1", "")),
    ],
)
def test_a_label_gives_its_site_and_side(label, site, side):
    assert (labels.site(label), labels.side(label)) == (site, side)


@pytest.mark.parametrize(
    "label",
    ["EEG frontal", "EEG temporal", "EXG Channel 0", "Ch1", "7", "value", "BIS/EEG1_WAV", "T3", "resting"],
)
def test_these_may_be_eeg(label):
    assert labels.is_eeg(label)


@pytest.mark.parametrize(
    "label",
    [
        *(
            "ECG",
            "EEG EKG1-REF",
            "EMGleft",
            "HEOG",
            "Right AUX",
            "Accel Channel 0",
            "accX",
            "gyro_z",
            "Marker0",
        ),
        *(
            "Sample Index",
            "EEG.Counter",
            "timestamps",
            "Status",
            "STI 014",
            "SpO2",
            "Alpha_TP9",
            "CQ.AF3",
            "bis",
        ),
    ],
)
def test_these_are_not(label):
    assert not labels.is_eeg(label)


def test_a_sources_own_type_counts():
    assert [labels.is_eeg("Ch1", kind) for kind in ("EEG", "", "ecg", "misc")] == [True, True, False, False]


def test_an_unknown_name_is_eeg_only_where_the_others_name_no_sites():
    assert labels.find_eeg(["C3", "C4", "X1"]) == [True, True, False]
    assert labels.find_eeg(["X1", "X2", "Cz"]) == [True, True, True]


def test_pairs_mirror_each_other():
    names = ["O2", "T7", "F4-C4", "Cz", "O1", "T4", "F3-C3", "F3-P3", "EEG right", "EEG left"]
    assert labels.symmetric_pairs(names) == [(1, 5), (4, 0), (6, 2), (9, 8)]


def test_distinct_labels_stay_distinct_whatever_they_are_called():
    assert labels.make_distinct(["a", "A", "a #2", "", "Channel 4"]) == [
        "a",
        "A #2",
        "a #2 #2",
        "Channel 4",
        "Channel 4 #2",
    ]
