"""What the targets of an extensive form cost at the margin."""

from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.core.linear import SolverError
from decomp.core.proving import solve_linear
from decomp.core.tolerances import LENIENT
from decomp.model.extensive_form import ExtensiveForm
from scenarios.base import Floats


def target_prices(form: ExtensiveForm, point: Floats, duals: Floats | None, clock: Clock) -> Floats:
    """The rise in cost for each unit less of excess, with integers held fixed. NaN where there is none.

    `duals` are those of a linear form, whose costs had its `cost_weight`.
    """
    assert form.excess is not None
    lp, count = form.lp, len(form.excess.names)
    is_movable = np.ones(count, dtype=bool)
    if lp.integer is not None and lp.is_mixed_integer:
        lower, upper = (np.where(lp.integer, point, own) for own in (lp.lower, lp.upper))
        held = replace(lp, cost=lp.cost * form.cost_weight, lower=lower, upper=upper, leniency=LENIENT)
        try:
            proof = solve_linear(held, clock)
            duals = None if proof.point is None else proof.duals
        except SolverError:
            duals = None
        is_movable = abs(lp.matrix[-count:]) @ ~lp.integer > 0
    if duals is None:
        return np.full(count, np.nan)
    return np.where(is_movable, np.maximum(-duals[-count:], 0.0), np.nan)
