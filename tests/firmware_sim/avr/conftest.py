import pytest

from monitor.bench.avr_board import AvrBoard
from tests.bench.avr_tools import require_avr_tools


@pytest.fixture(autouse=True, scope="session")
def avr_tools():
    require_avr_tools()


@pytest.fixture
def board():
    with AvrBoard() as board:
        yield board
