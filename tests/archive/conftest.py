import itertools
import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from tests.archive.recordings import write_case

TOOLS = Path(__file__).parents[2] / ".tools" / "mongodb" / "bin"
_databases = itertools.count()


@pytest.fixture(scope="session")
def mongod(tmp_path_factory):
    """The address of a real server of our own, on 127.0.0.1."""
    pymongo = pytest.importorskip("pymongo")
    program = shutil.which("mongod", path=os.pathsep.join([os.environ.get("PATH", ""), str(TOOLS)]))
    if program is None:
        pytest.skip("mongod is neither on PATH nor in .tools/mongodb/bin")
    folder = tmp_path_factory.mktemp("mongod")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    arguments = ["--dbpath", folder, "--logpath", folder / "log", "--bind_ip", "127.0.0.1", "--port", port]
    arguments += ["--wiredTigerCacheSizeGB", 0.25, "--setParameter", "diagnosticDataCollectionEnabled=false"]
    arguments += ["--nounixsocket"] * (os.name == "posix")
    with subprocess.Popen([program, *map(str, arguments)]) as server:
        try:
            with pymongo.MongoClient("127.0.0.1", port, serverSelectionTimeoutMS=60_000) as client:
                client.admin.command("ping")
            yield f"mongodb://127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.fixture(scope="session", params=["sqlite", "mongodb"])
def new_db(request, tmp_path_factory):
    """Makes the address of an archive that is not there yet, in each kind of store."""
    if request.param == "sqlite":
        return lambda: str(tmp_path_factory.mktemp("archive") / "cases #1?.db")
    server = request.getfixturevalue("mongod")
    return lambda: f"{server}/test{next(_databases)}"


@pytest.fixture
def db(new_db):
    return new_db()


@pytest.fixture(scope="session")
def cases(tmp_path_factory):
    """A folder of three recordings: `a` of 130 s, `b` of 60 s and `c` of 45 s."""
    folder = tmp_path_factory.mktemp("cases")
    for seed, (name, seconds) in enumerate({"a": 130, "b": 60, "c": 45}.items()):
        write_case(folder / f"{name}.edf", seconds, seed)
    return folder
