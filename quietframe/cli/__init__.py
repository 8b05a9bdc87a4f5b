"""The ``quietframe`` command. Each subcommand is a module that loads only when it is run."""

import atexit
import gc
from importlib import import_module

import click

from .. import __version__

# Name: the module that holds its `command`, and its line in `quietframe --help`.
_COMMANDS = {
    "denoise": ("quietframe.cli.denoise", "Clean files, folders or a pipe."),
    "watch": ("quietframe.cli.watch", "Clean what a camera uploads into a folder."),
    "still": ("quietframe.cli.still", "Make the best picture from a clip or several images."),
    "verify": ("quietframe.cli.verify", "Check an output against its record."),
    "live": ("quietframe.cli.live", "Clean live cameras, and serve their streams."),
    "compare": ("quietframe.cli.compare", "Measure an image against its reference."),
    "evaluate": ("quietframe.cli.evaluate", "Test denoisers on your images, with a report."),
    "score": ("quietframe.cli.score", "Judge how good images look, with no reference."),
    "serve": ("quietframe_service.command", "Run the HTTP service, with workers and Redis."),
    "worker": ("quietframe_worker.command", "Run workers for a service's Redis."),
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(_COMMANDS[cmd_name][0]).command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in _COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> object:
        from ..errors import Misuse, QuietframeError, as_error
        from ..text import printable

        try:
            return super().invoke(ctx)
        except Misuse as error:
            raise click.UsageError(printable(error)) from None
        except click.UsageError as error:
            # Without its context, it is shown without the usage lines.
            raise click.UsageError(printable(error.format_message())) from None
        except BrokenPipeError:
            raise  # Click ends quietly.
        except (QuietframeError, OSError, MemoryError) as cause:
            fault = as_error(cause)
            raise click.ClickException(printable(f"{fault.detail} [{fault.code}]")) from None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="quietframe")
def main() -> None:
    """Denoise camera frames with no tuning."""
    # The collector's last passes over Numba's objects would take a tenth of a short run.
    atexit.register(gc.freeze)
