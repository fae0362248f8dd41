"""Which method `auto` takes."""

from decomp.options import Options
from decomp.problem import Problem


def choose_method(problem: Problem, options: Options, ranks: int) -> tuple[str, str]:
    """The method, and the reason in a few words."""
    if problem.scenarios.stages > 2:
        return "extensive", "the problem has more than two stages"
    return "benders", "the problem has two stages"
