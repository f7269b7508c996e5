"""The simulated front end: electrodes, mains pickup, amplifier, phase-locked clock and 8-bit ADC."""

from firmware_sim.frontend.device import FrontEnd
from firmware_sim.frontend.mains import Mains
from firmware_sim.frontend.playback import PlayedStretch, record

__all__ = ["FrontEnd", "Mains", "PlayedStretch", "record"]
