"""A Pyomo solver, and how much of what it says can be believed."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from pyomo.core import Constraint, Objective, SOSConstraint, Var, value
from pyomo.core.expr import identify_variables
from pyomo.environ import SolverFactory

from cluster.clock import Clock
from decomp.methods.stock.curvature import Shape
from scenarios.errors import InputError

# These prove their bounds on any model that they accept. Any other may stop at a local optimum.
_GLOBAL = ("gurobi", "scip", "baron", "couenne", "maingo", "highs", "glpk", "cbc", "mosek")
_SECONDS = {"highs": "time_limit", "gurobi": "TimeLimit", "cplex": "timelimit", "xpress": "maxtime"}
_SECONDS |= {
    "ipopt": "max_cpu_time",
    "cbc": "sec",
    "glpk": "tmlim",
    "scip": "limits/time",
    "baron": "MaxTime",
}
_GAP = {"highs": "mip_rel_gap", "gurobi": "mipgap", "cplex": "mipgap", "xpress": "miprelstop", "cbc": "ratio"}
_GAP |= {"glpk": "mipgap", "scip": "limits/gap"}
_SOLVED = ("optimal", "locallyOptimal", "globallyOptimal")

_FEASIBLE, _INTEGRAL = 2e-6, 1e-5  # about twice the usual tolerances of solvers
# An interior-point method stops short of the optimum by a share of it, and by an amount for each bound and limit.
_SHORT_SHARE, _SHORT_AMOUNT = 1e-7, 1e-8


class Answer(NamedTuple):
    """As if the model minimised. `value` is that of a point which was checked, and `word` is the solver's own.

    `proven` is "infeasible" or "unbounded" if the solver can be believed in that.
    """

    word: str
    value: float = math.inf
    bound: float = -math.inf
    proven: str = ""


def is_available(name: str) -> bool:
    return name in SolverFactory and bool(SolverFactory(name).available(exception_flag=False))


class PyomoSolver:
    """`given` are the user's own options for it."""

    def __init__(self, name: str, given: Mapping[str, Any], gap: float, clock: Clock) -> None:
        self.name, self._given, self._gap, self._clock = name, given, gap, clock
        self._words = name.split("_")
        self.solves = 0
        if not is_available(name):
            cause = "is not installed, or not on the PATH" if name in SolverFactory else "is unknown to Pyomo"
            raise InputError(f'--solver: the solver "{name}" {cause}.')

    def check_takes(self, shape: Shape) -> None:
        if "highs" not in self._words:
            return
        if fault := shape.nonlinear or shape.doubt:
            raise InputError(
                f"{fault} is not linear, and HiGHS cannot solve it. Name a Pyomo solver that can, as with"
                " --solver ipopt."
            )
        if shape.is_quadratic and shape.is_discrete:
            raise InputError(
                "under stock mpi-sppy, HiGHS takes no quadratic objective with integer variables. Leave out"
                " --method stock, or name another --solver."
            )

    def is_trusted(self, shape: Shape) -> bool:
        return not shape.doubt or any(word in _GLOBAL for word in self._words)

    def options(self, shape: Shape) -> dict[str, Any]:
        own: dict[str, Any] = {"output_flag": False} if "highs" in self._words else {}
        for word in self._words:
            if word in _SECONDS and math.isfinite(seconds := self._clock.remaining):
                own[_SECONDS[word]] = max(math.ceil(seconds), 1)
            if word in _GAP and (shape.is_discrete or shape.doubt):
                own[_GAP[word]] = self._gap
        return own | dict(self._given)

    def solve(self, plugin: Any, model: Any, shape: Shape) -> Answer:
        plugin.options.update(self.options(shape))
        if "persistent" in self._words:
            plugin.set_instance(model)
        results = plugin.solve(model, load_solutions=False)
        if has_point := len(results.solution) > 0 and str(results.solver.status) != "error":
            results.solver.status = "ok"  # else Pyomo warns, and the point is checked anyway
            model.solutions.load_from(results)
        return self.judged(results, has_point, model, shape)

    def judged(self, results: Any, has_point: bool, model: Any, shape: Shape) -> Answer:
        self.solves += 1
        word, is_trusted = str(results.solver.termination_condition), self.is_trusted(shape)
        if word in ("infeasible", "unbounded"):
            is_sure = is_trusted if word == "infeasible" else not (shape.nonlinear or shape.doubt)
            return Answer(word, proven=word * is_sure)
        goal = next(model.component_data_objects(Objective, active=True, descend_into=True))
        sign, cost = int(goal.sense), math.inf
        if has_point and (fault := self._fault(model, word in _SOLVED)):
            word = f"{word}, at a point that breaks {fault}"
        elif has_point:
            cost = sign * value(goal)
        claimed = results.problem.lower_bound if sign > 0 else results.problem.upper_bound
        is_claimed = isinstance(claimed, int | float) and math.isfinite(claimed)
        if is_trusted and is_claimed and (word in _SOLVED or (shape.is_discrete and word == "maxTimeLimit")):
            return Answer(word, cost, min(sign * claimed, cost))
        if word in _SOLVED and not shape.doubt and not shape.is_discrete and cost < math.inf:
            return Answer(word, cost, cost - _SHORT_SHARE * abs(cost) - _SHORT_AMOUNT * shape.sides)
        return Answer(word, cost)

    def _fault(self, model: Any, is_solved: bool) -> str:
        """What the model's values break. Integers are rounded first, and unused variables get a value."""
        rows = list(model.component_data_objects(Constraint, active=True, descend_into=True))
        for variable in model.component_data_objects(Var, descend_into=True):
            if variable.fixed:
                continue
            own = variable.value or 0.0
            if variable.is_integer() and abs(own - round(own)) > _INTEGRAL and not variable.stale:
                if is_solved:
                    raise InputError(
                        f'--solver {self.name} ignores that "{variable.name}" is integer. Name one that does not.'
                    )
                return f'the integrality of "{variable.name}"'
            variable.set_value(within_domain(variable, own), skip_validation=True)
        for ordered in model.component_data_objects(SOSConstraint, active=True, descend_into=True):
            members = sorted(ordered.get_items(), key=lambda item: item[1])
            used = [at for at, (variable, _) in enumerate(members) if abs(variable.value) > _INTEGRAL]
            if used and used[-1] - used[0] >= ordered.level:
                return f'"{ordered.name}"'
        return next((f'"{row.name}"' for row in rows if not is_met(row)), "")


def within_domain(variable: Any, number: float) -> float:
    low, high = variable.bounds
    number = min(max(number, -math.inf if low is None else low), math.inf if high is None else high)
    return float(round(number) if variable.is_integer() else number)


def is_met(row: Any) -> bool:
    try:
        body = float(value(row.body, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return False
    miss = max(-math.inf if row.lb is None else row.lb - body, -math.inf if row.ub is None else body - row.ub)
    if miss <= _FEASIBLE * max(1.0, abs(body)):
        return True
    return miss <= _FEASIBLE * max((abs(own.value) for own in identify_variables(row.body)), default=0.0)
