"""Options that were given and change nothing. Each gets a warning."""

from collections.abc import Iterator
from dataclasses import replace

from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.run import Run

_OF_METHODS = ("method", "rho", "bundle", "spokes")
_NEVER_USED = {
    "evaluate": ("checkpoint",),
    "evaluate --policy": (*_OF_METHODS, "gap", "reduce", "reduction", "checkpoint"),
    "stress --plan": ("checkpoint", "decisions"),
    "saa": ("decisions",),
    "value": ("decisions", "checkpoint"),
    "reduce": (*_OF_METHODS, "gap", "cvar", "decisions", "checkpoint"),
    "compare": ("decisions", "checkpoint"),
    "sweep": ("decisions",),
    "pareto": ("rho", "bundle", "spokes", "decisions"),
}
_WITH_A_FIXED_PLAN = ("evaluate", "stress --plan")


def note_idle(command: str, problem: Problem, options: Options, run: Run) -> tuple[Problem, Options]:
    """The problem with a warning for each, and the options without a file that is not to be written."""
    usual, reasons = Options(gap=problem.hints.gap), dict(_idle(command, problem, options))
    idle = [name for name in reasons if getattr(options, name) not in (None, getattr(usual, name))]
    noted = with_notes(problem, [f"--{name} has no effect, as {reasons[name]}." for name in idle], run)
    options = replace(options, policy=None) if "policy" in idle else options
    return noted, replace(options, decisions=None) if "decisions" in idle else options


def with_notes(problem: Problem, notes: list[str], run: Run) -> Problem:
    """The problem with these warnings too. The new ones are shown now."""
    for note in notes:
        if note not in problem.hints.warnings:
            run.progress.say(f"Warning: {note}")
    return problem.warned(notes)


def _idle(command: str, problem: Problem, options: Options) -> Iterator[tuple[str, str]]:
    """Each option that would change nothing, with the reason."""
    scenarios = problem.scenarios
    if options.method not in ("auto", "ph", "stock"):
        yield from ((name, "it belongs to --method ph") for name in ("rho", "bundle"))
    if command != "solve":
        yield "policy", "only `solve` saves one"
    is_evaluated = command in _WITH_A_FIXED_PLAN and scenarios.stages == 2 and not options.has_targets
    if is_evaluated:
        yield from ((name, "the plan is given, and each scenario is solved alone") for name in _OF_METHODS)
        if not problem.program.integer[problem.program.stage > 0].any():
            yield "gap", "the recourse is linear, and is solved exactly"
    may_draw = options.samples or options.reduce or options.estimate or problem.hints.choose_scenarios
    if not may_draw and scenarios.can_be_visited and options.method != "nested":
        yield "sampling", "nothing is sampled. Give --samples N too"
        if is_evaluated or options.method in ("extensive", "ph"):  # other methods draw numbers of their own
            yield "seed", "nothing is sampled. Give --samples N too"
    elif command == "solve" and options.sampling and scenarios.stages > 2 and not options.samples:
        from decomp.methods.nested.replications import needs_sampled_branchings

        if not needs_sampled_branchings(scenarios):
            yield "sampling", "nested Benders draws its paths independently"
    yield from ((name, f"`{command}` does not use it") for name in _NEVER_USED.get(command, ()))
