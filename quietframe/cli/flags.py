"""Flags that several commands share. Those for denoising come from the ``Options`` model."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, TypeVar, get_args, get_origin

import click

from ..errors import QuietframeError
from ..options import Options

Command = TypeVar("Command", bound=Callable[..., Any])

record_flag = click.option(
    "--record", is_flag=True, help="Also write OUT.record.json, for quietframe verify."
)
json_flag = click.option("--json", "as_json", is_flag=True, help="Print a line of JSON a file.")
processes_flag = click.option(
    "--processes",
    type=click.IntRange(1),
    metavar="N",
    help="Files to work on at once. [default: one a core]",
)


def option_flags(command: Command) -> Command:
    """Add a flag for each option. Values stay text, so that the model alone judges them."""
    for name, field in reversed(Options.model_fields.items()):
        flag, text = "--" + (field.alias or name).replace("_", "-"), field.description
        kinds = list(_kinds(field.annotation))
        if name == "fuse":
            flag = "--fuse/--no-fuse"
            text = "Average still areas over time. [default: on, but off for separate image files]"
        if bool in kinds:
            command = click.option(flag, name, is_flag=True, default=None, help=text)(command)
            continue
        choices = "|".join(kind for kind in kinds if isinstance(kind, str))
        metavar = choices or ("N" if int in kinds else "NUMBER" if float in kinds else "TEXT")
        if field.default is not None:
            text = f"{text} [default: {field.default}]"
        command = click.option(flag, name, metavar=metavar, help=text)(command)
    return command


def adapt_flags(command: click.Command, without: Collection[str], method: str) -> None:
    """For a command that has no use for some options, and a default method of its own."""
    command.params[:] = [flag for flag in command.params if flag.name not in without]
    for flag in command.params:
        if isinstance(flag, click.Option) and flag.name == "method":
            flag.help = f"{Options.model_fields['method'].description} [default: {method}]"


@contextmanager
def as_usage() -> Iterator[None]:
    """What the library refuses within this block is a fault of the command line."""
    try:
        yield
    except QuietframeError as error:
        raise click.UsageError(f"{error.detail} [{error.code}]") from None


def refuse_addresses(*names: str | None) -> None:
    """The message leaves the address out, since it may hold a password."""
    for name in names:
        if found := re.match(r"(?:[\w-]+=)?([a-zA-Z][a-zA-Z0-9+]+)://", name or ""):
            raise click.UsageError(
                f"{found[0]}… is an address, and this command takes files. For a camera or a "
                "stream, see quietframe live --help."
            )


def parse_options(flags: Mapping[str, Any]) -> Options:
    """The options that ``option_flags`` collected."""
    given = {Options.model_fields[name].alias or name: value for name, value in flags.items()}
    with as_usage():
        return Options.parse({name: value for name, value in given.items() if value is not None})


def _kinds(annotation: Any) -> Iterator[Any]:
    """The types and literal values that an annotation allows."""
    origin = get_origin(annotation)
    if origin is Literal:
        yield from get_args(annotation)
    elif origin in (None, tuple):
        yield annotation
    else:
        for member in get_args(annotation):
            yield from _kinds(member)
