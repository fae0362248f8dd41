"""What a method may take from a checkpoint that was made for other arrays, or by an earlier release.

Cuts, iterates and bounds belong to one scaled program, and those of format 1 may be false. A plan can be evaluated
again. So such a checkpoint gives a method nothing but the part `inherited`.
"""

import math

import numpy as np

from decomp.model.problem import Problem
from decomp.runtime.checkpoints.archive import State
from decomp.runtime.checkpoints.base import Checkpoint
from decomp.runtime.checkpoints.identity import program_key
from decomp.runtime.checkpoints.parts import nested

# Where the methods keep a plan, the best kind first, and where they keep its cost.
_PLANS = (
    ("proven.bounds.plan", "proven.bounds.objective"),
    ("proven.ledger.plan", "proven.ledger.objective"),  # format 1
    ("best.plan", "best.objective"),
    ("inherited.plan", ""),
    ("search.plan", ""),
)


def for_program(checkpoint: Checkpoint, problem: Problem) -> Checkpoint:
    """The checkpoint as a method sees it that works on this scaled problem."""
    return _ForProgram(checkpoint, problem)


class _ForProgram(Checkpoint):
    def __init__(self, checkpoint: Checkpoint, problem: Problem) -> None:
        super().__init__()
        program, saved = problem.program, checkpoint.load_untrusted()
        self._checkpoint, self.method = checkpoint, checkpoint.method
        self._names = [program.column_names[column] for column in program.first]
        self._unit = program.unit.column[program.first]
        self._mark = {
            "program.key": program_key(program),
            "program.names": self._names,
            "program.unit": self._unit,
        }
        if saved and checkpoint.is_trusted and saved.get("program.key") == self._mark["program.key"]:
            self._state = {name: value for name, value in saved.items() if name not in self._mark}
        elif saved:
            self._state = nested("inherited", self._inheritance(saved)) or None

    def due(self) -> bool:
        return self._checkpoint.due()

    def _keep(self, state: State) -> None:
        self._checkpoint.save(state and state | self._mark)

    def _inheritance(self, saved: State) -> State:
        for plan_at, cost_at in _PLANS:
            if (plan := saved.get(plan_at)) is not None and np.isfinite(plan).all():
                cost = saved.get(cost_at, math.inf)
                break
        else:
            return {}
        by_name = dict(
            zip(saved.get("program.names", self._names), plan * saved.get("program.unit", 1.0), strict=False)
        )
        inherited = {"is_incumbent": math.isfinite(cost), "size": saved.get("size")}
        if "program.key" not in saved:  # format 1, in the model's units but for the threshold of CVaR
            inherited["slots"] = saved.get("best.slots")
            by_name["cvar_threshold"] = cost if math.isfinite(cost) else 0.0
        return inherited | {"plan": np.array([by_name.get(name, 0.0) for name in self._names]) / self._unit}
