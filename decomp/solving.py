"""One solve, from a model to a result."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from cluster.launch import call_on_ranks
from decomp.checkpoints import checkpointing, lasting_method
from decomp.choice import choose_method
from decomp.cost_unit import in_ordinary_units
from decomp.dask_use import using_dask
from decomp.decisions import write_recourse
from decomp.full_set import price_on_whole
from decomp.given_table import with_table
from decomp.loading.load import load
from decomp.options import Options
from decomp.prepare import prepare, unreduced_set
from decomp.problem import Problem
from decomp.reporting import make_result
from decomp.result import Result
from decomp.risk import Risk, solve_with_risk
from decomp.run import Run
from decomp.core.solution import Solution
from decomp.text import counted
from scenarios.errors import InputError, located

T = TypeVar("T")
Model = Problem | str | Path

_RESUMABLE = ("benders", "ph")


def solve(
    model: Model,
    *,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    table: str | Path | None = None,
    ranks: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> Result:
    """Find the best plan, as `decomp solve` does.

    Args:
        model: a `Problem`, the name of a bundled instance, or the path of a model file.
        set: overrides of the data, such as `{"supplier.Europe.price": 58}`.
        scenarios, arguments: the scenario count and the own options of an mpi-sppy module.
        table: a file of scenarios to use in place of the model's own.
        ranks: start this many MPI ranks. Without it, use those of the surrounding `mpirun`, or one.
        verbose: show progress on standard error.
        options: the command's other options, such as `method`, `gap`, `time_limit` and `samples`.

    Raises:
        InputError: for bad input. An infeasible or unbounded problem is a result with that status.
    """
    chosen = Options.of(options)

    def job() -> Result:
        run = Run.start(chosen.time_limit, verbose)
        problem = load(model, set=set, scenarios=scenarios, arguments=arguments)
        return solve_problem(with_table(problem, table), chosen, run)

    return on_ranks(ranks, job)


def on_ranks(ranks: int | None, job: Callable[[], T]) -> T:
    """Run a job here, or on new ranks if more than one is asked for."""
    if ranks is not None and ranks < 1:
        raise InputError(f"ranks: must be 1 or more, not {ranks}.")
    return call_on_ranks(ranks, partial(on_ranks, None, job)) if ranks and ranks > 1 else job()


def solve_problem(problem: Problem, options: Options, run: Run) -> Result:
    """Solve a loaded problem. Every rank of the run calls this, and every rank gets the result."""
    options = replace(options, gap=problem.hints.gap) if options.gap is None else options
    for warning in problem.hints.warnings:
        run.progress.say(f"Warning: {warning}")
    Risk.of(options)  # a bad value is refused before any work
    with using_dask(options, run), located(problem.name):
        prepared, full_set = prepare(problem, options, run), {}
        with checkpointing(run, prepared, options, "solve") as kept:
            method, solution = find_solution(prepared, options, kept)
        if options.reduce and solution.plan is not None and prepared.scenarios.stages == 2:
            whole = unreduced_set(problem, options)
            if whole.origin != prepared.scenarios.origin:
                full_set = price_on_whole(prepared, whole, solution.plan, options, run)
                solution.solves += full_set.get("subproblem_solves", 0)
    return replace(make_result(prepared, options, method, solution, run), full_set=full_set)


def find_solution(problem: Problem, options: Options, run: Run) -> tuple[str, Solution]:
    """Run a method on a problem as it stands. Returns the method's name too, as `auto` chooses one."""
    if risk := Risk.of(options):
        return solve_with_risk(problem, risk, options, run, find_solution)
    program, method = problem.program, options.method
    run.progress.say(
        f"{problem.name}: {counted(problem.scenarios.size, 'scenario')}, each of"
        f" {len(program.column_names):,} variables"
        f" ({len(program.first):,} first-stage, {program.integer.sum():,} integer)"
        f" and {len(program.row_names):,} constraints; {counted(run.world.size, 'rank')}"
    )
    if method == "auto":
        method, reason = choose_method(problem, options, run.world.size)
        if (earlier := lasting_method(run, method)) != method:
            method, reason = earlier, "the checkpoint was made by it"
        run.progress.say(f"Method: {method}, as {reason}.")
    if run.checkpoint:
        run.checkpoint.method = method
        if method not in _RESUMABLE:
            run.progress.say(f"Warning: the {method} method saves no progress; benders and ph do.")
            run.checkpoint.save({})  # which still ties the folder to this problem
            run = replace(run, checkpoint=None)
    # Each method is a package with a `method.solve`, imported only when it is used.
    solver = importlib.import_module(f"decomp.{method}.method").solve
    with threadpool_limits(1):
        solution = in_ordinary_units(solver, problem, options, run)
        # These methods keep no scenario's decisions, so the plan's recourse is found again.
        is_wanted = options.decisions and method in ("benders", "genetic") and run.world.leads
        if is_wanted and solution.plan is not None and solution.objective < float("inf"):
            write_recourse(str(options.decisions), problem, solution.plan)
    return method, solution
