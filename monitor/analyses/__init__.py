"""The companion methods: arrays in, tables out. The names in `__all__` are their public interface."""

from monitor.analyses.drowsiness import score_drowsiness
from monitor.analyses.half_waves import band_statistics, find_half_waves, trace_half_waves
from monitor.analyses.spikes.detector import find_spikes

__all__ = ["band_statistics", "find_half_waves", "find_spikes", "score_drowsiness", "trace_half_waves"]
