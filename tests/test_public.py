"""What programs are written against. ``public.txt`` may gain lines, and must never lose one."""

import inspect
import json
import typing
from dataclasses import fields, is_dataclass
from pathlib import Path

import click

import quietframe
from quietframe.cli import main
from quietframe.jobs.settings import ServiceSettings
from quietframe.live.settings import LiveSettings
from quietframe.options import Options

HERE = Path(__file__).parent


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else "keyword"
        needed = (
            parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
        )
        if parameter.name != "self":
            yield f"python {name}({parameter.name}) {where}{' required' * needed}"


def python_names():
    for name in quietframe.__all__:
        yield f"python {name}"
        thing = getattr(quietframe, name)
        if inspect.isfunction(thing):
            yield from arguments(name, thing)
        elif is_dataclass(thing) or hasattr(thing, "model_fields"):
            known = [f.name for f in fields(thing)] if is_dataclass(thing) else thing.model_fields
            yield from (f"python {name}.{field}" for field in known)
        else:
            for method, function in inspect.getmembers(thing, inspect.isfunction):
                if method == "__init__" or not method.startswith("_"):
                    yield f"python {name}.{method}"
                    yield from arguments(f"{name}.{method}", function)
    for name, field in Options.model_fields.items():
        yield f"option {name} default {field.default}"
        if typing.get_origin(field.annotation) is typing.Literal:
            yield from (f"option {name}={value}" for value in typing.get_args(field.annotation))
    for name in (*ServiceSettings.model_fields, *LiveSettings.model_fields):
        yield f"setting QUIETFRAME_{name.upper()}"


def flags():
    context = click.Context(main)
    for name in main.list_commands(context):
        for parameter in main.get_command(context, name).params:
            yield from (
                f"command {name} {flag}" for flag in parameter.opts + parameter.secondary_opts
            )


def routes():
    spec = json.loads((HERE.parent / "openapi/openapi.json").read_text())
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            yield f"route {method.upper()} {path}"
            for name in {p["name"] for p in operation.get("parameters", [])} - {
                *Options.model_fields
            }:
                yield f"route {method.upper()} {path} {name}"
    for name, schema in spec["components"]["schemas"].items():
        yield from (f"json {name}.{field}" for field in schema.get("properties", []))


def test_nothing_public_has_gone_and_all_that_is_public_is_pinned():
    present = {*python_names(), *flags(), *routes()}
    pinned = set((HERE / "public.txt").read_text().splitlines())
    assert not pinned - present, "These were promised to users."
    assert not present - pinned, "Add to public.txt:\n" + "\n".join(sorted(present - pinned))
