"""Describes the public names and flags of whichever ocvc is imported, as JSON holds them."""

import argparse
import contextlib
import enum
import inspect
import io
from pathlib import Path
from unittest import mock

import networkx as nx

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main

# Users get these and never build them, and the release calls their parts private.
_PRIVATE_CONSTRUCTORS = ("Results", "Outputs")
_PRIVATE_MEMBERS = ("Results.chunks",)


def names():
    """Each name's kind, arguments, members and fields, with the types that calls return."""
    public = {name: getattr(ocvc, name) for name in ocvc.__all__}
    described = {name: _describe(name, value) for name, value in public.items()}
    for name, value in _returned_values().items():
        described[name] = {
            "members": {key: None for key in dir(value) if not key.startswith("_")},
            "fields": list(getattr(value, "_fields", ())) or None,
        }
    return described


def _returned_values():
    events = [ocvc.VertexEvent("g", "a", 0), ocvc.VertexEvent("g", "b", 1, neighbors=["a"])]
    outputs = ocvc.solve(events)
    verdict = ocvc.verify(events, outputs)
    Path("edge.txt").write_text("a b\n")
    slopes = ocvc.Slopes([0, 1], [1, 0])
    return {
        "solve()": outputs,
        "solve_arrays()": ocvc.solve_arrays([0, 0, 1], [0]),
        "solve_networkx()": ocvc.solve_networkx(nx.path_graph(2)),
        "read_graph_file()": ocvc.read_graph_file("edge.txt"),
        "verify()": verdict,
        "verify().graphs[0]": verdict.graphs[0],
        "Allocation.family()": ocvc.Allocation.family(1.5),
        "GraphFileOptions()": ocvc.GraphFileOptions(),
        "Slopes()": slopes,
        "SkiRental()": ocvc.SkiRental(slopes),
    }


def _describe(name, value):
    if not inspect.isclass(value):
        return {"arguments": _arguments(value)}
    if issubclass(value, enum.Enum):
        return {"values": [[member.name, member.value] for member in value]}
    bases = [base.__name__ for base in value.__mro__[1:] if _is_public_base(base)]
    own = [vars(base) for base in value.__mro__ if base.__module__.startswith("ocvc_transforms")]
    keys = {key for members in own for key in members if not key.startswith("_")}
    fields = list(getattr(value, "_fields", ())) or None
    arguments = None if issubclass(value, Exception) else _arguments(value)
    if name in _PRIVATE_CONSTRUCTORS:
        keys, bases, fields, arguments = keys - set(fields or ()), [], None, None
    members = {
        key: _arguments(member) if callable(member := getattr(value, key, None)) else None
        for key in sorted(keys)
        if f"{name}.{key}" not in _PRIVATE_MEMBERS
    }
    members.pop("expand", None)  # Beam calls it, by position.
    return {"arguments": arguments, "bases": bases, "fields": fields, "members": members}


def _is_public_base(base):
    return base.__module__ == "builtins" or base.__name__ in (*ocvc.__all__, "PTransform")


def _arguments(function):
    return [
        [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def flags():
    """For each command, what each flag and positional argument takes."""
    commands = {}
    _add_command(commands, ())
    return commands


def _add_command(commands, words):
    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help,
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        main([*words, "--help"])
    described = commands[" ".join(["ocvc", *words])] = {}
    actions = print_help.call_args.args[0]._actions
    positional = [action for action in actions if not action.option_strings]
    for action in actions:
        for name in action.option_strings or [f"argument {positional.index(action) + 1}"]:
            described[name] = {
                "count": action.nargs,
                "default": repr(action.default),
                "required": action.required,
                "choices": action.choices and [str(choice) for choice in action.choices],
            }
        if action.nargs == argparse.PARSER:
            for word in action.choices:
                _add_command(commands, (*words, word))
