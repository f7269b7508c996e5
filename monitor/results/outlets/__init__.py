"""What Glassbox sends out as LSL streams."""

from monitor.results.outlets.publisher import Publisher

__all__ = ["Publisher"]
