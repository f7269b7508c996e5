import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_sim.packets import GAP
from monitor.model.events import Event, Priority, Readiness
from monitor.model.settings import AlarmLimits
from monitor.model.stream import (
    Baseline,
    Gap,
    Impedance,
    LimitChange,
    Mark,
    Notice,
    RecorderFault,
    Samples,
    Stall,
)
from monitor.pipeline.pipeline import Pipeline
from scripts.validation.alterations import band_noise, lose_fast
from scripts.validation.runs import blocks, plain_setup, run_items, run_signal
from tests.pipeline.patients import RATE_HZ, during, patient, silenced
from tests.signals import cut, sine

ODD_RATE_HZ = 173.61


def eventful():
    """A loss, suppression, a dead lead, cautery, a gap and a huge rhythm, in 150 s."""
    signal_uv, rate_hz = patient(150, ODD_RATE_HZ), ODD_RATE_HZ
    signal_uv[during(55, 70, rate_hz), 0] = lose_fast(signal_uv[:, 0], rate_hz, 0)[during(55, 70, rate_hz)]
    signal_uv[during(80, 95, rate_hz)] *= 0.06
    signal_uv[during(95, 99, rate_hz), 1] = 0
    signal_uv[during(104, 106, rate_hz), 0] += band_noise(len(signal_uv), rate_hz, 5, 80, 300)[
        during(104, 106, rate_hz)
    ]
    signal_uv[during(110, 113.5, rate_hz)] = np.nan
    time_s = np.arange(len(signal_uv[during(120, 140, rate_hz)])) / rate_hz
    signal_uv[during(120, 140, rate_hz), 1] += 300 * np.sin(2 * np.pi * (5 - time_s / 20) * time_s)
    return signal_uv


def results(pieces):
    commands = [Baseline(50.5), Mark(20.25, "here"), LimitChange(100.5, AlarmLimits(suppression_pct=40))]
    run = run_items(plain_setup(ODD_RATE_HZ), [*commands, *map(Samples, pieces)])
    names = ("waves", "trends", "spectra")
    tables = [np.concatenate([getattr(update, name) for update in run.updates]) for name in names]
    return run.events(), *tables, np.hstack([update.trace_uv for update in run.updates])


@pytest.fixture(scope="module")
def whole():
    signal_uv = eventful()
    return signal_uv, results([signal_uv])


def test_the_eventful_signal_has_each_kind_of_event(whole):
    kinds = {event.kind for event in whole[1][0]}
    assert kinds >= {"suppression", "dead", "cautery", "gap", "overvoltage", "mark", "baseline", "limits"}
    assert kinds >= {"alarm_ischemia", "alarm_suppression", "alarm_rhythmic", "alarm_signal"}


@settings(max_examples=8)
@given(st.lists(st.integers(0, 12) | st.integers(100, 4000), max_size=5))
def test_results_do_not_depend_on_the_blocks(whole, sizes):
    signal_uv, (events, waves, trends, spectra, trace_uv) = whole
    again = results(cut(signal_uv, [*sizes, 173]))
    assert again[0] == events
    for table, other in ((waves, again[1]), (trends, again[2])):
        for name in table.dtype.names:
            np.testing.assert_array_equal(other[name], table[name], err_msg=name)
    np.testing.assert_allclose(again[3], spectra, rtol=1e-6)
    np.testing.assert_array_equal(again[4], trace_uv)


def test_no_row_sees_the_future(whole):
    signal_uv, (_, _, trends, *_) = whole
    early = results([signal_uv[: round(95.2 * ODD_RATE_HZ)]])[2]
    assert len(early) == 2 * 95
    for name in trends.dtype.names:
        np.testing.assert_array_equal(early[name], trends[name][: len(early)], err_msg=name)


def test_each_whole_second_has_a_row_for_each_side():
    run = run_signal(patient(12), RATE_HZ)
    for lead in (0, 1):
        assert run.trend("time_s", lead).tolist() == list(range(1, 13))
        assert set(run.trend("channel", lead)) == {lead}


def test_a_gap_has_rows_of_unknowns_and_its_reason():
    signal = Samples(patient(20))
    gap = Gap(20 * RATE_HZ, "cable pulled")
    run = run_items(plain_setup(RATE_HZ), [signal, gap, gap, signal])
    assert run.events("gap") == [Event(20, 60, "", "gap", "cable pulled")]
    assert np.isnan(run.trend("edge_hz")[26:63]).all()
    assert run.trend("quality_pct")[55] == 0
    assert np.isfinite(run.trend("edge_hz")[66:]).all()
    assert run.updates[1].status == (GAP, GAP)
    assert np.isnan(run.updates[1].trace_uv[:, 960:]).all()


def test_a_gap_of_a_year_takes_little_memory_and_keeps_the_time():
    year_s = 365 * 86400
    signal = Samples(sine(10, 50, 20, RATE_HZ)[:, np.newaxis])
    pipeline = Pipeline(plain_setup(RATE_HZ, "L"))
    pipeline.push(signal)
    tracemalloc.start()
    pipeline.push(Gap(year_s * RATE_HZ))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    after, last = pipeline.push(signal), pipeline.finish()
    assert peak_bytes < 30e6
    assert Event(20, year_s + 20, "", "gap") in after.events
    assert last.trends["time_s"][-1] == last.time_s == year_s + 40
    assert last.trends["edge_hz"][-1] == pytest.approx(10, abs=0.1)
    cycles = 10 * (after.waves["time_s"][-50:] - year_s)
    np.testing.assert_allclose(cycles, np.round(cycles), atol=0.05)


def test_the_trace_is_the_signal_in_microvolts():
    update = Pipeline(plain_setup(RATE_HZ, "L")).push(Samples(sine(10, 50, 5, RATE_HZ)[:, np.newaxis] + 9000))
    assert update.trace_start == 0
    assert np.ptp(update.trace_uv[0, -960:]) == pytest.approx(50, rel=0.02)


def test_a_mark_waits_for_its_time_and_none_is_lost():
    items = [Mark(3, "soon", 1.5), Mark(99, "beyond"), *blocks(patient(4), 2 * RATE_HZ)]
    updates = run_items(plain_setup(RATE_HZ), items).updates
    assert [len(update.events) for update in updates] == [0, 0, 0, 1, 1]
    assert updates[3].events == (Event(3, 4.5, "", "mark", "soon"),)


def test_a_baseline_is_the_minute_before_it_whenever_it_is_asked_for():
    signal_uv = (sine(10, 40, 100, RATE_HZ) * np.repeat([1, 2], [70 * RATE_HZ, 30 * RATE_HZ]))[:, np.newaxis]
    early = run_signal(signal_uv, RATE_HZ, Baseline(65))
    first, second = blocks(signal_uv, 90 * RATE_HZ)
    late = run_items(early.setup, [first, Baseline(65), second])
    assert np.isnan(early.trend("fast_pct")[:65]).all()
    assert early.trend("fast_pct")[66] == pytest.approx(100, abs=3)
    assert early.trend("fast_pct")[-1] == late.trend("fast_pct")[-1] == pytest.approx(200, abs=6)
    assert early.events("baseline") == late.events("baseline") != []


def test_a_baseline_at_the_present_shows_at_once():
    pipeline = Pipeline(plain_setup(RATE_HZ))
    pipeline.push(Samples(patient(30.4)))
    assert [event.kind for event in pipeline.push(Baseline(pipeline.time_s)).events] == ["baseline"]


@pytest.mark.parametrize(("time_s", "why"), [(5, "less than 20 s"), (99, "the signal ends at 30 s")])
def test_a_baseline_that_cannot_be_set_says_why(time_s, why):
    run = run_signal(patient(30), RATE_HZ, Baseline(time_s))
    assert any(why in notice for update in run.updates for notice in update.notices)
    assert run.events("baseline") == []
    assert np.isnan(run.trend("fast_pct")).all()


def test_a_limit_holds_from_its_time_on():
    signal_uv = silenced(patient(120), *((start, start + 2) for start in range(5, 115, 10)))
    limits = AlarmLimits(suppression_pct=40)
    run = run_signal(signal_uv, RATE_HZ, LimitChange(80, limits))
    assert [alarm.end_s for alarm in run.events("alarm_suppression")] == [90, 90]
    assert run.updates[-1].limits == limits


def test_a_stall_of_two_seconds_raises_the_alarm_until_the_next_sample():
    pipeline = Pipeline(plain_setup(RATE_HZ))
    pipeline.push(Samples(patient(50)))
    assert pipeline.push(Stall(1.9)).alarms == ()
    stalled = pipeline.push(Stall(2.1, "the sender has gone"))
    assert [(alarm.priority, alarm.text) for alarm in stalled.alarms] == [
        (Priority.TECHNICAL, "No data: the sender has gone")
    ]
    assert stalled.stalled_s == 2.1
    assert set(stalled.readiness.values()) == {Readiness.BLIND}
    resumed = pipeline.push(Samples(patient(1)[:3]))
    assert (resumed.alarms, resumed.stalled_s) == ((), 0)


def test_a_stall_and_its_gap_are_one_alarm():
    signal_uv = patient(20)
    items = [Samples(signal_uv), Stall(2.5), Stall(3), Gap(7 * RATE_HZ), *blocks(signal_uv, 25)]
    assert run_items(plain_setup(RATE_HZ), items).events("alarm_signal") == [
        Event(20, 27, "", "alarm_signal", "No data")
    ]


@pytest.mark.parametrize(("gap_s", "alarms"), [(1.8, 0), (2.2, 1)])
def test_a_gap_raises_the_alarm_from_two_seconds(gap_s, alarms):
    items = [Samples(patient(10.4)), Gap(round(gap_s * RATE_HZ)), Samples(patient(10))]
    assert len(run_items(plain_setup(RATE_HZ), items).events("alarm_signal")) == alarms


def test_a_recorder_fault_is_an_alarm_until_it_is_mended():
    signal = Samples(patient(3))
    items = [signal, RecorderFault("The disk is full"), signal, RecorderFault(None), Notice("Mind"), signal]
    run = run_items(plain_setup(RATE_HZ), items)
    fault = Event(3, 6, "", "alarm_recording", "The disk is full")
    assert run.updates[2].ongoing == (fault,)
    assert run.events() == [fault]
    assert run.updates[4].notices == ("Mind",)


def test_a_high_impedance_is_a_lead_off_on_its_side():
    signal = Samples(patient(10))
    run = run_items(plain_setup(RATE_HZ), [signal, Impedance((5, 900)), signal])
    assert [alarm.text for alarm in run.updates[2].alarms] == ["RIGHT: lead off"]
    assert run.updates[2].impedance_kohm == (5, 900)
    assert (run.updates[-1].alarms, run.updates[-1].ongoing) == ((), ())


def test_alarms_come_most_urgent_first_and_name_no_unconfirmed_side():
    signal_uv = patient(70)
    signal_uv[:, 1] = lose_fast(signal_uv[:, 1], RATE_HZ, 55)
    setup = plain_setup(RATE_HZ)
    setup = replace(setup, montage=replace(setup.montage, sides_confirmed=False))
    alarms = run_items(setup, [RecorderFault("full"), Samples(signal_uv)]).updates[1].alarms
    assert [alarm.kind for alarm in alarms] == ["alarm_ischemia", "alarm_recording"]
    assert alarms[0].text.startswith("C4: fast activity lost")
    assert alarms[0].text.endswith("(sides unconfirmed)")


def test_no_samples_at_all_give_no_results():
    run = run_items(plain_setup(RATE_HZ), [Samples(np.zeros((0, 2))), Gap(0)])
    assert (run.events(), len(run.trend("time_s"))) == ([], 0)
