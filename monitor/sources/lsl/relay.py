"""Lets the programs on this computer find all of our streams, whatever their liblsl.

Up to version 1.17, liblsl asks 127.0.0.1 on one port that all outlets share, and the system hands such a
query to only one of them. Its multicast would reach the others, but in the scope `machine` none listens to
that. So we take the query ourselves, and pass it on to each outlet's own port. They answer the asker.
"""

import socket
import threading
from contextlib import suppress

_HERE = "127.0.0.1"
_QUERY = b"LSL:shortinfo"
_POLL_S = 0.5


class QueryRelay:
    def __init__(self, shared_port: int, own_ports: range) -> None:
        self._shared_port = shared_port
        self._own_ports = [port for port in own_ports if port != shared_port and port < 1 << 16]
        self._listening: socket.socket | None = None

    def step_in(self) -> None:
        """Call it after each new outlet, for Linux prefers the socket that was bound last."""
        listening = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            listening.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listening.bind((_HERE, self._shared_port))
        except OSError:
            listening.close()
            return
        self._listening = listening
        threading.Thread(target=self._serve, args=(listening,), name="lsl relay", daemon=True).start()

    def _serve(self, listening: socket.socket) -> None:
        listening.settimeout(_POLL_S)
        with listening:
            while self._listening is listening:
                with suppress(OSError):
                    query = listening.recv(65_536)
                    for port in self._own_ports if query.startswith(_QUERY) else ():
                        listening.sendto(query, (_HERE, port))
