"""Benders as the hub of mpi-sppy's wheel, with one host a rank."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from mpisppy.cylinders.hub import LShapedHub
from mpisppy.opt.lshaped import LShapedMethod
from pyomo.common.collections import ComponentMap

from cluster.world import World
from decomp.methods.wheel.spinning import ProvenGap, make_host, spin
from scenarios.base import Floats

T = TypeVar("T")

GapTest = Callable[[float, float, Floats | None], bool]
"""Takes the proven bound, the best value and its plan, and says whether the gap is closed."""


class _Hub(ProvenGap, LShapedHub):
    def setup_hub(self) -> None:
        """The stock one only warns that no spoke finds plans; here the hub finds them."""


class _Method(LShapedMethod):
    def lshaped_algorithm(self, converger: Any = None) -> None:
        self.iter, self._LShaped_bound = 0, -math.inf
        for host in self.local_scenarios.values():
            host._mpisppy_model.subproblem_to_root_vars_map = ComponentMap((x, x) for x in host.x.values())
        self.error = None
        try:
            self.answer = self.options["algorithm"](self._is_closed)
        except BaseException as error:
            if self.n_proc > 1:  # the other ranks will not come to the wheel's barriers
                raise
            self.error = error  # let the wheel free its MPI window first

    def _is_closed(self, bound: float, objective: float, plan: Floats | None) -> bool:
        hub = self.spcomm
        self.iter, self._LShaped_bound = self.iter + 1, bound
        if plan is not None and objective < hub.BestInnerBound:
            hub.BestInnerBound = hub.InnerBoundUpdate(objective)
            for host in self.local_scenarios.values():
                for variable, value in zip(host.x.values(), plan, strict=False):
                    variable.set_value(float(value))
            hub.sync()
        return bool(hub.is_converged())


def spin_benders(world: World, variables: int, gap: float, algorithm: Callable[[GapTest], T]) -> T:
    """Run `algorithm` on every rank as the hub's method. A hub without spokes needs no rank but the
    leader to call its gap test."""
    hub = {
        "hub_class": _Hub,
        "hub_kwargs": {"options": {"rel_gap": gap}},
        "opt_class": _Method,
        "opt_kwargs": {
            "options": {"root_solver": "highs", "sp_solver": "highs", "algorithm": algorithm},
            "all_scenario_names": [f"share{rank}" for rank in range(world.size)],
            "scenario_creator": lambda name: make_host(variables, 1 / world.size),
        },
    }
    method = spin(world, hub).opt
    if method.error:
        raise method.error
    answer: T = method.answer
    return answer
