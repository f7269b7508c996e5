import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from monitor.model.stream import Gap, Mark
from monitor.model.trends import SPECTRUM_HZ, TREND
from monitor.results.history.overview import MAX_COLUMNS, Overview
from tests.display.bedside import RATE_HZ, Bedside


@pytest.fixture
def bedside():
    made = Bedside()
    yield made
    made.history.close()


def test_the_trace_keeps_its_time_and_size_however_it_was_cut(bedside):
    for seconds in (0.004, 0.036, 1.3, 0.012, 18.648):
        bedside.play(seconds, (10, 100), (10, 20))
    times_s, values_uv = bedside.history.leads["C3"].trace(10, 18)
    # A shift by one of its samples would make this 13 µV.
    assert np.abs(values_uv - 50 * np.sin(2 * np.pi * 10 * times_s)).max() < 9


def test_a_gap_of_hours_is_unknown_and_what_follows_it_is_in_its_place(bedside):
    bedside.play(20)
    bedside.push(Gap(3 * 3600 * RATE_HZ))
    bedside.play(20, (10, 80), (10, 80))
    lead, end_s = bedside.history.leads["C3"], 3 * 3600 + 40
    assert np.isnan(lead.trace(7000, 7008)[1]).all()
    assert np.isnan(lead.seconds(7000, 7008)[1]["amplitude_uv"]).all()
    assert [span.kind for span in lead.spans(7000, 7008) if span.kind == "gap"] == ["gap"]
    assert np.ptp(lead.trace(end_s - 8, end_s - 1)[1]) == pytest.approx(80, abs=6)
    assert lead.seconds(end_s - 1, end_s)[1]["amplitude_uv"][-1] == pytest.approx(80, abs=3)


def test_the_log_is_in_the_order_of_time_without_brief_gaps(bedside):
    bedside.play(5)
    bedside.push(Gap(3), Mark(4, "later"), Mark(2, "earlier"))
    bedside.play(5)
    assert [event.text for event in bedside.history.log] == ["earlier", "later"]


def test_memory_is_level_over_a_day_and_the_first_minutes_can_still_be_read(bedside):
    """Ten real minutes, repeated with later times."""
    bedside.play(0.5)
    bedside.play(600)
    history, update = bedside.history, bedside.history.latest
    first_waves = history.leads["C3"].waves(60, 120)
    used = []
    tracemalloc.start()
    for shift_s in range(600, 24 * 3600, 600):
        waves, trends = update.waves.copy(), update.trends.copy()
        waves["time_s"] += shift_s
        trends["time_s"] += shift_s
        start = update.trace_start + 960 * shift_s
        history.hear_samples(shift_s * RATE_HZ, [0, 1], np.full((600 * RATE_HZ, 2), shift_s))
        history.update(
            replace(update, time_s=update.time_s + shift_s, waves=waves, trends=trends, trace_start=start)
        )
        history._writer.submit(int).result()
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    # The day's waves and traces take 120 MB, and its samples 170.
    assert max(used) - used[12] < 1e6
    assert max(used) < 20e6
    assert history.channels.read(1300 * RATE_HZ, 1300 * RATE_HZ + 1, [1]).tolist() == [[1200]]
    assert len(first_waves) == pytest.approx(600, abs=2)
    assert np.array_equal(history.leads["C3"].waves(60, 120), first_waves)


def test_the_overview_of_a_long_case_holds_means_and_keeps_unknown_stretches_unknown():
    overview = Overview()
    trends = np.zeros(4 * MAX_COLUMNS, TREND)
    trends["time_s"] = trends["edge_hz"] = np.arange(1, len(trends) + 1)
    trends["edge_hz"][[0, 4, 5, 6]] = np.nan
    for part in np.array_split(trends, 7):
        overview.add(part, np.full((len(part), len(SPECTRUM_HZ)), 100, np.float32))
    columns = overview.columns()
    assert columns.width_s == 4
    assert np.array_equal(columns.trends["edge_hz"][:3], [3, np.nan, 10.5], equal_nan=True)
    assert columns.spectra_db == pytest.approx(20)
