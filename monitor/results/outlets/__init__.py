"""What Glassbox sends out as LSL streams."""

from monitor.results.outlets.waves import WavePublisher

__all__ = ["WavePublisher"]
