import threading

import numpy as np
import pytest

import monitor
from monitor.pipeline import threads
from monitor.pipeline.lead_chain import LeadChain

CHANNELS = ["Fp1", "Fp2", "F7", "F8", "T3", "T4", "C3", "C4", "O1", "O2"]


@pytest.fixture
def samples_uv():
    values = np.random.default_rng(4).normal(0, 4, (250 * 90, len(CHANNELS)))
    values += 30 * np.sin(np.arange(len(values))[:, np.newaxis] * np.linspace(0.1, 0.3, len(CHANNELS)))
    values[5000:7000, 2], values[9000:9100] = 0, np.nan
    return values


@pytest.fixture
def workers(monkeypatch):
    """The threads on which a lead has been worked on."""
    seen, push = set(), LeadChain.push
    monkeypatch.setattr(LeadChain, "push", lambda *given: seen.add(threading.get_ident()) or push(*given))
    return seen


def test_no_result_depends_on_the_number_of_threads(samples_uv, workers, monkeypatch):
    cases = []
    for cores in (1, 3):
        monkeypatch.setattr(threads, "usable_cores", lambda cores=cores: cores)
        cases.append(monitor.analyze(samples_uv, rate_hz=250, channels=CHANNELS, tables="all"))
        assert (len(workers) > 1) == (cores > 1)
    for table in ("waves", "trends", "events"):
        alone, shared = (getattr(case, table) for case in cases)
        assert len(alone)
        for column in alone.dtype.names:
            np.testing.assert_array_equal(alone[column], shared[column])


def test_a_live_block_starts_no_thread(samples_uv, workers, monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 3)
    monitor.Monitor(rate_hz=250, channels=CHANNELS).push(samples_uv[:250])
    assert workers == {threading.get_ident()}
