"""Plays alarm tones where the computer can, and says so where it cannot."""

from typing import Any

from PyQt6.QtCore import QBuffer, QIODevice, QLoggingCategory
from PyQt6.QtWidgets import QApplication

from monitor.display.application import qt_messages_to
from monitor.model.events import Priority
from monitor.view.tones import SOUND_RATE_HZ, burst


class Speaker:
    def __init__(self) -> None:
        self.missing = False  # as of the last look
        self._playing: tuple[Any, QBuffer] | None = None

    def look_for_device(self) -> Any:
        """The default output, or None. It is sought anew each time, for a speaker can be unplugged."""
        QLoggingCategory.setFilterRules("qt.multimedia*=false")
        try:
            from PyQt6.QtMultimedia import QMediaDevices
        except ImportError:  # the system lacks a sound library
            device = None
        else:
            with qt_messages_to(lambda *_: None):  # the window says in plain words what is missing
                output = QMediaDevices.defaultAudioOutput()
            device = None if output.isNull() else output
        self.missing = device is None
        return device

    def play(self, priority: Priority, volume_pct: float) -> None:
        self.hush()
        if (device := self.look_for_device()) is None or not self._start(
            device, burst(priority, volume_pct).tobytes()
        ):
            self.missing = True
            QApplication.beep()

    def hush(self) -> None:
        if self._playing is not None:
            self._playing[0].reset()
            self._playing = None

    def _start(self, device: Any, sound: bytes) -> bool:
        from PyQt6.QtMultimedia import QAudioFormat, QAudioSink

        sound_format = QAudioFormat()
        sound_format.setSampleRate(SOUND_RATE_HZ)
        sound_format.setChannelCount(1)
        sound_format.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        samples = QBuffer()
        samples.setData(sound)
        samples.open(QIODevice.OpenModeFlag.ReadOnly)
        sink = QAudioSink(device, sound_format)
        sink.setBufferSize(SOUND_RATE_HZ)  # half a second, so that a slow frame breaks no tone
        sink.start(samples)
        self._playing = sink, samples
        return sink.error().name == "NoError"
