"""The problem that is really solved, once the options have had their say."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from decomp.core.backends.choice import solving_with
from decomp.loading.extensive.origin import origin_of
from decomp.model.objectives import weighted
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.targets import refuse_targets
from decomp.runtime.run import Run
from scenarios.base import ScenarioSet
from scenarios.errors import InputError
from scenarios.groups import Grouped
from scenarios.impossible import with_impossible
from scenarios.sampling import check_scheme, sample

DEFAULT_REDUCTION = "auto"


def prepare(problem: Problem, options: Options, run: Run) -> Problem:
    """Weigh the objectives, sample and reduce. Every rank calls this."""
    if options.estimate or options.confidence is not None:
        flag = "--estimate" if options.estimate else "--confidence"
        raise InputError(
            f"{flag} applies only where one plan is solved for: in solve, sweep, compare and value."
        )
    if options.method == "stock" or options.denouement:
        flag = "--denouement" if options.denouement else "--method stock"
        raise InputError(f"{flag} applies only to solve and sweep.")
    refuse_targets(options)  # those who honour them prepare without them
    prepared = _prepared(problem, options, run)
    if options.cvar and (origin := origin_of(problem)):
        run.progress.say(f"Warning: {(warning := origin.risk_warning())}")
        prepared = prepared.warned([warning])
    if problem.as_released:
        prepared = prepared.replace(as_released=partial(_as_released, problem.as_released, options))
    return prepared


def _as_released(released: Callable[[], Problem], options: Options) -> Problem:
    return _prepared(released(), replace(options, dask=None), Run())


def _prepared(problem: Problem, options: Options, run: Run) -> Problem:
    if options.weights:
        problem = weighted(problem, options.weights)
    full = unreduced_set(problem, options)
    if not options.reduce:
        if options.reduction:
            raise InputError("--reduction chooses how --reduce K works. Give that too.")
        return problem.replace(scenarios=full)
    if problem.hints.choose_scenarios and not isinstance(full, Grouped):
        own = problem.hints.choose_scenarios(options)
        if own.count != full.count:  # the model has its own way to reduce
            return problem.replace(scenarios=own)
    reduced = reduced_set(problem.replace(scenarios=full), options, run)
    return problem.replace(scenarios=with_impossible(reduced, problem.scenarios))


def unreduced_set(problem: Problem, options: Options) -> ScenarioSet:
    """The model's scenarios, or the sample of them that the options ask for."""
    if options.sampling:
        check_scheme(options.sampling)
    if problem.hints.choose_scenarios:
        return problem.hints.choose_scenarios(replace(options, reduce=None))
    if options.samples:
        return sample(problem.scenarios, options.samples, options.seed, options.sampling)
    return problem.scenarios


@solving_with("highs")  # so that the set, and a checkpoint of it, are the same under any solver
def reduced_set(problem: Problem, options: Options, run: Run) -> ScenarioSet:
    """The leader reduces, on Dask. Of a grouped set it keeps some groups.

    If the clock expires first, a plain sample stands in, and its `origin` says so.
    """
    from decomp.evaluation.fixed_plan import stop_when_expired
    from decomp.runtime.endings import Expired
    from decomp.solving.cost_distance import cost_locator
    from decomp.solving.dask_use import using_dask
    from scenarios.reduction import check_reducible, reduce_set

    full, count, method = problem.scenarios, options.reduce or 1, options.reduction or DEFAULT_REDUCTION
    source = full.groups if isinstance(full, Grouped) else full
    check_reducible(source, method)
    kept: ScenarioSet | None = None
    with using_dask(options, run):
        if run.world.leads:
            run.progress.say(f"Reducing the scenarios to {count:,}.")
            locate = cost_locator(problem.program, full, options.seed, run)
            try:
                kept = reduce_set(
                    source, count, method, options.seed, locate=locate, check=stop_when_expired(run)
                )
            except Expired:
                kept = None
    kept = run.world.share(kept) or sample(source, count, options.seed)
    return full.with_groups(kept) if isinstance(full, Grouped) else kept
