import gc
import subprocess
import sys
from contextlib import ExitStack

import monitor
from firmware_sim.kernels.flow import run_chain
from monitor.acquisition import warm_up
from monitor.pipeline.artifacts import pulses
from monitor.pipeline.conditioning import resampler


def test_the_second_process_runs_in_a_folder_that_has_another_monitor(tmp_path, monkeypatch):
    (tmp_path / "monitor.py").write_text("raise SystemExit(3)")
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    monkeypatch.chdir(tmp_path)
    assert warm_up._start_second(["spikes"]).wait() == 0


def test_it_compiles_the_forms_that_a_run_needs():
    kernels = run_chain, pulses._run, resampler._interpolate
    warm_up._rehearse(with_spikes=False)
    monitor.analyze("sim:awake")
    assert [len(kernel.signatures) for kernel in kernels] == [1, 1, 1]


def test_the_first_start_says_so_once_and_leaves_nothing_behind(monkeypatch, capsys):
    started = []

    def start(arguments):
        started.append(subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE))
        return started[-1]

    monkeypatch.setattr(warm_up, "_start_second", start)
    monkeypatch.setattr(warm_up, "usable_cores", lambda: 2)
    threshold = gc.get_threshold()
    with ExitStack() as ending:
        first_start = warm_up._FirstStart(ending, [])
        first_start.on_start(None)
        first_start.on_start(None)
    assert capsys.readouterr().err == warm_up.NOTICE + "\n"
    assert [process.returncode is not None for process in started] == [True]
    assert gc.get_threshold() == threshold


def test_the_search_for_spikes_is_ready_before_its_first_window():
    script = (
        "import monitor; from monitor.spikes import morphology;"
        "monitor.analyze('sim:seizure', duration_s=0.1); print(len(morphology._search.signatures))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "1"
