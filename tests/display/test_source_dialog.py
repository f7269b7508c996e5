from types import SimpleNamespace

import pytest

from monitor.display.dialogs import source
from monitor.display.dialogs.source import SourceDialog
from monitor.model.settings import Plan, SourceOptions
from monitor.model.stream import Channel, Origin, SourceInfo
from monitor.system.errors import InputError
from monitor.view import probe
from monitor.view.probe import SourceProbe

STREAMS = [
    SimpleNamespace(
        source="lsl:marks", name="marks", host="pc", channels=1, rate_hz=0, problem="it holds text"
    ),
    SimpleNamespace(source="lsl:Muse", name="Muse", host="pc", channels=2, rate_hz=256, problem=None),
    SimpleNamespace(source="lsl:other", name="other", host="pc", channels=2, rate_hz=256, problem=None),
]
BOARDS = [SimpleNamespace(name="synthetic", labels="AB", rate_hz=250)]


@pytest.fixture
def asked(monkeypatch):
    """The sources that were opened. Streams and ports are made up, so nothing here touches a network."""
    names = []

    class AnsweredAtOnce:
        def __init__(self, job, *arguments):
            self.answer = self.problem = self.waiting_for = None
            try:
                lists = {probe.find_streams: STREAMS, probe.find_boards: BOARDS}
                self.answer = lists.get(job) or read_info(*arguments)
            except InputError as error:
                self.problem = str(error)

        def poll(self):
            return True

        def close(self):
            pass

    def read_info(name, options):
        names.append(name)
        if not name.startswith(("lsl:", "serial:", "brainflow:")):
            return probe.read_info(print, name, options)
        problem = None if options.scale_uv or not name.startswith("serial:") else "Give --scale."
        return SourceInfo(
            name, Origin.LIVE, tuple(Channel(label, 256, problem=problem) for label in ("A", "B"))
        )

    monkeypatch.setattr(source, "SourceProbe", AnsweredAtOnce)
    return names


@pytest.fixture
def started(bedside, monkeypatch):
    plans = []
    monkeypatch.setattr(bedside.station, "switch_to", plans.append)
    return plans


@pytest.fixture
def dialog(window, asked, started):
    made = SourceDialog(window, window.station)
    made.open()
    return made


@pytest.fixture
def says(dialog, qtbot):
    return lambda text: qtbot.waitUntil(lambda: text in dialog.status.text())


def test_a_stream_and_its_channels_are_picked_and_it_is_recorded(dialog, says, started):
    says("Pick a stream")
    dialog.streams.list.setCurrentRow(0)
    assert not dialog.start.isEnabled()
    dialog.streams.list.setCurrentRow(1)
    says("A and B, at 256 Hz, sides unconfirmed")
    dialog.left.setEditText("C5")
    assert not dialog.start.isEnabled()
    dialog.left.setCurrentIndex(dialog.left.findText("B"))
    dialog.right.setEditText("A")
    says("LEFT B, RIGHT A")
    dialog.start.click()
    assert started == [Plan(source="lsl:Muse", left="B", right="A", record=True)]


def test_a_scale_and_sides_do_not_carry_over_to_another_source(dialog, says, started):
    says("Pick a stream")
    dialog.streams.list.setCurrentRow(1)
    says("Ready")
    dialog.left.setEditText("B")
    dialog.scale.setText("1000")
    dialog.streams.list.setCurrentRow(2)
    says("Ready")
    dialog.start.click()
    assert started == [Plan(source="lsl:other", record=True)]


def test_a_port_is_left_alone_until_connect_and_needs_its_scale(dialog, says, asked, started):
    dialog.tabs.setCurrentWidget(dialog.ports)
    dialog.ports.port.setEditText("COM7")
    dialog.ports.protocol.setCurrentText("p2")
    assert asked == []
    dialog.ports.chosen.emit()
    says("Give --scale.")
    for text, answer in (("0,4", "cannot be '0,4'"), ("0.4", "Ready")):
        dialog.scale.setText(text)
        dialog.scale.editingFinished.emit()
        says(answer)
    dialog.start.click()
    assert started == [
        Plan(source="serial:COM7", options=SourceOptions(protocol="p2", scale_uv=0.4), record=True)
    ]


def test_a_brainflow_board_is_left_alone_until_connect_and_takes_its_options(dialog, says, asked, started):
    dialog.tabs.setCurrentWidget(dialog.boards)
    says("Pick a board")
    dialog.boards.board.setCurrentIndex(0)
    dialog.boards.details.setText("timeout=5, other_info=a, b")
    assert asked == []
    dialog.boards.chosen.emit()
    says("Ready")
    dialog.start.click()
    assert started == [Plan(source="brainflow:synthetic,timeout=5,other_info=a, b", record=True)]


def test_the_port_that_is_being_monitored_is_not_opened_beside_the_monitor(bedside, dialog, asked):
    bedside.case.plan = Plan(source="serial:COM7")
    dialog.tabs.setCurrentWidget(dialog.ports)
    dialog.ports.port.setEditText("COM7")
    dialog.ports.chosen.emit()
    assert (asked, dialog.start.isEnabled()) == ([], True)


def test_a_file_that_is_no_recording_is_refused_and_the_case_goes_on(dialog, says, started, tmp_path):
    (tmp_path / "letter.edf").write_text("Dear colleague")
    dialog.tabs.setCurrentWidget(dialog.files)
    dialog.files.choose(str(tmp_path / "letter.edf"))
    says("letter.edf")
    dialog.accept()
    assert (started, dialog.isVisible()) == ([], True)


def test_a_scenario_is_picked_and_not_recorded(dialog, says, started):
    dialog.tabs.setCurrentWidget(dialog.scenarios)
    dialog.scenarios.list.setCurrentRow(0)
    says("LEFT F3-P3, RIGHT F4-P4")
    dialog.start.click()
    assert started == [Plan(source="sim:awake", record=False)]


def test_a_montage_is_checked_and_goes_into_the_plan(dialog, says, started):
    dialog.tabs.setCurrentWidget(dialog.scenarios)
    dialog.scenarios.list.setCurrentRow(0)
    says("LEFT F3-P3")
    dialog.montage.setCurrentText("X1-X2")
    assert not dialog.start.isEnabled()
    dialog.montage.setCurrentText("pair")
    dialog.start.click()
    assert started == [Plan(source="sim:awake", montage="pair", record=False)]


def test_after_a_switch_nothing_of_the_last_patient_is_shown(bedside, window, qtbot, read):
    bedside.lose_fast_activity_on_the_left()
    bedside.station.seek(50)
    read(window)
    bedside.acquisition.start(dict)
    station = bedside.station
    station.annunciator.toggle_pause()
    station.switch_to(Plan(source="sim:calibration", speed=1000, duration_s=20))
    bedside.acquisition.join()
    window.refresh()
    station.case.acquisition.join()
    texts = read(window)
    station.case.history.close()
    assert {"F3-P3", "00:00:20", "100"} <= set(texts)
    assert station.annunciator.pause_left_s == 0
    assert not any("lost" in text or text == "C3" for text in texts)


def test_a_probe_answers_from_a_process_of_its_own(qtbot):
    running = SourceProbe(probe.read_info, "sim:awake", SourceOptions())
    qtbot.waitUntil(running.poll, timeout=300_000)
    running.close()
    assert [channel.label for channel in running.answer.channels] == ["F3-P3", "F4-P4"]
