"""The spike detector, fed in blocks. The monitor and `glassbox spikes` both run it."""
