"""`decomp slurm`."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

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
    """Write a batch script that saves before the wall time, queues itself again and resumes.

    Example: decomp slurm solve ripple-million -n 64 --time 4:00:00 --json plan.json --out job.sh
    """
    from cluster.slurm import BatchJob, usual_protocol
    from scenarios.files import write_text

    words, given = _checked(context, words)
    name = name or re.sub(r"[^A-Za-z0-9]+", "-", Path(given["model"]).stem).strip("-")[:60] or "decomp"
    if not given["checkpoint"]:
        words.insert(1, f"--checkpoint={checkpoint or f'{name}-{words[0]}.checkpoint'}")
    job = BatchJob(
        name=name,
        ranks=ranks,
        nodes=nodes,
        ranks_per_node=ranks_per_node,
        time=time,
        partition=partition,
        account=account,
        memory=memory,
        mpi=mpi or usual_protocol(),
        requeues=requeues,
    )
    script = job.script([sys.executable, "-P", "-m", "decomp", *words], Path.cwd())
    if out:
        write_text(out, script)
    else:
        print(script, end="")


def _checked(context: Any, words: list[str]) -> tuple[list[str], dict[str, Any]]:
    """The whole command line and its options. A mistake shows now, and not after hours in the queue."""
    from decomp.loading.load import locate
    from scenarios.errors import InputError

    commands = context.parent.command.commands
    resumable = [
        name
        for name, found in commands.items()
        if {"model", "checkpoint"} <= {parameter.name for parameter in found.params}
    ]
    words = list(words) if words[0] in commands else ["solve", *words]
    if words[0] not in resumable:
        raise InputError(f"slurm: `{words[0]}` keeps no checkpoint. Choose from: {', '.join(resumable)}.")
    given = commands[words[0]].make_context(words[0], words[1:], parent=context.parent).params
    if given["ranks"]:
        raise InputError("slurm: srun starts the ranks. Put -n before the `--`.")
    locate(given["model"])
    return words, given
