"""Every tolerance of the engine, each with its reason.

A *share* is relative to the sizes of the terms in question, so it means the same in any units. An *amount* is in
the scaled units of `decomp.core.equilibration`, where a usual quantity is about `USUAL` and a usual cost about 1.
"""

# Sizes.

USUAL = 64.0
"""The size of a usual quantity. Here a solver's absolute 1e-7 is about `FEASIBLE` of it."""
NO_LIMIT = 1e20
"""An upper limit of this or more, or a lower one of minus this or less, stands for none, as in MPS files."""
ENDLESS = 1e30
"""Stands for infinity where that must be multiplied by zero."""
STEEPEST = 1e9
"""The largest cost that we make up ourselves. Beside more, a solver loses the ordinary ones."""
STEEP = 2.0**16
"""A cost or slope above this is a penalty: times a rounding error, it makes a difference that shows."""

# What a proof rests on. The manual's page of guarantees lists these.

ROUNDING = 2.0**-48
"""The share of its terms by which a computed sum may be off. It is taken off every bound."""
FEASIBLE = 1e-9
"""The share of a row's own terms by which a feasible point may miss it."""
FEASIBLE_BY_INTEGERS = 1e-13
"""The same for the terms of integer variables. These are exact, and a big M must not widen the tolerance."""
NEGLIGIBLE = 1e-9
"""The amount by which a row may be missed even if all its terms are zero."""
REDUCED_COST = 1e-11
"""A reduced cost below this share of its column's own terms is rounding, and counts as zero."""
DESCENT = 1e-10
"""The share of its cost's terms that a ray must gain to prove a program unbounded."""
GAP_SHARE, GAP_AMOUNT = 1e-11, 1e-9
"""Bounds this close are equal: the margins for rounding in a long proof add up to about as much."""
CONFLICT_SHARE, CONFLICT_AMOUNT = 1e-7, 1e-6
"""A feasible value may undercut a true bound by this, as its point uses `FEASIBLE`. More is a failed proof."""

# Multiples of `FEASIBLE` and `NEGLIGIBLE` for special rows.

STRICT = 0.01
"""For a feasibility cut: the plan that meets it must pass in the subproblem that it came from."""
LENIENT = 100.0
"""For a plan that the user gives, which may have come from another solver."""
TYPED_PLAN = 1e-6
"""The share by which such a plan may miss a first-stage rule, and ten times as much an integer."""

# When an answer is good enough. These can weaken a bound or cost time, and never make one false.

TIGHT = 1e-10
"""A linear program is solved once its value and bound are within this share, or this amount."""
SMALL_DUAL = 1e-12
"""A dual below this amount is a solver's noise. Any duals give a valid bound, so it is dropped."""
SMALL_SLOPE = 1e-14
"""A cut's slope in a costless variable is what cancelling left, below this share of a usual one."""
DUST = 1e-8
"""A variable with a `STEEP` cost that is this amount off its cheaper bound is tried at that bound."""
ROUND_NUMBER = 1e-12
"""A plan's value within this share of a number of nine digits is tried as that number."""
INTEGRAL = 1e-9
"""A value this near an integer is tried as that integer."""
SAME_PLAN = 1e-7
"""Plans that differ by less than this share of their usual size are one plan to a search."""
ACTIVE = 1e-6
"""A cut with less slack than this share of a usual cost is in use, and is kept."""
BOX_ROOM = 1e-6
"""The share by which a box of plans, or a cutoff, is widened so that it surely holds the best plan."""
ENDLESS_GAIN = 1e-7
"""The share of a usual cost that a direction of usual length must gain to count as endless descent."""
DISAGREEMENT_GAIN = 1e-5
"""What prices of size 1 must cost the scenarios to prove that they can agree on no plan."""
SCORE_AMOUNT, SCORE_SHARE = 1e-6, 1e-8
"""On a Pareto front, scores that need not be integers are equal within these."""
HOLDING_ROOM = (0.0, 1e-9, 1e-7)
"""An objective held exactly at its optimum can look infeasible to a solver. These shares of room follow."""

# What solvers are asked for.

SOLVER, SOLVER_PRECISE = 1e-7, 1e-9
"""HiGHS's own absolute tolerance, and the one for master problems."""
SMALLEST_ENTRY = 1e-12
"""HiGHS drops a matrix entry of this or less. Answers are checked against the matrix that still has it."""
PIVOT, INVERSE_ZERO = 1e-7, 1e-13
"""The compiled simplex method's least pivot, and what counts as zero in its inverse."""
PIVOT_SLACK = NEGLIGIBLE / 2
"""The amount by which it lets a basic variable pass its limit."""
PIVOT_DUAL_NOISE, PIVOT_DUAL_SLACK = 1e-11, 1e-9
"""The reduced costs that it takes for zero in a ratio test, and in placing a variable at a limit."""
PERTURBATION = 1e-9
"""The least amount by which the sparse method shifts a cost, to break ties. It ends on the true costs."""
SINGULAR, PIVOT_DRIFT = 1e-10, 1e-8
"""The least pivot in its factors, and the share by which two ways to a pivot may differ before it factors again."""

# Where a mixed-integer solver's word is in doubt.

BIG_M = 2.0**20
"""An integer variable's coefficient above this lets a real quantity through a solver's integrality tolerance."""
WIDE_RANGE = 2.0**30
"""Costs or coefficients that span more than this are more than a solver's tolerances can tell apart."""
SMALLEST_COST = 2.0**-10
"""Costs are lifted until the least is this, which a solver cannot take for zero."""
RARE = 1e-4
"""A scenario below this share of the likeliest one's probability is solved again on its own scale."""
