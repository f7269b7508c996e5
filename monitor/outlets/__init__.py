"""What Glassbox sends out as LSL streams."""

from monitor.outlets.waves import WavePublisher

__all__ = ["WavePublisher"]
