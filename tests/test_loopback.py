import os
import socket
from pathlib import Path

from tests import loopback


def look_around():
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()):
        routes = Path("/proc/net/route").read_text().splitlines()[1:]
        return Path("/proc/self/ns/net").readlink(), routes, os.environ["LSLAPICFG"]


def test_a_child_has_a_working_loopback_of_its_own_and_no_route_out():
    namespace, routes, config = loopback.call(look_around)
    assert namespace != Path("/proc/self/ns/net").readlink()
    assert routes == []
    assert Path(config) == loopback.CONFIG


def test_run_returns_though_the_child_leaves_a_process_behind():
    done = loopback.run("sh", "-c", "sleep 600 & echo started; exit 3")
    assert (done.returncode, done.stdout) == (3, "started\n")
