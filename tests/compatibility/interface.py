"""Describes the commands and the public Python names, and finds what a later description lacks.

`scripts/freeze.py` runs this on a release too, so it imports only what every release has.
"""

import dataclasses
import enum
import inspect
from importlib import import_module

import click

PUBLIC_MODULES = ("monitor", "monitor.analyses", "monitor.archive", "monitor.bench.hil")
_PROTOCOL_METHODS = ("__enter__", "__exit__", "__getitem__", "__iter__", "__len__", "__call__")


def describe_interface():
    """One entry for each command, option, name, member and parameter, which says how it may be used."""
    entries = dict(_command("glassbox", import_module("monitor.cli.main").glassbox))
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            entries.update(_named(f"{module.__name__}.{name}", getattr(module, name)))
    return entries


def broken_uses(released, today):
    """A line for each use that the release allowed and today's code does not."""
    broken = []
    for name, promises in released.items():
        if name not in today:
            broken.append(f"{name} is gone")
            continue
        for aspect, promised in promises.items():
            offered = today[name].get(aspect)
            if not (
                set(promised) <= set(offered or promised) if aspect == "choices" else promised == offered
            ):
                broken.append(f"{name}: {aspect} was {promised!r}, and is {offered!r}")
    for name, entry in today.items():
        is_needed = entry.get("optional") is False and name not in released
        if is_needed and name.rpartition(" ")[0] in released:
            broken.append(f"{name} is new and required")
    return broken


def promises_of(entries):
    """A required parameter may become optional, so only the reverse is held."""
    return {
        name: {aspect: value for aspect, value in entry.items() if (aspect, value) != ("optional", False)}
        for name, entry in entries.items()
    }


def _command(path, command):
    yield path, {}
    context = click.Context(command)
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        entry = {
            "values": 0 if getattr(each, "is_flag", False) else each.nargs,
            "optional": not each.required,
        }
        if each.multiple:
            entry["repeats"] = True
        if isinstance(each.type, click.Choice):
            entry["choices"] = [str(choice) for choice in each.type.choices]
        flags = [f"#{arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts
        yield from ((f"{path} {flag}", entry) for flag in flags)
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from _command(f"{path} {name}", command.get_command(context, name))


def _named(path, value):
    if not inspect.isclass(value):
        yield path, {"callable": True} if callable(value) else {}
        yield from _parameters(path, value) if callable(value) else ()
        return
    yield path, {f"is_{base.__name__}": True for base in (ValueError, int, str) if issubclass(value, base)}
    if issubclass(value, enum.Enum):
        yield from ((f"{path}.{name}", {"value": each.value}) for name, each in value.__members__.items())
    elif not issubclass(value, Exception):
        yield from _parameters(path, value)
        yield from _members(path, value)


def _members(path, owner):
    if dataclasses.is_dataclass(owner):
        yield from ((f"{path}.{each.name}", {}) for each in dataclasses.fields(owner) if each.name[0] != "_")
    for name, member in inspect.getmembers(owner):
        if not name.startswith("_") or (name in _PROTOCOL_METHODS and inspect.isfunction(member)):
            yield from _named(f"{path}.{name}", member)


def _parameters(path, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters):
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind)
        entry = {"optional": bool(stars) or each.default is not each.empty}
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            entry["position"] = position
        if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
            entry["keyword"] = True
        if isinstance(each.default, int | float | str):
            entry["default"] = repr(each.default)
        yield f"{path} {stars or each.name}", entry
