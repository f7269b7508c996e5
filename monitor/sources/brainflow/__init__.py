"""`brainflow:BOARD[,OPTION=VALUE...]`: any EEG board that the BrainFlow library can read.

boards (which, and how to reach it) -> session (rows) -> packages (losses) -> source (microvolts and marks)
"""

from monitor.sources.brainflow.boards import list_boards
from monitor.sources.brainflow.source import open_board

__all__ = ["list_boards", "open_board"]
