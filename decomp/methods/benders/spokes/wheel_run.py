"""One spin of the wheel: what the hub's leader and each spoke's rank do with their messages."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from cluster.resources import free_bytes
from cluster.world import World
from decomp.core.solution import Solution
from decomp.core.text import counted
from decomp.methods.benders.spokes.kinds import TITLES, job_of, needed_bytes
from decomp.methods.wheel.lshaped import BendersHub, BendersSpoke, Sizes, spin_benders
from decomp.model.listed import listed
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.bounds import Bounds
from decomp.runtime.findings import Finding
from decomp.runtime.run import Run
from decomp.runtime.sideline import Failure, Sideline

_TRADE_EVERY = 0.05
_NAP_SECONDS = 0.002  # the hub may be able to read a spoke's window only while that calls MPI
_RESERVE_BYTES = 2**27


def run_wheel(
    problem: Problem,
    options: Options,
    kinds: list[str],
    bounds: Bounds,
    run: Run,
    lead: Callable[[Run], Solution | None],
    on_gain: Callable[[], None],
) -> Solution | None:
    """The last ranks are the spokes, and the others `lead`. Only the leader's answer counts."""
    solves, excuse, solution, gains = 0, "", None, Counter[tuple[str, bool]]()

    def in_hub(hub: BendersHub, world: World) -> None:
        nonlocal solution
        due = 0.0

        def trade() -> None:
            nonlocal due
            if (now := time.monotonic()) > due:
                due = now + _TRADE_EVERY
                for found in hub.trade(Finding("hub", bounds.trusted_bound, bounds.objective, bounds.plan)):
                    if bounds.take(found):
                        gains[found.source, found.plan is not None] += 1
                        on_gain()

        solution = lead(
            replace(run, world=world, clock=run.clock.with_pulse(trade) if world.leads else run.clock)
        )

    def in_spoke(spoke: BendersSpoke, number: int) -> None:
        nonlocal solves, excuse
        solves, excuse = _relay(spoke, kinds[number], problem, options, run)

    sizes = Sizes(len(problem.program.first), problem.scenarios.size, len(problem.program.metrics.names))
    spin_benders(run.world, sizes, [TITLES[kind] for kind in kinds], in_hub, in_spoke)
    for kind, (own_solves, own_excuse) in zip(
        kinds, run.world.everyone((solves, excuse))[-len(kinds) :], strict=True
    ):
        plans, raised = (gains[TITLES[kind], is_plan] for is_plan in (True, False))
        run.progress.say(
            f"The {TITLES[kind]} gave {counted(plans, 'better plan')} and {counted(raised, 'better bound')}."
        )
        if own_excuse:
            run.progress.say(f"Warning: the {TITLES[kind]} stopped early, as {own_excuse}.")
        if solution:
            solution.solves += own_solves
    return solution


def _relay(spoke: BendersSpoke, kind: str, problem: Problem, options: Options, run: Run) -> tuple[int, str]:
    """The work is done in a process of its own, so this rank always answers, and can stop it at once.

    Returns the solves that it made, and why it stopped early, if it did.
    """
    found, excuse, sideline = Finding(), "", None
    try:
        if needed_bytes(kind, problem) > free_bytes():
            excuse = "it would not fit in memory"
        else:
            sideline = Sideline(job_of(kind, listed(problem), options), math.inf, forks=False)
    except OSError as error:
        excuse = f"its process cannot be started ({error})"
    try:
        while not spoke.got_kill_signal():
            spoke.stay_in_touch(_TRADE_EVERY, _NAP_SECONDS)
            if sideline is None or excuse:
                continue
            if news := spoke.hear():
                sideline.tell(news)
            for message in sideline.hear():
                if isinstance(message, Failure):
                    excuse = message.cause
                elif message.summary is not None or message.plan is None:  # not the hub's own plan
                    found = found.updated(message)
            spoke.report(found)
            if free_bytes() < _RESERVE_BYTES:
                excuse = "memory ran short"
                sideline.end()
    finally:
        if sideline:
            sideline.end()
    return found.solves, excuse
