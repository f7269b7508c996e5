import numpy as np
import pytest

import monitor
from monitor.companions.loading import read_recording
from monitor.companions.spikes import analyze_spikes
from monitor.model.settings import Settings, SourceOptions
from monitor.model.stream import BadSpan, Gap, Impedance, Samples
from monitor.montage.choose import choose_montage
from monitor.pipeline.pipeline import Pipeline
from monitor.pipeline.updates import Setup
from monitor.sources.arrays import ArraySource
from scripts.added_spikes import TEN_TWENTY, add_spikes, resting_like

RATE_HZ = 200
LABELS = ["F3", "F4", "T3", "C3", "C4", "T4", "P3", "P4"]
TIMES_S = np.arange(3.0, 90, 6)
BACKGROUND = resting_like(90, RATE_HZ)[:, [TEN_TWENTY.index(label) for label in LABELS]]
SAMPLES = add_spikes(BACKGROUND, RATE_HZ, LABELS, TIMES_S, amplitude_uv=-180, durations_ms=(60, 100))


def analyze(samples=SAMPLES, **settings):
    return monitor.analyze(samples, rate_hz=RATE_HZ, channels=LABELS, **settings)


def spikes_of(events):
    return events[events["kind"] == "spike"]


def test_spikes_are_events_of_a_lead_through_their_focus_and_a_rate_of_their_side():
    case = analyze()
    spikes = spikes_of(case.events)
    assert spikes["time_s"] == pytest.approx(TIMES_S, abs=0.012)
    assert set(spikes["side"]) == {"L"}
    assert all(
        "C3" in lead and lead in [each["name"] for each in case.summary["leads"]] for lead in spikes["lead"]
    )
    assert np.isnan(case.trends["spikes_per_min"][case.trends["time_s"] < 20]).all()
    last = case.trends[case.trends["time_s"] == 85]
    assert last["spikes_per_min"].tolist() == pytest.approx([10, 0], abs=1)


def test_they_are_those_of_the_command_also_beside_gaps_and_dead_stretches():
    samples = SAMPLES.copy()
    samples[20 * RATE_HZ : 25 * RATE_HZ] = np.nan
    samples[round(39.5 * RATE_HZ) : 50 * RATE_HZ, 2] = 7.0
    samples[round(75.2 * RATE_HZ) :] = 0.0
    source = ArraySource(LABELS, SourceOptions(rate_hz=RATE_HZ), samples)
    table, case = analyze_spikes(read_recording(source)).table, analyze(samples)
    assert len(table) >= 10
    assert spikes_of(case.events)["time_s"] == pytest.approx(table["time_s"], abs=1e-6)
    assert np.isnan(case.trends["spikes_per_min"][case.trends["time_s"] > 88]).all()


def test_any_cut_gives_the_same_spikes_and_rates_within_seconds():
    samples = SAMPLES[: 50 * RATE_HZ].copy()
    samples[round(28.3 * RATE_HZ) : 31 * RATE_HZ, 2] = 7.0
    live, steps = monitor.Monitor(RATE_HZ, LABELS, tables="all"), []
    for block in np.split(samples, np.sort(np.random.default_rng(0).integers(0, len(samples), 150))):
        before_s = live.time_s
        steps.append(live.push(block))
        assert (before_s - spikes_of(steps[-1].events)["time_s"] < 7.5).all()
    steps.append(live.finish())
    whole = analyze(samples, tables="all")
    assert (
        spikes_of(np.concatenate([each.events for each in steps])).tolist()
        == spikes_of(whole.events).tolist()
    )
    rates = np.concatenate([each.trends["spikes_per_min"] for each in steps])
    np.testing.assert_array_equal(rates, whole.trends["spikes_per_min"])


@pytest.mark.parametrize(("columns", "montage"), [(range(8), "pair"), ([3, 4], "auto")])
def test_the_pair_alone_or_no_neighbors_gives_no_spike_and_an_unknown_rate(columns, montage):
    labels = [LABELS[column] for column in columns]
    case = monitor.analyze(SAMPLES[:8000, columns], rate_hz=RATE_HZ, channels=labels, montage=montage)
    assert len(spikes_of(case.events)) == 0
    assert np.isnan(case.trends["spikes_per_min"]).all()


def test_a_bad_span_and_a_lead_that_is_off_hide_their_spikes_and_a_long_gap_keeps_time(monkeypatch):
    monkeypatch.setattr("monitor.pipeline.timeline.LONGEST_WALKED_GAP_S", 20)
    info = ArraySource(LABELS, SourceOptions(rate_hz=RATE_HZ)).info
    montage = choose_montage(info)
    pipeline = Pipeline(Setup(info, montage, Settings()))
    first, second, third = (Samples(part[:, montage.columns]) for part in np.split(SAMPLES[:7200], 3))
    off, on = (Impedance((kohm,) * len(montage.columns)) for kohm in (500.0, 5.0))
    items = [BadSpan(8, 2), BadSpan(1032, 2), first, off, second, on, Gap(1000 * RATE_HZ), third]
    events = [event for update in (*map(pipeline.push, items), pipeline.finish()) for event in update.events]
    assert [each.time_s for each in events if each.kind == "spike"] == pytest.approx([3, 1027], abs=0.012)
