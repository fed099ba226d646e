"""The command line: parse, call the library, print. The library is imported late, to keep --help quick."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.version import __version__
from dltm_gpu.base.wording import options_as_flags
from dltm_gpu.cli import signals, terminal
from dltm_gpu.cli.commands.bench import bench
from dltm_gpu.cli.commands.doctor import doctor
from dltm_gpu.cli.commands.fit import fit
from dltm_gpu.cli.commands.networks import convert, generate, info
from dltm_gpu.cli.commands.protect import protect
from dltm_gpu.cli.commands.solve import compare, solve, spread
from dltm_gpu.cli.help import Command

# Help is plain text, since importing Rich's formatter would double its time.
app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (solve, spread, compare, fit, protect, info, convert, generate, bench, doctor):
    app.command(cls=Command)(command)


def _show_version(asked: bool) -> None:
    if asked:
        terminal.show(f"dltm-gpu {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Choose whom to start with, so that something spreads through a network.

    A vertex becomes active once enough of its neighbours are. The seeds are those that are active first.

    \b
      dltm-gpu solve graph.txt --k 400          the 400 seeds that activate most
      dltm-gpu solve graph.txt --coverage 75%   the fewest seeds that activate 75%
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 2 for bad usage or input, 130 when interrupted and 1 for anything else."""
    terminal.tolerate_any_encoding()
    # Collecting among Numba's many objects, as they are imported and at exit, would take half a second.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    try:
        with signals.termination_as_interrupt(), options_as_flags():
            app(arguments, prog_name="dltm-gpu")
    except KeyboardInterrupt:
        sys.exit(signals.INTERRUPTED)
    except Exception as error:
        if os.environ.get("DLTM_DEBUG"):
            raise
        terminal.complain(error)
        sys.exit(2 if isinstance(error, InputError) else 1)
