import pytest

from tests.compatibility.interface import broken_uses, describe_interface
from tests.compatibility.release import frozen


def test_each_released_command_option_and_python_name_is_offered():
    broken = broken_uses(frozen("interface.json"), describe_interface())
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    ("name", "entry", "complaint"),
    [
        ("glassbox analyze --mains", {"choices": ["50", "60"]}, "choices was"),
        ("glassbox analyze --no-report", {"values": 1}, "values was 0"),
        ("glassbox analyze --left", {"optional": False}, "optional was True"),
        ("glassbox analyze --patient", {"optional": False}, "new and required"),
        ("monitor.find_waves rate_hz", {"position": 2}, "position was 1"),
        ("monitor.Kind.SLOW", {"value": 7}, "value was 1"),
    ],
)
def test_a_change_that_would_break_a_program_is_named(name, entry, complaint):
    today = describe_interface()
    [line] = broken_uses(frozen("interface.json"), today | {name: today.get(name, {}) | entry})
    assert line.startswith(name)
    assert complaint in line
