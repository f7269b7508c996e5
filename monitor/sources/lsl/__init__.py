"""Lab Streaming Layer. `description`, `choosing`, `clock` and `placement` decide, and do no I/O."""

from monitor.sources.lsl.source import Listing, list_streams, open_stream

__all__ = ["Listing", "list_streams", "open_stream"]
