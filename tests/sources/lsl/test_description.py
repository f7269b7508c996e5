from dataclasses import replace

import numpy as np
import pytest

from monitor.model.settings import SourceOptions
from monitor.model.stream import Origin
from monitor.sources.lsl.description import DescribedChannel, Description, decode_description
from monitor.sources.lsl.source import size_channels

# As `glassbox replay sim:carotid` wrote it in format 1, less the addresses.
FORMAT_1 = """<?xml version="1.0"?>
<info><name>bed</name><type>EEG</type><channel_count>1</channel_count><channel_format>double64</channel_format>
<source_id>glassbox-0123456789ab</source_id><nominal_srate>960.0000000000000</nominal_srate><uid>u</uid>
<hostname>or1</hostname><desc><channels><channel><label>F3-P3</label><unit>microvolts</unit><type>EEG</type>
<glassbox><low>-200.0</low><high>198.4375</high><step>1.5625</step></glassbox></channel></channels>
<glassbox><format>1</format><origin>simulated</origin><phase_locked>true</phase_locked><speed>2.0</speed></glassbox>
</desc></info>"""


def test_a_description_of_format_1_is_read():
    stream = decode_description(FORMAT_1)
    assert (stream.rate_hz, stream.relayed, stream.phase_locked, stream.speed) == (
        960,
        Origin.SIMULATED,
        True,
        2,
    )
    assert stream.channels == (DescribedChannel("F3-P3", "microvolts", "EEG", (-200, 198.4375), 1.5625),)


def test_labels_that_do_not_match_the_channel_count_are_not_trusted():
    assert decode_description(FORMAT_1.replace("count>1", "count>2")).channels == ()


def test_control_characters_and_bad_numbers_in_a_description_do_no_harm():
    stream = decode_description(FORMAT_1.replace("F3-P3", "F3\x1b&#07;").replace(">2.0<", ">nan<"))
    assert (stream.channels[0].label, stream.speed) == ("F3", 1)


def size(unit, rms, /, **options):
    stream = Description(name="Amp", rate_hz=250, channels=(DescribedChannel("C3", unit),))
    values = rms * np.resize([1.0, -1.0], (64, 1))
    [channel], [found] = size_channels("lsl:Amp", stream, values, SourceOptions(**options))
    return channel.problem or found.uv_per_value


@pytest.mark.parametrize(
    ("unit", "uv_per_value"), [("microvolts", 1), ("µV", 1), ("mV", 1e3), ("0", 1e6), ("-6", 1), ("-3", 1e3)]
)
def test_unit_words_and_powers_of_ten_give_microvolts(unit, uv_per_value):
    assert size(unit, 20 / uv_per_value) == uv_per_value


def test_a_missing_unit_is_never_guessed():
    assert "--unit" in size("", 20)
    assert size("", 20e-6, unit="V") == 1e6
    assert size("microvolts", 100, scale_uv=0.25) == 0.25


def test_an_impossible_unit_is_refused_but_a_loose_lead_at_the_start_is_not():
    assert "would fit --unit uV" in size("0", 20)
    assert "would fit --unit V" in size("microvolts", 20e-6)
    assert size("microvolts", 40_000) == size("microvolts", 0) == 1


def test_channels_with_no_description_are_numbered_and_others_than_eeg_are_told_apart():
    bare = Description(name="Amp", rate_hz=250, channel_count=2)
    channels, _ = size_channels("lsl:Amp", bare, np.zeros((9, 2)), SourceOptions(unit="uV"))
    assert [(each.label, each.is_eeg, each.problem) for each in channels] == [
        ("Channel 1", True, None),
        ("Channel 2", True, None),
    ]
    mixed = replace(bare, channels=(DescribedChannel("Cz", "0", "eeg"), DescribedChannel("TRG", "0", "stim")))
    channels, sizes = size_channels("lsl:Amp", mixed, np.zeros((9, 2)), SourceOptions())
    assert [(each.is_eeg, size.uv_per_value) for each, size in zip(channels, sizes, strict=True)] == [
        (True, 1e6),
        (False, 1),
    ]
