"""The thread that joins a source, the pipeline and its listeners. It owns the clock.

    live source  -> intake (own thread) -+-> recorder (own thread, capped)
                                         +-> backlog (capped) -> pipeline -> listeners and outputs
    other source -> pacing -> recorder, and then the pipeline

`run` is the page that joins them, and `monitoring` the way in.
"""

from monitor.acquisition.handle import Acquisition

__all__ = ["Acquisition"]
