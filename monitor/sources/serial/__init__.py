"""`serial:PORT`: a board on a serial port, or behind one of pyserial's URLs.

link (bytes) -> handshake (which board) -> connection (frames and losses) -> source (microvolts)
"""

from monitor.model.settings import SourceOptions
from monitor.sources import OnWait
from monitor.sources.serial.bis import BisSource
from monitor.sources.serial.connection import BoardConnection
from monitor.sources.serial.link import COMPUTER, Host, list_ports
from monitor.sources.serial.source import PATIENCE_S, SerialSource

__all__ = ["list_ports", "open_port"]


def open_port(
    port: str, options: SourceOptions, on_wait: OnWait = lambda reason: None, *, host: Host = COMPUTER
) -> SerialSource:
    connection = BoardConnection(port, options, host, PATIENCE_S, on_wait)
    try:
        return (BisSource if options.protocol == "bis" else SerialSource)(connection, options, on_wait)
    except BaseException:
        connection.close()
        raise
