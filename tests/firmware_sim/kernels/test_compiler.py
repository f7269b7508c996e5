import os
import subprocess
import sys

CALLER = """
from firmware_sim.kernels.compiler import entry
from step import step

@entry
def run(value):
    return step(value)

print(run(1), sum(run.stats.cache_hits.values()))
"""
STEP = """
from firmware_sim.kernels.compiler import stage

FACTOR = {}

@stage
def step(value):
    return FACTOR * value
"""


def test_a_kernel_is_cached_until_a_step_in_another_file_changes(tmp_path):
    def run(factor):
        (tmp_path / "step.py").write_text(STEP.format(factor))
        return subprocess.check_output([sys.executable, "-B", tmp_path / "caller.py"], text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(2), run(2), run(3)] == [["2", "0"], ["2", "1"], ["3", "0"]]


def test_a_kernel_runs_where_no_folder_can_hold_its_cache(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "step.py").write_text(STEP.format(2))
    (in_the_way := tmp_path / "__pycache__").touch()  # a file stops root too, as permissions would not
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(in_the_way))
    command = [sys.executable, "-B", tmp_path / "caller.py"]
    assert subprocess.check_output(command, text=True, env=os.environ | folders).split() == ["2", "0"]


def test_a_cache_that_names_a_renamed_class_is_left_alone(tmp_path):
    for name in ("Old", "New"):
        (tmp_path / "caller.py").write_text(
            "from collections import namedtuple\n"
            "from firmware_sim.kernels.compiler import entry\n"
            f"{name} = namedtuple('{name}', 'value')\n"
            "@entry\ndef run(given):\n    return given.value\n"
            f"print(run({name}(7)))"
        )
        command = [sys.executable, "-B", "-c", "import caller"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
        assert subprocess.check_output(command, text=True, env=environment).strip() == "7"
