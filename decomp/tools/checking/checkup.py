"""One check, from a model to its findings."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from cluster.threads import one_thread
from decomp.core.linear import SolverError
from decomp.core.text import preformatted
from decomp.evaluation.infeasibility import explain_infeasible
from decomp.loading.load import load
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.ranges import Range, coefficient_ranges, range_warnings
from decomp.model.units import scaled_problem
from decomp.results.result import Row, Stored
from decomp.runtime.run import Run
from decomp.solving.choice import choose_method
from decomp.solving.given_table import with_table
from decomp.solving.prepare import prepare
from decomp.tools.checking.estimate import Estimate, estimate_time
from decomp.tools.checking.sizes import StageSize, is_visitable, stage_sizes
from decomp.tools.checking.trials import sampled_branches, solve_alone, with_drawn_paths
from scenarios.base import count_in_words
from scenarios.errors import InputError, located

_TRIAL_SAMPLES = 1000
_LARGEST_COUNT = 10**300  # readers of JSON take a larger number for infinity


@dataclass(frozen=True, kw_only=True, repr=False)
class Checkup(Stored):
    """What a problem is like. Its rows are the `stages`.

    Attributes:
        status: `valid`, which does not prove that there is a solution; `infeasible` if a scenario shows it.
        scenarios: their count; None if a distribution is continuous, or past 1e300.
        scenario_set: how the set was sampled, or the table that it is from.
        ranges: by kind of number, over at most 1,000 scenarios.
        samples: for a set of two stages too large to visit, the sample size that `method` and `estimate` assume.
        method, reason: what `auto` would choose on so many `ranks`, and why.
        estimate: None if there is nothing to solve, or no scenario could be timed.
    """

    command = "check"

    status: Literal["valid", "infeasible"]
    message: str
    model: str
    sense: Literal["min", "max"]
    scenarios: int | None
    scenarios_in_words: str
    scenario_set: str
    stages: list[StageSize]
    ranges: dict[str, Range]
    samples: int | None
    ranks: int
    method: str
    reason: str
    estimate: Estimate | None
    warnings: list[str]
    digest: str

    def table(self) -> list[Row]:
        return [asdict(stage) for stage in self.stages]

    def _repr_html_(self) -> str:
        from decomp.tools.checking.summary import checkup_lines

        return preformatted(checkup_lines(self))


def check(
    model: Problem | str | Path,
    *,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    table: Any = None,
    samples: int | None = None,
    seed: int = 0,
    sampling: str | None = None,
    ranks: int = 1,
) -> Checkup:
    """Validate a model and size it up without solving it, as `decomp check` does.

    The arguments are those of `solve`, but no ranks are started: `ranks` is how many the estimate is for.
    """
    options = Options(samples=samples, seed=seed, sampling=sampling)
    if ranks < 1:
        raise InputError(f"ranks: must be 1 or more, not {ranks}.")
    problem = load(model, set=set, scenarios=scenarios, arguments=arguments)
    return check_problem(with_table(problem, table), options, ranks)


def check_problem(given: Problem, options: Options, ranks: int) -> Checkup:
    """Check a loaded problem, in this process alone."""
    with located(given.name), one_thread():
        problem = prepare(given, options, Run())
        ranges = coefficient_ranges(problem)
        warnings = [*problem.hints.warnings, *range_warnings(ranges)]
        warnings += problem.hints.cautions({}) if problem.hints.cautions else []
        is_sampled_tree = problem.scenarios.stages > 2 and not is_visitable(problem)
        samples = None if is_sampled_tree or is_visitable(problem) else _TRIAL_SAMPLES
        tried = prepare(given, replace(options, samples=samples), Run()) if samples else problem
        method, reason = choose_method(tried, replace(options, estimate=is_sampled_tree), ranks)
        message, estimate = "", None
        try:
            message, estimate = _try(scaled_problem(tried), method, ranks)
        except SolverError as error:
            warnings.append(f"a trial on one scenario failed: {error}.")
    count = problem.scenarios.count
    return Checkup(
        status="infeasible" if message else "valid",
        message=message,
        model=problem.name,
        sense="min" if problem.program.sign > 0 else "max",
        scenarios=int(count) if count and count <= _LARGEST_COUNT else None,
        scenarios_in_words=count_in_words(count) if count else "endlessly many",
        scenario_set=problem.scenarios.origin,
        stages=stage_sizes(problem),
        ranges=ranges,
        samples=samples,
        ranks=ranks,
        method=method,
        reason=reason,
        estimate=estimate,
        warnings=warnings,
        digest=problem.digest,
    )


def _try(problem: Problem, method: str, ranks: int) -> tuple[str, Estimate | None]:
    """Why the problem is infeasible, if a scenario shows that; or else the estimate."""
    branches = None
    if not is_visitable(problem):
        branches, problem = sampled_branches(problem), with_drawn_paths(problem)
    alone = solve_alone(problem)
    if alone.infeasible is not None:
        return explain_infeasible(problem, [alone.infeasible]), None
    return "", estimate_time(problem, method, ranks, alone, branches)
