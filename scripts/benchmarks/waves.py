"""The wave analysis against the same steps in vectorized SciPy, and against bycycle."""

import warnings

import numpy as np
from bycycle.features import compute_shape_features
from numpy.typing import NDArray
from scipy import signal
from scipy.ndimage import uniform_filter1d

from firmware_sim.kernels import Chain, ChainConfig
from firmware_sim.units import RATE_HZ, UNITS_PER_UV
from monitor import WaveFinder, find_waves
from monitor.model.settings import SourceOptions
from monitor.model.stream import Samples
from monitor.sources.simulated import SimulatedSource
from scripts.benchmarks.figure import Figure, best_seconds

Signal = NDArray[np.float64]

DURATION_S = 1200
SOURCE_HZ = 250
UP, DOWN = 96, 25
CHANNELS = 64


def measure() -> list[Figure]:
    at_960_uv = _anesthesia_uv()
    at_250_uv = signal.resample_poly(at_960_uv, DOWN, UP)
    return [_chain_of_1986(at_960_uv), *_refined(at_250_uv), _two_cores(at_250_uv)]


def _anesthesia_uv() -> Signal:
    source = SimulatedSource("anesthesia", SourceOptions(), duration_s=DURATION_S)
    return np.concatenate([item.values[:, 0] for item in source.read([0]) if isinstance(item, Samples)])


def _chain_of_1986(values_uv: Signal) -> Figure:
    units = np.round(values_uv * UNITS_PER_UV).astype(np.int16)
    config = ChainConfig.front_end()
    ours, peer = best_seconds(lambda: Chain(config).push(units), lambda: _scipy_1986(values_uv), rounds=15)
    return _ratio("The 1986 chain on int16, against SciPy", 12, ours, peer, len(units))


def _refined(values_uv: Signal) -> list[Figure]:
    ours, scipy, bycycle = best_seconds(
        lambda: find_waves(values_uv, SOURCE_HZ),
        lambda: _scipy_refined(values_uv),
        lambda: _bycycle(values_uv),
    )
    samples = DURATION_S * RATE_HZ
    return [
        _ratio("`find_waves`, refined, from 250 Hz, against SciPy", 3, ours, scipy, samples),
        _ratio("The same against bycycle's shape features in two bands", 50, ours, bycycle, samples),
    ]


def _two_cores(values_uv: Signal) -> Figure:
    values = np.column_stack(
        [np.roll(values_uv, 1000 * shift)[: 300 * SOURCE_HZ] for shift in range(CHANNELS)]
    )
    finders = [WaveFinder(SOURCE_HZ, CHANNELS, workers=workers) for workers in (1, 2)]
    one, two = best_seconds(lambda: finders[0].push(values), lambda: finders[1].push(values), rounds=9)
    measured = f"{one / two:.2f} times ({two:.2f} s against {one:.2f} s for 5 min)"
    return Figure(
        "64 channels in `WaveFinder`, two cores against one", "1.6 times", measured, one / two >= 1.6
    )


def _ratio(what: str, target: float, ours_s: float, peer_s: float, samples: int) -> Figure:
    ratio, ours_ns, peer_ns = peer_s / ours_s, ours_s / samples * 1e9, peer_s / samples * 1e9
    measured = f"{ratio:.1f} times ({ours_ns:.1f} ns a 960 Hz sample against {peer_ns:.0f})"
    return Figure(what, f"{target:g} times", measured, ratio >= target)


def _scipy_1986(values: Signal) -> list[Signal]:
    """The ring notch is one first-order filter on each of the 16 phases. There are no artifact checks."""
    phases = values[: len(values) // 16 * 16].reshape(-1, 16)
    fast = _twice((phases - signal.lfilter([1 / 256], [1, -255 / 256], phases, axis=0)).ravel(), 8)
    return [_fast_waves(fast), _slow_waves(_twice(fast, 24))]


def _scipy_refined(values: Signal) -> list[Signal]:
    high_pass = signal.butter(1, 0.3, "highpass", fs=SOURCE_HZ, output="sos")
    notches = [np.r_[signal.iirnotch(hz, 12, SOURCE_HZ)] for hz in (49.86, 50.14, 59.86, 60.14)]
    fast = _twice(signal.resample_poly(signal.sosfilt(np.vstack([high_pass, *notches]), values), UP, DOWN), 8)
    slow = uniform_filter1d(_twice(fast, 24), 96)
    return [
        _fast_waves(fast - uniform_filter1d(fast, 97)),
        _slow_waves(slow - uniform_filter1d(slow, 193)),
        _slow_waves(uniform_filter1d(slow, 160)),
    ]


def _twice(values: Signal, length: int) -> Signal:
    return uniform_filter1d(uniform_filter1d(values, length), length)


def _fast_waves(values: Signal) -> Signal:
    """A prominence of 1 µV is the turn, and a bounded window keeps its search short."""
    valleys = signal.find_peaks(-values, prominence=1, wlen=240)[0]
    return _rows(valleys, values[valleys], np.maximum.reduceat(values, valleys)[:-1])


def _slow_waves(values: Signal) -> Signal:
    falls = np.flatnonzero((values[:-1] >= 0) & (values[1:] < 0)) + 1
    lows = np.minimum.reduceat(values, falls)
    valleys = falls[0] + np.flatnonzero(
        values[falls[0] :] == np.repeat(lows, np.diff(falls, append=len(values)))
    )
    return _rows(valleys, values[valleys], np.maximum.reduceat(values, valleys)[:-1])


def _rows(valleys: NDArray[np.intp], lows: Signal, peaks: Signal) -> Signal:
    return np.column_stack([valleys[1:], np.diff(valleys), peaks - (lows[:-1] + lows[1:]) / 2])


def _bycycle(values: Signal) -> None:
    """At the source's own rate, which spares it the resampling."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for band_hz in ((1, 8), (8, 30)):
            compute_shape_features(values, SOURCE_HZ, band_hz)
