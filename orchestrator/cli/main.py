"""The ``pvbench`` command: its subcommands, and how failures become exit statuses."""

import atexit
import errno
import gc
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from orchestrator.defaults import GC_THRESHOLD
from orchestrator.shadowing import our_packages
from orchestrator.terminal import prepare_streams, say
from pvcore import InputError, PvbenchError, __version__

# Each is the function `command` of the module of that name in orchestrator.cli.
COMMANDS = (
    "run",
    "tune",
    "report",
    "ui",
    "sync",
    "export",
    "fit",
    "module",
    "bound",
    "verify",
    "audit",
    "list",
    "new",
    "check",
)

app = typer.Typer(
    help="Compare optimizers on photovoltaic parameter extraction, and fit measured I-V curves.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in COMMANDS:
    _command = import_module(f"orchestrator.cli.{_name}").command
    # Without short_help, the list of commands cuts a summary off where the line ends.
    app.command(_name, short_help=(_command.__doc__ or "").partition("\n")[0])(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pvbench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exit with 0 when done, 1 if something failed, 2 for bad input and 130 if interrupted."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)  # Or Python would collect every object before it ends.
    prepare_streams()
    try:
        with our_packages():  # PYTHONPATH may hold the user's own, as under `ray job submit`.
            app(prog_name="pvbench")
    except PvbenchError as error:
        say(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        if error.errno is None:
            raise
        place = f"{error.filename}: " if error.filename else ""
        say(f"error: {place}{os.strerror(error.errno)}")
        sys.exit(1 if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else 2)
    except KeyboardInterrupt:
        sys.exit(130)
