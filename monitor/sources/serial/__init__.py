"""`serial:PORT`: a board on a serial port, or behind one of pyserial's URLs.

link (bytes) -> handshake (which board) -> connection (frames) -> counter (losses) -> source (microvolts)
"""

from monitor.sources.serial.link import list_ports
from monitor.sources.serial.source import open_port

__all__ = ["list_ports", "open_port"]
