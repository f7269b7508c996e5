"""The one table of trends. The tables, the window, the terminal, the report and the archive all read it."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Trend:
    name: str  # of its column
    label: str
    unit: str
    window_s: int  # how far back it looks
    limits: tuple[float, float]  # of its axis on a chart
    decimals: int = 0
    shown: bool = False  # has a place among the numbers of the window and the terminal
    charted: bool = False  # has a chart of its own in the report
    averaged: bool = False  # the totals give its mean
    noisy: bool = False  # muscle or hum can make it look like a change of the brain
    alarm: str = ""  # the kind of alarm that lights it up
    large: bool = False  # is shown in digits that can be read from across the room
    of_baseline: str = ""  # the trend that is shown in its place once there is a baseline
    of_signal: bool = False  # tells of the signal and not of the brain, and so is known in a lost lead
    of_head: bool = False  # the same in each lead's row, but unknown in that of a lead that is lost
    focal: bool = False  # one lead may show it alone, so its chart is of the head, and keeps its peaks
    guides: tuple[str, ...] = ()  # the fields of `AlarmLimits` that are drawn on its chart

    @property
    def caption(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label


# In the order of the columns, so a new one goes at the end.
# fmt: off
_TRENDS = (
    Trend("edge_hz", "activity edge", "Hz", 10, (0, 30), 1,
          shown=True, large=True, charted=True, averaged=True, noisy=True),
    Trend("amplitude_uv", "amplitude", "µV", 10, (0, 100),
          shown=True, large=True, averaged=True, alarm="alarm_rhythmic"),
    Trend("delta_per_s", "delta waves", "1/s", 10, (0, 4), 1),
    Trend("theta_per_s", "theta waves", "1/s", 10, (0, 8), 1),
    Trend("alpha_per_s", "alpha waves", "1/s", 10, (0, 12), 1),
    Trend("beta_per_s", "beta waves", "1/s", 10, (0, 25), 1),
    Trend("fast_uv_per_s", "fast activity", "µV/s", 5, (0, 600), shown=True, large=True,
          charted=True, averaged=True, noisy=True, alarm="alarm_ischemia", of_baseline="fast_pct"),
    Trend("fast_pct", "fast activity", "% of baseline", 5, (0, 200),
          large=True, noisy=True, alarm="alarm_ischemia", guides=("ischemia_pct",)),
    Trend("asymmetry_pct", "asymmetry", "%", 5, (-100, 100), noisy=True),
    Trend("suppression_pct", "suppression", "%", 60, (0, 100),
          shown=True, large=True, charted=True, alarm="alarm_suppression", guides=("suppression_pct",)),
    Trend("bursts_per_min", "bursts", "1/min", 60, (0, 30)),
    Trend("sef95_hz", "SEF95", "Hz", 10, (0, 30), 1, shown=True, averaged=True),
    Trend("median_hz", "median frequency", "Hz", 10, (0, 30), 1, averaged=True),
    Trend("aeeg_low_uv", "aEEG, lower margin", "µV", 15, (0, 100), 1),
    Trend("aeeg_high_uv", "aEEG, upper margin", "µV", 15, (0, 100), 1),
    Trend("emg_uv", "muscle", "µV", 2, (0, 20), 1),
    Trend("quality_pct", "quality", "%", 30, (0, 100), shown=True, of_signal=True),

    Trend("depth_index", "depth index", "", 20, (0, 100),
          shown=True, large=True, charted=True, averaged=True, alarm="alarm_depth",
          guides=("depth_low", "depth_high")),
    Trend("alpha_db", "alpha power", "dB", 10, (-10, 30), 1, averaged=True),

    Trend("seizure_score", "seizure score", "", 10, (0, 1), 2, charted=True, of_head=True, focal=True),

    Trend("alpha_delta_ratio", "alpha/delta ratio", "", 10, (0, 2), 2, charted=True, averaged=True),
    Trend("symmetry_index", "symmetry index", "", 10, (0, 1), 2, charted=True, averaged=True, of_head=True),

    Trend("spikes_per_min", "spikes", "1/min", 60, (0, 30)),
)
# fmt: on
TRENDS = {trend.name: trend for trend in _TRENDS}
TREND_COLUMNS = tuple(TRENDS)
# A line in the terminal begins with these. Any other trend that is shown follows, under its label.
SHORT_LABELS = {"edge_hz": "edge", "amplitude_uv": "amp", "sef95_hz": "SEF95", "suppression_pct": "supp"}

# One second of one lead. `time_s` is the second's end, and `channel` a position in `Montage.leads`.
TREND = np.dtype(
    [("time_s", np.float64), ("channel", np.int16), *((name, np.float64) for name in TREND_COLUMNS)]
)

SPECTRUM_HZ = np.arange(1, 61) / 2

# What has several numbers for each second and lead, and how many. It is drawn, and is in no table.
DETAILS = {
    "rhythmicity": len(SPECTRUM_HZ),  # the share of the time that trains of like waves fill, by frequency
    "depth_features": 22,  # as `pipeline.depth.features` lists them
}
