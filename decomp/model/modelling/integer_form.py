"""Special ordered sets and disjunctions, as linear rows with binary variables. The model is left as it is.

`Piecewise` needs no more: Pyomo writes it as constraints, most often with a special ordered set.
"""

from collections.abc import Callable
from math import isinf
from typing import Any, NamedTuple

from pyomo.core import Binary, Constraint, Objective, SOSConstraint, Var
from pyomo.gdp import Disjunct, Disjunction
from pyomo.repn import generate_standard_repn

from decomp.model.modelling.checks import BLOCKS, linear_only
from decomp.model.modelling.implied_bounds import ImpliedBounds, Number
from decomp.model.modelling.names import indexed_name, name_of
from scenarios.errors import InputError, located


class Added(NamedTuple):
    """A variable, or the `(low, body, high)` of a row. It is named after the member `owner` of the model."""

    owner: Any
    suffix: str
    content: Any

    @property
    def name(self) -> str:
        component = self.owner.parent_component()
        return indexed_name(
            component.name + self.suffix, self.owner.index() if component.is_indexed() else None
        )


class IntegerForm:
    """See `ImpliedBounds` for `settled`."""

    def __init__(self, model: Any, settled: Callable[[Any], Number]) -> None:
        self.binaries: list[Added] = []
        self.rows: list[Added] = []
        self.windows: dict[int, list[Any]] = {}  # the binaries of each ordered set, by its id
        self._settled, self._bounds = settled, ImpliedBounds(model, settled)
        adders = {SOSConstraint: self._add_set, Disjunction: self._add_choice, Disjunct: self._add_disjunct}
        for member in model.component_data_objects(tuple(adders), active=True, descend_into=BLOCKS):
            with located(f'{member.ctype.__name__} "{name_of(member)}"'):
                adders[member.ctype](member)

    def _add_set(self, ordered: Any) -> None:
        """Only the members within one window of `level` neighbours may differ from zero."""
        variables = [variable for variable, _ in sorted(ordered.get_items(), key=lambda item: item[1])]
        if len(variables) <= (level := ordered.level):
            return
        windows = self.windows[id(ordered)] = [Var(domain=Binary) for _ in range(len(variables) - level + 1)]
        for at, window in enumerate(windows, start=1):
            window.construct()
            self.binaries.append(Added(ordered, f".window{at}", window))
        self.rows.append(Added(ordered, ".one_window", (1, sum(windows), 1)))
        for at, variable in enumerate(variables):
            is_inside = sum(windows[max(at - level + 1, 0) : at + 1])
            for side, word in ((1.0, "above"), (-1.0, "below")):
                most = self._bounds.most([(side, variable)])
                if not isinstance(most, float) or most > 0:
                    row = (None, side * variable - most * is_inside, 0)
                    self.rows.append(Added(ordered, f".{word}{at + 1}", row))

    def _add_choice(self, disjunction: Any) -> None:
        """One within a disjunct chooses only if that is chosen."""
        chosen = [disjunct.binary_indicator_var for disjunct in disjunction.disjuncts]
        outer = disjunction.parent_block()
        while outer is not None and outer.ctype is not Disjunct:
            outer = outer.parent_block()
        applies = 1 if outer is None else outer.binary_indicator_var
        self.rows.append(Added(disjunction, "", (0, sum(chosen) - applies, 0 if disjunction.xor else None)))
        if outer is not None and not disjunction.xor:
            self.rows.append(Added(disjunction, ".within", (None, sum(chosen) - len(chosen) * applies, 0)))

    def _add_disjunct(self, disjunct: Any) -> None:
        """Each constraint gives way by as much as it could be missed, unless the disjunct is chosen."""
        for other in disjunct.component_data_objects((SOSConstraint, Objective), active=True):
            raise InputError(f'{other.ctype.__name__} "{name_of(other)}" is not supported inside it.')
        is_off = 1 - disjunct.binary_indicator_var
        for constraint in disjunct.component_data_objects(Constraint, active=True, descend_into=True):
            low, body, high = constraint.to_bounded_expression()
            linear = linear_only(generate_standard_repn(body, compute_values=False, quadratic=False))
            for side, bound, suffix in ((1.0, high, ".at_most"), (-1.0, low, ".at_least")):
                if bound is None or (isinstance(limit := self._settled(bound), float) and isinf(limit)):
                    continue
                most = self._bounds.most(self._bounds.terms(linear, int(side)))
                miss = most + side * (self._settled(linear.constant) - limit)
                self.rows.append(Added(constraint, suffix, (None, side * (body - limit) - miss * is_off, 0)))
