"""Half-waves and their statistics, after Barr, Ackmann and Sonnenfeld, Int J Biomed Comput 9 (1978)."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal as scipy_signal

from firmware_sim.kernels.compiler import cached
from monitor.analyses import raw, signals
from monitor.analyses.signals import Mains, Signal, find_extrema
from monitor.model.samples import rate_ratio, reached_rate, runs
from monitor.model.settings import MAINS, require_choice, require_positive
from monitor.system.errors import InputError

RATE_HZ = 300.0
EPOCH_S = 1024 / RATE_HZ
THRESHOLD_UV = 3.0
LIMIT_UV = 100.0

BANDS = ("delta", "theta", "alpha", "beta")
ARTIFACTS = ("slow", "fast", "large")
BAND_EDGES_HZ = (0.5, 4.0, 8.0, 13.0, 35.0)
ROWS = (*BANDS, "all", "artifact")

_LOW_PASS = scipy_signal.butter(2, 50.0, fs=RATE_HZ, output="sos")
_LOW_PASS_DELAY_S = 0.0041  # its group delay, which changes by under 1 ms up to 35 Hz
_COUPLING_HZ = 0.1  # passes 99.8 % of the slowest delta

TRACED = np.dtype([("start", np.int64), ("end", np.int64), ("amplitude_uv", np.float64)])
HALF_WAVE = np.dtype(
    [
        ("time_s", np.float64),  # its start
        ("channel", np.int32),
        ("duration_ms", np.float64),
        ("frequency_hz", np.float64),
        ("amplitude_uv", np.float64),  # start minus end, so positive from a peak to a trough
        ("band", "U5"),  # one of `BANDS` or `ARTIFACTS`
    ]
)
STATISTICS = np.dtype(
    [
        ("time_s", np.float64),  # the epoch's start
        ("channel", np.int32),
        ("band", "U8"),  # one of `ROWS`
        ("time_pct", np.float64),
        ("frequency_hz", np.float64),
        ("amplitude_uv", np.float64),
        ("half_waves", np.int64),
        ("seconds", np.float64),
    ]
)


def trace_half_waves(samples_uv: ArrayLike, *, threshold_uv: float = THRESHOLD_UV) -> NDArray[np.void]:
    """The paper's even-odd rule alone, on one channel as it is given.

    Returns a row for each half-wave: the samples at its `start` and `end`, and `amplitude_uv`, which is start
    minus end. No half-wave spans a NaN, and one that the input leaves open is not reported.
    """
    require_positive("The threshold, in µV,", threshold_uv)
    if raw.is_raw(samples_uv):
        samples_uv = raw.take(samples_uv, None, one_channel=True).samples
    signal = signals.as_one_channel(samples_uv, RATE_HZ)
    pieces = [np.empty(0, TRACED)]
    for start, stop in runs(np.isfinite(signal)):
        bounds = start + _bound_half_waves(signal[start:stop], float(threshold_uv))
        piece = np.empty(max(len(bounds) - 1, 0), TRACED)
        piece["start"], piece["end"] = bounds[:-1], bounds[1:]
        piece["amplitude_uv"] = -np.diff(signal[bounds])
        pieces.append(piece)
    return np.concatenate(pieces)


@cached()
def _bound_half_waves(signal: Signal, threshold_uv: float) -> NDArray[np.int64]:
    """The samples at which a half-wave opens. Each closes the one before it."""
    extrema = find_extrema(signal)
    bounds = np.empty(len(extrema), np.int64)
    opened = bad_counts = 0
    for index in range(len(extrema) - 1):
        if abs(signal[extrema[index + 1]] - signal[extrema[index]]) < threshold_uv:
            bad_counts += 1
            continue
        if opened == 0 or bad_counts % 2 == 0:
            bounds[opened] = extrema[index]
            opened += 1
        bad_counts = 0
    return bounds[:opened]


def find_half_waves(
    samples_uv: ArrayLike,
    rate_hz: float | None = None,
    *,
    threshold_uv: float = THRESHOLD_UV,
    limit_uv: float = LIMIT_UV,
    mains: str = "auto",
) -> NDArray[np.void]:
    """Every half-wave of a Raw, or of an array shaped (n,) or (n, channels), channel after channel.

    A swing under `threshold_uv` opens no half-wave. One that reaches beyond ±`limit_uv` is an artifact. NaN
    is left out. The rows have `time_s` (the start), `channel`, `duration_ms`, `frequency_hz`, `amplitude_uv`
    (start minus end) and `band`: delta, theta, alpha, beta, or the artifact classes slow, fast and large.

    Departures from Barr et al. 1978:

    - A 0.1 Hz high-pass stands in for the AC-coupled amplifier, or an offset would make every wave too large.
    - Mains hum is notched where there is some (`mains` is auto, 50 or 60), or it would split every wave.
    - The paper names only the cutoff of its 50 Hz filter. Here it is a causal second-order Butterworth.
    - A plateau is an extremum at its first sample. The paper's three-point test misses it.
    """
    given = raw.take(samples_uv, rate_hz)
    samples = given.microvolts()
    check_settings(threshold_uv, limit_uv, mains)
    pieces = [
        half_waves_of(samples[:, channel], given.rate_hz, channel, threshold_uv, limit_uv, str(mains))
        for channel in range(samples.shape[1])
    ]
    return given.numbered(np.concatenate(pieces))


def check_settings(threshold_uv: float, limit_uv: float, mains: str) -> None:
    require_positive("The limit, in µV,", limit_uv)
    require_choice("Mains", str(mains), MAINS)
    require_positive("The threshold, in µV,", threshold_uv)


def half_waves_of(
    signal_uv: NDArray[np.floating],
    rate_hz: float,
    channel: int,
    threshold_uv: float,
    limit_uv: float,
    mains: Mains,
    first: int = 0,
) -> NDArray[np.void]:
    """Of one channel from its sample `first` on, which must lie on the grid of `RATE_HZ` too."""
    signal, sample_s = _condition(signal_uv, rate_hz, mains), 1 / reached_rate(rate_hz, RATE_HZ)
    traced = trace_half_waves(signal, threshold_uv=threshold_uv)
    waves = np.empty(len(traced), HALF_WAVE)
    duration_s = (traced["end"] - traced["start"]) * sample_s
    starts = traced["start"] + int(first * rate_ratio(rate_hz, RATE_HZ))
    waves["time_s"] = np.maximum(starts * sample_s - _LOW_PASS_DELAY_S, 0)
    waves["channel"] = channel
    waves["duration_ms"] = 1000 * duration_s
    waves["frequency_hz"] = 1 / (2 * duration_s)
    waves["amplitude_uv"] = traced["amplitude_uv"]
    waves["band"] = np.array(["slow", *BANDS, "fast"])[np.digitize(waves["frequency_hz"], BAND_EDGES_HZ)]
    beyond = np.concatenate([[0], np.cumsum(np.abs(signal) > limit_uv)])
    waves["band"][beyond[traced["end"] + 1] > beyond[traced["start"]]] = "large"
    return waves


def _condition(signal: NDArray[np.floating], rate_hz: float, mains: Mains) -> Signal:
    def low_pass(stretch: Signal) -> Signal:
        settled = scipy_signal.sosfilt_zi(_LOW_PASS) * stretch[0]
        return scipy_signal.sosfilt(_LOW_PASS, stretch, zi=settled)[0]

    coupled = signals.remove_hum(signals.high_pass(signal, rate_hz, _COUPLING_HZ), rate_hz, mains)
    return signals.by_stretch(signals.resample(coupled, rate_hz, RATE_HZ), RATE_HZ, low_pass)


def band_statistics(
    half_waves: NDArray[np.void],
    *,
    epoch_s: float | None = None,
    channels: int | None = None,
    duration_s: float | None = None,
) -> NDArray[np.void]:
    """The paper's equations 4-9, for the whole or for each epoch of `epoch_s`.

    Each epoch and channel has six rows, whose `band` is delta, theta, alpha, beta, all (those four together)
    and artifact. They hold `time_s`, `channel`, `time_pct`, `frequency_hz`, `amplitude_uv`, `half_waves` and
    `seconds`; what is unknown is NaN. A half-wave belongs to the epoch in which it starts. `channels` and
    `duration_s` add the rows of last channels and epochs that have no half-wave.

    Departure from Barr et al. 1978: the denominator of equation 7 is summed over the bands.
    """
    require_positive("The epoch, in seconds,", epoch_s)
    if half_waves.dtype.names != HALF_WAVE.names:
        raise InputError("These are no half-waves. Give rows that `find_half_waves` returned.")
    last_s = half_waves["time_s"].max(initial=0)
    epochs = max(
        int(last_s // (epoch_s or math.inf)) + 1, math.ceil((duration_s or 0) / (epoch_s or math.inf))
    )
    count = max(half_waves["channel"].max(initial=0) + 1, channels or 0)
    return statistics_of(sum_half_waves(half_waves, epoch_s, range(epochs), count), epoch_s, 0).ravel()


def sum_half_waves(
    half_waves: NDArray[np.void], epoch_s: float | None, epochs: range, channels: int
) -> Signal:
    """Their number, seconds and heights, shaped (epochs, channels, `ROWS`, 3). Those of pieces add up."""
    epoch = (half_waves["time_s"] // (epoch_s or math.inf)).astype(np.int64) - epochs.start
    shape = len(epochs), channels, len(ROWS)
    row = np.full(len(half_waves), ROWS.index("artifact"))
    for index, band in enumerate(BANDS):
        row[half_waves["band"] == band] = index
    cell = np.ravel_multi_index((epoch, half_waves["channel"], row), shape)
    weights = None, half_waves["duration_ms"] / 1000, np.abs(half_waves["amplitude_uv"])
    sums = np.stack([np.bincount(cell, each, math.prod(shape)).reshape(shape) for each in weights], axis=-1)
    sums[:, :, ROWS.index("all")] = sums[:, :, : len(BANDS)].sum(axis=2)
    return sums.astype(np.float64)


def statistics_of(sums: Signal, epoch_s: float | None, first_epoch: int) -> NDArray[np.void]:
    """Shaped (epochs, channels, `ROWS`)."""
    count, seconds, heights_uv = np.moveaxis(sums, -1, 0)
    table = np.empty(count.shape, STATISTICS)
    table["time_s"] = (first_epoch + np.arange(len(table))[:, None, None]) * (epoch_s or 0)
    table["channel"] = np.arange(table.shape[1])[:, None]
    table["band"] = ROWS
    table["half_waves"], table["seconds"] = count, seconds
    with np.errstate(invalid="ignore"):
        table["time_pct"] = 100 * seconds / seconds[..., len(BANDS) :].sum(axis=-1, keepdims=True)
        table["frequency_hz"] = count / (2 * seconds)
        table["amplitude_uv"] = heights_uv / count
    # The artifact classes are too unlike for a mean of them to say anything.
    table["frequency_hz"][..., -1] = table["amplitude_uv"][..., -1] = np.nan
    return table
