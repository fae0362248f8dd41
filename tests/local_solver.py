"""SciPy's SLSQP as a Pyomo solver. Like Ipopt, it finds a local optimum, ignores integrality and gives no bound."""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.opt import Solution, SolverResults, TerminationCondition
from scipy.optimize import minimize


@pyo.SolverFactory.register("slsqp", doc=__doc__)
class Slsqp:
    def __init__(self, **_):
        self.options = {}

    def available(self, exception_flag=False):
        return True

    def solve(self, model, **_):
        (goal,) = model.component_data_objects(pyo.Objective, active=True)
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        parts = [goal.expr, *(row.body for row in rows)]
        free = list(
            {id(x): x for part in parts for x in identify_variables(part, include_fixed=False)}.values()
        )

        def function(expression, kind=None):
            def at(point, read):
                for variable, number in zip(free, point.tolist(), strict=True):
                    variable.set_value(number, skip_validation=True)
                return read()

            return {
                "type": kind,
                "fun": lambda point: at(point, lambda: pyo.value(expression)),
                "jac": lambda point: at(
                    point, lambda: np.array(differentiate(expression, wrt_list=free), float)
                ),
            }

        limits = [
            function(row.body - row.lb, "eq" if row.equality else "ineq") for row in rows if row.has_lb()
        ]
        limits += [function(row.ub - row.body, "ineq") for row in rows if row.has_ub() and not row.equality]
        cost, start = function(int(goal.sense) * goal.expr), [x.value or 1.0 for x in free]
        settings = {"bounds": [x.bounds for x in free], "constraints": limits, "options": {"ftol": 1e-10}}
        found = minimize(cost["fun"], start, jac=cost["jac"], method="SLSQP", **settings)

        results, solution, symbols = SolverResults(), Solution(), pyo.SymbolMap()
        solved = found.status in (0, 8)  # 8: it can gain no more along its direction
        results.solver.termination_condition = (
            TerminationCondition.optimal if solved else TerminationCondition.infeasible
        )
        results.problem.lower_bound, results.problem.upper_bound = -np.inf, np.inf
        solution.status = "optimal"
        for at, variable in enumerate(free):
            symbols.addSymbol(variable, f"x{at}")
            solution.variable[f"x{at}"] = {"Value": float(found.x[at])}
        results.solution.insert(solution)
        results._smap = symbols
        return results
