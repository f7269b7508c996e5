"""All trends of one lead, and what the alarms read of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import Status
from firmware_sim.units import RATE_HZ
from monitor.model.events import Event
from monitor.model.spans import Bounds
from monitor.model.trends import SPECTRUM_HZ, TRENDS
from monitor.montage.leads import Lead
from monitor.pipeline.artifacts.of_lead import LeadArtifacts
from monitor.pipeline.depth.features import depth_columns, no_depth_columns
from monitor.pipeline.trends import counts, validity
from monitor.pipeline.trends.bands import BORDER_HZ, EEG_LOW_PASS, BandSplitter
from monitor.pipeline.trends.envelopes import AEEG_WINDOW_S, AmplitudeIntegrator, MuscleMeter
from monitor.pipeline.trends.filters import gain
from monitor.pipeline.trends.rhythm import rhythm_columns
from monitor.pipeline.trends.seconds import EEG_RATE_HZ, HISTORY_SLOTS, SLOTS_PER_S, Seconds
from monitor.pipeline.trends.spectra import Spectra, power_points_hz
from monitor.pipeline.trends.suppression import Suppression, tally
from monitor.pipeline.trends.validity import Slots, ValidityMask, counted_s, divisor_s

FAST_WINDOW_S = TRENDS["fast_uv_per_s"].window_s
QUALITY_WINDOW_S = TRENDS["quality_pct"].window_s
SUPPRESSION_WINDOW_S = TRENDS["suppression_pct"].window_s
BASELINE_WINDOW_S = 60
BASELINE_LEAST_S = 20  # a baseline from less than this would be more luck than level

# With more of its window suppressed than this, the edge would be that of the amplifier's noise.
MOST_SUPPRESSED_FOR_AN_EDGE = 0.75

_MAINS = int(Status.MAINS)

Columns = dict[str, NDArray[Any]]


class LeadTrends:
    def __init__(
        self, lead: Lead, source_rate_hz: float, source_gain: NDArray[np.float64], gives_depth: bool
    ) -> None:
        self._gives_depth = gives_depth
        self._validity = ValidityMask()
        self._splitter = BandSplitter()
        self._waves = counts.RecentWaves()
        self._spectra = Spectra(EEG_RATE_HZ, gain(EEG_LOW_PASS, SPECTRUM_HZ, RATE_HZ) * source_gain)
        self._integrator = AmplitudeIntegrator(EEG_RATE_HZ)
        self._muscle = MuscleMeter()
        self._offers_muscle = source_rate_hz / 2 > BORDER_HZ + 5
        self._suppression = Suppression(lead)
        self._artifacts = LeadArtifacts(lead)

    @property
    def ongoing(self) -> list[Event]:
        return self._suppression.ongoing

    @property
    def check_since_s(self) -> float:
        """Where what may yet turn out to be a sensor check began, or infinity."""
        return self._artifacts.checks.open_since_s

    def push(self, seconds: Seconds, bad_s: Sequence[Bounds]) -> tuple[Columns, list[Event]]:
        """A row in each column for each new second, and the suppressions, blinks and checks that are over."""
        bands = self._splitter.push(seconds.signal)
        eeg_uv = bands.eeg_uv
        slots = self._validity.push(seconds)
        # Artifacts and suppression come first, for they strike slots from the mask.
        is_bad = validity.strike_spans(slots, bad_s)
        beats, found, checks = self._artifacts.push(seconds.notes, slots, eeg_uv, self._spectra.push(eeg_uv))
        quiet_at, events = self._suppression.push(slots, bands, beats, is_bad)
        blink_at, blinks = self._artifacts.find_blinks(slots, eeg_uv, quiet_at)
        waves = self._waves.push(seconds, slots, blink_at)
        wave_time_s = divisor_s(slots, counts.WAVE_WINDOW_S)
        spectra = self._spectra.average(slots, blink_at) + _unknown_where(wave_time_s)[:, np.newaxis]
        aeeg_uv = self._integrator.push(slots, eeg_uv) + _unknown_where(divisor_s(slots, AEEG_WINDOW_S))
        sef95_hz, median_hz = power_points_hz(spectra, 0.95, 0.5)
        columns = {
            **_wave_columns(waves, slots, wave_time_s, quiet_at),
            **_suppression_columns(slots, quiet_at),
            "fast_uv_per_s": counts.sum_fast_uv(waves, slots, FAST_WINDOW_S)
            / divisor_s(slots, FAST_WINDOW_S),
            "sef95_hz": sef95_hz,
            "median_hz": median_hz,
            "aeeg_low_uv": aeeg_uv[0],
            "aeeg_high_uv": aeeg_uv[1],
            "emg_uv": self._muscle.push(slots, bands.muscle_uv2) + (0 if self._offers_muscle else np.nan),
            "quality_pct": _quality_pct(slots),
        }
        columns |= {  # and for the rules alone:
            **(depth_columns(waves, slots, quiet_at) if self._gives_depth else no_depth_columns(slots)),
            "spectrum": spectra,  # µV²/Hz at `SPECTRUM_HZ`
            "flags": validity.flags_within(slots, 1),
            "recent_flags": validity.flags_within(slots, FAST_WINDOW_S),
            "counted_s": counted_s(slots, 1),
            "gap_s": validity.longest_gap_s(slots),
            "newest_fast_uv": counts.sum_fast_uv(waves, slots, 1),
            "minute_fast_uv_per_s": _baseline_uv_per_s(waves, slots),
            "recent_suppressed_s": tally(slots, quiet_at, FAST_WINDOW_S)[0],
            "segment": self._spectra.segments,
            **rhythm_columns(waves, slots),
            **found,
            "is_bad": is_bad[HISTORY_SLOTS:].reshape(-1, SLOTS_PER_S).any(axis=1),
            "has_blink": blink_at[HISTORY_SLOTS + SLOTS_PER_S - 1 :: SLOTS_PER_S]
            <= slots.first + np.arange(slots.rows),
        }
        return columns, [*events, *checks, *blinks]


def _unknown_where(divisor: NDArray[np.float64]) -> NDArray[np.float64]:
    """NaN or 0, to be added to a trend."""
    return 0 * divisor


def _wave_columns(
    waves: counts.Waves, slots: Slots, time_s: NDArray[np.float64], quiet_at: NDArray[np.int32]
) -> Columns:
    edge_hz, amplitude_uv, in_bands = counts.describe(waves, slots)
    edge_hz[tally(slots, quiet_at, counts.WAVE_WINDOW_S)[0] > MOST_SUPPRESSED_FOR_AN_EDGE * time_s] = np.nan
    unknown = _unknown_where(time_s)
    rates = {f"{band}_per_s": count / time_s for band, count in zip(counts.BANDS, in_bands, strict=True)}
    return {"edge_hz": edge_hz + unknown, "amplitude_uv": amplitude_uv + unknown, **rates}


def _baseline_uv_per_s(waves: counts.Waves, slots: Slots) -> NDArray[np.float64]:
    """Hum that is left over takes fast waves away, and a baseline that is too low would hide a loss."""
    is_clean = slots.flags & _MAINS == 0
    if not is_clean.all():
        ends = ((waves.time_s * SLOTS_PER_S).astype(np.intp) - slots.origin).clip(0, len(is_clean) - 1)
        waves = waves._replace(lost_at=waves.lost_at * ((waves.status & _MAINS == 0) & is_clean[ends]))
        slots = slots._replace(lost_at=slots.lost_at * is_clean)
    time_s = counted_s(slots, BASELINE_WINDOW_S)
    time_s[time_s < BASELINE_LEAST_S] = np.nan
    return counts.sum_fast_uv(waves, slots, BASELINE_WINDOW_S) / time_s


def _suppression_columns(slots: Slots, quiet_at: NDArray[np.int32]) -> Columns:
    time_s = divisor_s(slots, SUPPRESSION_WINDOW_S)
    # By the rule of half a window, these two would stand on screen for 30 s beside a lead that is off.
    time_s[counted_s(slots, counts.WAVE_WINDOW_S) == 0] = np.nan
    suppressed_s, bursts = tally(slots, quiet_at, SUPPRESSION_WINDOW_S)
    return {"suppression_pct": 100 * suppressed_s / time_s, "bursts_per_min": 60 * bursts / time_s}


def _quality_pct(slots: Slots) -> NDArray[np.float64]:
    elapsed_s = np.arange(slots.first, slots.first + slots.rows)
    return 100 * counted_s(slots, QUALITY_WINDOW_S) / np.minimum(elapsed_s, QUALITY_WINDOW_S)
