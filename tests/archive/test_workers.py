"""Real processes, some of which are killed."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from monitor.archive import Archive

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")

# The command, with one interval to a write. It is killed once a method of the store has run so often.
KILLED_COMMAND = """
import os, signal, sys
from monitor.archive import adding, jobs
from monitor.archive.stores import mongodb, sqlite
from monitor.cli.main import main

method, calls = sys.argv.pop(1), [int(sys.argv.pop(1))]
adding._INTERVALS_PER_WRITE = jobs._INTERVALS_PER_WRITE = 1

def doomed(real):
    def call(*arguments):
        result = real(*arguments)
        calls[0] -= 1
        if not calls[0]:
            os.kill(os.getpid(), signal.SIGKILL)
        return result
    return call

for store in (sqlite.SqliteStore, mongodb.MongoStore):
    setattr(store, method, doomed(getattr(store, method)))
main()
"""

# The first worker to reach interval 1 of case b dies, or kills its parent.
SABOTEUR = """
import os, signal, time
from pathlib import Path

def probe(interval, flag, victim="self"):
    if (interval.case, interval.index) == ("b", 1) and not Path(flag).exists():
        Path(flag).touch()
        os.kill(os.getpid() if victim == "self" else os.getppid(), signal.SIGKILL)
        time.sleep(600)
    return {"sum": interval.samples_uv.sum(), "worker": os.getpid()}

def fatal(interval):
    if interval.case == "b":
        os.kill(os.getpid(), signal.SIGKILL)
    return {}
"""


def contents(db):
    with Archive(db) as archive:
        cases = [each["case"] for each in archive.recordings()]
        tables = [repr(table.tolist()) for case in cases for table in archive.tables(case, "waves").values()]
        fields = archive.query(
            "case", "interval", *sorted(name for name in archive.fields() if name.startswith("waves."))
        )
        return (
            archive.recordings(),
            tables,
            [
                [f"{each:.12g}" if isinstance(each, float) else each for each in row]
                for row in fields.tolist()
            ],
        )


@pytest.fixture(scope="module")
def reference(cases, tmp_path_factory):
    """SQLite, in this process."""
    db = tmp_path_factory.mktemp("reference") / "cases.db"
    with Archive(db, create=True) as archive:
        archive.add(cases)
        archive.run("waves")
    return contents(db)


@pytest.fixture
def saboteur(tmp_path):
    (tmp_path / "saboteur.py").write_text(SABOTEUR)
    return tmp_path / "saboteur.py"


def command(*arguments):
    return [sys.executable, "-m", "monitor", "archive", *map(str, arguments)]


def test_after_add_and_run_are_killed_midway_reruns_complete_the_work(db, cases, reference):
    pytest.importorskip("pymongo")

    def killed(*arguments):
        done = subprocess.run([sys.executable, "-c", KILLED_COMMAND, *map(str, arguments), "--db", db])
        assert done.returncode == -signal.SIGKILL

    killed("put_intervals", 6, "archive", "add", cases)
    with Archive(db) as archive:
        with pytest.warns(UserWarning, match="Not fully added, and left out: b"):
            assert [each["case"] for each in archive.recordings()] == ["a"]
        assert archive.query(group_by="case")["case"].tolist() == ["a"]
        assert [report.status for report in archive.add(cases)] == ["skipped", "done", "done"]
        killed("put_results", 3, "archive", "run", "waves")
        assert [report.intervals for report in archive.run("waves")] == [2, 2, 2]
    assert contents(db) == reference


def test_two_adds_and_two_runs_at_once_do_no_harm(db, cases, reference):
    for arguments in (("add", cases), ("run", "waves")):
        twins = [subprocess.Popen(command(*arguments, "--db", db)) for _ in range(2)]
        assert [twin.wait() for twin in twins] == [0, 0]
    assert contents(db) == reference


def test_a_killed_worker_costs_nothing_and_one_that_always_dies_only_its_own_case(cases, tmp_path, saboteur):
    with Archive(tmp_path / "cases.db", create=True) as archive:
        archive.add(cases)
        reports = archive.run(f"{saboteur}:probe", settings={"flag": str(tmp_path / "flag")}, workers=2)
        assert (tmp_path / "flag").exists()
        assert "failed" not in {report.status for report in reports}
        workers = archive.query("probe.worker")["probe.worker"]
        assert len(workers[workers > 0]) == 9
        assert os.getpid() not in workers

        reports = archive.run(f"{saboteur}:fatal", workers=2)
        assert [report.status == "failed" for report in reports] == [False, True, False]
        assert "its worker died" in reports[1].messages[0]


def test_workers_end_with_a_run_that_is_killed(cases, tmp_path, saboteur):
    with Archive(tmp_path / "cases.db", create=True) as archive:
        archive.add(cases)
    settings = ("--set", f"flag={tmp_path / 'flag'}", "--set", "victim=parent")
    arguments = ("run", f"{saboteur}:probe", *settings, "--workers", 2, "--db", tmp_path / "cases.db")
    # The pipes close only once every worker has ended.
    assert subprocess.run(command(*arguments), capture_output=True, timeout=120).returncode == -signal.SIGKILL


# Dask's own servers leave sockets to the garbage collector, so the cluster has a process of its own.
CLUSTER = """
import sys
from distributed import LocalCluster

if __name__ == "__main__":
    local = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None, scheduler_kwargs=local
    ) as cluster:
        print(cluster.scheduler_address, flush=True)
        sys.stdin.read()
"""


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    Path(folder, "cluster.py").write_text(CLUSTER)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "cluster.py"], cwd=folder, text=True, **pipes) as cluster:
        yield cluster.stdout.readline().strip()


def test_a_dask_cluster_gives_the_same_results_even_when_a_worker_is_killed(
    glassbox, db, cases, reference, scheduler, saboteur, tmp_path
):
    glassbox("archive", "add", cases, "--db", db)
    assert glassbox("archive", "run", "waves", "--db", db, "--scheduler", scheduler).returncode == 0
    assert contents(db) == reference
    if db.startswith("mongodb://"):
        with Archive(db) as archive:
            archive.run(f"{saboteur}:probe", settings={"flag": str(tmp_path / "flag")}, scheduler=scheduler)
            assert (tmp_path / "flag").exists()
            assert [each["tags"]["probe"] for each in archive.recordings()] == [5, 2, 2]
