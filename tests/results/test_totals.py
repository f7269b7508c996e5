import json
from dataclasses import replace

import numpy as np
import pytest

import monitor
from monitor.model.events import Event
from monitor.model.stream import Mark
from monitor.pipeline.pipeline import Pipeline
from monitor.results.totals import Totals
from scripts.validation.runs import plain_setup, run_signal
from tests.pipeline.patients import RATE_HZ, during, silenced, tones


def totals_of(setup, updates):
    totals = Totals()
    totals.begin(setup)
    for update in updates:
        totals.update(update)
    totals.end()
    return totals.as_dict()


def test_totals_are_those_of_the_signal():
    signal_uv = np.hstack([silenced(tones(100, (10, 50)), (40, 60)), tones(100, (20, 30))])
    signal_uv[during(70, 80), 1] = 0
    signal_uv[during(90, 95)] = np.nan
    run = run_signal(signal_uv, RATE_HZ, Mark(1, "start"))
    totals = totals_of(run.setup, run.updates)
    left, right = totals["sides"]["L"], totals["sides"]["R"]
    assert (totals["duration_s"], totals["marks"]) == (100, 1)
    assert (left["channel"], left["gap_s"], left["counted_s"], left["artifact_s"]) == ("C3", 5, 95, 0)
    assert (left["suppression_s"], left["suppression_pct"]) == pytest.approx((20, 100 * 20 / 95), abs=0.2)
    assert (right["dead_s"], right["artifact_s"], right["counted_s"]) == pytest.approx((10, 10, 85), abs=0.6)
    assert (right["waves"], right["mean_edge_hz"]) == pytest.approx((85 * 20, 20), rel=0.03)
    assert totals["alarms"]["alarm_signal"]["count"] == 2


def test_spans_that_overlap_count_once_however_many_there_are():
    setup = plain_setup(RATE_HZ, "L")
    blank = Pipeline(setup).finish()
    updates = [
        replace(
            blank,
            time_s=at + 10,
            events=(Event(at + 1, at + 3, "L", "cautery"), Event(at, at + 2, "L", "emg")),
        )
        for at in range(0, 10_000, 10)
    ]
    side = totals_of(setup, updates)["sides"]["L"]
    assert (side["artifact_s"], side["emg_s"], side["counted_s"]) == (3000, 2000, 8000)


def test_the_seizure_burden_is_in_minutes_an_hour_and_unknown_if_never_armed():
    setup = plain_setup(RATE_HZ, "L")
    blank = replace(Pipeline(setup).finish(), time_s=7200.0)
    seizures = tuple(Event(at, at + 90, "L", "alarm_rhythmic") for at in (1000, 5000))
    found, none = (
        totals_of(setup, [update])["alarms"]["alarm_rhythmic"]
        for update in (replace(blank, events=seizures, episodes=seizures), blank)
    )
    assert (found["count"], found["burden_min_per_h"], none["burden_min_per_h"]) == (2, 1.5, None)


def test_a_dead_side_has_unknown_totals_not_zeros():
    run = run_signal(np.zeros((20 * RATE_HZ, 1)), RATE_HZ)
    side = json.loads(json.dumps(totals_of(run.setup, run.updates), allow_nan=False))["sides"]["L"]
    assert (side["suppression_pct"], side["mean_edge_hz"]) == (None, None)


def test_each_side_has_the_acns_term_for_its_continuity():
    sides = {
        name: monitor.analyze(f"sim:{name}", duration_s=60).summary["totals"]["sides"]
        for name in ("awake", "burst-suppression")
    }
    assert [each["L"]["continuity"] for each in sides.values()] == ["continuous", "burst suppression"]
