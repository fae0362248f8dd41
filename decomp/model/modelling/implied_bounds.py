"""How large a linear expression can be, from its variables' bounds and the model's constraints."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from math import isinf
from typing import Any, NamedTuple

from pyomo.core import Constraint, value
from pyomo.core.expr.numeric_expr import NPV_MaxExpression
from pyomo.repn import generate_standard_repn

from decomp.model.modelling.names import name_of
from scenarios.errors import InputError

Number = Any  # a float, or an expression of random parameters
Term = tuple[Number, Any]  # a coefficient and its variable

_DEPTH = 3  # constraints in the chain from a variable to declared bounds


class _AtMost(NamedTuple):
    terms: list[Term]
    limit: Number


class ImpliedBounds:
    """`settled` turns an expression of parameters into a float, unless it is random.

    A bound that follows from random data stays an expression, and so holds in every scenario.
    """

    def __init__(self, model: Any, settled: Callable[[Any], Number]) -> None:
        self._model, self._settled = model, settled
        self._known: dict[tuple[int, int, int], Number | None] = {}

    def terms(self, linear: Any, side: int) -> list[Term]:
        """Those of a standard representation, times `side`."""
        pairs = zip(linear.linear_coefs, linear.linear_vars, strict=True)
        return [(side * self._settled(coefficient), variable) for coefficient, variable in pairs]

    def most(self, terms: Iterable[Term]) -> Number:
        """The largest value of their sum."""
        total = 0.0
        for coefficient, variable in terms:
            if (own := self._most_of(coefficient, variable, _DEPTH)) is None:
                side = "an upper" if self._reach(variable, 1, _DEPTH) is None else "a lower"
                is_negative = isinstance(coefficient, float) and coefficient < 0
                raise InputError(
                    f'its integer form needs {"a lower" if is_negative else side} bound on "{name_of(variable)}".'
                    " Give that variable bounds."
                )
            total = total + own
        return total

    def _most_of(self, coefficient: Number, variable: Any, depth: int) -> Number | None:
        if isinstance(coefficient, float):
            reach = self._reach(variable, 1 if coefficient > 0 else -1, depth) if coefficient else 0.0
            return None if reach is None else abs(coefficient) * reach
        up, down = self._reach(variable, 1, depth), self._reach(variable, -1, depth)
        if up is None or down is None:
            return None
        return NPV_MaxExpression((coefficient * up, -coefficient * down))

    def _reach(self, variable: Any, side: int, depth: int) -> Number | None:
        """The most that `side` times the variable can be."""
        own = value(variable) if variable.fixed else variable.upper if side > 0 else variable.lower
        if (limit := self._limit(own)) is not None:
            return side * limit
        if (key := (id(variable), side, depth)) not in self._known:
            found = list(self._implied(variable, side, depth - 1)) if depth else []
            numbers = [reach for reach in found if isinstance(reach, float)]
            self._known[key] = min(numbers) if numbers else next(iter(found), None)
        return self._known[key]

    def _implied(self, variable: Any, side: int, depth: int) -> Iterator[Number]:
        for coefficient, row in self._rows[id(variable), side]:
            room = row.limit
            for factor, other in row.terms:
                if other is not variable:
                    if (given := self._most_of(-factor, other, depth)) is None:
                        break
                    room = room + given
            else:
                yield room / coefficient

    def _limit(self, bound: Any) -> Number | None:
        limit = None if bound is None else self._settled(bound)
        return None if isinstance(limit, float) and isinf(limit) else limit

    @cached_property
    def _rows(self) -> dict[tuple[int, int], list[tuple[float, _AtMost]]]:
        """For each side of each variable, the constraints that hold it back, and its coefficient's size there."""
        rows = defaultdict(list)
        for constraint in self._model.component_data_objects(Constraint, active=True, descend_into=True):
            low, body, high = constraint.to_bounded_expression()
            linear = generate_standard_repn(body, compute_values=False, quadratic=False)
            for side, bound in ((1, high), (-1, low)) if linear.nonlinear_expr is None else ():
                if (limit := self._limit(bound)) is not None:
                    row = _AtMost(self.terms(linear, side), side * (limit - self._settled(linear.constant)))
                    for coefficient, variable in row.terms:
                        if isinstance(coefficient, float) and coefficient:
                            rows[id(variable), 1 if coefficient > 0 else -1].append((abs(coefficient), row))
        return rows
