"""Describes the public surface of a checkout as plain data. It imports nothing else from the tests.

A release records its own, from the root of the repository:

    python tests/compatibility/surface.py > tests/compatibility/released.json
"""

import argparse
import enum
import hashlib
import inspect
import io
import json
import os
import shlex
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from unittest import mock

from mstserver import cli
from mstserver.service import Settings, running_server

# `None` stands for the module's `__all__`.
MODULES = {
    "mst": None,
    "mstserver": None,
    "mstserver.modelling": None,
    "mstserver.rules": None,
    "mstserver.service": ["running_server", "StartError"],
}
# Users are handed these and never make one. What they may read is tested in test_house_rule.py.
OPAQUE = {"mstserver.modelling.State", *(f"mstserver.rules.{name}" for name in ("Day", "Mission", "Past"))}
NOT_MADE_BY_USERS = {"mstserver.modelling.MissionModel"}
# The Go and TypeScript examples rest on the schema alone, which `buf breaking` holds. The paper's model is
# the reference of our own tests, and reads internal names.
EXAMPLES = (
    "python/*.py cpmpy/fuzzy_equation.py cpmpy/most_teams.py cpmpy/own_objective.py formats/* paper/*.yaml "
    "maintenance/*.csv maintenance/run.sh maintenance/disturbances/*"
)

EXACT = "--engine exact --time-limit 60"
FILES = {
    "order.yaml": "{id: tap, location: N4, service: 5}",
    "hopeless.yaml": "{id: tap, location: N4, qualifications: [none]}",
    "misspelt.yaml": "changes: [cancel_order: {order: N4}]",
    "wrong-routes.yaml": "U2: [N4, N9]",
    "out.yaml": "{at: 2700, changes: [team_out: {team_id: U1}]}",
    "mandatory.yaml": "{network: {locations: [{id: a}]}, orders: [{id: o, location: a, mandatory: true}]}",
}
COMMANDS = [
    "--version",
    "nonsense",
    "backends --json",
    "backends --live --json",
    *(
        f"solve examples/formats/{name} {EXACT} --format {answer}"
        for name, answer in [
            ("mission.yaml", "plan"),
            ("homecare.json", "hhcrsp"),
            ("vroom.json", "vroom"),
            ("depots.vrp", "vrplib"),
            ("sites.vrp", "vrplib"),
            ("windows.vrp", "vrplib"),
        ]
    ),
    "solve mandatory.yaml",
    "solve missing.yaml",
    "check paper.json examples/paper/base-routes.yaml --json",
    "check paper.json wrong-routes.yaml --json",
    "create paper.json --routes examples/paper/base-routes.yaml --json",
    "create paper.json --routes examples/paper/base-routes.yaml",
    "list --json",
    "suggest paper order.yaml --at 10 --width 300 --cycles 1 --limit 1 --json",
    "suggest paper hopeless.yaml --json",
    f"disturb paper examples/paper/n6-moves.yaml {EXACT} --request-id first --expected-revision 1 --json",
    f"disturb paper examples/paper/n11-moves.yaml {EXACT} --json",
    f"disturb paper out.yaml {EXACT} --validate-only --verdict-only --json",
    "disturb paper out.yaml --expected-revision 1",
    "disturb paper misspelt.yaml",
    "watch paper --after 0 --count 3 --json",
    "plan paper --cycle 2 --json",
    "simulate paper --runs 10 --seed 1 --json",
    "report --live paper --last 2 -o paper.html",
    "delete paper --json",
    "plan paper",
    "import examples/maintenance/orders.csv examples/maintenance/teams.csv --id day --speed 22 "
    "--spread 0.85,1,1.4 --date 2027-03-01 --zone Europe/London -o day.json",
    f"create day.json {EXACT} --json",
    f"disturb day examples/maintenance/disturbances/1-gas-leak.yaml --at 2027-03-01T09:05Z {EXACT} --json",
    "export --live day --format csv",
    "export --live day --format geojson",
    "report --live day --format map -o -",
]


def public_names():
    """Each name's dotted path, with what a caller may rely on."""
    found = {}
    for module_name, names in MODULES.items():
        module = import_module(module_name)
        for name in names or module.__all__:
            found |= _described(f"{module_name}.{name}", getattr(module, name))
    return found


def _described(path, value):
    if path in OPAQUE or hasattr(value, "DESCRIPTOR"):
        return {path: {"schema": value.DESCRIPTOR.full_name} if path not in OPAQUE else {}}
    if isinstance(value, str | enum.Enum):
        return {path: {"value": repr(getattr(value, "value", value))}}
    if inspect.isfunction(value):
        kind = [
            test.__name__ for test in (inspect.iscoroutinefunction, inspect.isasyncgenfunction) if test(value)
        ]
        return {path: {"parameters": parameters(value), "kind": kind}}
    if not inspect.isclass(value):
        return {path: {}}
    found = {path: {"bases": [base.__name__ for base in value.__mro__[1:-1] if base.__name__[0] != "_"]}}
    for name in {*vars(value), *vars(value).get("__annotations__", ())}:
        member = getattr(value, name, None)
        special = name.startswith("__") and inspect.isfunction(member)
        if name in ("__init__", "__new__") and (path in NOT_MADE_BY_USERS or issubclass(value, enum.Enum)):
            continue
        if special or not name.startswith("_"):
            # Python writes some special methods itself, with parameters that differ between its versions.
            by_name = not special or name in ("__init__", "__new__")
            found |= _described(f"{path}.{name}", member if by_name else None)
    return found


def parameters(function):
    return [
        f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def command_line():
    """For each subcommand, its positional arguments and its flags."""
    found = {}
    for command in _subparsers(""):
        arguments = found[command] = {}
        for action in _subparsers(command)[command]._actions:
            position = sum(not name.startswith("-") for name in arguments)
            for name in action.option_strings or [f"argument {position + 1}"]:
                arguments[name] = {
                    "takes_a_value": action.nargs != 0,
                    "required": action.required and action.nargs != "*",
                    "choices": list(action.choices or ()),
                }
    return found


def _subparsers(chosen):
    [commands] = [a for a in cli._parser(chosen)._actions if isinstance(a, argparse._SubParsersAction)]
    return commands.choices


def server_variables():
    return {f"MST_{setting.name.upper()}": setting.type.__name__ for setting in fields(Settings)}


def example_digests(examples):
    paths = sorted(path for pattern in EXAMPLES.split() for path in examples.glob(pattern))
    return {path.relative_to(examples).as_posix(): digest(path) for path in paths}


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def answers(examples, commands):
    """Runs the commands in turn against one new server. Gives each one's exit status and the keys printed."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder), running_server(precompile=False) as address:
        Path("examples").symlink_to(examples)
        Path("paper.json").symlink_to(Path(cli.__file__).parents[1] / "demo" / "paper.json")
        for name, text in FILES.items():
            Path(name).write_text(text)
        others = {name: value for name, value in os.environ.items() if not name.startswith("MST_")}
        with mock.patch.dict(os.environ, others | {"MST_SERVER": address}, clear=True):
            return {command: _answer(command) for command in commands}


def _answer(command):
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with redirect_stdout(output), redirect_stderr(io.StringIO()):
        try:
            status = cli.main(shlex.split(command))
        except SystemExit as stop:
            status = stop.code
    text = output.buffer.getvalue().decode("utf-8-sig")
    if "--format csv" in command:
        return {
            "status": status,
            "keys": [f"{n} {name}" for n, name in enumerate(text.split()[0].split(","))],
        }
    if not text.startswith(("{", "[")):
        return {"status": status, "keys": []}
    documents = text.splitlines() if "--json" in command else [text]
    return {"status": status, "keys": sorted({key for each in documents for key in _keys(json.loads(each))})}


def _keys(value, path=""):
    """The path and the JSON type of every leaf."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")
    else:
        yield f"{path}: {type(value).__name__.replace('float', 'number').replace('int', 'number')}"


if __name__ == "__main__":
    here = Path("examples").resolve()
    surface = {
        "names": public_names(),
        "commands": command_line(),
        "variables": server_variables(),
        "examples": example_digests(here),
        "answers": answers(here, COMMANDS),
    }
    # One line for each entry, so that a release's additions can be read as a diff.
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(
            f"  {json.dumps(key)}: {json.dumps(entries[key])}"
            for key in (entries if part == "answers" else sorted(entries))
        )
        + "\n}"
        for part, entries in surface.items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
