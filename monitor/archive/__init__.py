"""The case archive: many recordings in 30 s intervals, with each algorithm's results."""

from monitor.archive.algorithms.user import Interval
from monitor.archive.archive import Archive

__all__ = ["Archive", "Interval"]
