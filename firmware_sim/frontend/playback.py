"""A scenario played through the front end, again and again."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from firmware_sim.frontend.cap import Cap
from firmware_sim.frontend.device import FrontEnd
from firmware_sim.frontend.mains import Mains
from firmware_sim.patient import Cue, Episode, Scenario, Span
from firmware_sim.patient.episode import Signal
from firmware_sim.patient.scalps import HEAD
from firmware_sim.units import RATE_HZ

Codes = NDArray[np.integer]

MAX_READING_S = 10

# Each round is new noise. The step from the last one's end is spread over this many samples.
SEAM_SAMPLES = 48


@dataclass(frozen=True)
class PlayedStretch:
    """Some whole seconds over which the impedance held, and the cues and truth that begin in them."""

    codes: Codes  # of the pair's ADC or the cap's, shaped (channels, samples)
    impedance_kohm: tuple[float, ...]
    cues: tuple[Cue, ...]
    truth: tuple[Span, ...]


def episode(scenario: Scenario, seed: int, round_number: int = 0) -> Episode:
    """The patient's side of one round, timed from the start of the first."""
    played = scenario.play(np.random.default_rng([seed, 1 + round_number]))
    start_s = round_number * scenario.duration_s
    truth = sorted((span.later(start_s) for span in played.truth), key=lambda span: span.start_s)
    cues = (Cue(cue.time_s + start_s, cue.text) for cue in played.cues)
    return Episode(played.scalp_uv, tuple(truth), tuple(cues))


def record(scenario: Scenario, seed: int = 0, mains: Mains | None = None) -> Iterator[PlayedStretch]:
    """Never ends. A seed always gives the same readings."""
    setup = np.random.default_rng([seed, 0]), mains or Mains(), scenario.electrode_kohm
    if scenario.scalp is HEAD:
        through = partial(_through_cap, Cap(*setup))
    else:
        through = partial(_through_pair, FrontEnd(*setup))
    last_uv = None
    for round_number in itertools.count():
        played = episode(scenario, seed, round_number)
        if last_uv is not None:
            _hide_seam(played.scalp_uv, last_uv)
        last_uv = played.scalp_uv[:, -1:].copy()
        yield from through(played, round_number * scenario.duration_s)


def _hide_seam(scalp_uv: Signal, last_uv: Signal) -> None:
    scalp_uv[:, :SEAM_SAMPLES] += (last_uv - scalp_uv[:, :1]) * np.linspace(1, 0, SEAM_SAMPLES)


def _through_pair(front_end: FrontEnd, played: Episode, origin_s: int) -> Iterator[PlayedStretch]:
    for span in played.truth:
        front_end.expect(span)
    return _readings(
        played,
        origin_s,
        RATE_HZ,
        lambda second: front_end.impedance_kohm(second * RATE_HZ),
        lambda samples: front_end.push(played.scalp_uv[:, samples]),
    )


def _through_cap(cap: Cap, played: Episode, origin_s: int) -> Iterator[PlayedStretch]:
    codes = cap.convert(played, origin_s)
    return _readings(played, origin_s, HEAD.rate_hz, cap.impedance_kohm, lambda samples: codes[:, samples])


def _readings(
    played: Episode,
    origin_s: int,
    rate_hz: int,
    impedance_at: Callable[[int], tuple[float, ...]],
    codes_of: Callable[[slice], Codes],
) -> Iterator[PlayedStretch]:
    seconds = range(origin_s, origin_s + played.scalp_uv.shape[1] // rate_hz)
    meter = {second: (impedance_at(second), second // MAX_READING_S) for second in seconds}
    for (impedance_kohm, _), steady in itertools.groupby(seconds, key=meter.__getitem__):
        steady_s = list(steady)
        start_s, end_s = steady_s[0], steady_s[-1] + 1
        yield PlayedStretch(
            codes_of(slice((start_s - origin_s) * rate_hz, (end_s - origin_s) * rate_hz)),
            impedance_kohm,
            tuple(cue for cue in played.cues if start_s <= cue.time_s < end_s),
            tuple(span for span in played.truth if start_s <= span.start_s < end_s),
        )
