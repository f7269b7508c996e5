"""Recordings in files, as their users really save them."""

from monitor.formats.readers.opening import open_recording

__all__ = ["open_recording"]
