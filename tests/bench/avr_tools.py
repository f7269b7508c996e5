"""For tests that run the firmware."""

import pytest

from monitor.bench.avr_build import MissingTools, build_firmware, build_harness


def require_avr_tools():
    try:
        build_harness()
        build_firmware()
    except MissingTools as error:
        pytest.skip(str(error))
