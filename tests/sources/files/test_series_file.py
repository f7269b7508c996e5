from datetime import UTC, datetime

import pytest

from monitor.sources.files.text.series_file import read_series_files
from monitor.system.errors import InputError

START = datetime(2024, 2, 1, 23, 50)


def read(tmp_path, text, start=START, duration_s=3600, encoding="utf-8"):
    path = tmp_path / "vitals.csv"
    path.write_text(text, encoding)
    series, _ = read_series_files([path], start, duration_s)
    return {
        (each.name, each.unit): list(zip(each.time_s.tolist(), each.values.tolist(), strict=True))
        for each in series
    }


@pytest.mark.parametrize(
    ("title", "first", "second"),
    [
        ("time_s", "300", "900"),
        ("Time (min)", "5", "15"),
        ("time", "5 min", "15 min"),
        ("time_ms", "300000", "900000"),
        ("Elapsed time", "00:05:00", "00:15:00"),
        ("elapsed", "5:00", "15:00"),
        ("elapsed (hh:mm)", "0:05", "0:15"),
        ("clock", "23:55:00", "00:05:00"),
        ("Time", "23:55", "0:05"),
        ("Time", "11:55 PM", "12:05 AM"),
        ("timestamp", "2024-02-01T23:55:00", "2024-02-02T00:05:00"),
        ("timestamp", "01/02/2024 23:55", "02/02/2024 00:05"),
        ("timestamp", "2/1/24 11:55:00 PM", "2/2/24 12:05:00 AM"),
        ("Date,Time", "01.02.2024,23:55:00", "02.02.2024,00:05:00"),
        ("time_s,clock", "0,23:55:00", "600,00:05:00"),
        ("time", "45323.99652778", "45324.00347222"),
    ],
)
def test_each_way_to_write_a_time(tmp_path, title, first, second):
    found = read(tmp_path, f"{title},MAP (mmHg)\n{first},80\n{second},61.5\n")
    assert found == {("MAP", "mmHg"): [(300, 80), (900, 61.5)]}


@pytest.mark.parametrize("time", ["1706831700", "1706831700000", "2024-02-02T00:55:00+01:00", "23:55:00Z"])
def test_a_time_with_a_zone_is_the_same_moment(tmp_path, time):
    assert read(tmp_path, f"time,BIS\n{time},45\n", START.replace(tzinfo=UTC)) == {("BIS", ""): [(300, 45)]}


@pytest.mark.parametrize(
    "text",
    [
        "time_s,MAP [mmHg],SpO2 (%)\n0,80.5,\n5,1061,98\n",
        "Bed 4\nStart;08:00\n\nZeit (s);MAP;SpO2;\n;mmHg;%;\n5;1.061,0;98;\n0;80,5;n/a;\nMittel;570;98\n",
        ",time_s,MAP (mmHg),SpO2,comment\n0,0,80.5,-,fine\n1,5,1061,98 %,\n",
        "# time_s\tMAP (mmHg)\tSpO2 (%)\n0\t80.5\n# a remark\n5\t1061\t98\n",
        "time_s,name,value,unit,clock_time\n0,MAP,80.5,mmHg,\n5,SpO2,98,%,\n5,MAP,1061,mmHg,\n",
        "Patient name,Parameter,Unit,Time (s),Result\nX,SpO2,%,5,98\nX,MAP,mmHg,0,80.5\nX,MAP,mmHg,5,1061\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_wide_and_long_tables_as_people_save_them(tmp_path, text, encoding):
    expected = {("MAP", "mmHg"): [(0, 80.5), (5, 1061)], ("SpO2", "%"): [(5, 98)]}
    assert read(tmp_path, text, encoding=encoding) == expected


@pytest.mark.parametrize(
    ("text", "start", "words"),
    [
        ("", START, "no rows"),
        ("0,74\n5,80\n", START, "no header"),
        ("time_s,note\n0,fine\n", START, "no column of numbers"),
        ("time_s,BIS\n0,74\n5,7x4\n10,70\n", START, 'line 3 .*"7x4".* is no number'),
        ("time_s,BIS\n0,74\nsoon,75\n10,70\n", START, "Line 3 .* no readable time"),
        ("time_s,BIS\n0,74\n5,74,5\n", START, "Line 3 .* 3 cells"),
        ("time_s;rate\n0;1,234\n5;980\n", START, "decimal point or a decimal comma"),
        ("time_s,site,flow\n0,a,1\n0,b,2\n5,a,1\n5,b,2\n", START, "share their time"),
        ("clock,BIS\n08:00:00,74\n", None, "does not say when it began"),
        ("time,BIS\n2024-03-15 08:00:00,74\n", START, "none falls within it"),
        ("time,BIS\n00:05:00,74\n00:15:00,70\n", START, "elapsed time or the time of day"),
        ("elapsed,BIS\n0:05,74\n0:15,70\n", START, "hours and minutes, or minutes and seconds"),
        ("clock,BIS\n23:55:00,74\n23:75:00,70\n", START, "line 3 .* is no time"),
    ],
)
def test_a_file_that_cannot_be_read_rightly_is_refused_with_the_cause(tmp_path, text, start, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text, start)


def test_two_files_keep_their_series_apart_and_what_is_left_out_is_told(tmp_path):
    for name in ("a", "b"):
        (tmp_path / f"{name}.csv").write_text("time_s,BIS\n0,74\n99,70\n")
    series, notes = read_series_files([tmp_path / "a.csv", tmp_path / "b.csv"], None, 50)
    assert [(each.name, each.values.tolist()) for each in series] == [("BIS", [74]), ("BIS (b)", [74])]
    assert "left out (1 in all)" in notes[0]
