"""The signed-integer chain from 960 Hz samples to wave packets. `flow.py` is the page to start on."""

from firmware_sim.kernels.chain import Chain, ChainConfig, Stretch

__all__ = ["Chain", "ChainConfig", "Stretch"]
