"""The parser, with every command of `decomp.cli.commands`."""

import importlib
import inspect
import pkgutil
from typing import Annotated

import typer

from decomp.cli import commands, flags, spelling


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

    `decomp COMMAND --help` gives a command's options.

    Example: decomp solve tire -n 2
    """


def application() -> typer.Typer:
    app = typer.Typer(
        cls=spelling.Commands,
        callback=_overview,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        has_model = "model" in module.command.__annotations__
        settings = getattr(module, "SETTINGS", flags.WITH_MODULE_OPTIONS if has_model else None)
        # The parser leaves a paragraph after \b unwrapped, so an example can be copied whole.
        text = inspect.cleandoc(module.command.__doc__).replace("Example:", "\b\nExample:")
        app.command(found.name, cls=spelling.Command, help=text, context_settings=settings)(module.command)
    return app
