from itertools import permutations

import numpy as np
import pytest

from monitor.model.stream import Channel, Origin, SourceInfo
from monitor.montage.choose import choose_leads, choose_montage
from monitor.montage.labels import is_eeg
from monitor.system.errors import InputError


def source(*channels, **details):
    made = (Channel(each, 250, is_eeg(each)) if isinstance(each, str) else each for each in channels)
    return SourceInfo("case7.edf", Origin.FILE, tuple(made), **details)


def sides(montage):
    return {lead.side: lead.name for lead in montage.pair}


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (("F3", "P3", "F4", "P4", "C3"), {"L": "F3-P3", "R": "F4-P4"}),
        (("F3-P3", "F4-P4", "C3", "C4"), {"L": "F3-P3", "R": "F4-P4"}),
        (("F3-M2", "P3-M2", "F4-M1", "P4-M1"), {"L": "F3-P3", "R": "F4-P4"}),
        (("F3", "P3", "F4", "C3", "C4"), {"L": "C3", "R": "C4"}),
        (("C3-A2", "C4-A1", "O1-A2", "O2-A1"), {"L": "C3-A2", "R": "C4-A1"}),
        (("C3", "O1", "O2", "ECG"), {"L": "O1", "R": "O2"}),
        (("T7", "T4", "Cz"), {"L": "T7", "R": "T4"}),
        (("AF7", "AF8", "Fp1", "Fp2"), {"L": "AF7", "R": "AF8"}),
        (("Left", "Right"), {"L": "Left", "R": "Right"}),
        (("C3", "F4"), {"L": "C3", "R": "F4"}),
        (("C4",), {"R": "C4"}),
        (("C4", "Cz", "F4"), {"R": "C4"}),
    ],
)
def test_labelled_channels_go_to_their_own_sides_in_any_order(labels, expected):
    for order in permutations(labels):
        montage = choose_montage(source(*order))
        assert (list(sides(montage).items()), montage.sides_confirmed) == (list(expected.items()), True)


def test_a_derived_lead_subtracts_the_right_channels():
    montage = choose_montage(source("P4", "ECG", "F3", "F4", "P3"))
    values = np.array([[1.0, 10, 100, 1000, 10_000]])
    assert montage.derive(values[:, montage.columns]).tolist() == [[100 - 10_000, 1000 - 1]]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (("Counter", "Ch1", "Ch2", "Ch3"), {"L": "Ch1", "R": "Ch2"}),
        (("EEG frontal",), {"L": "EEG frontal"}),
        (("Fpz-Cz", "Pz-Oz"), {"L": "Fpz-Cz", "R": "Pz-Oz"}),
        (("A0", "A1", "A2"), {"L": "A0", "R": "A1"}),
        (("A3", "A4", "A5", "C3", "C4"), {"L": "A3", "R": "A4"}),
    ],
)
def test_where_labels_give_no_side_the_first_two_are_unconfirmed(labels, expected):
    montage = choose_montage(source(*labels))
    assert (sides(montage), montage.sides_confirmed) == (expected, False)


@pytest.mark.parametrize(
    ("spec", "label"),
    [
        ("C3", "EEG C3-REF"),
        ("c3", "EEG C3-REF"),
        ("T3", "EEG T7-REF"),
        ("2", "EEG T7-REF"),  # positions pass over the ECG
        ("1", "1"),  # an exact label wins
        ("C3-T3", "C3-T7"),
        ("EEG C3-REF-EEG T7-REF", "C3-T7"),
        ("F3-P3", "F3-P3"),
        ("O1", "O1-Cz"),
        ("frontal", "EEG frontal"),
        ("ECG", "ECG"),
        ("C3-frontal", "EEG C3-REF-EEG frontal"),
    ],
)
def test_the_user_names_a_label_a_position_or_a_difference(spec, label):
    info = source("ECG", "EEG C3-REF", "EEG T7-REF", "1", "F3-P3", "O1-Cz", "EEG frontal")
    montage = choose_montage(info, spec, None)
    assert (sides(montage), montage.sides_confirmed) == ({"L": label}, True)


def test_a_side_against_its_label_is_obeyed_and_pointed_out():
    montage = choose_montage(source("C3", "C4"), None, "C3", "pair")
    assert sides(montage) == {"R": "C3"}
    assert montage.notes == ('"C3" is taken as the right side, but its label says left.',)
    assert choose_montage(source("C3", "C4"), "C3", "C4").notes == ()


def test_a_recording_keeps_its_sides_until_the_user_gives_others():
    info = source("a", "b", recorded={"left": "b", "right": None, "sides_confirmed": False})
    assert (sides(choose_montage(info)), choose_montage(info).sides_confirmed) == ({"L": "b"}, False)
    assert (sides(choose_montage(info, None, "a")), choose_montage(info, None, "a").sides_confirmed) == (
        {"R": "a"},
        True,
    )


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("C5", r'case7\.edf has no channel "C5". Its channels are: C3-A1, C3-A2, C4, .*--left and --right'),
        ("0", "A position counts the EEG channels, of which it has 6, from 1"),
        ("7", 'no channel "7"'),
        ("", 'no channel ""'),
        ("C3", "fits several channels .*C3-A1, C3-A2"),
        ("C4-C4", "from itself"),
        ("Cz", '"Cz" has 500 Hz and "C4" has 250 Hz'),
        ("Pz", "rate of 1 Hz"),
        ("Oz", "Oz has no unit"),
    ],
)
def test_a_bad_choice_is_refused_with_the_way_out(spec, message):
    odd = Channel("Cz", 500), Channel("Pz", 1), Channel("Oz", 250, problem="Oz has no unit")
    with pytest.raises(InputError, match=message):
        choose_montage(source("C3-A1", "C3-A2", "C4", *odd), spec, "C4")


def test_a_source_without_eeg_is_refused():
    with pytest.raises(InputError, match=r"no EEG channel. Its channels are: ECG, SpO2"):
        choose_montage(source("ECG", "SpO2"))


def test_all_leads_are_the_eeg_channels_of_the_main_rate():
    montage = choose_leads(source(Channel("Fz", 500), "C4", "ECG", "Cz", "C3"), None)
    assert [(lead.name, lead.side) for lead in montage.leads] == [("C4", "R"), ("Cz", ""), ("C3", "L")]


def test_a_channel_of_unknown_size_serves_where_microvolts_do_not_matter():
    info = source(Channel("Ch1", 250, problem="Give --scale."))
    assert choose_leads(info, ["1"], need_microvolts=False).columns == (0,)
    with pytest.raises(InputError, match="--scale"):
        choose_leads(info, ["1"])


def test_a_side_that_stays_empty_beside_unused_channels_is_told():
    (note,) = choose_montage(source("C3", Channel("C4", 125), "ECG")).notes
    assert note.startswith('Only "C3" is monitored')
    assert "Left out: C4." in note
    assert choose_montage(source("C3", "ECG")).notes == choose_montage(source("C3", "C4"), "C3").notes == ()
