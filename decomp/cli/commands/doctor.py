"""`decomp doctor`."""

import typer

from decomp.cli.process import INTERNAL_ERROR
from decomp.cli.session import Session
from decomp.cli.sharing import shares


@shares("ranks", "json")
def command(context: typer.Context) -> int:
    """Check the MPI set-up.

    It shows the library, launcher, hosts, threads and versions, and tries each kind of message.

    Example: srun decomp doctor
    """
    session = Session(context)
    from decomp.tools.diagnosis import diagnosis_lines, examine

    found = examine(session.run.world)
    session.finish(found, diagnosis_lines(found))
    return INTERNAL_ERROR if found.faults else 0
