"""Where the makers' firmware, and pyserial on Windows, have ways of their own."""

from dataclasses import replace

import numpy as np
import pytest
import serial

from firmware_sim.protocols import chords, spikerbox
from monitor.bench.designs import design_board
from monitor.bench.faults import Faults
from monitor.bench.rig import Rig
from monitor.bench.signals import Sine
from monitor.bench.virtual_board import VirtualBoard
from monitor.model.settings import SourceOptions
from monitor.montage.choose import choose_montage
from monitor.sources.serial import open_port
from monitor.sources.serial.link import LinkDown, NoPort, SerialLink
from tests.bench.rigs import laid_out, read_until, scripted

BOX = SourceOptions(protocol="spikerbox", scale_uv=0.5)


def box(model):
    signal, faults = Sine(10, 200), Faults()
    return Rig(VirtualBoard(signal, design_board(signal, BOX, faults, model=model), faults))


@pytest.mark.parametrize(
    ("model", "channels", "rate_hz"),
    [
        ("HBLEOSB", 1, 10_050.25),
        ("HBSBPRO", 2, 1000),
        ("MSBPCDC", 2, 10_000),
        ("NRNSBPRO", 2, 20_000),
        ("UNIBOX", 2, 42_661.5 / 3),
        ("MUSCLESS", 2, 5000),
    ],
)
def test_10_hz_shows_as_10_hz_on_each_spikerbox(model, channels, rate_hz):
    rig = box(model)
    with open_port("rig", BOX, host=rig.host) as source:
        values = laid_out(read_until(rig, source.read([channels - 1]), rig.now_s + 1.1))[: round(rate_hz), 0]
    assert [each.rate_hz for each in source.info.channels] == [pytest.approx(rate_hz)] * channels
    spectrum = np.abs(np.fft.rfft(values)) * 4 / len(values)
    assert (spectrum.argmax(), spectrum.max()) == (10, pytest.approx(200, rel=0.005))


def test_a_shields_second_channel_may_be_unconnected_and_is_watched_only_if_named():
    with open_port("rig", BOX, host=box("HEARTSS").host) as source:
        assert [lead.name for lead in choose_montage(source.info).leads] == ["Ch1"]
        assert [lead.name for lead in choose_montage(source.info, "1", "2").leads] == ["Ch1", "Ch2"]


@pytest.mark.parametrize(("rate_hz", "channels"), [(10_000, 1), (2500, 4)])
def test_the_rate_says_how_many_channels_a_shield_is_asked_for(rate_hz, channels):
    with open_port("rig", replace(BOX, rate_hz=rate_hz), host=box("MUSCLESS").host) as source:
        assert [each.is_bad for each in source.info.channels] == [False] * channels


@pytest.mark.parametrize(("model", "rate_hz"), [("NRNSBPRO", 10_000), ("NSBPCDC", 5000), ("NEWBOX", 1000)])
def test_a_rate_that_is_in_doubt_is_measured_and_the_faster_baud_rate_is_tried(model, rate_hz):
    sent = spikerbox.encode_spikerbox(np.full((rate_hz // 50, 2), 512))
    rig = scripted(lambda received: sent + spikerbox.encode_message(f"HWT:{model};") * (b"b:;" in received))
    deaf = scripted(lambda received: b"")
    host = replace(
        rig.host, connect=lambda port, baud: (rig if baud == 500_000 else deaf).host.connect(port, baud)
    )
    with open_port("rig", BOX, host=host) as source:
        assert source.info.channels[0].rate_hz == rate_hz


class ChordsOf2024:
    """It restarts when its port is opened, and takes as one command all that comes before a silent second."""

    plugged = True

    def __init__(self, name, deaf_s):
        self.name, self.deaf_s = name, deaf_s
        self.heard, self.silent_s, self.sent = b"", 0.0, None

    def advance(self, seconds, received):
        self.deaf_s -= seconds
        if received and self.deaf_s < 0:
            self.heard, self.silent_s = self.heard + received, 0.0
        self.silent_s += seconds
        command, self.heard = (self.heard.strip(), b"") if self.silent_s > 1.01 else (b"", self.heard)
        if command == b"WHORU":
            return self.name + b"\r\n"
        if command == b"START" or self.sent is not None:
            self.sent = (self.sent or 0) + 5
            return chords.encode_chords(np.full((5, 16), 2058), self.sent)
        return b""


@pytest.mark.parametrize("deaf_s", [0, 1, 2])
def test_chords_firmware_that_waits_for_silence_is_woken(deaf_s):
    rig = Rig(ChordsOf2024(b"ESP32-S3", deaf_s))
    with open_port("rig", SourceOptions(protocol="chords", scale_uv=1), host=rig.host) as source:
        assert laid_out(read_until(rig, source.read([15]), rig.now_s + 0.1))[0, 0] == 10
    assert (len(source.info.channels), source.info.channels[0].rate_hz, rig.connections) == (16, 250, 1)


@pytest.mark.parametrize(
    ("quoted", "kind", "reason"),
    [
        ("FileNotFoundError(2, 'Das System kann die Datei nicht finden.', None, 2)", NoPort, "no such port"),
        ("PermissionError(13, 'Access is denied.', None, 5)", LinkDown, "another program is using it"),
    ],
)
def test_an_error_of_windows_which_has_no_errno_is_understood(monkeypatch, quoted, kind, reason):
    def fail(port):
        raise serial.SerialException(f"could not open port 'COM3': {quoted}")

    monkeypatch.setattr(serial.Serial, "open", fail)
    with pytest.raises(kind, match=reason):
        SerialLink("COM3", 57_600)
