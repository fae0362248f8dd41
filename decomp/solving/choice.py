"""Which method `auto` takes."""

from decomp.core.arrays.program import Program
from decomp.model.form_size import form_bytes, form_size
from decomp.model.options import Options
from decomp.model.problem import Problem

# Nonzeros of the extensive form up to which HiGHS is done with it sooner than a decomposition would be.
_TINY = 20_000  # it is solved before mpi-sppy is imported
_SMALL_TREE = 250_000
_HANDFUL = 8
_MOST_BYTES = 2**31  # not the free memory, on which ranks could disagree


def choose_method(problem: Problem, options: Options, ranks: int) -> tuple[str, str]:
    """The method, and the reason in a few words."""
    if options.rho or options.bundle:
        return "ph", f"{'--rho' if options.rho else '--bundle'} is one of its options"
    count, stages, nonzeros = problem.scenarios.size, problem.scenarios.stages, form_size(problem)[2]
    if count == 1:
        return "extensive", "there is only one scenario"
    fits = form_bytes(problem) <= _MOST_BYTES
    if problem.program.objectives and fits:
        return "extensive", "it breaks ties by the further objectives"
    if stages > 2:
        if nonzeros <= _SMALL_TREE and fits:
            return "extensive", f"the tree is small ({nonzeros:,} nonzeros)"
        return "ph", f"the tree has {stages} stages and is large ({nonzeros:,} nonzeros)"
    if count <= _HANDFUL and fits and _needs_branching(problem.program):
        return "extensive", "a handful of scenarios with integer recourse gain nothing from being split"
    if ranks > 1 and count > _HANDFUL:
        return "benders", f"the problem has two stages, and {ranks} ranks can share its scenarios"
    if nonzeros <= _TINY and not problem.program.integer.any():
        return "extensive", f"the problem is linear and tiny ({nonzeros:,} nonzeros)"
    return "benders", "the problem has two stages"


def _needs_branching(program: Program) -> bool:
    """With integer recourse, cuts alone close the gap only if the first stage is binary."""
    is_binary = program.integer & (program.upper.base - program.lower.base <= 1)
    return bool(program.integer[program.stage > 0].any() and not is_binary[program.first].all())
