"""`sim:SCENARIO` and `sim:SCENARIO:19`: the synthetic patient, through the simulated front end."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from firmware_sim.frontend import Mains, PlayedStretch, record
from firmware_sim.frontend.amplifier import ADC_STEP_UV, code_units
from firmware_sim.frontend.cap import CAP_CODES, CAP_STEP_UV
from firmware_sim.frontend.playback import episode
from firmware_sim.patient import CATALOG, Span
from firmware_sim.patient.catalog import find_scenario
from firmware_sim.patient.scalps import HEAD, PAIR
from firmware_sim.units import ADC_HIGH_UNITS, ADC_LOW_UNITS, RATE_HZ, UNITS_PER_UV
from monitor.model.settings import SourceOptions
from monitor.model.stream import Channel, Impedance, Mark, Origin, Samples, Source, SourceInfo, SourceItem
from monitor.system.errors import InputError

RAILS_UV = (ADC_LOW_UNITS / UNITS_PER_UV, ADC_HIGH_UNITS / UNITS_PER_UV)
CHANNELS = tuple(Channel(label, RATE_HZ, limits=RAILS_UV, step=ADC_STEP_UV) for label in PAIR.labels)
CAP_RAILS_UV = (CAP_CODES[0] * CAP_STEP_UV, CAP_CODES[1] * CAP_STEP_UV)
CAP_CHANNELS = tuple(
    Channel(site, HEAD.rate_hz, limits=CAP_RAILS_UV, step=CAP_STEP_UV) for site in HEAD.labels
)


class SimulatedSource(Source):
    """Lasts the scenario's natural length, or `duration_s`, or for ever. Past its end a scenario starts over.

    Its marks are what someone in the room would have noted. `mark_truth` adds the ground truth.
    """

    def __init__(
        self,
        name: str,
        options: SourceOptions | None = None,
        *,
        endless: bool = False,
        duration_s: float | None = None,
        mains_hz: int = 60,
        mark_truth: bool = False,
    ) -> None:
        if (scenario := find_scenario(name)) is None:
            raise InputError(f'There is no scenario "{name}". Choose one of: {", ".join(CATALOG)}.')
        options = options or SourceOptions()
        self._scenario = scenario
        self._is_head = scenario.scalp is HEAD
        self._seed = options.seed
        self._mains = Mains(nominal_hz=mains_hz)
        self._mark_truth = mark_truth
        if duration_s is None and not endless:
            duration_s = self._scenario.duration_s
        overridden = (
            options.rate_hz not in (None, scenario.scalp.rate_hz)
            or options.unit not in (None, "uV")
            or options.scale_uv
        )
        self.info = SourceInfo(
            name=f"sim:{name}",
            origin=Origin.SIMULATED,
            channels=CAP_CHANNELS if self._is_head else CHANNELS,
            phase_locked=self._mains.locks_clock and not self._is_head,
            duration_s=duration_s,
            notes=("--rate, --unit and --scale do not apply to a simulated patient.",) if overridden else (),
        )

    @cached_property
    def truth(self) -> tuple[Span, ...]:
        """The ground truth over the scenario's natural length, in order of onset."""
        return episode(self._scenario, self._seed).truth

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        end_s = math.inf if self.info.duration_s is None else self.info.duration_s
        remaining = None if self.info.duration_s is None else round(end_s * self._scenario.scalp.rate_hz)
        impedance = None
        for reading in record(self._scenario, self._seed, self._mains):
            kohm = tuple(reading.impedance_kohm[column] for column in columns)
            if kohm != impedance:
                yield Impedance(impedance := kohm)
            yield from self._marks(reading, end_s)
            codes = reading.codes[list(columns), :remaining].T
            values = codes * CAP_STEP_UV if self._is_head else code_units(codes) / UNITS_PER_UV
            yield Samples(values.astype(float, order="C"))
            if remaining is not None and (remaining := remaining - len(values)) == 0:
                return

    def _marks(self, reading: PlayedStretch, end_s: float) -> list[Mark]:
        marks = [Mark(float(cue.time_s), cue.text) for cue in reading.cues]
        for span in reading.truth if self._mark_truth else ():
            text = " ".join(word for word in (span.kind, span.side, span.detail, *span.sites) if word)
            marks.append(Mark(float(span.start_s), text, round(min(span.end_s, end_s) - span.start_s, 3)))
        return sorted((mark for mark in marks if mark.time_s < end_s), key=lambda mark: mark.time_s)
