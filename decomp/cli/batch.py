"""The batch script for a command line. A mistake in the line shows now, and not after hours in the queue."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

from cluster.slurm import BatchJob, usual_protocol
from decomp.cli.application import application
from decomp.loading.load import locate
from decomp.model.options import Options
from scenarios.errors import InputError, suggestion
from scenarios.files import write_text


def slurm(
    *words: str | Path,
    out: str | Path | None = None,
    checkpoint: str | Path | None = None,
    name: str | None = None,
    mpi: str | None = None,
    **job: Any,
) -> str:
    """The script that `decomp slurm` writes: `slurm("solve", "tire", "--json", "plan.json", ranks=64)`.

    Args:
        words: the command line to run, without `decomp`. The default command is solve.
        out: also write the script there.
        checkpoint, name, mpi: as the command's options.
        job: its other options: `ranks`, `nodes`, `ranks_per_node`, `time`, `partition`, `account`, `memory`
            and `requeues`.
    """
    line, given = _checked(list(map(str, words)))
    name = name or re.sub(r"[^A-Za-z0-9]+", "-", Path(given["model"]).stem).strip("-")[:60] or "decomp"
    if not given["checkpoint"]:
        line.insert(1, f"--checkpoint={checkpoint or f'{name}-{line[0]}.checkpoint'}")
    batch = BatchJob(name=name, mpi=mpi or usual_protocol(), **job)
    script = batch.script([sys.executable, "-P", "-m", "decomp", *line], Path.cwd())
    if out:
        write_text(Path(out), script)
    return script


def _checked(words: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    """The whole command line, and its options as the command will read them."""
    group: Any = typer.main.get_command(application())
    commands = group.commands
    resumable = [
        name
        for name, found in commands.items()
        if {"model", "checkpoint"} <= {parameter.name for parameter in found.params}
    ]
    if len(words) > 1 and words[0] not in commands and not any(word.startswith("-") for word in words[:2]):
        raise InputError(f'slurm: unknown command "{words[0]}".{suggestion(words[0], resumable)}')
    line = list(words) if words and words[0] in commands else ["solve", *words]
    if line[0] not in resumable:
        raise InputError(f"slurm: `{line[0]}` keeps no checkpoint. Choose from: {', '.join(resumable)}.")
    root = typer.Context(group, info_name="decomp")
    parent = typer.Context(commands["slurm"], root, "slurm")
    try:
        given = commands[line[0]].make_context(line[0], line[1:], parent=parent).params
    except Exception as error:
        if hasattr(error, "format_message"):  # the parser's own complaint
            raise InputError(f"slurm: {error.format_message()}") from None
        raise
    if given["ranks"]:
        raise InputError("slurm: srun starts the ranks. Put -n before the `--`.")
    locate(given["model"])
    Options.of(
        {name: given[name] for name in ("method", "solver", "gap", "time_limit", "samples") if name in given}
    )
    return line, given
