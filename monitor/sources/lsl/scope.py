"""The one door to pylsl, which confines liblsl before its first call.

liblsl reads its configuration once, and on any fault in it falls back to multicasting across the site. So
what it gets here is fixed text, and values of the user's that have been checked.
"""

import configparser
import os
import re
import threading
from pathlib import Path
from typing import Any

from monitor.model.settings import LSL_SCOPES, require_choice
from monitor.sources.lsl.relay import QueryRelay
from monitor.system.errors import InputError

# Its log would call every orderly end of a stream an error, on our terminal.
_SILENT = "[log]\nlevel = -3\n"

# Queries on loopback are answered at once, so they may follow each other more closely than on a network.
_MACHINE = """\
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
AddressesOverride = {127.0.0.1}
TTLOverride = 0
[tuning]
MulticastMinRTT = 0.05
MulticastMaxRTT = 0.5
UnicastMinRTT = 0.1
UnicastMaxRTT = 0.5
ContinuousResolveInterval = 0.25
"""

# The settings by which a lab's programs find each other, and which widen no scope.
_PORT = r"[1-9][0-9]{0,3}|[1-5][0-9]{4}"
_KEPT = {
    "ports": {"MulticastPort": _PORT, "BasePort": _PORT, "PortRange": _PORT},
    "lab": {"SessionID": r"[\w .-]+"},
}
_CONFINED = {"ports": "IPv6 = disable", "lab": "KnownPeers = {127.0.0.1}"}

_lock = threading.Lock()
_scope_in_force: str | None = None
_relay: QueryRelay | None = None

_GET_LIBLSL = (
    "pylsl brings it only on Windows, macOS and x86-64 Linux with glibc 2.35 or later. Install liblsl 1.17.7 "
    "or later, as with `conda install -c conda-forge liblsl`, or give its file in the variable PYLSL_LIB."
)


def load_pylsl(scope: str) -> Any:
    global _scope_in_force, _relay
    require_choice("--lsl-scope", scope, LSL_SCOPES)
    with _lock:
        if _scope_in_force not in (None, scope):
            raise InputError(
                f"LSL already runs with the scope {_scope_in_force}, and cannot change it. "
                f"Start Glassbox again with --lsl-scope {scope}."
            )
        try:
            import pylsl

            if _scope_in_force is None and (text := configuration(scope, _users_file())):
                pylsl.set_config_content(text)
                _relay = _relay_for(text) if scope == "machine" else None
        except ImportError as error:
            raise InputError(f"LSL cannot be used: {error}. Install pylsl 1.18.6 or later.") from error
        except (OSError, RuntimeError, AttributeError) as error:
            is_absent = "was not found" in str(error)
            fault = (
                "is missing" if is_absent else f"does not work ({str(error).partition(chr(10))[0].strip()})"
            )
            raise InputError(
                f"LSL cannot be used, for its library, liblsl, {fault}. {_GET_LIBLSL}"
            ) from error
        _scope_in_force = scope
        return pylsl


def announce_outlets() -> None:
    """Call it after each new outlet."""
    if _relay is not None:
        _relay.step_in()


def _relay_for(text: str) -> QueryRelay:
    ports = configparser.ConfigParser(interpolation=None)
    ports.read_string(text)
    usual = {"MulticastPort": 16571, "BasePort": 16572, "PortRange": 32}
    shared, first, count = (ports.getint("ports", key, fallback=value) for key, value in usual.items())
    return QueryRelay(shared, range(first, first + count))


def configuration(scope: str, users_file: Path | None) -> str | None:
    """What to tell liblsl, or None to let it read the user's own file."""
    if scope == "lan":
        return None if users_file else _SILENT
    users = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        users.read([users_file] if users_file else [], encoding="utf-8-sig")
    except configparser.Error, UnicodeError:
        users.clear()
    lines = []
    for section, patterns in _KEPT.items():
        lines += [f"[{section}]", _CONFINED[section]]
        for key, pattern in patterns.items():
            if re.fullmatch(pattern, value := users.get(section, key, fallback="")):
                lines.append(f"{key} = {value}")
    return "\n".join([*lines, _MACHINE + _SILENT])


def _users_file() -> Path | None:
    """Where liblsl itself would look."""
    places = (
        os.environ.get("LSLAPICFG", ""),
        "lsl_api.cfg",
        "~/lsl_api/lsl_api.cfg",
        "/etc/lsl_api/lsl_api.cfg",
    )
    paths = (Path(os.path.expanduser(place)) for place in places)  # noqa: PTH111 - Path's raises with no home
    return next((path for path in paths if os.path.isfile(path)), None)  # noqa: PTH113 - Path's can raise too
