"""One solve, from a model to a result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from cluster.launch import call_on_ranks
from cluster.threads import one_thread
from decomp.core.arrays.program import Units
from decomp.core.backends.choice import using_solver
from decomp.core.solution import Solution, is_conflict
from decomp.core.text import counted, scenario_count
from decomp.core.tolerances import GAP_AMOUNT
from decomp.evaluation.audit import audit
from decomp.evaluation.decisions import write_recourse
from decomp.evaluation.risk import Risk, solve_with_risk
from decomp.loading.extensive.origin import is_pyomo_model, origin_of
from decomp.loading.load import Model, load
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.ranges import coefficient_ranges, range_warnings
from decomp.model.sure_recourse import brought_forward
from decomp.model.targets import check_targets, with_targets
from decomp.model.units import finer, scaled_problem, shared_units, unscaled
from decomp.results.reporting import make_result
from decomp.results.result import Result
from decomp.runtime.checkpoints import checkpointing
from decomp.runtime.run import Run
from decomp.solving.dask_use import using_dask
from decomp.solving.denouement import solve_with_denouement
from decomp.solving.estimation import set_up_estimate
from decomp.solving.explaining import explained
from decomp.solving.full_set import evaluate_on_full_set
from decomp.solving.given_table import with_table
from decomp.solving.idle_options import note_idle
from decomp.solving.marginal import Duals, check_duals, with_marginal_values
from decomp.solving.prepare import prepare, unreduced_set
from decomp.solving.reach import explain_unreachable
from decomp.solving.running import run_method
from decomp.solving.stock import is_for_stock, solve_by_stock
from decomp.solving.whole_solution import set_variables, write_solution
from scenarios.base import Flags
from scenarios.errors import InputError, located

T = TypeVar("T")

_STRICTER = 2.0**8


def solve(
    model: Model,
    *,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    first_stage: Any = None,
    table: Any = None,
    duals: Duals = None,
    ranks: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> Result:
    """Find the best plan, as `decomp solve` does.

    Args:
        model: a `Problem`, a function that returns one, the name of a bundled instance, or the path of a model file.
        set: overrides of the data, such as `{"supplier.Europe.evaluate_plan": 58}`.
        scenarios, arguments: the scenario count and the own options of an mpi-sppy module.
        first_stage: for an extensive form, its first-stage variables or patterns of their names. `model` is then
            an MPS or LP file, or a Pyomo model, whose variables get the solution's values.
        table: a file or a DataFrame of scenarios to use in place of the model's own.
        duals: True for the result's data frame of marginal values, or a file to write them to. False also
            leaves out the dearest `limits`, which a small model with words for them gets unasked.
        ranks: start this many MPI ranks. Without it, use those of the surrounding `mpirun`, or one.
        verbose: show progress on standard error.
        options: the command's other options, such as `method`, `gap`, `time_limit`, `samples` and `estimate`.

    Raises:
        InputError: for bad input. An infeasible or unbounded problem is a result with that status.
    """
    chosen = Options.of(options)
    if is_pyomo_model(model):  # it stays in this process
        problem = load(model, set=set, scenarios=scenarios, arguments=arguments, first_stage=first_stage)
        result = solve(problem, table=table, duals=duals, ranks=ranks, verbose=verbose, **options)
        set_variables(model, problem, result)
        return result

    def job() -> Result:
        run = Run.start(chosen.time_limit, verbose)
        stock = chosen.method == "stock"
        problem = load(
            model, set=set, scenarios=scenarios, arguments=arguments, first_stage=first_stage, stock=stock
        )
        problem = with_table(problem, table)
        return explained(problem, chosen, run, solve_problem(problem, chosen, run, duals))

    return on_ranks(ranks, job)


def on_ranks(ranks: int | None, job: Callable[[], T]) -> T:
    """Run a job here, or on new ranks if more than one is asked for."""
    if ranks is not None and ranks < 1:
        raise InputError(f"ranks: must be 1 or more, not {ranks}.")
    return call_on_ranks(ranks, partial(on_ranks, None, job)) if ranks and ranks > 1 else job()


def solve_problem(problem: Problem, options: Options, run: Run, duals: Duals = False) -> Result:
    """Solve a loaded problem. Every rank of the run calls this, and every rank gets the result."""
    if options.decisions and origin_of(problem):
        result = solve_problem(problem, replace(options, decisions=None), run, duals)
        run.world.on_leader(partial(write_solution, options.decisions, problem, result))
        return replace(result, options=result.options | {"decisions": options.decisions})
    options = replace(options, gap=problem.hints.gap) if options.gap is None else options
    if (options.has_targets or duals) and (is_for_stock(problem, options) or problem.quadratic):
        flag = "--duals" if duals else "--at-least" if options.at_least else "--at-most"
        raise InputError(f"{problem.name}: {flag} needs a linear model, and a method other than stock.")
    if is_for_stock(problem, options):
        return solve_by_stock(problem, options, run)
    if options.denouement:
        return solve_with_denouement(problem, options, run, partial(solve_problem, duals=duals))
    for warning in problem.hints.warnings:
        run.progress.say(f"Warning: {warning}")
    Risk.of(options)  # a bad value is refused before any work
    if problem.quadratic:
        from decomp.solving.quadratic import solve_quadratic

        return solve_quadratic(problem, options, run, find_solution)
    problem, options = note_idle("solve", problem, options, run)
    check_targets(problem.program, options)
    with using_solver(options.solver, run.world), using_dask(options, run), located(problem.name):
        preparing, estimating = set_up_estimate(problem, options)
        prepared, full_set = _with_range_warnings(prepare(problem, with_targets(preparing, []), run), run), {}
        check_duals(prepared, duals, run)
        if estimating:
            shown = replace(estimating, samples=options.samples)
            told = run.progress.with_result(partial(make_result, prepared, shown, run=run))
            method, solution = find_estimate(prepared, estimating, replace(run, progress=told))
            result = make_result(prepared, shown, method, solution, run)
            return with_marginal_values(result, prepared, shown, solution, duals or False, run)
        with checkpointing(run, prepared, options, "solve") as kept:
            told = kept.progress.with_result(partial(make_result, prepared, options, run=run))
            method, solution = find_solution(prepared, options, replace(kept, progress=told))
            told.by(method).solution_so_far(solution)
        if options.reduce and solution.plan is not None and prepared.scenarios.stages == 2:
            full = unreduced_set(problem, options)
            if full.origin != prepared.scenarios.origin:
                full_set = evaluate_on_full_set(prepared, full, solution.plan, options, run, find_solution)
                solution.solves += full_set.get("subproblem_solves", 0)
        result = replace(make_result(prepared, options, method, solution, run), full_set=full_set)
        return with_marginal_values(result, prepared, options, solution, duals, run)


def _with_range_warnings(problem: Problem, run: Run) -> Problem:
    found = run.world.on_leader(lambda: range_warnings(coefficient_ranges(problem)))
    for warning in found:
        run.progress.say(f"Warning: {warning}")
    return problem.replace(hints=replace(problem.hints, warnings=(*problem.hints.warnings, *found)))


def find_estimate(problem: Problem, options: Options, run: Run) -> tuple[str, Solution]:
    """As `find_solution`, from growing samples."""
    from decomp.estimating.method import estimate

    run.progress.say(
        f"{problem.name}: {scenario_count(problem.scenarios.count)};"
        f" {counted(run.world.size, 'rank')}. Sampling them until the gap is within {options.target:g}"
        f" at {100 * options.level:g}% confidence."
    )
    if problem.scenarios.stages > 2:
        with checkpointing(run, problem, options, "solve", estimate=True) as kept:
            return find_solution(problem, replace(options, estimate=True), kept)
    with checkpointing(run, problem, options, "solve", method=options.method, estimate=True) as kept:
        return estimate(problem, options, kept, find_solution)


def find_solution(problem: Problem, options: Options, run: Run) -> tuple[str, Solution]:
    """Run a method on a problem as it stands. Returns the method's name too, as `auto` chooses one."""
    if problem.program.units:  # it is one of many samples, which share their units and their warm start
        units = replace(problem.program, units=None).unit
        method, solution = _run_method(problem, options, run)
    elif _may_move_recourse(problem, options) and (early := brought_forward(problem.program)):
        restate = partial(_with_plan_cut, problem.program.stage[early.first] == 0)
        method, solution = find_solution(problem.replace(program=early), options, run.through(restate))
        return method, restate(solution)
    else:
        with one_thread():
            units = shared_units(problem.program, problem.scenarios, run.world)
        method, solution = _solve_in(units, problem, options, run)
    if run.world.share(solution.lacks_precision and not run.clock.expired()):
        run.progress.say(f"Solving again with stricter tolerances, as {solution.message}.")
        stricter, alone = finer(units, problem.program, _STRICTER), replace(run, checkpoint=None)
        alone = alone.through(partial(_better, solution))
        _, second = _solve_in(stricter, problem, replace(options, method=method), alone)
        # The files that were written last are the second run's.
        solution = second if options.decisions or second.has_policy else _better(solution, second)
    return method, solution


def _may_move_recourse(problem: Problem, options: Options) -> bool:
    """Where nothing but the plan and its cost depends on the stage of a variable."""
    scenarios, is_written = problem.scenarios, options.decisions or options.policy
    is_plain = scenarios.stages == 2 and scenarios.total_probability == 1 and not problem.program.objectives
    return is_plain and not is_written and not options.has_targets and options.method != "genetic"


def _with_plan_cut(kept: Flags, solution: Solution) -> Solution:
    return replace(solution, plan=None if solution.plan is None else solution.plan[kept])


def _better(first: Solution, second: Solution) -> Solution:
    """Of two runs on one problem. Each run's plan is also a check on the other's bound."""
    has_plan = first.objective < math.inf
    if second.status in ("infeasible", "unbounded"):
        return first if has_plan and second.status == "infeasible" else second
    best, other = (
        (first, second) if (first.gap, first.objective) < (second.gap, second.objective) else (second, first)
    )
    money = first.noise / GAP_AMOUNT
    if is_conflict(best.bound / money, other.objective / money):
        best = other
    return replace(best, solves=first.solves + second.solves)


def _solve_in(units: Units, problem: Problem, options: Options, run: Run) -> tuple[str, Solution]:
    scaled, risk = scaled_problem(problem, units), Risk.of(options)
    run = run.through(lambda solution: unscaled(solution, scaled.program))
    method, solution = (
        solve_with_risk(scaled, risk, options, run, _run_method)
        if risk
        else _run_method(scaled, options, run)
    )
    return method, unscaled(solution, scaled.program)


def _run_method(problem: Problem, options: Options, run: Run) -> tuple[str, Solution]:
    program = problem.program
    run.progress.say(
        f"{problem.name}: {scenario_count(problem.scenarios.count)}, each of"
        f" {len(program.column_names):,} variables"
        f" ({len(program.first):,} first-stage, {program.integer.sum():,} integer)"
        f" and {len(program.row_names):,} constraints; {counted(run.world.size, 'rank')}"
    )
    run = replace(run, progress=run.progress.in_sense(program.sign * program.unit.cost))
    with one_thread():
        method, solution = run_method(problem, options, run)
        if solution.status == "infeasible" and options.has_targets:
            explain_unreachable(problem, options, solution, run, run_method)
        if solution.status == "optimal":
            if run.world.leads:
                audit(problem, solution, run.clock, options.has_targets)
            solution = run.world.share(solution)
        # These methods keep no scenario's decisions, so the plan's recourse is found again.
        is_wanted = options.decisions and method in ("benders", "genetic") and run.world.leads
        if (
            is_wanted
            and not options.has_targets
            and solution.plan is not None
            and solution.objective < float("inf")
        ):
            write_recourse(str(options.decisions), problem, solution.plan)
    return method, solution
