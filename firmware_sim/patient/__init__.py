"""A seeded synthetic patient: scenarios of two-channel EEG, each with its ground truth."""

from firmware_sim.patient.episode import Cue, Episode, Span
from firmware_sim.patient.scenarios import SCENARIOS, Scenario

__all__ = ["SCENARIOS", "Cue", "Episode", "Scenario", "Span"]
