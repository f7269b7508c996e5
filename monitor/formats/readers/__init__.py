"""Recordings in files, as their users really save them."""

from monitor.formats.readers.folders import find_recordings, is_folder_of_cases
from monitor.formats.readers.opening import open_recording

__all__ = ["find_recordings", "is_folder_of_cases", "open_recording"]
