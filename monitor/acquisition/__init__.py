"""The thread that joins a source, the pipeline and its listeners. It owns the clock.

    live source  -> intake (own thread, capped) -+          +-> recorder (own thread, capped)
                                                 +-> feed --+
    other source -> pacing ----------------------+          +-> pipeline -> listeners and outputs

`run` is the page that joins them, and `monitor.monitoring` the way in.
"""

from monitor.acquisition.handle import Acquisition

__all__ = ["Acquisition"]
