"""`decomp slurm`."""

from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.flags import option

SETTINGS = {"ignore_unknown_options": True}

Words = Annotated[
    list[str],
    typer.Argument(
        metavar="[COMMAND] MODEL [ITS OPTIONS]", help="What to run. The default command is solve."
    ),
]
Ranks = Annotated[int | None, option("-n", "RANKS", "The number of ranks in all.", min=1)]
Nodes = Annotated[int | None, option("--nodes", "N", "The number of machines.", min=1)]
PerNode = Annotated[int | None, option("--ranks-per-node", "N", "The ranks on each machine.", min=1)]
Time = Annotated[str, option("--time", "H:MM:SS", "The wall time of each turn. Default: 1:00:00.")]
Partition = Annotated[str | None, option("--partition", "NAME", "The queue.")]
Account = Annotated[str | None, option("--account", "NAME", "The account to charge.")]
Memory = Annotated[str | None, option("--memory", "SIZE", "Memory for each rank, such as 2G.")]
Name = Annotated[str | None, option("--name", "NAME", "The job's name. Default: the model's.")]
Mpi = Annotated[
    str | None,
    option("--mpi", "TYPE", "srun's --mpi. Default: pmix if Open MPI is found here, or else pmi2."),
]
Requeues = Annotated[int, option("--requeues", "N", "Queue again this often at most. Default: 20.", min=0)]
Out = Annotated[Path | None, option("--out", "FILE", "Write the script there, not to standard output.")]


def command(
    context: typer.Context,
    words: Words,
    ranks: Ranks = None,
    nodes: Nodes = None,
    ranks_per_node: PerNode = None,
    time: Time = "1:00:00",
    partition: Partition = None,
    account: Account = None,
    memory: Memory = None,
    name: Name = None,
    mpi: Mpi = None,
    requeues: Requeues = 20,
    checkpoint: flags.Checkpoint = None,
    out: Out = None,
) -> None:
    """Write a Slurm batch script.

    The job saves before the wall time, queues itself again and resumes.

    Example: decomp slurm solve ripple-million -n 64 --time 4:00:00 --json plan.json --out job.sh
    """
    from decomp.cli.batch import slurm

    script = slurm(*words, **{key: value for key, value in context.params.items() if key != "words"})
    if not out:
        print(script, end="")
