"""Rows with two limits, in a solver whose rows have one."""

from typing import Any

import gurobipy
import numpy as np
from scipy import sparse

from scenarios.base import Floats, Ints

BASIC, AT_LOWER, AT_UPPER = 0, -1, -2


class Rows:
    """A row gets a column for its activity once it has two different limits, and keeps it."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self.constraints: list[Any] = []
        self._activities: list[Any] = []  # None for a row without such a column

    def add(self, matrix: sparse.csr_array, columns: list[Any], lower: Floats, upper: Floats) -> None:
        if not len(lower):
            return
        first, count = len(self.constraints), len(lower)
        added = self._model.addMConstr(matrix, gurobipy.MVar.fromlist(columns), "=", np.zeros(count))
        self.constraints += added.tolist()
        self._activities += [None] * count
        self.set_limits(first + np.arange(count), lower, upper)

    def delete(self, rows: Ints) -> None:
        gone = set(rows.tolist())
        parts = (self.constraints, self._activities)
        self._model.remove([part[row] for part in parts for row in gone if part[row] is not None])
        self.constraints, self._activities = (
            [own for row, own in enumerate(part) if row not in gone] for part in parts
        )

    def set_limits(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        model = self._model
        for row in rows[np.isfinite(lower) & np.isfinite(upper) & (lower != upper)].tolist():
            if self._activities[row] is None:
                self._activities[row] = model.addVar(column=gurobipy.Column([-1.0], [self.constraints[row]]))
        places = rows.tolist()
        is_ranged = np.array([self._activities[row] is not None for row in places], dtype=bool)
        sense = np.where(is_ranged | (lower == upper), "=", np.where(lower > -np.inf, ">", "<"))
        constraints = [self.constraints[row] for row in places]
        model.setAttr("Sense", constraints, sense.tolist())
        model.setAttr(
            "RHS", constraints, np.where(is_ranged, 0.0, np.where(sense == "<", upper, lower)).tolist()
        )
        if activities := [self._activities[row] for row in rows[is_ranged].tolist()]:
            model.setAttr("LB", activities, lower[is_ranged].tolist())
            model.setAttr("UB", activities, upper[is_ranged].tolist())

    def statuses(self) -> Ints:
        """Of each row's activity, as for a column."""
        model, (ranged, activities) = self._model, self._ranged()
        is_basic = np.array(model.getAttr("CBasis", self.constraints)) == BASIC
        statuses = np.where(np.array(model.getAttr("Sense", self.constraints)) == "<", AT_UPPER, AT_LOWER)
        statuses[ranged] = model.getAttr("VBasis", activities)
        return np.where(is_basic, BASIC, statuses).astype(np.int8)

    def set_statuses(self, statuses: Ints) -> None:
        ranged, activities = self._ranged()
        own = np.where(statuses == BASIC, BASIC, AT_LOWER)
        own[ranged] = AT_LOWER
        self._model.setAttr("CBasis", self.constraints, own.tolist())
        self._model.setAttr("VBasis", activities, statuses[ranged].tolist())

    def _ranged(self) -> tuple[list[int], list[Any]]:
        rows = [row for row, activity in enumerate(self._activities) if activity is not None]
        return rows, [self._activities[row] for row in rows]
