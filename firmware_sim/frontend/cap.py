"""The front end of the whole head: 19 electrodes against a quiet reference, in 16 bits at 250 Hz."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from firmware_sim.frontend.device import DETACHED_HUM_UV, DETACHED_KOHM, USUAL_KOHM
from firmware_sim.frontend.faults import FAULTS
from firmware_sim.frontend.mains import Mains
from firmware_sim.patient import artifacts
from firmware_sim.patient.episode import Episode, Signal, Span
from firmware_sim.patient.head import CHAIN_SLOPE, HEAD_RATE_HZ, LEFT, RIGHT, SITES, rows_of
from firmware_sim.patient.noise import resample
from firmware_sim.units import RATE_HZ

CAP_STEP_UV = 0.1
CAP_CODES = (-(2**15), 2**15 - 1)
CAP_NOISE_UV_RMS = 0.35


class Cap:
    """Converts a round of a scenario at once, so its codes do not depend on how they are read."""

    def __init__(self, rng: Generator, mains: Mains, electrode_kohm: float) -> None:
        self._rng = rng
        self._mains = mains
        self._mains_hz = mains.nominal_hz + rng.uniform(-mains.wander_hz, mains.wander_hz)
        self._kohm = electrode_kohm * rng.uniform(0.8, 1.2, len(SITES))
        self._detached: list[Span] = []

    def impedance_kohm(self, second: int) -> tuple[float, ...]:
        """The meter's reading of each site, in the round that was converted last."""
        kohm = self._kohm.round(1)
        for span in self._detached:
            if span.start_s <= second < span.end_s:
                kohm[rows_of(span.sites)] = DETACHED_KOHM
        return tuple(kohm.tolist())

    def convert(self, played: Episode, origin_s: int) -> NDArray[np.int16]:
        """The codes of a round that begins at `origin_s`, with its faults acted out."""
        times_s = origin_s + np.arange(played.scalp_uv.shape[1]) / HEAD_RATE_HZ
        hum = (np.sin(2 * np.pi * self._mains_hz * times_s) / 2).astype(np.float32)
        input_uv = CAP_NOISE_UV_RMS * self._rng.standard_normal(played.scalp_uv.shape, np.float32)
        input_uv += played.scalp_uv
        input_uv += np.outer((self._mains.hum_uv * self._kohm / USUAL_KOHM).astype(np.float32), hum)
        self._detached = []
        for span in played.truth:
            during = span.later(-origin_s).samples_at(HEAD_RATE_HZ)
            if span.kind in FAULTS:
                self._suffer(span, input_uv[:, during], hum[during])
            else:
                self._spoil(span, input_uv[:, during].T)
        return np.asarray(np.rint(input_uv / CAP_STEP_UV).clip(*CAP_CODES), np.int16)

    def _suffer(self, span: Span, input_uv: Signal, hum: Signal) -> None:
        """A fault that the pair knows too, at each of the span's sites."""
        for row in rows_of(span.sites):
            fault = FAULTS[span.kind](self._rng, np.arange(span.length) / RATE_HZ, self._mains)
            if fault.detached:
                input_uv[row] = DETACHED_HUM_UV * hum
                self._detached.append(span)
            input_uv[row] += resample(fault.added_uv, len(hum))
            if fault.muted:
                input_uv[row] = 0

    def _spoil(self, span: Span, input_uv: Signal) -> None:
        """Sizes differ from site to site, or a bipolar lead would cancel them."""
        sites = rows_of(span.sites)
        match span.kind:
            case "noise":
                seed = int(self._rng.integers(2**32))
                input_uv[:, sites] = artifacts.as_white_noise(input_uv[:, sites], seed=seed)
            case "drying":
                input_uv[:, sites] = artifacts.drying(
                    input_uv[:, sites],
                    HEAD_RATE_HZ,
                    hum_uv=np.linspace(500, 100, len(sites)),
                    mains_hz=self._mains_hz,
                )
            case "bridge":
                for mirrored in zip(LEFT, RIGHT, strict=True):
                    input_uv[:, rows_of(mirrored)] = artifacts.bridged(input_uv[:, rows_of(mirrored)])
            case "sensor_check":
                input_uv[:] = artifacts.as_sensor_check(input_uv, HEAD_RATE_HZ, 500 + 250 * CHAIN_SLOPE)
