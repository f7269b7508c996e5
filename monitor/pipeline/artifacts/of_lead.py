"""One lead's artifact rules in their order, and what each does to the lead's slots."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import Status
from monitor.model.events import Event
from monitor.montage import positions
from monitor.montage.leads import Lead
from monitor.pipeline.artifacts import contact
from monitor.pipeline.artifacts.heartbeat import Beats, Heartbeat
from monitor.pipeline.artifacts.transients import Blinks, SensorChecks
from monitor.pipeline.trends.seconds import SLOTS_PER_S
from monitor.pipeline.trends.validity import NEVER, Slots, counted_s, flag_seconds

# Interference was in the signal for some seconds before it was found, and these do not count. One that comes
# and goes must not keep the monitor blind.
UNNOTICED_S, ANEW_S = 4, 20

_TOLD = ("line_hz", "pulses_per_s", "is_line_left", "are_pulses_left", "is_waiting")


class LeadArtifacts:
    def __init__(self, lead: Lead) -> None:
        self._lead = lead
        self._interfered_at = -ANEW_S
        self._heartbeat, self._contact, self.checks = Heartbeat(), contact.Contact(), SensorChecks()
        sites = positions.on_scalp(lead.sites)
        sees_the_eyes = not sites or any(positions.lie_before([site], "FC") for site in sites)
        self._blinks = Blinks() if sees_the_eyes else None

    def push(
        self,
        notes: NDArray[np.void],
        slots: Slots,
        eeg_uv: NDArray[np.float64],
        densities: NDArray[np.float64],
    ) -> tuple[Beats, dict[str, NDArray[Any]], list[Event]]:
        """The EEG without a heartbeat, columns for the rules, and the sensor checks that have ended."""
        beats = self._heartbeat.push(slots.first, eeg_uv)
        # An electrode that brings a heartbeat is in place, however white the rest may be.
        is_moot = (counted_s(slots, 1) < 0.5) | (beats.per_min > 0)
        has_interference = notes["line_hz"] + notes["pulses_per_s"] > 0
        is_just_found = self._onsets(slots.first, has_interference)
        may_be_check, checks = self.checks.push(
            slots, eeg_uv, has_interference | notes["is_waiting"], is_just_found
        )
        verdicts = self._contact.push(densities, notes["hum_uv"].copy(), is_moot)
        is_white, is_drying = verdicts == contact.WHITE, verdicts == contact.DRYING
        # To the trends, a lead with no brain in it is a dead one, and interference that is left is hum.
        flag_seconds(slots, is_white, Status.DEAD, contact.WHITE_S + 1)
        flag_seconds(slots, is_drying, Status.DEAD, contact.DRYING_S - 1)
        flag_seconds(
            slots, notes["is_line_left"] | notes["are_pulses_left"] | notes["is_waiting"], Status.MAINS
        )
        flag_seconds(slots, is_just_found, Status.OK, UNNOTICED_S)
        columns = {
            **{name: notes[name] for name in _TOLD},
            "is_just_found": is_just_found,
            "heart_per_min": beats.per_min,
            "is_white": is_white,
            "is_drying": is_drying,
            "is_in_doubt": (verdicts == contact.IN_DOUBT) | notes["is_waiting"] | may_be_check,
            "may_be_check": may_be_check,
        }
        return beats, columns, self._events("sensor_check", checks)

    def _onsets(self, first: int, has_interference: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The seconds in which interference is found anew."""
        is_new = np.zeros(len(has_interference), bool)
        for row in np.flatnonzero(has_interference).tolist():
            is_new[row], self._interfered_at = first + row - self._interfered_at > ANEW_S, first + row
        return is_new

    def find_blinks(
        self, slots: Slots, eeg_uv: NDArray[np.float64], quiet_at: NDArray[np.int32]
    ) -> tuple[NDArray[np.int32], list[Event]]:
        """From which second each slot is known to lie in a blink, and the new blinks."""
        if not self._blinks:
            return np.full(len(quiet_at), NEVER, np.int32), []
        known_at, spans = self._blinks.push(slots, eeg_uv, quiet_at)
        return known_at, self._events("blink", spans)

    def _events(self, kind: str, spans: list[list[int]]) -> list[Event]:
        side, name = self._lead.side, self._lead.name
        return [
            Event(start / SLOTS_PER_S, stop / SLOTS_PER_S, side, kind, lead=name) for start, stop in spans
        ]
