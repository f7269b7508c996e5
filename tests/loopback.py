"""Runs a child in a network namespace of its own, which has only loopback.

LSL multicasts, and its ports listen on every interface whatever its configuration says. So no test touches
LSL in pytest's own process. Each call makes a new namespace: programs that must reach each other start under
one call, and tests that run at once never see each other's streams.

By hand: `python tests/loopback.py COMMAND...`
"""

import functools
import inspect
import os
import pickle
import runpy
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

HERE = Path(__file__).resolve()
CONFIG = HERE.with_name("loopback.cfg")
GLASSBOX = (sys.executable, "-m", "monitor")
NO_NAMESPACE = "this needs a network namespace: Linux with `unshare`, as root or with user namespaces"

# The first needs root. The second does not, for it is root in a user namespace of its own.
_UNSHARES = (("unshare", "--net"), ("unshare", "--user", "--map-root-user", "--net"))
_SIOCSIFFLAGS = 0x8914
_IFF_UP = 1
_NAMESPACE_VARIABLE = "LOOPBACK_NAMESPACE"


def command(*arguments):
    """The command line that runs `arguments` in a new namespace. Skips the test where none can be made."""
    if _entrance() is None:
        import pytest

        pytest.skip(NO_NAMESPACE)
    return [*_entrance(), *map(str, arguments)]


def run(*arguments, timeout=120, **options):
    """Like `subprocess.run` with captured text. Whatever the child leaves running is ended with it."""
    # Files, for a grandchild that is left running would hold a pipe open.
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        with started(*arguments, stdout=stdout, stderr=stderr, **options) as child:
            try:
                child.wait(timeout)
            except subprocess.TimeoutExpired as error:
                error.add_note(_text_of(stderr))
                raise
        return subprocess.CompletedProcess(arguments, child.returncode, _text_of(stdout), _text_of(stderr))


@contextmanager
def started(*arguments, **options):
    """Like `subprocess.Popen`. The child and all that it starts are ended when the block is left."""
    with subprocess.Popen(command(*arguments), start_new_session=True, **options) as child:
        try:
            yield child
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


def call(function, *arguments, timeout=120):
    """Call a module-level function in a new namespace, and return what it returns.

    Arguments and result are pickled, so use no class of the test's own module in them.
    """
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "call.pickle")
        exchange.write_bytes(pickle.dumps((inspect.getfile(function), function.__name__, arguments)))
        start = f"import sys; sys.path.insert(0, {str(HERE.parents[1])!r}); from tests import loopback"
        done = run(sys.executable, "-c", f"{start}; loopback._answer()", exchange, timeout=timeout)
        assert done.returncode == 0, f"{function.__name__} failed:\n{done.stdout}\n{done.stderr}"
        return pickle.loads(exchange.read_bytes())


@contextmanager
def cable_pulled():
    """Within a `call`: no packet gets through until the block is left."""
    assert os.environ.get(_NAMESPACE_VARIABLE) == _namespace(), "this is not a namespace of our own"
    _set_loopback(up=False)
    try:
        yield
    finally:
        _set_loopback(up=True)


def _namespace():
    return str(Path("/proc/self/ns/net").readlink())


def _answer():
    exchange = Path(sys.argv[1])
    file, name, arguments = pickle.loads(exchange.read_bytes())
    exchange.write_bytes(pickle.dumps(runpy.run_path(file)[name](*arguments)))


def _text_of(file):
    file.seek(0)
    return file.read().decode(errors="replace")


@functools.cache
def _entrance():
    """What to put before a command, or None where no namespace can be made."""
    if sys.platform != "linux" or not shutil.which("unshare"):
        return None
    for unshare in _UNSHARES:
        entrance = (*unshare, sys.executable, "-I", "-S", str(HERE), "--inside")
        if subprocess.run([*entrance, "true"], capture_output=True).returncode == 0:
            return entrance
    return None


def _set_loopback(up):
    import fcntl

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        fcntl.ioctl(handle, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP if up else 0))


def _become(arguments):
    """Inside the new namespace: raise loopback, which starts down, and turn into the command."""
    if not CONFIG.is_file():
        sys.exit(f"{CONFIG} is missing, and without it liblsl would multicast.")
    _set_loopback(up=True)
    own = {"LSLAPICFG": str(CONFIG), _NAMESPACE_VARIABLE: _namespace()}
    os.execvpe(arguments[0], arguments, os.environ | own)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--inside"]:
        _become(sys.argv[2:])
    if _entrance() is None:
        sys.exit(NO_NAMESPACE)
    os.execvp(_entrance()[0], command(*sys.argv[1:]))
