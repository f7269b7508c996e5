"""Recordings in files, as their users really save them."""

from monitor.sources.files.folders import find_recordings, is_folder_of_cases
from monitor.sources.files.opening import open_recording

__all__ = ["find_recordings", "is_folder_of_cases", "open_recording"]
