import math

import numpy as np

from monitor.acquisition.monitoring import run_plan
from monitor.case import CaseTables
from monitor.model.settings import Plan
from monitor.sources.lsl.scope import load_pylsl
from tests import loopback


class Client:
    """A plain pylsl inlet, which connects before the first wave and reads as the monitor goes."""

    def __init__(self):
        self.inlet, self.rows = None, []

    def begin(self, setup):
        self.pylsl = load_pylsl("machine")

    def update(self, update):
        if self.inlet is None:
            self.inlet = self.pylsl.StreamInlet(self.pylsl.resolve_byprop("name", "glassbox-waves")[0])
            self.info = self.inlet.info()
            self.inlet.open_stream()

    def end(self):
        while pulled := self.inlet.pull_chunk(0.2)[0]:
            self.rows += pulled


def publish():
    client, tables = Client(), CaseTables()
    run_plan(Plan(source="sim:carotid", speed=math.inf, duration_s=10, publish=True), client, tables)
    origin = client.info.desc().child("glassbox").child_value("origin")
    return client.info.get_channel_labels(), origin, np.array(client.rows), tables.waves


def test_published_waves_are_the_rows_of_the_waves_table_and_say_that_they_are_simulated():
    labels, origin, rows, waves = loopback.call(publish)
    assert (tuple(labels), origin) == (waves.dtype.names[:8], "simulated")
    assert len(rows) == len(waves) > 100
    published = dict(zip(labels, rows.T, strict=True))
    for name in ("time_s", "period_ms", "frequency_hz", "amplitude_uv", "impedance_kohm"):
        np.testing.assert_allclose(published[name], waves[name], atol=1e-6)
    np.testing.assert_array_equal(published["side"], waves["side"] == "R")
    np.testing.assert_array_equal(published["kind"], waves["kind"] == "slow")
