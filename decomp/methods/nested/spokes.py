"""`--spokes extensive`: nested Benders as the hub of mpi-sppy's wheel, beside a rank that solves the extensive form."""

from collections.abc import Callable
from dataclasses import replace

from cluster.windows import NO_WINDOWS, has_windows
from decomp.core.solution import Solution
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.bounds import Bounds
from decomp.runtime.recall import Recall
from decomp.runtime.run import Run
from scenarios.errors import InputError


def with_spokes(
    problem: Problem, options: Options, bounds: Bounds, run: Run, hub: Callable[[Run], Solution | None]
) -> Solution | None:
    """Every rank calls this. Without a spoke, all of them are the hub."""
    if not options.named_spokes:
        return hub(run)
    if options.named_spokes != ("extensive",):
        raise InputError("--spokes: nested Benders has one spoke, extensive.")
    if options.estimate or options.policy or options.decisions:
        raise InputError(
            "--spokes: the extensive form gives nested Benders no estimate, policy or decisions."
        )
    if run.world.size == 1 or not has_windows(run.world):
        run.progress.say(NO_WINDOWS if run.world.size > 1 else "The spoke needs a rank of its own.")
        return hub(run)
    from decomp.methods.benders.spokes.wheel_run import run_wheel

    with Recall(run.world) as recall:
        clock = run.clock.until(recall.is_called)
        if run.world.leads:
            clock = clock.with_pulse(lambda: recall.call() if bounds.is_closed else None)
        found = run_wheel(
            problem, options, ["extensive"], bounds, replace(run, clock=clock), hub, lambda: None
        )
    return run.world.share(found)
