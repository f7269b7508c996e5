"""The companion methods: arrays or a Raw in, tables out. The names in `__all__` are public."""

from monitor.analyses.drowsiness import score_drowsiness
from monitor.analyses.evoked.decomposition import decompose_epochs
from monitor.analyses.evoked.epochs import cut_epochs
from monitor.analyses.half_waves import band_statistics, find_half_waves, trace_half_waves
from monitor.analyses.peaks.features import peak_features
from monitor.analyses.peaks.rule import PeakRule, Preprocessing, detect_peaks
from monitor.analyses.peaks.training import train_peak_rule
from monitor.analyses.spikes import find_spikes

__all__ = [
    "PeakRule",
    "Preprocessing",
    "band_statistics",
    "cut_epochs",
    "decompose_epochs",
    "detect_peaks",
    "find_half_waves",
    "find_spikes",
    "peak_features",
    "score_drowsiness",
    "trace_half_waves",
    "train_peak_rule",
]
