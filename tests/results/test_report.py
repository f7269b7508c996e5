import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from pypdf import PdfReader

from monitor.model.stream import Gap, Mark, Origin, Samples, SeriesValues
from monitor.model.trends import SPECTRUM_HZ
from monitor.results.course import Course
from monitor.results.drawings.phrases import elapsed, length, length_and_share
from monitor.results.history.overview import MAX_COLUMNS
from monitor.results.report import PdfReport
from monitor.results.report.digest import CaseDigest
from monitor.results.report.pages import signal_shares
from monitor.sources.simulated import SimulatedSource
from monitor.system.errors import InputError
from scripts.validation.runs import plain_setup, run_items, run_signal, run_source
from tests.pipeline.patients import RATE_HZ, patient, tones


def pages_of(run, path):
    report = PdfReport(path)
    report.begin(run.setup)
    for update in run.updates:
        report.update(update)
    report.end()
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def test_it_tells_the_case_its_source_and_its_settings(tmp_path):
    first, *others = pages_of(run_source(SimulatedSource("carotid")), tmp_path / "report.pdf")
    second = " ".join(others)
    for page in (first, *others):
        assert all(text in page for text in ("sim:carotid", "SIMULATED", "not a medical device"))
    assert all(
        text in first
        for text in ("Ischemia 1", "Time suppressed", "Usable signal", "RIGHT F4-P4: spectrogram")
    )
    assert "continuity, over the whole case continuous continuous" in first
    assert "more in RIGHT" in first + second
    assert all(
        text in second for text in ("LEFT: fast activity lost", "0:01:15", "Profile refined", "960 Hz")
    )
    assert [path.name for path in tmp_path.iterdir()] == ["report.pdf"]


def test_odd_text_stays_text_and_many_marks_keep_it_short(tmp_path):
    setup = plain_setup(RATE_HZ, "L")
    info = replace(setup.info, name="a\udcff$b$.edf", start=datetime(2024, 3, 1, 23, 59, 58))
    setup = replace(setup, info=info, montage=replace(setup.montage, sides_confirmed=False))
    texts = [r"$x^2$ \frac{", "钳夹 😀", "a\nb\x00c", "W" * 5000, "", *map(str, range(300))]
    marks = [Mark(3 + index / 20, text) for index, text in enumerate(texts)]
    pages = pages_of(run_items(setup, [*marks, Samples(patient(20)[:, :1])]), tmp_path / "report.pdf")
    assert len(pages) <= 4
    first, second = pages[0], " ".join(pages)
    assert "Sides unconfirmed" in second
    assert "LEFT" not in first + second
    assert "Ischemia – – never armed" in first
    assert r"0:00:03 00:00:01 Mark $x^2$ \frac{" in second
    assert "Only in the table of events" in second


def test_a_case_with_no_signal_has_dashes(tmp_path):
    first, *_ = pages_of(run_items(plain_setup(RATE_HZ), []), tmp_path / "report.pdf")
    assert "Time suppressed, of the usable – – – –" in first


def test_a_folder_that_is_gone_is_a_clear_error(tmp_path):
    with pytest.raises(InputError, match="Cannot write"):
        pages_of(run_signal(patient(1), RATE_HZ), tmp_path / "gone" / "report.pdf")


def test_a_long_case_keeps_each_thing_at_its_time():
    slow, fast = (Samples(np.hstack([tones(100, (hz, 50)), tones(100, (6, 50))])) for hz in (10, 20))
    run = run_items(plain_setup(RATE_HZ), [slow, Gap(2800 * RATE_HZ), fast])
    course = Course.of(run.setup)
    for update in run.updates:
        course.update(update)
    assert len(course.borders_s) <= MAX_COLUMNS + 1
    columns = np.searchsorted(course.borders_s, [50, 1500, 2950])
    np.testing.assert_allclose(
        course.overviews[0].columns().trends["edge_hz"][columns], [10, np.nan, 20], rtol=0.03
    )
    np.testing.assert_allclose(
        course.overviews[1].columns().trends["edge_hz"][columns], [6, np.nan, 6], rtol=0.03
    )
    assert course.overviews[1].fault_share(("gap",))[columns].tolist() == [0, 1, 0]


def test_the_asymmetry_is_at_the_frequency_at_which_the_sides_differ():
    left, right = tones(30, (10, 60), (20, 30)), tones(30, (10, 30), (20, 30))
    run = run_items(plain_setup(RATE_HZ), [Samples(np.hstack([left, right]))])
    course = Course.of(run.setup)
    for update in run.updates:
        course.update(update)
    [asymmetry] = course.overviews[0].columns().images
    # Four times the power on the left: (1 − 4) / (1 + 4).
    assert asymmetry[20, np.searchsorted(SPECTRUM_HZ, [10, 20])] == pytest.approx([-60, 0], abs=3)


def test_times_are_written_for_people():
    assert [length(each) for each in (0.42, 59.7, 185, 7620)] == [
        "0.4 s",
        "1 min 00 s",
        "3 min 05 s",
        "2 h 07 min",
    ]
    assert [elapsed(each) for each in (3723.9, -3)] == ["1:02:03", "−0:00:03"]
    assert [length_and_share(each, 1000) for each in (0, 2)] == ["none", "2.0 s (<1 %)"]


def test_trends_are_in_doubt_under_one_sided_hum_and_until_it_has_left_their_window():
    run = run_source(SimulatedSource("artifacts"))  # hum on the left at 20-30 s
    course = Course.of(run.setup)
    for update in run.updates:
        course.update(update)
    assert course.is_noisy(0, 5, 1)[[18, 23, 33, 37]].tolist() == [False, True, True, False]
    assert not course.is_noisy(1, 5, 1)[:45].any()


def test_the_shares_of_the_signal_add_up():
    shares = signal_shares({"counted_s": 924.0, "clean_s": 866.0}, 1000)
    assert shares == ["15 min 24 s (92 %)", "14 min 26 s (86 %)", "58 s (6 %)", "1 min 16 s (8 %)"]


def test_it_has_the_phases_the_series_and_the_cases_name(tmp_path):
    setup = plain_setup(RATE_HZ)
    setup = replace(setup, info=replace(setup.info, case="Bed 4", relayed=Origin.FILE))
    slow, fast = (Samples(np.hstack([tones(30, (hz, 50)), tones(30, (6, 50))])) for hz in (10, 20))
    pressure = SeriesValues(np.arange(60.0), np.full(60, 80.0), "MAP", "mmHg")
    late_marks = [Mark(30, "clamp on"), Mark(45, "shunt")]
    text = " ".join(pages_of(run_items(setup, [pressure, slow, fast, *late_marks]), tmp_path / "report.pdf"))
    assert all(each in text for each in ("Bed 4", "REPLAY", "MAP, mmHg"))
    [edges_hz] = re.findall(r"0:00:45 15 s ([\d.]+) / ([\d.]+) ", text)
    assert list(map(float, edges_hz)) == pytest.approx([20, 6], rel=0.03)


def test_the_sample_of_an_alarm_is_the_signal_of_its_moment():
    run = run_source(SimulatedSource("carotid"))
    digest = CaseDigest(run.setup)
    for update in run.updates:
        digest.update(update)
    digest.phases.close()
    [sample] = (each for each in digest.worst.samples() if each.episode.kind == "alarm_ischemia")
    raised_s, trace_uv = int(sample.episode.time_s), np.hstack([update.trace_uv for update in run.updates])
    np.testing.assert_array_equal(
        sample.window.values_uv, trace_uv[:, 960 * (raised_s - 12) : 960 * (raised_s + 5)]
    )
    times_s = np.concatenate([update.waves["time_s"] for update in run.updates])
    assert len(sample.waves) == ((times_s >= raised_s - 45) & (times_s <= raised_s + 15)).sum()
