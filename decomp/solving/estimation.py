"""When a solve is estimated, and what it then takes its options to mean."""

from dataclasses import replace

from decomp.model.options import DEFAULT_ESTIMATED_GAP, Options
from decomp.model.problem import Problem
from decomp.solving.prepare import unreduced_set
from scenarios.errors import InputError


def set_up_estimate(problem: Problem, options: Options) -> tuple[Options, Options | None]:
    """The options to prepare the problem with and, if it is to be estimated, those to estimate it with.

    `--samples` gives the size of the first samples, unless the set is a tree or the model applies it its own way.
    """
    preparing = replace(options, estimate=None, confidence=None)
    choose = problem.hints.choose_scenarios
    if options.estimate and options.reduce:
        raise InputError(
            "--estimate judges a plan on the full set, and --reduce replaces that set. Give one of them."
        )
    is_sampled = bool(options.samples) and not choose and problem.scenarios.stages == 2
    if not options.estimate and (
        options.reduce or is_sampled or unreduced_set(problem, preparing).can_be_visited
    ):
        if options.confidence is not None:
            raise InputError(
                "--confidence is that of an estimate, and this set is visited. Give --estimate too."
            )
        return preparing, None
    _check(problem, options)
    estimating = replace(
        options,
        gap=DEFAULT_ESTIMATED_GAP if options.gap is None else options.gap,
        samples=options.samples if is_sampled else None,
    )
    return replace(preparing, samples=None if is_sampled else options.samples), estimating


def _check(problem: Problem, options: Options) -> None:
    if problem.scenarios.stages > 2 and options.has_targets:
        raise InputError(
            "targets on a tree need its extensive form, so it cannot be estimated. Use --samples N alone."
        )
    if problem.scenarios.stages > 2 and (
        options.method not in ("auto", "nested") or options.rho or options.bundle
    ):
        cause = (
            "--estimate on a tree" if options.estimate else "the tree is too large to visit, and an estimate"
        )
        raise InputError(f"{cause} needs --method nested. For another method, use --samples N alone.")
    if options.policy and problem.scenarios.stages == 2:
        raise InputError(
            "--policy: with two stages, an estimate gives a plan and no policy. Use --json FILE."
        )
    if options.method == "genetic":
        raise InputError(
            "--method genetic proves no bound, and an estimated gap needs one on every sample."
            " Use another method, or --samples N alone."
        )
    if options.gap == 0:
        raise InputError("--gap: samples cannot show a gap of 0. Ask for more, or use --samples N alone.")
