"""Gives a run the checkpoint that its options ask for."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.checkpoints.identity import ADVICE, fingerprint, identity
from decomp.runtime.checkpoints.store import Folder
from decomp.runtime.run import Run
from scenarios.errors import InputError


@contextmanager
def checkpointing(
    run: Run, problem: Problem, options: Options, command: str, **settings: Any
) -> Iterator[Run]:
    """`run`, with a checkpoint on its leader if the options name a folder. Every rank enters.

    `settings` are the command's own options that a resumed run must repeat.
    """
    if options.reduce and any(run.world.everyone(run.clock.expired())):
        # The reduction may have been cut short, and then this is not the problem that a later job solves.
        run, options = replace(run, checkpoint=None), replace(options, checkpoint=None)
    if options.checkpoint is None:
        yield run
        return
    folder = Path(options.checkpoint)
    opened: list[Folder] = []

    def released() -> str | None:
        try:
            return fingerprint(problem.as_released()) if problem.as_released else None
        except InputError:  # that release refused this input, and so made no checkpoint of it
            return None

    def take_folder() -> None:
        checkpoint = stack.enter_context(
            Folder(folder, identity(problem, options, command, settings), released)
        )
        if checkpoint.method and options.method not in ("auto", checkpoint.method):
            raise InputError(f"{folder}: this checkpoint was made by --method {checkpoint.method}. {ADVICE}")
        if checkpoint.load_untrusted() is not None:
            run.progress.say(f"Resuming from the checkpoint in {folder}.")
        if not checkpoint.is_trusted:
            run.progress.say(
                "An earlier release wrote it, so its plans are evaluated again and its bounds proven anew."
            )
        opened.append(checkpoint)

    with ExitStack() as stack:
        run.world.on_leader(take_folder)
        yield replace(run, checkpoint=opened[0] if opened else None)
    if opened and opened[0].saves:
        run.progress.say(
            f"Checkpoints saved in {folder}: {opened[0].saves:,}, which took {opened[0].seconds:.2f} s."
        )


def lasting_method(run: Run, method: str) -> str:
    """The method that wrote the run's checkpoint, or else `method`. Every rank calls this.

    What `auto` chooses may depend on the number of ranks, which a resumed run may change.
    """
    if run.checkpoint:
        method = run.checkpoint.method = run.checkpoint.method or method
    return run.world.share(method)
