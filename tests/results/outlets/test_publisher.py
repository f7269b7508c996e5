import json
import math
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import monitor
from monitor.acquisition.monitoring import run_plan, start_monitoring
from monitor.case import CaseTables
from monitor.model.settings import Plan, SourceOptions
from monitor.model.stream import BadSpan, Channel, Samples, SeriesValues
from monitor.recorder.writer import write_recording
from monitor.sources.lsl.scope import load_pylsl
from tests import loopback
from tests.acquisition.scripted import ScriptedSource, eeg_uv, read_back

STREAMS = ("waves", "numbers", "alarms", "marks")


class Client:
    """Plain pylsl inlets, which connect before the first wave."""

    def __init__(self, ending=""):
        self.names = {what: f"glassbox-{what}{ending}" for what in STREAMS}
        self.inlets, self.rows, self.labels, self.details = {}, {what: [] for what in STREAMS}, {}, {}

    def begin(self, setup):
        self.pylsl = load_pylsl("machine")

    def update(self, update):
        for what, name in self.names.items():
            if what not in self.inlets:
                inlet = self.inlets[what] = self.pylsl.StreamInlet(self.pylsl.resolve_byprop("name", name)[0])
                info = inlet.info()
                inlet.open_stream()
                own = info.desc().child("glassbox")
                self.labels[what] = info.get_channel_labels()
                self.details[what] = {
                    key: own.child_value(key) for key in ("origin", "bed", "case", "lead_2")
                }
                self.details[what]["id"] = info.source_id()

    def end(self):
        for what, inlet in self.inlets.items():
            while pulled := inlet.pull_chunk(0.1)[0]:
                self.rows[what] += pulled


def publish(folder):
    labels = ("F3", "C3", "P3", "F4", "C4", "P4")
    write_recording(folder / "head.edf", ScriptedSource([Samples(eeg_uv(5, channels=6))], labels=labels))
    plans = [
        Plan(source="sim:carotid", duration_s=110),
        Plan(source=str(folder / "head.edf"), tables="all", bed="OR 2", case="<a> & 'b'", record=False),
    ]
    seen = []
    for plan in plans:
        client, tables = Client(f"-{plan.bed}" if plan.bed else ""), CaseTables()
        run_plan(Plan(**vars(plan) | {"speed": math.inf, "publish": True, "report": False}), client, tables)
        seen.append((client.labels, client.details, client.rows, tables.waves, tables.trends, tables.events))
    return seen


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_DATA_HOME", str(folder))
        return loopback.call(publish, folder)


@pytest.mark.parametrize("all_leads", [False, True])
def test_published_waves_are_the_rows_of_the_waves_table(published, all_leads):
    labels, details, rows, waves, *_ = published[all_leads]
    assert tuple(labels["waves"]) == waves.dtype.names[: 8 + all_leads]
    assert len(rows["waves"]) == len(waves) > 100
    sent = dict(zip(labels["waves"], np.transpose(rows["waves"]), strict=True))
    for name in ("time_s", "period_ms", "frequency_hz", "amplitude_uv", "impedance_kohm"):
        np.testing.assert_allclose(sent[name], waves[name], atol=1e-6)
    np.testing.assert_array_equal(sent["side"], waves["side"] == "R")
    np.testing.assert_array_equal(sent["kind"], waves["kind"] == "slow")
    if all_leads:
        assert set(waves["lead"][sent["lead"] == 2]) == {details["waves"]["lead_2"]}


@pytest.mark.parametrize("all_leads", [False, True])
def test_published_numbers_are_those_of_the_trends_table(published, all_leads):
    labels, _, rows, _, trends, _ = published[all_leads]
    sent = dict(zip(labels["numbers"], np.transpose(rows["numbers"]), strict=True))
    for lead in set(trends["lead"]):
        np.testing.assert_allclose(
            sent[f"{lead} edge_hz"], trends["edge_hz"][trends["lead"] == lead], atol=1e-6
        )


def test_an_alarm_is_published_when_it_is_raised_and_while_it_stands_and_so_is_a_mark(published):
    labels, _, rows, _, _, events = published[0]
    raised_s = events["time_s"][events["kind"] == "alarm_ischemia"].min()
    alarms = [json.loads(text) for [text] in rows["alarms"]]
    assert (raised_s, "alarm_ischemia", "L", "raised") in [tuple(each.values())[:4] for each in alarms]
    sent = dict(zip(labels["numbers"], np.transpose(rows["numbers"]), strict=True))
    assert sent["time_s"][sent["alarm_ischemia"] == 1][0] == raised_s
    assert [text for [text] in rows["marks"]] == list(events["text"][events["kind"] == "mark"]) != []


def test_each_stream_says_its_origin_bed_and_case(published):
    expected = [("simulated", "sim:carotid", ""), ("file", "OR 2", "<a> & 'b'")]
    for (_, details, *_), whose in zip(published, expected, strict=True):
        assert {(each["origin"], each["bed"], each["case"]) for each in details.values()} == {whose}
    assert len({each["id"] for _, details, *_ in published for each in details.values()}) == 8


def monitor_a_replay_beside_a_pump(folder):
    """The signal has a bad span and a series of its own, and another program sends a second series."""
    own = SeriesValues(np.arange(3.0, 6), np.array([70.0, 71, 72]), "MAP", "mmHg")
    channels = tuple(Channel(label, 250.0) for label in ("C3", "C4"))
    write_recording(
        folder / "a.bdf",
        ScriptedSource([BadSpan(4, 1, "moved"), own, Samples(eeg_uv(600))], channels=channels),
    )
    pylsl = load_pylsl("machine")
    info = pylsl.StreamInfo("Pump", "Infusion", 1, 0, "float32", "pump")
    info.set_channel_labels(["propofol"])
    info.set_channel_units("ml/h")
    pump = pylsl.StreamOutlet(info)
    replay = [sys.executable, "-m", "monitor", "replay", folder / "a.bdf", "--name", "Bed", "--wait", "60"]
    with subprocess.Popen(replay) as sender:
        options = SourceOptions(lsl_series=("Pump",))
        acquisition = start_monitoring(Plan(source="lsl:Bed", options=options, report=False, publish=True))
        sent_s = None
        while acquisition.running and (sent_s is None or acquisition.present_s < max(sent_s, 6) + 1):
            if sent_s is None and pump.have_consumers() and acquisition.present_s > 3:
                sent_s = acquisition.present_s - 2
                pump.push_sample([12.5], pylsl.local_clock() - 2)
                acquisition.mark("ours")
            time.sleep(0.02)
        acquisition.stop()
        acquisition.join()
        sender.kill()
    return acquisition.recording_path, sent_s


def test_series_and_bad_spans_come_through_lsl_into_the_results_and_the_recording(tmp_path):
    recording, sent_s = loopback.call(monitor_a_replay_beside_a_pump, tmp_path)
    series = pd.read_csv(Path(recording).with_name("series.csv"))
    assert list(series.columns) == ["time_s", "name", "value", "unit", "clock_time"]
    pressure, pump = series[series.name == "MAP"], series[series.name == "propofol"]
    assert (list(pressure.value), list(pump.value), list(pump.unit)) == ([70, 71, 72], [12.5], ["ml/h"])
    assert pump.time_s.item() == pytest.approx(sent_s, abs=1.5)
    items = [item for _, item in read_back(recording)[2]]
    [bad] = [item for item in items if isinstance(item, BadSpan)]
    assert (bad.time_s, bad.duration_s) == pytest.approx((pressure.time_s.iloc[1], 1), abs=0.01)
    stored = [value for item in items if isinstance(item, SeriesValues) for value in item.values]
    assert sorted(stored) == [12.5, 70, 71, 72]
    events = monitor.analyze(recording).events
    assert events["text"][events["kind"] == "mark"].tolist() == ["ours"]  # and no echo of it
