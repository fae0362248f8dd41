"""Stock mpi-sppy with HiGHS. Arguments: PROBLEM.pickle GAP lshaped|ph OPTIMUM.

Progressive hedging needs three ranks: the hub, a Lagrangian spoke and a spoke that tries plans.
"""

import sys
from typing import Any

import numpy as np
import pyomo.environ as pyo
from mpisppy.scenario_tree import ScenarioNode
from pyomo.core.expr import LinearExpression

from benchmarks.peers.given import Given, report

GIVEN = Given.read(sys.argv[1])
NAMES = [f"scen{scenario}" for scenario in range(len(GIVEN.data))]


def node_names() -> list[list[str]]:
    """Each scenario's path from the root to its leaf, as mpi-sppy names it."""
    paths, children = [], dict[str, dict[int, int]]()
    for scenario, nodes in enumerate(GIVEN.nodes.tolist()):
        path = ["ROOT"]
        for node in (*nodes[1:], scenario):
            known = children.setdefault(path[-1], {})
            path.append(f"{path[-1]}_{known.setdefault(node, len(known))}")
        paths.append(path)
    return paths


PATHS = node_names()
MASS: dict[str, float] = {}
for path, probability in zip(PATHS, GIVEN.probability, strict=True):
    for node in path:
        MASS[node] = MASS.get(node, 0.0) + probability


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def scenario_creator(name: str) -> Any:
    scenario, model = int(name[4:]), pyo.ConcreteModel(name)
    cost, lower, upper, row_lower, row_upper, entries, offset = GIVEN.numbers(scenario)
    model.v = pyo.Var(
        range(len(cost)),
        domain=lambda _, j: pyo.Integers if GIVEN.integer[j] else pyo.Reals,
        bounds=lambda _, j: (finite(lower[j]), finite(upper[j])),
    )
    variables = list(model.v.values())

    def linear(values: Any, columns: Any) -> Any:
        return LinearExpression(linear_coefs=values.tolist(), linear_vars=[variables[j] for j in columns])

    matrix, model.rows = GIVEN.matrix(entries), pyo.ConstraintList()
    for i, (start, stop) in enumerate(zip(matrix.indptr, matrix.indptr[1:], strict=False)):
        body = linear(matrix.data[start:stop], matrix.indices[start:stop])
        if stop > start and (np.isfinite(row_lower[i]) or np.isfinite(row_upper[i])):
            is_equation = row_lower[i] == row_upper[i]
            model.rows.add(
                body == row_lower[i] if is_equation else (finite(row_lower[i]), body, finite(row_upper[i]))
            )
    stages = [np.flatnonzero(GIVEN.stage == stage) for stage in range(GIVEN.nodes.shape[1])]
    model.cost = pyo.Objective(expr=linear(cost, range(len(cost))) + float(offset[0]))
    path = PATHS[scenario]
    model._mpisppy_probability = float(GIVEN.probability[scenario])
    model._mpisppy_node_list = [
        ScenarioNode(
            *(path[stage], MASS[path[stage]] / MASS[path[max(stage - 1, 0)]], stage + 1),
            *(linear(cost[columns], columns), [variables[j] for j in columns], model),
            parent_name=path[stage - 1] if stage else None,
        )
        for stage, columns in enumerate(stages)
    ]
    return model


def lshaped(gap: float, optimum: float) -> None:
    from mpisppy.opt.lshaped import LShapedMethod

    # It stops when no scenario's cut is violated by `tol`, which proves the gap.
    options = {"root_solver": "highs", "sp_solver": "highs", "max_iter": 10_000, "verbose": False}
    method = LShapedMethod(options | {"tol": gap * abs(optimum) / len(NAMES)}, NAMES, scenario_creator)
    method.lshaped_algorithm()
    report(True, method._LShaped_bound)


def hedging(gap: float) -> None:
    from mpisppy.spin_the_wheel import WheelSpinner
    from mpisppy.utils import cfg_vanilla, config

    cfg = config.Config()
    for group in ("popular", "ph", "two_sided", "lagrangian", "xhatshuffle", "sep_rho"):
        getattr(cfg, f"{group}_args")()
    cfg.solver_name, cfg.max_solver_threads, cfg.max_iterations = "highs", 1, 10_000
    cfg.default_rho, cfg.rel_gap, cfg.sep_rho = 1.0, gap, True
    cfg.linearize_proximal_terms = bool(GIVEN.integer.any())  # HiGHS has no mixed-integer QP
    tree = {"all_nodenames": list(MASS) if GIVEN.nodes.shape[1] > 1 else None}
    shared = (cfg, scenario_creator, lambda *_: None, NAMES)
    hub = cfg_vanilla.ph_hub(*shared, **tree)
    cfg_vanilla.add_sep_rho(hub, cfg)
    spokes = [cfg_vanilla.lagrangian_spoke(*shared, **tree), cfg_vanilla.xhatshuffle_spoke(*shared, **tree)]
    wheel = WheelSpinner(hub, spokes)
    wheel.spin()
    if wheel.global_rank == 0:
        best, bound = wheel.BestInnerBound, wheel.BestOuterBound
        report(bool(np.isfinite(best) and best - bound <= 1.01 * gap * abs(best)), best)


if __name__ == "__main__":
    if sys.argv[3] == "ph":
        hedging(float(sys.argv[2]))
    else:
        lshaped(float(sys.argv[2]), float(sys.argv[4]))
