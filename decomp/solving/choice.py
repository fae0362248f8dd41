"""The methods that `auto` considers. Sizes say which goes first, and the race says which is faster."""

import math
from typing import NamedTuple

from decomp.core.arrays.program import Program
from decomp.model.form_size import form_bytes, form_seconds, form_size
from decomp.model.options import Options
from decomp.model.problem import Problem

# Nonzeros of the extensive form up to which HiGHS is likely to be done with it sooner than a decomposition.
_TINY = 20_000
_SMALL = 250_000
_HEDGED, _LEAST_TRIAL = 5_000_000, 6.0  # nonzeros of a tree that hedging can take, and seconds
_HANDFUL, _WIDE = 8, 100
_SECOND_TRY = 4
_FEW_CUTS = 10.0
_MOST_BYTES = 2**31  # not the free memory, on which ranks could disagree


class Candidate(NamedTuple):
    """A method in a race.

    Attributes:
        step: what the progress rows call its work.
        least_seconds, bytes: what it will take, going by sizes alone.
        handicap: multiplies a host's time while its bound is behind a rival's.
        trial_seconds: a host whose gap is still wide after so long gives way to `with_hedging`.
    """

    method: str
    step: str = ""
    least_seconds: float = 0.0
    bytes: int = 0
    handicap: float = 1.0
    trial_seconds: float = math.inf


def choose_method(problem: Problem, options: Options, ranks: int) -> tuple[str, str]:
    """The method that goes first, and the reason in a few words."""
    if settled := _settled(problem, options):
        return settled
    count, stages, nonzeros = problem.scenarios.size, problem.scenarios.stages, form_size(problem)[2]
    fits = form_bytes(problem) <= _MOST_BYTES
    if stages > 2:
        if nonzeros <= _SMALL and fits:
            return "extensive", f"the tree is small ({nonzeros:,} nonzeros)"
        return "nested", f"the tree has {stages} stages and is large ({nonzeros:,} nonzeros)"
    if count <= _HANDFUL and fits and _needs_branching(problem.program):
        return "extensive", "a handful of integer scenarios gain little from being split"
    is_linear, width = not problem.program.integer.any(), len(problem.program.first)
    if nonzeros <= _SMALL and (_has_few_cuts(problem) or (is_linear and width > max(count, _WIDE))):
        return (
            "extensive",
            f"the problem is small, and cuts are slow to settle {width:,} first-stage variables",
        )
    if ranks > 1 and count > _HANDFUL:
        return "benders", f"the problem has two stages, and {ranks} ranks can share its scenarios"
    if is_linear and nonzeros <= _TINY:
        return "extensive", f"the problem is linear and tiny ({nonzeros:,} nonzeros)"
    return "benders", "the problem has two stages"


def candidates(problem: Problem, options: Options) -> list[Candidate]:
    """Those that may race: the one that uses the ranks and saves checkpoints, and then its rivals."""
    if settled := _settled(problem, options):
        return [Candidate(settled[0])]
    extensive = Candidate("extensive", "extensive form", form_seconds(problem), form_bytes(problem))
    if problem.scenarios.stages == 2:
        return [Candidate("benders", handicap=_FEW_CUTS if _has_few_cuts(problem) else 1.0), extensive]
    if form_size(problem)[2] > _HEDGED:
        return [Candidate("nested"), extensive]
    if problem.program.integer[problem.program.stage > 0].any():  # cuts may leave a gap
        return with_hedging(extensive)
    return [Candidate("nested", trial_seconds=max(_LEAST_TRIAL, extensive.least_seconds)), extensive]


def with_hedging(*others: Candidate, tried_seconds: float = 0.0) -> list[Candidate]:
    """Hedging needs the ranks, so it can only be the host. Nested Benders may have had a try already."""
    return [Candidate("ph"), Candidate("nested", "nested Benders", _SECOND_TRY * tried_seconds), *others]


def _settled(problem: Problem, options: Options) -> tuple[str, str] | None:
    """Where only one method does what is asked."""
    if options.policy:
        return "nested", "--policy is one of its options"
    if options.estimate and problem.scenarios.stages > 2:
        return "nested", "it alone can sample a tree"
    if options.rho or options.bundle:
        return "ph", f"{'--rho' if options.rho else '--bundle'} is one of its options"
    if options.named_spokes:
        return "benders" if problem.scenarios.stages == 2 else "nested", "--spokes is one of its options"
    if options.has_targets and problem.scenarios.stages > 2:
        return "extensive", "no other method meets targets on a tree"
    if problem.scenarios.size == 1:
        return "extensive", "there is only one scenario"
    if problem.program.objectives and form_bytes(problem) <= _MOST_BYTES:
        return "extensive", "it breaks ties by the further objectives"
    return None


def _has_few_cuts(problem: Problem) -> bool:
    """A pass gives at most one cut a scenario, and a plan needs more cuts than it has variables."""
    return problem.scenarios.size <= _HANDFUL and len(problem.program.first) > _WIDE


def _needs_branching(program: Program) -> bool:
    """With integer recourse, cuts alone close the gap only if the first stage is binary."""
    is_binary = program.integer & (program.upper.base - program.lower.base <= 1)
    return bool(program.integer[program.stage > 0].any() and not is_binary[program.first].all())
