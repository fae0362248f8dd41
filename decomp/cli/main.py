"""The entry point: finds the commands, and turns errors into one message and an exit status."""

import importlib
import os
import pkgutil
import sys
import traceback
from typing import Annotated

import typer

from cluster.failure import Failure
from cluster.launch import LaunchError, use_one_thread
from cluster.world import World
from decomp.cli import commands
from decomp.cli.session import BAD_INPUT, INTERNAL_ERROR, STOPPED


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"ripple-decomp {metadata.version('ripple-decomp')}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Solve stochastic programs with very large scenario sets, to a proven gap.

    Example: decomp solve tire -n 2
    """


def application() -> typer.Typer:
    app = typer.Typer(
        callback=_overview,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        app.command(found.name, context_settings=getattr(module, "SETTINGS", None))(module.command)
    return app


def main() -> None:
    use_one_thread()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    world = World.current()
    failure = Failure(world)
    if not world.leads:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    try:
        status = application()(sys.argv[1:] or ["--help"], prog_name="decomp", standalone_mode=False)
    except (Exception, KeyboardInterrupt) as error:
        message, status = explain(error)
        status = failure.end(lambda: print(message, file=sys.stderr), status)
    sys.exit(status or 0)


def explain(error: BaseException) -> tuple[str, int]:
    """The message and exit status for an error."""
    from decomp.highs import SolverError
    from scenarios.errors import InputError

    if isinstance(error, InputError | LaunchError):
        return str(error), BAD_INPUT
    if hasattr(error, "format_message"):  # the parser's own complaint
        return f"decomp: {error.format_message()}", BAD_INPUT
    if isinstance(error, SolverError):
        return f"{error}.", INTERNAL_ERROR
    if isinstance(error, KeyboardInterrupt | typer.Abort):
        return "Interrupted.", STOPPED
    return "".join(traceback.format_exception(error)).rstrip(), INTERNAL_ERROR
