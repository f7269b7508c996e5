from dataclasses import astuple

import pytest

from monitor.model.settings import Plan, SourceOptions
from monitor.sources.files.manifest import Entry, read_manifest
from monitor.system.errors import InputError

CLEAN = "file,left,right,unit,rate,baseline\na b.edf,F3-P3,F4-P4,,,120\nb.txt,1,,mV,173.61,60.5\n"


@pytest.fixture
def entries(tmp_path):
    def read(content):
        (tmp_path / "m.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return [astuple(entry)[1:8] for entry in read_manifest(tmp_path / "m.csv")]

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace("3.6", "3,6").replace("0.5", "0,5").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "Study 12,,,,,\n\n" + CLEAN.replace("\nb.txt", "\n,,,,,\n# later\nb.txt"),
        CLEAN.replace(
            "file,left,right,unit,rate,baseline", "File name, LEFT, Right, Unit, Rate (Hz), baseline_s"
        ),
        CLEAN.replace(",1,", ",1.0,")
        .replace("mV", "millivolts")
        .replace("173.61", "173.61 Hz")
        .replace(",,,", ",n/a,-,"),
        CLEAN.replace("baseline", "baseline,weight,notes").replace("120", '120,80,"moved,\nthen ""slept"""'),
    ],
    ids=range(7),
)
def test_a_manifest_reads_the_same_however_it_was_saved(entries, content):
    assert entries(content) == [
        ("a b.edf", "F3-P3", "F4-P4", None, None, None, 120),
        ("b.txt", "1", None, "mV", 173.61, None, 60.5),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header with a column named file"),
        (CLEAN.replace("right", "rigth"), 'column "rigth"'),
        (CLEAN.replace("baseline", "baseline (min)"), r'column "baseline \(min\)"'),
        (CLEAN.replace("left", "channels"), 'column "channels"'),
        (CLEAN.replace("right", "left"), 'two columns "left"'),
        (CLEAN.replace("mV", "furlongs"), 'Line 3 of m.csv has the unit "furlongs"'),
        (CLEAN.replace("120", "2:00"), 'Line 2 of m.csv has the baseline "2:00"'),
        (CLEAN.replace("120", "#REF!"), "Line 2 .* baseline"),
        (CLEAN.replace("173.61", "0"), "Line 3 .* rate"),
        (CLEAN.replace("173.61", "173,61"), "Line 3 .* has 7 cells"),
        (CLEAN.replace("b.txt", ""), "Line 3 .* names no file"),
        ("file;rate\na.txt;1.000\n", 'Line 2 .* rate "1.000"'),
        ("file,unit,scale\na.wav,uV,0.1\n", "both a unit and a scale"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_bad_manifest_is_refused_with_its_line(entries, content, message):
    with pytest.raises(InputError, match=message):
        entries(content)


def test_a_cell_goes_before_the_command_line_and_an_empty_one_does_not():
    plan = Plan(
        source="a", left="C3", right="C4", options=SourceOptions(scale_uv=2, rate_hz=100), baseline_s=90
    )
    own = Entry(2, "a", left="O1", unit="mV").applied_to(plan)
    assert (own.left, own.right, own.baseline_s) == ("O1", "C4", 90)
    assert own.options == SourceOptions(unit="mV", rate_hz=100)
