"""A virtual board and a host, joined in memory on a simulated clock: nobody waits for real time."""

from monitor.bench.virtual_board import VirtualBoard
from monitor.sources.serial.link import Host, LinkDown, NoPort

PORT_BUFFER = 20_000  # bytes, as on a pseudo-terminal. Once it is full, the newest are lost


class Rig:
    """Pass `host` to `open_port` or `check_board`. Time moves only while the host sleeps.

    `shortest_sleep_s` makes the host look less often, and so makes a long run quicker.
    """

    def __init__(self, board: VirtualBoard, *, shortest_sleep_s: float = 0.0) -> None:
        self.board = board
        self.now_s = 0.0
        self.connections = 0  # attempts, failed ones included
        self.host = Host(
            now_s=lambda: self.now_s, sleep=self.sleep, connect=self._connect, adapter_of=lambda port: None
        )
        self._shortest_sleep_s = shortest_sleep_s
        self._cable = _Cable()

    def sleep(self, seconds: float) -> None:
        seconds, cable = max(seconds, self._shortest_sleep_s), self._cable
        self.now_s += seconds
        received, cable.to_board = cable.to_board, b""
        cable.to_host = (cable.to_host + self.board.advance(seconds, received))[:PORT_BUFFER]
        cable.pulled |= not self.board.plugged

    def _connect(self, port: str, baud: int) -> _Cable:
        self.connections += 1
        if not self.board.plugged:
            raise NoPort
        self._cable = _Cable()
        return self._cable


class _Cable:
    def __init__(self) -> None:
        self.to_host = self.to_board = b""
        self.pulled = False

    def read(self) -> bytes:
        self._require_plugged()
        data, self.to_host = self.to_host, b""
        return data

    def write(self, data: bytes) -> None:
        self._require_plugged()
        self.to_board += data

    def close(self) -> None:
        self.pulled = True

    def _require_plugged(self) -> None:
        if self.pulled:
            raise LinkDown("it was disconnected")
