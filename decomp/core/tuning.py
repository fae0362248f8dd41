"""What may be asked of any solver."""

import math
from dataclasses import dataclass

from decomp.core.tolerances import SOLVER


@dataclass(frozen=True)
class Tuning:
    """How to solve a linear program, or the relaxation of a mixed-integer one.

    Attributes:
        presolve: it discards the basis, so a program that is solved again and again does without.
        rescale: whether the solver may scale rows and columns its own way.
        simplex: `dual`, `primal`, or `either`, to suit what has changed since the last solve.
    """

    presolve: bool = True
    tolerance: float = SOLVER
    rescale: bool = True
    simplex: str = "dual"


COLD, WARM = Tuning(), Tuning(presolve=False)


@dataclass(frozen=True)
class Branching:
    """How to solve a mixed-integer program. It is solved once either gap is met.

    Attributes:
        cutoff: only solutions below this are of interest.
        needs_bound: without it a feasible point that looks good will do, and only infeasibility is proven.
        is_small: leaves out the heuristics that cost more than the search they save on small programs.
    """

    relative_gap: float = 0.0
    absolute_gap: float = 0.0
    nodes: int | None = None
    cutoff: float = math.inf
    is_small: bool = True
    presolve: bool = True
    tolerance: float = SOLVER
    needs_bound: bool = True
