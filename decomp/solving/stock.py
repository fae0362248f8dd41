"""A solve by stock mpi-sppy: when a module is handed over, and to which of its methods."""

import io
import sys
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from cluster.world import World
from decomp.core.text import counted
from decomp.model.options import SOLVERS, Options
from decomp.model.problem import Problem
from decomp.model.source import Creator
from decomp.results.reporting import make_result
from decomp.results.result import Result
from decomp.runtime.run import Run
from decomp.solving.denouement import NOT_CALLED, call_denouement, keeping
from scenarios.errors import InputError, located

if TYPE_CHECKING:
    from decomp.methods.stock.outcome import Outcome

_OPTIONS = ("method", "solver", "gap", "time_limit", "rho", "denouement")
_OF_HEDGING = {"default_rho", "max_iterations", "lagrangian", "xhatshuffle", "xhatxbar", "fixer"}
_OF_HEDGING |= {"sep_rho", "coeff_rho", "use_norm_rho_updater", "use_primal_dual_rho_updater"}
_IDLE = (
    "lagrangian_",
    "xhat",
    "add_reversed",
    "abs_gap",
    "max_stalled",
    "bundles_per",
    "time_limit",
    "tee_EF",
)


def is_for_stock(problem: Problem, options: Options) -> bool:
    has_other_solver = options.solver not in SOLVERS and problem.source is not None
    return (
        options.method == "stock"
        or bool(problem.nonlinear)
        or (has_other_solver and options.method == "auto")
    )


def solve_by_stock(problem: Problem, options: Options, run: Run) -> Result:
    """Every rank calls this, and gets the result."""
    if problem.source is None:
        raise InputError(f"{problem.name}: --method stock applies only to mpi-sppy modules and PySP models.")
    if options.method not in ("auto", "stock", "extensive", "ph"):
        raise InputError(f"{problem.name}: {problem.nonlinear} Leave out --method {options.method}.")
    if "table" in problem.loaded_with:
        raise InputError("--table does not apply under stock mpi-sppy.")
    options.refuse_others(_OPTIONS, "under stock mpi-sppy")
    if options.denouement and not problem.source.has_denouement:
        raise InputError(f"{problem.name}: --denouement is given, but there is no scenario_denouement.")
    output = sys.stdout
    with located(problem.name), problem.source.opened(True) as creator:
        result, printed, fault = _solve(problem, creator, options, run)
    output.write(printed * run.world.leads)
    with keeping(result), located(problem.name):
        if fault:
            raise InputError(fault)
    return result


def _solve(problem: Problem, creator: Creator, options: Options, run: Run) -> tuple[Result, str, str]:
    """The result, what the denouement printed, and its fault."""
    from decomp.methods.stock import method
    from decomp.methods.stock.outcome import Outline
    from decomp.methods.wheel.stock import given_options

    given, config = given_options(creator.config), creator.config
    named = config.EF_solver_name or config.solver_name
    if named and options.solver not in (named, SOLVERS[0]):
        raise InputError(f'--solver is "{options.solver}", but mpi-sppy\'s own option names "{named}".')
    gap = config.rel_gap if options.gap is None and "rel_gap" in given else options.gap
    is_hedging = _is_hedging(creator, options, given)
    options = replace(options, method="stock", solver=named or options.solver, gap=gap)
    problem = problem.warned(_warnings(creator, options, given, is_hedging))
    for warning in problem.hints.warnings:
        run.progress.say(f"Warning: {warning}")
    team = method.first_ranks(run.world, len(creator.names) if is_hedging else 1)
    own_run = replace(run, world=team or World())

    def outlined(outline: Outline) -> Run:
        nonlocal problem
        problem = outline.standing_for(problem)
        count, ranks = counted(len(outline.probability), "scenario"), counted(own_run.world.size, "rank")
        run.progress.say(
            f"{problem.name}: {count}; {len(outline.first_stage):,} first-stage variables; {ranks}"
        )
        told = run.progress.in_sense(outline.sign).with_result(
            partial(make_result, problem, options, run=run)
        )
        return replace(own_run, progress=told.by("stock"))

    def work() -> tuple[Result, str, str]:
        outcome = (method.by_hedging if is_hedging else method.by_extensive_form)(
            creator, options, own_run, outlined
        )
        result = make_result(problem, options, "stock", outcome.solution, run)
        endings = own_run.world.everyone(_denouement(creator, outcome, options, own_run))
        return (
            result,
            "".join(text for text, _ in endings),
            next((fault for _, fault in endings if fault), ""),
        )

    if team and not team.leads:
        work()
    return run.world.on_leader(work)


def _is_hedging(creator: Creator, options: Options, given: set[str]) -> bool:
    """The extensive form is the surer way, unless the user or the module has prepared for hedging."""
    is_asked = bool(options.method == "ph" or options.rho)
    if creator.config.EF or options.method == "extensive":
        if is_asked:
            raise InputError(
                "the extensive form is asked for together with hedging or its --rho. Choose one."
            )
        return False
    if is_asked or given & _OF_HEDGING:
        return True
    has = partial(hasattr, creator.module)
    return (has("_rho_setter") or has("hub_and_spoke_dict_callback")) and not has("ef_dict_callback")


def _warnings(creator: Creator, options: Options, given: set[str], is_hedging: bool) -> list[str]:
    from decomp.loading.hooks import Hooks

    how = "progressive hedging" if is_hedging else "extensive form"
    found = [
        f"this is the slow path: stock mpi-sppy's {how}, with {options.solver} on the module's own Pyomo models."
        " A bound rests on that solver's word."
    ]
    found += [
        f"--{name.replace('_', '-')} has no effect."
        for name in sorted(given)
        if name.startswith(_IDLE) and name not in _OF_HEDGING
    ]
    # The other method's hook is not applied, as in mpi-sppy. That must not change the problem.
    hooks = Hooks(creator.module, creator.config, creator.keywords, creator.names, lambda: None)
    return found + hooks.checked_beside(is_hedging)


def _denouement(creator: Creator, outcome: "Outcome", options: Options, run: Run) -> tuple[str, str]:
    """Only the leader's standard output is shown, so what each rank prints is collected."""
    printed = io.StringIO()
    if options.denouement and outcome.solution.objective == float("inf"):
        run.progress.say(f"Warning: {NOT_CALLED}")
    elif options.denouement:
        try:
            call_denouement(creator, run.world.rank, outcome.models().items(), printed)
        except InputError as error:
            return printed.getvalue(), str(error)
    return printed.getvalue(), ""
