import pytest

from monitor.model.stream import Channel, Origin, SourceInfo
from monitor.montage.choose import choose_leads, choose_montage
from monitor.system.errors import InputError

CAP = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T3",
    "C3",
    "Cz",
    "C4",
    "T4",
    "T5",
    "P3",
    "Pz",
    "P4",
    "T6",
    "O1",
    "O2",
]


def source(labels, bad=()):
    return SourceInfo("case", Origin.FILE, tuple(Channel(each, 128, is_bad=each in bad) for each in labels))


@pytest.mark.parametrize("labels", [["BIS/EEG1_WAV", "BIS/EEG2_WAV"], ["BIS EEG 1", "BIS EEG 2"]])
@pytest.mark.parametrize("sides", [(), ("1", "2")])
def test_a_bis_sensors_channels_are_frontal_and_never_left_and_right(labels, sides):
    montage = choose_montage(source(labels), *sides)
    assert [montage.title(0), montage.title(1)] == labels
    assert montage.place([0, 1]) == " and ".join(labels)
    assert (montage.mirrors, montage.frontal, montage.sides_confirmed) == ((), (0, 1), False)


def test_a_bilateral_sensor_has_sides_only_by_the_users_word():
    info = source([f"BIS EEG {number}" for number in range(1, 5)])
    assert choose_montage(info).mirrors == ()
    assert choose_montage(info, "1", "3").mirrors == ((0, 1),)


@pytest.mark.parametrize("name", ["auto", "banana", "average", "as-recorded", "carotid"])
def test_no_montage_chooses_a_bad_channel(name):
    montage = choose_montage(source(CAP, ["F3"]), montage_name=name)
    assert "F3" not in [channel.label for channel in montage.channels]
    assert [lead.name for lead in montage.pair] == ["C3", "C4"]
    assert "marked as bad, and are left out: F3." in " ".join(montage.notes)


def test_a_bad_channel_is_used_where_it_is_named():
    info = source(CAP, ["F3"])
    assert choose_montage(info, "F3-P3", "F4-P4").leads[0].name == "F3-P3"
    assert choose_montage(info, montage_name="Fp1-F3").leads[2].name == "Fp1-F3"
    assert len(choose_leads(info, None).leads) == 18
    with pytest.raises(InputError, match="Every EEG channel"):
        choose_montage(source(["C3"], ["C3"]))
