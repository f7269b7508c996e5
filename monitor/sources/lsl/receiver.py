"""The thread that keeps a stream coming: it pulls, notes when each chunk arrived, and reconnects."""

from collections.abc import Sequence

import numpy as np

from monitor.model.stream import Idle, LockLost
from monitor.sources.lsl.choosing import choose_successor, why_not_the_same
from monitor.sources.lsl.description import Description
from monitor.sources.lsl.marks import Marker, MarkerStreams
from monitor.sources.lsl.network import Directory, Inlet
from monitor.sources.lsl.placement import Chunk
from monitor.sources.puller import Puller
from monitor.sources.steady_clock import now_s

PULL_PAUSE_S = 0.03  # a sender of single samples must not wake the whole pipeline for each
PULL_TIMEOUT_S = 0.05
LOOK_PAUSE_S = 0.2

# A pulled cable closes no connection. After this much silence, a second one is tried beside the first.
SUSPECT_AFTER_S = 2.0
# Once the cable is back, the first still holds all that was missed, but TCP tries again ever more rarely.
# For this long it is worth waiting for.
RETRANSMISSION_S = 3.5


Received = Chunk | Marker | LockLost


class Receiver(Puller[Received]):
    def __init__(self, directory: Directory, connection: Inlet, markers: MarkerStreams) -> None:
        self.stream = connection.stream
        self.idle = Idle()  # why nothing comes, as far as that is known
        self._directory = directory
        self._connection = connection
        self._markers = markers
        self._spare: Inlet | None = None
        self._spare_heard_s = np.inf
        self._is_reconnected = False
        self._heard_s = now_s()
        self._looked_s = -np.inf
        self._namesakes: set[str] = set()
        self._strangers: set[str] = set()
        super().__init__("lsl")

    def _run(self) -> None:
        try:
            while not self._stopping.wait(PULL_TIMEOUT_S if self._connection.is_lost else PULL_PAUSE_S):
                for marker in self._markers.pull(self._connection):
                    self._put(marker)
                self._pull_signal()
                if now_s() >= self._looked_s + LOOK_PAUSE_S:
                    self._look_around()
        except Exception as error:
            self._error = error
        finally:
            # liblsl disconnects when its objects go.
            del self._connection, self._spare, self._markers, self._directory

    def _pull_signal(self) -> None:
        if pulled := self._connection.pull(PULL_TIMEOUT_S):
            self._heard_s, self._spare, self.idle = now_s(), None, Idle()
            self._put(Chunk(pulled[0].astype(np.float64), pulled[1], self._heard_s, self._is_reconnected))
            self._is_reconnected = False
        if self._spare is None or not (self._vet(self._spare) and self._spare.has_samples()):
            self._spare_heard_s = np.inf
            return
        self._spare_heard_s = min(self._spare_heard_s, now_s())
        may_recover = not self._connection.is_lost and self._spare.stream.uid == self._connection.stream.uid
        if not may_recover or now_s() >= self._spare_heard_s + RETRANSMISSION_S:
            if self._connection.stream.phase_locked and not self._spare.stream.phase_locked:
                self._put(LockLost())
            self._connection, self._spare, self._is_reconnected = self._spare, None, True
            self._heard_s = now_s()

    def _vet(self, spare: Inlet) -> bool:
        return spare.is_ready() and why_not_the_same(self.stream, spare.stream, connected=True) is None

    def _look_around(self) -> None:
        streams = self._directory.streams()
        uid = self._connection.stream.uid
        if self._heard_s > self._looked_s:
            self._strangers |= self._namesakes - {uid}
        self._namesakes = {each.uid for each in streams if each.name == self.stream.name}
        self._looked_s = now_s()
        if self._connection.is_lost or self._looked_s > self._heard_s + SUSPECT_AFTER_S:
            self._seek(streams)
        else:
            # Only while the signal flows, for the marks of a stream that we refuse are not ours either.
            self._markers.look(self._connection.stream, streams)

    def _seek(self, streams: Sequence[Description]) -> None:
        uid = self._connection.stream.uid
        successor, refusal = choose_successor(self.stream, uid, streams, self._strangers)
        if successor is None:
            self._spare = None
        elif self._spare is None or self._spare.is_lost or self._spare.stream.uid != successor.uid:
            self._spare = self._directory.connect(successor)
        elif self._spare.is_ready():
            refusal = why_not_the_same(self.stream, self._spare.stream, connected=True) or ""
        if refusal:
            trouble = f"the stream was lost; another of its name is not taken, for {refusal}"
        elif self._connection.is_lost:
            trouble = "the stream was lost; waiting for it to come back"
        elif successor is None:
            trouble = "the sender does not answer"
        elif self._spare is not None and self._spare.has_samples():
            trouble = "reconnecting"
        else:
            trouble = "the stream is there, but sends nothing"
        self.idle = Idle(trouble, is_refusal=bool(refusal))
