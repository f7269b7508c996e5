"""The rate and the gaps that times show, against the clock that made them."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from monitor.sources.files import stamps
from monitor.system.errors import InputError
from tests.sources.files.files import eeg_uv, read, table

START = datetime(2024, 2, 1, 23, 59, 58)
UNIX_S = START.replace(tzinfo=UTC).timestamp()


@pytest.fixture
def timed(save):
    def read_with(times, header="time", title="", **options):
        columns = eeg_uv(len(times)).T
        return read(save(title + table(f"{header};C3;C4", times, *columns, delimiter=";")), **options)

    return read_with


def clock(pattern, cut=None):
    return lambda time_s: (START + timedelta(seconds=time_s)).strftime(pattern)[:cut]


@pytest.mark.parametrize(
    ("header", "write", "start"),
    [
        ("time", lambda s: f"{s:.3f}", None),
        ("time", lambda s: f"{s * 1e3:.0f}", None),
        ("t", lambda s: f"{s * 1e6 + 12345:.0f}", None),
        ("Time (ms)", lambda s: f"{s * 1e3 - 200:.1f}", None),
        ("millis", lambda s: f"{s * 1e3 + 86_400_000:.0f}", None),
        ("time", lambda s: f"{s * 1e3 + 1e9:.0f}", None),
        ("time_min", lambda s: f"{s / 60:.9f}", None),
        ("Zeit", lambda s: f"{s:.3f}".replace(".", ","), None),
        ("hora", lambda s: f"{s:.3f}", None),
        ("timestamp", lambda s: f"{UNIX_S + s:.6f}", START.replace(tzinfo=UTC)),
        ("timestamp", lambda s: f"{(UNIX_S + s) * 1e3:.0f}", START.replace(tzinfo=UTC)),
        ("timestamp", lambda s: f"{(UNIX_S + s) * 1e9:.0f}", START.replace(tzinfo=UTC)),
        ("time", lambda s: f"{45323.99 + s / 86400:.11f}", None),
        ("time", clock("%Y-%m-%d %H:%M:%S.%f"), START),
        ("time", clock("%Y-%m-%dT%H:%M:%S.%fZ"), START.replace(tzinfo=UTC)),
        ("time", clock("%Y-%m-%dT%H:%M:%S.%f+01:00"), datetime(2024, 2, 1, 22, 59, 58, tzinfo=UTC)),
        ("time", clock("%d.%m.%Y %H:%M:%S,%f", -3), None),  # 1 February, or 2 January
        ("time", clock("%m/%d/%Y %I:%M:%S.%f %p"), None),
        ("time", clock("%d-%b-%Y %H:%M:%S.%f"), START),
        ("date;time", clock("%Y-%m-%d;%H:%M:%S.%f"), START),
        ("time", clock("%H:%M:%S.%f", -3), None),
        ("time", clock("%M:%S.%f", -3), None),
        ("time", lambda s: f"0 days 00:00:{s:09.6f}", None),
    ],
)
def test_any_way_to_write_the_time_gives_the_rate_and_the_gap(timed, header, write, start):
    whole = timed([write(row / 250) for row in (*range(700), *range(800, 1000))], header)
    assert (whole.rate_hz, whole.gaps, whole.info.start) == (250, [(700, 100)], start)


@pytest.mark.parametrize("rate_hz", [100, 128, 173.61, 256, 300, 400, 512, 600, 960, 1024, 2048])
@pytest.mark.parametrize("decimals", [3, 6])
def test_rounded_times_give_their_rate_and_no_gap(timed, rate_hz, decimals):
    whole = timed([f"{row / rate_hz:.{decimals}f}" for row in range(4000)], "time_s")
    assert (whole.rate_hz, whole.gaps) == (rate_hz, [])


@pytest.mark.parametrize("rate_hz", [100, 250, 256, 500])
def test_even_times_show_every_lost_sample(timed, rate_hz):
    lost = [40, 41, *range(100, 2900, 37)]
    whole = timed([f"{row / rate_hz:.3f}" for row in np.delete(np.arange(3000), lost)])
    assert whole.rate_hz == rate_hz
    assert np.flatnonzero(np.isnan(whole.values[:, 0])).tolist() == lost


def stalled(true_s, _):
    return np.where((true_s > 5) & (true_s < 8), 8, true_s)


ARRIVALS = {
    "slight jitter": lambda true_s, rng: true_s + rng.uniform(-0.0008, 0.0008, len(true_s)),
    "jitter that reorders": lambda true_s, rng: true_s + rng.normal(0, 0.003, len(true_s)),
    "late by chance": lambda true_s, rng: np.maximum.accumulate(true_s + rng.exponential(0.008, len(true_s))),
    "one stamp to a packet": lambda true_s, _: np.ceil(true_s / 0.048 + 1e-6) * 0.048,
    "late packets": lambda true_s, rng: true_s + rng.exponential(0.005, 999)[(true_s / 0.048).astype(int)],
    "half-second bursts": lambda true_s, _: true_s / 100 + np.floor(true_s * 2) / 2 * 0.99,
    "tenths": lambda true_s, _: np.round(true_s, 1),
    "whole seconds": lambda true_s, _: np.floor(true_s + 0.3),
    "a stall that catches up": stalled,
}


@pytest.mark.parametrize("arrival", ARRIVALS)
@pytest.mark.parametrize("seed", [0, 1])
def test_jittered_or_repeated_times_make_no_gap(timed, arrival, seed):
    whole = timed(ARRIVALS[arrival](np.arange(7500) / 250, np.random.default_rng(seed)).round(4) + UNIX_S)
    assert (whole.rate_hz, whole.gaps) == (250, [])


@pytest.mark.parametrize("arrival", ARRIVALS)
def test_a_dropout_shows_through_the_jitter(timed, monkeypatch, arrival):
    monkeypatch.setattr(stamps, "BLOCK_ROWS", 3700)
    true_s = np.delete(np.arange(8750), np.s_[3750:5000]) / 250
    whole = timed(ARRIVALS[arrival](true_s, np.random.default_rng(0)).round(4) + UNIX_S)
    [(first, samples)] = whole.gaps
    assert whole.rate_hz == 250
    assert abs(first - 3750) <= 2
    assert abs(samples - 1250) <= 2


def test_a_step_of_one_may_count_samples_so_it_needs_the_rate(timed):
    with pytest.raises(InputError, match=r"goes up by 1 a row.*--rate"):
        timed(range(500))
    assert timed(range(500), "time_ms").rate_hz == 1000
    assert timed(range(500), rate_hz=250).info.notes == timed(range(500), "time_ms").info.notes


def test_a_guessed_unit_of_time_is_said(timed):
    assert "taken as the time in milliseconds" in timed(range(0, 2000, 4)).notes


def test_the_users_rate_wins_and_the_mismatch_is_said(timed):
    whole = timed(np.arange(500) / 250, rate_hz=200)
    assert (whole.rate_hz, whole.gaps) == (200, [])
    assert "run at 250 Hz" in whole.notes


def test_a_stated_rate_that_the_times_contradict_is_refused(timed):
    with pytest.raises(InputError, match="states a rate of 250 Hz, but its times run at 125 Hz"):
        timed(np.arange(500) / 125, title="# Sample Rate = 250 Hz\n")


def test_times_that_a_spreadsheet_rounded_away_need_the_rate(timed):
    with pytest.raises(InputError, match="--rate"):
        timed(["1.55794E+12"] * 500)
    assert "cannot show its gaps" in timed(["1.55794E+12"] * 500, rate_hz=250).notes


@pytest.mark.parametrize("rates_hz", [(250, 500), (500, 250), (250, 200)])
@pytest.mark.parametrize("first_rows", [1500, 4500])
def test_a_rate_that_changes_is_refused(timed, rates_hz, first_rows):
    steps_s = np.repeat(1 / np.array(rates_hz), [first_rows, 6000 - first_rows])
    with pytest.raises(InputError, match="no steady rate"):
        timed(np.cumsum(steps_s).round(4))


def test_an_impossible_date_is_refused_with_its_line(timed):
    times = [clock("%Y-%m-%d %H:%M:%S.%f")(row / 250) for row in range(200)]
    times[50] = "2024-13-45 00:00:00.000"
    with pytest.raises(InputError, match=r"Line 52 .* no valid time"):
        timed(times)
