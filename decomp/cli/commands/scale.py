"""`decomp scale`."""

from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import MODEL, shares

Over = Annotated[
    str,
    flags.option(
        "--over",
        "WHAT",
        "scenarios (the default); ranks; weak, with --samples for each rank; a generated size, such as regions,"
        " suppliers, centres or customers; or a key of the data.",
    ),
]
Values = Annotated[str | None, flags.option("--values", "A,B,...", "The counts to try.")]
# Not `ranks`: the study starts those of each run itself.
Each = Annotated[int | None, flags.option("-n", "RANKS", "The ranks of each run, or the most to try.", min=1)]


@shares(*MODEL, "method", "solver", "gap", "time_limit", "json", "csv", "report", "quiet", "verbose")
def command(
    context: typer.Context, over: Over = "scenarios", values: Values = None, each: Each = None
) -> int:
    """Measure how time and memory grow with scenarios, size or ranks.

    Example: decomp scale ripple-25k --over ranks --values 1,2 --report scaling.html
    """
    session = Session(context)
    from cluster.errors import LaunchError
    from decomp.cli.summaries.scaling import scaling_lines
    from decomp.tools.scaling.study import study
    from decomp.tools.scaling.trial import Trial

    if each and session.run.world.size > 1:
        raise LaunchError("-n: this is already an MPI job. Drop -n to use its ranks.")
    base = Trial(session.model, *session.source(), session.options, each or session.run.world.size)
    result = study(base, over, _counts(values), session.run)
    return session.finish(result, scaling_lines(result))


def _counts(text: str | None) -> list[int] | None:
    from scenarios.errors import InputError

    words = [] if text is None else [word.strip() for word in text.split(",")]
    for word in words:
        if not (word.isdecimal() and word.isascii() and len(word) < 19):
            raise InputError(f'--values: "{word}" is not a whole number. Write them as in 100,1000,10000.')
    return [int(word) for word in words] or None
