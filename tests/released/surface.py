"""Prints the public surface of the installed termhub, one fact to a line.

A release's list is made once, with that release's own Python, and is never edited:

    /path/to/release/.venv/bin/python tests/released/surface.py > tests/released/VERSION.txt

A line with `requires` is a demand on programs. Any other line is a promise to them.
"""

import contextlib
import importlib
import inspect
import io
import json
import re
import runpy
import subprocess
import sys
import tempfile
import time
import typing
import warnings
from http.client import HTTPConnection
from pathlib import Path
from unittest import mock

import click
import msgspec
from click.testing import CliRunner
from msgspec import inspect as types
from prometheus_client.parser import text_string_to_metric_families

import termhub
from termhub.cli import termhub as cli
from termhub.demo.hub import _sessions as demonstration_sessions

# The other members of these classes are for the models and the hub.
DOCUMENTED = {
    "Terminal": "receive type press take_sent take_printed snapshot scrollback reset",
    "Screen": "lines rows columns cursor status attributes fields lamps locked held_for dot",
}
CONSTRUCTED = ("ConfigError", "ControlCenter", "Field", "Message")
PROTOCOLS = ("__aenter__", "__aexit__", "__aiter__")
MODULES = ("termhub", "termhub.demo.order_entry", "termhub.demo.plot", "termhub.demo.store")
ROUTES = {
    "web": [
        "GET /",
        "POST /api/v1/list",
        "GET /api/v1/screens/till1.png",
        *(f"GET /api/v1/jobs/1.{suffix}" for suffix in ("txt", "raw", "pdf", "png")),
        *(f"POST /console/{name}" for name in ("sign-in", "sign-out", "who")),
        "GET /console/sessions",
        "GET /console/sessions/till1",
        "GET /console/glyphs/2500.png",
    ],
    "metrics": ["GET /health", "GET /metrics"],
}
HUB = """
web.listen = 0
metrics.listen = 0
buses.lab.line = "listen://127.0.0.1:0"
sessions.till = { model = "adm42", line = "bus://lab", count = 2, switches.poll_address = "AA" }
"""
KINDS = {
    types.BoolType: "true or false",
    types.IntType: "an integer",
    types.FloatType: "an integer|a fraction",
    types.StrType: "text",
    types.DictType: "a table",
    types.CollectionType | types.TupleType: "a list",
}


def internal(*names):
    """A private module, which each release may have under another of these names."""
    for name in names[:-1]:
        with contextlib.suppress(ModuleNotFoundError):
            return importlib.import_module(f"termhub.{name}")
    return importlib.import_module(f"termhub.{names[-1]}")


def shown(value):
    return json.dumps(msgspec.to_builtins(value, enc_hook=str, order="deterministic"))


def values(place, kind):
    if isinstance(kind, types.Metadata):
        yield from values(place, kind.type)
    elif isinstance(kind, types.UnionType):
        for member in kind.types:
            yield from values(place, member)
    elif isinstance(kind, types.LiteralType):
        yield from (f"{place} takes {shown(value)}" for value in kind.values)
    for cls, names in KINDS.items():
        if isinstance(kind, cls):
            yield from (f"{place} takes {name}" for name in names.split("|"))
    if isinstance(kind, types.CollectionType):
        yield from values(f"{place}[]", kind.item_type)


def signature(place, function):
    yield place
    if not inspect.isclass(function):
        yield f"{place} is {'async' if inspect.iscoroutinefunction(function) else 'not async'}"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, p in enumerate(parameters, 1):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{place} takes {'*args' if p.kind is p.VAR_POSITIONAL else '**keywords'}"
            continue
        name = f"argument {position}" if p.kind is p.POSITIONAL_ONLY else p.name
        yield f"{place} takes {name}"
        if p.kind is p.POSITIONAL_OR_KEYWORD:
            yield f"{place} takes {name} as argument {position}"
        if p.default is p.empty:
            yield f"{place} requires {name}"
        else:
            yield f"{place} defaults {name} to {p.default!r}"


def python():
    for name in termhub.__all__:
        value, place = getattr(termhub, name), f"python {name}"
        yield place
        if name in CONSTRUCTED or not inspect.isclass(value):
            yield from signature(place, value)
        if not inspect.isclass(value):
            continue
        if issubclass(value, Exception):
            yield from (f"{place} is a {base.__name__}" for base in value.__mro__[1:-3])
            continue
        members = [m for m in (*dir(value), *inspect.get_annotations(value)) if m not in dir(tuple)]
        public = [m for m in members if m in PROTOCOLS or not m.startswith("_")]
        for member in public:
            if member in DOCUMENTED.get(name, member).split():
                yield f"{place}.{member}"
                if inspect.isfunction(found := getattr(value, member, None)) and member[0] != "_":
                    yield from signature(f"{place}.{member}", found)
    yield f"python ConfigError.problems is {termhub.ConfigError(['a', 'b']).problems}"


def modules():
    for name in MODULES:
        with (
            mock.patch("sys.argv", [name, "--help"]),
            contextlib.redirect_stdout(io.StringIO()) as usage,
            contextlib.suppress(SystemExit),
            warnings.catch_warnings(action="ignore"),  # that the module is imported already
        ):
            runpy.run_module(name, run_name="__main__")
        for flag in re.findall(r"^  (?:-\w, )?(--[\w-]+)", usage.getvalue(), re.MULTILINE):
            yield f"module {name} takes {flag}"


def commands(command=cli, place="command termhub"):
    yield place
    context = click.Context(command)
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    for p in command.params:
        names = [f"argument {arguments.index(p) + 1}"] if p in arguments else p.opts
        default = p.to_info_dict()["default"]
        for name in (*names, *p.secondary_opts):
            flag = getattr(p, "is_flag", False)
            yield f"{place} takes {name}{' as a flag' if flag else ''}"
            if p.multiple or p.nargs == -1:
                yield f"{place} takes {name} many times"
            elif not flag and not p.required:
                yield f"{place} defaults {name} to {shown(default)}"
            if p.required:
                yield f"{place} requires {name}"
            for choice in getattr(p.type, "choices", ()):
                yield f"{place} takes {name} {shown(choice)}"
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from commands(command.get_command(context, name), f"{place} {name}")


def configuration():
    schema = internal("config.schema", "hub.config.schema")

    def tables(place, kind):
        if isinstance(kind, types.StructType) and kind.cls.__module__ == schema.__name__:
            yield place, kind
        elif isinstance(kind, types.DictType):
            yield from tables(f"{place}.NAME", kind.value_type)
        for member in getattr(kind, "types", ()):
            yield from tables(place, member)

    def keys(place, table):
        for field in table.fields:
            if field.name in ("name", "path"):  # which the loader fills in
                continue
            yield (key := f"{place}.{field.name}")
            yield from values(key, field.type)
            inner = list(tables(key, field.type))
            if field.required:
                yield f"{place} requires {field.name}"
            elif not inner:
                factory = field.default_factory
                default = field.default if factory is types.NODEFAULT else factory()
                yield f"{key} defaults to {shown(default)}"
            for each in inner:
                yield from keys(*each)

    yield "config"
    for fact in keys("config", types.type_info(schema.Config)):
        yield fact.replace("config.", "config ", 1)


def models():
    for row in CliRunner().invoke(cli, "models").output.splitlines()[1:]:
        name = row.split()[0]
        yield (place := f"model {name}")
        if name == "raw":
            continue
        yield f"{place} has the TERM {row.split()[1]}"
        terminal = termhub.create_terminal(name)
        for field in types.type_info(type(terminal.switches)).fields:
            switch = f"{place} switch {field.name}"
            yield f"{switch} defaults to {shown(getattr(terminal.switches, field.name))}"
            yield from values(switch, field.type)
        for key in terminal.model.keyboard.keys:
            yield from (f"{place} key {keycap}" for keycap in (key.name, *key.aliases))


def operations():
    for name, function in internal("api.registry", "access.control.registry").operations().items():
        yield (place := f"operation {name}")
        yield f"{place} {'streams' if inspect.isasyncgenfunction(function) else 'answers once'}"
        hints = typing.get_type_hints(function)
        for p in list(inspect.signature(function).parameters.values())[1:]:
            yield from values(f"{place} argument {p.name}", types.type_info(hints[p.name]))
            if p.default is p.empty:
                yield f"{place} requires {p.name}"
            else:
                yield f"{place} defaults {p.name} to {shown(p.default)}"


def json_keys(place, value):
    if isinstance(value, list) and value:
        yield from json_keys(f"{place}[]", value[0])
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"{place}.{key}"
            yield from json_keys(f"{place}.{key}", inner)


@contextlib.contextmanager
def running_hub():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "hub.toml")).write_text(HUB)
        serve = [sys.executable, "-m", "termhub", "serve", "-c", path]
        with subprocess.Popen(serve, cwd=folder, stderr=subprocess.PIPE) as hub:
            try:
                client = termhub.connect(path)
                while True:
                    with contextlib.suppress(termhub.TermhubError):
                        client.list()
                        break
                    assert hub.poll() is None, hub.stderr.read()
                    time.sleep(0.02)
                yield client
            finally:
                hub.terminate()


def served():
    """A route that needs a login answers 401 or 403, and one that has gone answers 404."""
    with running_hub() as client:
        if len(client.list()) == 2:
            yield "config sessions.NAME.count"  # which the loader expands
        calls = {"list": {}, "screen": {"session": "till1"}, "bus-list": {}, "reload": {}}
        for name, arguments in calls.items():
            yield from json_keys(f"operation {name} result", client.call(name, **arguments))
        for server, routes in ROUTES.items():
            for route in routes:
                with contextlib.closing(HTTPConnection(client.call("listeners")[server])) as http:
                    http.request(*route.split())
                    response = http.getresponse()
                    body = response.read()
                yield f"route {route} on {server} answers a stranger with {response.status}"
    for family in text_string_to_metric_families(body.decode()):
        for sample in family.samples:
            yield f"metric {sample.name} is a {family.type} with labels {sorted(sample.labels)}"


def demonstration():
    for name, table in demonstration_sessions().items():
        yield f"demonstration session {name} has the model {table['model']}"


def surface():
    parts = (python, modules, commands, configuration, models, operations, served, demonstration)
    return {fact for part in parts for fact in part()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
