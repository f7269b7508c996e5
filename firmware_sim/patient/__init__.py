"""A seeded synthetic patient: scenarios of EEG on two leads or the whole head, each with its ground truth."""

from firmware_sim.patient.catalog import CATALOG
from firmware_sim.patient.episode import Cue, Episode, Span
from firmware_sim.patient.scenarios import SCENARIOS, Scenario

__all__ = ["CATALOG", "SCENARIOS", "Cue", "Episode", "Scenario", "Span"]
