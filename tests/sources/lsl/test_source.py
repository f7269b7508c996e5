"""Real streams. Each function that is no test runs in a network namespace of its own."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from monitor.model.settings import SourceOptions
from monitor.model.stream import Gap, Idle, Mark, Origin, Samples, SourceInfo
from monitor.results.outlets.outlet import open_outlet
from monitor.sources import open_source
from monitor.sources.lsl import list_streams
from monitor.sources.lsl.description import DescribedChannel, decode_description
from monitor.sources.lsl.scope import configuration, load_pylsl
from monitor.system.errors import InputError
from tests import loopback
from tests.sources.lsl import amplifier


def start_amplifier(labels="C3,C4", patient=1):
    return subprocess.Popen([sys.executable, amplifier.__file__, "Amp", labels, str(patient)])


class Reader:
    def __init__(self, source):
        self.items = []
        self._read = source.read([0, 1])

    def until(self, condition):
        for item in self._read:
            self.items.append(item)
            if condition(item):
                return

    def until_told(self, words):
        self.until(lambda item: isinstance(item, Idle) and words in item.reason)

    def for_samples(self, count):
        while count > 0:
            self.until(lambda item: isinstance(item, Samples))
            count -= len(self.items[-1].values)


def timeline_of(items):
    blocks = [
        item.values if isinstance(item, Samples) else np.full((item.samples, 2), np.nan)
        for item in items
        if isinstance(item, Samples | Gap)
    ]
    return np.concatenate([np.empty((0, 2)), *blocks])


def live_through_a_bad_day():
    waits, senders = [], []

    def on_wait(reason):
        waits.append(reason)
        if len(waits) == 3:
            senders.append(start_amplifier())

    with open_source("lsl:Amp", SourceOptions(), on_wait) as source:
        reader = Reader(source)
        reader.for_samples(300)

        senders[0].send_signal(signal.SIGSTOP)
        reader.until_told("does not answer")
        senders[0].send_signal(signal.SIGCONT)
        reader.for_samples(800)
        gaps_after_stall = [item for item in reader.items if isinstance(item, Gap)]

        senders[0].kill()
        reader.until_told("lost")
        with start_amplifier("C4,C3", patient=2) as swapped:
            reader.until_told("its channels are C4, C3, not C3, C4")
            assert reader.items[-1].is_refusal
            swapped.kill()
        with start_amplifier() as restarted:
            reader.until(lambda item: isinstance(item, Gap))
            reader.for_samples(100)
            restarted.kill()
        return waits[0], source.info, gaps_after_stall, reader.items


def test_a_stream_is_awaited_outlasts_a_stall_and_after_a_crash_continues_only_as_itself():
    first_wait, info, gaps_after_stall, items = loopback.call(live_through_a_bad_day)
    assert "--lsl-scope lan" in first_wait
    assert (info.origin, info.relayed, info.phase_locked) == (Origin.LIVE, None, False)
    assert [(each.label, each.rate_hz) for each in info.channels] == [("C3", 250), ("C4", 250)]
    assert gaps_after_stall == []
    assert sum(isinstance(item, Gap) for item in items) == 1

    counter, patient = timeline_of(items).T
    came = np.flatnonzero(np.isfinite(counter))
    np.testing.assert_array_equal(counter[came], (counter[0] + came) % (100 * amplifier.RATE_HZ))
    assert set(patient[came]) == {1}


def pull_the_cable():
    with start_amplifier() as sender, open_source("lsl:Amp", SourceOptions()) as source:
        reader = Reader(source)
        reader.for_samples(300)
        with loopback.cable_pulled():
            reader.until_told("does not answer")
        reader.for_samples(1500)
        sender.kill()
    return reader.items


def test_after_a_pulled_cable_every_sample_lies_in_its_true_place():
    counter = timeline_of(loopback.call(pull_the_cable))[:, 0]
    came = np.flatnonzero(np.isfinite(counter))
    np.testing.assert_array_equal(counter[came], (counter[0] + came) % (100 * amplifier.RATE_HZ))


def outlive_a_twin():
    with start_amplifier() as ours, open_source("lsl:Amp", SourceOptions()) as source:
        reader = Reader(source)
        with start_amplifier(patient=2) as twin:
            while len(list_streams(SourceOptions())) < 2:
                pass
            reader.for_samples(1000)
            ours.kill()
            reader.until_told("it ran beside ours")
            twin.kill()
    return reader.items


def test_a_twin_that_came_later_is_not_taken_when_ours_dies():
    patient = timeline_of(loopback.call(outlive_a_twin))[:, 1]
    assert set(patient) == {1}


def try_what_is_no_signal():
    load_pylsl("machine")
    outlets = [
        amplifier.open_outlet("Words", channel_format="string"),
        amplifier.open_outlet("Clicks", rate_hz=0),
        amplifier.open_outlet("Bed's", source_id="sn7"),
        amplifier.open_outlet("Bed's", source_id="sn8"),
    ]
    messages = {}
    for name in ("Words", "Clicks", "Bed's"):
        with pytest.raises(InputError) as refusal:
            open_source(f"lsl:{name}", SourceOptions())
        messages[name] = str(refusal.value)
    with pytest.raises(InputError, match="again with --lsl-scope lan"):
        list_streams(SourceOptions(lsl_scope="lan"))
    listed = subprocess.run([*loopback.GLASSBOX, "sources"], capture_output=True, text=True)
    del outlets
    return messages, listed


def test_text_irregular_and_twin_streams_are_refused_with_the_reason_and_listed():
    messages, listed = loopback.call(try_what_is_no_signal)
    assert "carries text" in messages["Words"]
    assert "irregular" in messages["Clicks"]
    assert (listed.returncode, listed.stderr) == (0, "")
    for address in ("lsl:Bed's@sn7", "lsl:Bed's@sn8"):
        assert address in messages["Bed's"]
        assert address in listed.stdout
    assert "no signal: it carries text" in listed.stdout
    assert "sim:carotid" in listed.stdout


def listen_to_mne_lsl(folder):
    import mne
    from mne_lsl.player import PlayerLSL

    volts = 25e-6 * np.sin(2 * np.pi * 10 * np.arange(500) / 250) * np.array([[1], [2]])
    raw = mne.io.RawArray(volts, mne.create_info(["C3", "C4"], 250, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations([1.0], [0.5], ["clamp"]))
    with PlayerLSL(raw, name="Player"):
        with open_source("lsl:Player", SourceOptions()) as source:
            reader = Reader(source)
            reader.until(lambda item: isinstance(item, Mark))
            reader.for_samples(250)
        live = ["live", "lsl:Player", "--headless", "--duration", "3", "--no-record", "--out", folder]
        subprocess.run([*loopback.GLASSBOX, *live], check=True)
    return source.info, reader.items


def test_mne_lsls_player_comes_in_microvolts_with_its_annotations_and_as_a_replay(tmp_path):
    info, items = loopback.call(listen_to_mne_lsl, tmp_path)
    assert info.relayed is Origin.FILE
    values = timeline_of(items)
    np.testing.assert_allclose(values[-250:].std(axis=0), np.array([25, 50]) / np.sqrt(2), rtol=1e-6)
    mark = next(item for item in items if isinstance(item, Mark))
    assert (mark.text, mark.duration_s) == ("clamp", 0.5)
    waves = np.genfromtxt(tmp_path / "waves.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    sizes_uv = [np.median(waves["amplitude_uv"][waves["side"] == side]) for side in "LR"]
    assert sizes_uv == pytest.approx([50, 100], rel=0.05)


def count_packets_with_no_route(scope, users_file):
    """In this namespace, all that is meant for anywhere but loopback finds no route, and is counted."""
    os.environ["LSLAPICFG"] = str(users_file)
    load_pylsl(scope)
    outlet = amplifier.open_outlet("Amp")
    found = [each.name for each in list_streams(SourceOptions(lsl_scope=scope))]
    del outlet
    names, counts = (line.split() for line in Path("/proc/net/snmp").read_text().splitlines()[:2])
    return found, int(counts[names.index("OutNoRoutes")])


def test_by_default_nothing_is_sent_beyond_loopback_whatever_the_users_own_file_says(tmp_path):
    users_file = tmp_path / "lsl_api.cfg"
    users_file.write_text("[multicast]\nResolveScope = site\n[ports]\nBasePort = oops\n")
    assert loopback.call(count_packets_with_no_route, "machine", users_file) == (["Amp"], 0)
    assert loopback.call(count_packets_with_no_route, "lan", tmp_path / "none")[1] > 0


def test_the_labs_session_and_ports_are_kept_but_not_its_peers(tmp_path):
    users_file = tmp_path / "lsl_api.cfg"
    users_file.write_text("[ports]\nBasePort = 17000\n[lab]\nSessionID = ward 3\nKnownPeers = {or2}\n")
    text = configuration("machine", users_file)
    assert {"BasePort = 17000", "SessionID = ward 3"} <= set(text.splitlines())
    assert "or2" not in text
    assert configuration("lan", users_file) is None


def ask_as_liblsl_1_16_does():
    """One query to the shared port, and none to the outlets' own."""
    pylsl, source = load_pylsl("machine"), SourceInfo("case.edf", Origin.FILE, ())
    names = {"Bed2", "Bed2-markers", "Bed3"}
    outlets = [open_outlet(pylsl, name, "EEG", [DescribedChannel("C3")], source) for name in names]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
        client.bind(("127.0.0.1", 0))
        client.settimeout(30)
        query = f"LSL:shortinfo\r\nsession_id='default'\r\n{client.getsockname()[1]} 7\r\n"
        client.sendto(query.encode(), ("127.0.0.1", 16571))
        return {decode_description(client.recv(65_536).decode().partition("\n")[2]).name for _ in outlets}


def test_a_client_with_no_known_peers_finds_all_of_our_streams():
    assert loopback.call(ask_as_liblsl_1_16_does) == {"Bed2", "Bed2-markers", "Bed3"}


def listen_to_a_brainamp():
    pylsl = load_pylsl("machine")
    forms = {  # the format, the unit, the factor's name, and the size of a value
        "old": ("int16", "microvolts", "scaling_factor", 0.1),
        "raw": ("int16", "INT_16", "scalingfactor", 0.1),
        "scaled": ("float32", "microvolts", "scalingfactor", 1.0),
    }
    peaks_uv = {}
    for name, (channel_format, unit, tag, size_uv) in forms.items():
        info = pylsl.StreamInfo(name, "EEG", 1, 250, channel_format, name)
        channel = info.desc().append_child("channels").append_child("channel")
        for key, value in {"label": "C3", "type": "EEG", "unit": unit, tag: "0.100000"}.items():
            channel.append_child_value(key, value)
        outlet = pylsl.StreamOutlet(info)
        chunk = [[round(sign * 30 / size_uv)] for sign in (1, -1) * 6]
        with open_source(
            f"lsl:{name}", SourceOptions(), lambda _, o=outlet, c=chunk: o.push_chunk(c)
        ) as source:
            peaks_uv[name] = next(item for item in source.read([0]) if isinstance(item, Samples)).values.max()
    return peaks_uv


def test_a_brainamps_counts_are_scaled_and_its_floats_are_not_scaled_twice():
    assert loopback.call(listen_to_a_brainamp) == pytest.approx({"old": 30, "raw": 30, "scaled": 30})


def test_a_missing_liblsl_is_named_with_the_way_to_get_it(tmp_path):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library file was not found. (')")
    path = os.pathsep.join([str(tmp_path), str(loopback.HERE.parents[1])])
    done = loopback.run(
        *loopback.GLASSBOX, "live", "lsl:Amp", "--headless", env=os.environ | {"PYTHONPATH": path}
    )
    assert done.returncode == 2
    assert "liblsl, is missing" in done.stderr
    assert "conda-forge liblsl" in done.stderr
