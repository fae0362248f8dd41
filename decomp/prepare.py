"""The problem that is really solved, once the options have had their say."""

from decomp.options import Options
from decomp.problem import Problem
from decomp.run import Run
from scenarios.sampling import Sample


def prepare(problem: Problem, options: Options, run: Run) -> Problem:
    if problem.hints.choose_scenarios:
        return problem.replace(scenarios=problem.hints.choose_scenarios(options))
    if options.samples:
        return problem.replace(scenarios=Sample(problem.scenarios, options.samples, options.seed))
    return problem
