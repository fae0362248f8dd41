"""Pyomo expressions of parameters, turned into affine functions of a scenario's data.

The data are the random parameters, then one number for each nonlinear function of them.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import Param
from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import is_fixed, native_types, value
from scipy import sparse

from decomp.core.arrays.affine import Affine
from scenarios.base import Floats
from scenarios.errors import InputError

Terms = dict[int, float]  # data column → factor; the key CONSTANT holds the constant
CONSTANT = -1

_FUNCTIONS = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_FUNCTIONS |= {f"{name}h": f"{numpy_name}h" for name, numpy_name in _FUNCTIONS.items()}


def _largest(*arguments: Floats) -> Any:
    return np.max(arguments, axis=0)


def _smallest(*arguments: Floats) -> Any:
    return np.min(arguments, axis=0)


def _between(first: Any, second: Any, low: Floats, middle: Floats, high: Floats) -> Any:
    return first(low, middle) & second(middle, high)


_OPERATIONS: tuple[tuple[Any, Callable[..., Any]], ...] = (
    (nodes.ProductExpression, operator.mul),
    (nodes.DivisionExpression, operator.truediv),
    (nodes.PowExpression, operator.pow),
    (nodes.Expr_ifExpression, np.where),
    (nodes.EqualityExpression, operator.eq),
    (nodes.numeric_expr.MaxExpression, _largest),
    (nodes.numeric_expr.MinExpression, _smallest),
)


@dataclass(frozen=True)
class Derived:
    """One data column that is a nonlinear function of earlier ones."""

    text: str
    operation: Callable[..., Any]
    arguments: tuple[Terms, ...]

    def at(self, data: Floats) -> Floats:
        arguments = [
            sum((f if at == CONSTANT else f * data[:, at] for at, f in terms.items()), np.zeros(len(data)))
            for terms in self.arguments
        ]
        with np.errstate(all="ignore"):
            return np.asarray(self.operation(*arguments), dtype=float)


class Coefficients:
    """Reads expressions in which `parameters` are random.

    A parameter whose id is in `formulas` stands for that expression, and every other keeps its value.
    `met` collects the ids of the parameters that were read.
    """

    def __init__(self, parameters: Sequence[Any], formulas: Mapping[int, Any] | None = None) -> None:
        self._formulas = formulas or {}
        self.met: set[int] = set()
        self._column = {id(parameter): column for column, parameter in enumerate(parameters)}
        self._known: dict[Any, int] = {}
        self._stand_ins: dict[int, tuple[Any, Terms]] = {}  # holding the Param keeps its id from reuse
        self.derived: list[Derived] = []

    @property
    def width(self) -> int:
        return len(self._column) + len(self.derived)

    def read(self, node: Any) -> Terms:
        if type(node) in native_types:
            return {CONSTANT: float(node)}
        if node.is_parameter_type():
            self.met.add(id(node))
        if self._is_unread(node):
            self._read_formula(node)
        if id(node) in self._column:
            return {self._column[id(node)]: 1.0}
        if id(node) in self._stand_ins:
            return self._stand_ins[id(node)][1]
        if not node.is_expression_type():
            if node.is_variable_type() and not node.fixed:
                raise InputError(f'the variable "{node}" stands where only parameters may.')
            number = value(node, exception=False)
            if hasattr(number, "is_expression_type"):  # `model.parts = 2 * model.orders` stores just that
                return self.read(number)
            if number is None:
                raise InputError(f'"{node}" has no value, and no scenario gives it one.')
            return {CONSTANT: float(number)}
        parts = [self.read(argument) for argument in node.args]
        if node.is_named_expression_type():
            return parts[0]
        if all(map(_is_constant, parts)):
            return {CONSTANT: _constant_value(node)}
        if isinstance(node, nodes.SumExpression):
            return _sum(parts)
        if isinstance(node, nodes.NegationExpression):
            return _scaled(parts[0], -1.0)
        if isinstance(node, nodes.ProductExpression) and any(map(_is_constant, parts)):
            constant, other = parts if _is_constant(parts[0]) else parts[::-1]
            return _scaled(other, constant.get(CONSTANT, 0.0))
        if isinstance(node, nodes.DivisionExpression) and _is_constant(parts[1]) and parts[1].get(CONSTANT):
            return _scaled(parts[0], 1 / parts[1][CONSTANT])
        return {self._derive(node, parts): 1.0}

    def without_conditions(self, node: Any) -> Any:
        """An expression with each `Expr_if` on parameters as a weighted sum, which Pyomo can see is linear."""
        if type(node) in native_types or not node.is_expression_type():
            return node
        parts = [self.without_conditions(argument) for argument in node.args]
        if isinstance(node, nodes.Expr_ifExpression) and is_fixed(parts[0]):
            terms = self.read(nodes.Expr_ifExpression((parts[0], 1, 0)))
            if _is_constant(terms):
                return parts[1] if terms[CONSTANT] else parts[2]
            holds = Param(mutable=True, initialize=1)
            holds.construct()
            self._stand_ins[id(holds)] = holds, terms
            return holds * parts[1] + (1 - holds) * parts[2]
        return parts[0] if node.is_named_expression_type() else node.create_node_with_local_data(tuple(parts))

    def settled(self, node: Any) -> Any:
        """A float, unless the expression is random."""
        terms = self.read(node)
        return terms.get(CONSTANT, 0.0) if _is_constant(terms) else node

    def difference(self, bound: Any, constant: Terms) -> Terms:
        return _sum([self.read(bound), _scaled(constant, -1.0)])

    def vector(self, entries: Sequence[Terms]) -> Affine:
        """Call this once everything is read, when the width of the data is known."""
        cells = [
            (row, at, f) for row, terms in enumerate(entries) for at, f in terms.items() if at >= 0 and f
        ]
        rows, columns, factors = np.array(cells).reshape(-1, 3).T
        slope = sparse.csr_array(
            (factors, (rows.astype(int), columns.astype(int))), (len(entries), self.width)
        )
        return Affine(np.array([terms.get(CONSTANT, 0.0) for terms in entries]), slope)

    def _is_unread(self, node: Any) -> bool:
        return id(node) in self._formulas and id(node) not in self._stand_ins

    def _read_formula(self, parameter: Any) -> None:
        """Without recursion, as each of many periods may be computed from the one before."""
        waiting = [parameter]
        while waiting:
            formula = self._formulas[id(waiting[-1])]
            if unread := list(filter(self._is_unread, nodes.identify_mutable_parameters(formula))):
                waiting += unread
            else:
                own = waiting.pop()
                self._stand_ins[id(own)] = own, self.read(formula)

    def _derive(self, node: Any, parts: list[Terms]) -> int:
        operation = _operation(node)
        key = (operation, *(frozenset(part.items()) for part in parts))
        if key not in self._known:
            self._known[key] = self.width
            self.derived.append(Derived(str(node), operation, tuple(parts)))
        return self._known[key]


def _operation(node: Any) -> Callable[..., Any]:
    if isinstance(node, nodes.UnaryFunctionExpression):
        name = node.getname()
        function: Callable[..., Any] = getattr(np, _FUNCTIONS.get(name, name))
        return function
    if isinstance(node, nodes.InequalityExpression):
        return operator.lt if node.strict else operator.le
    if isinstance(node, nodes.RangedExpression):
        first, second = (operator.lt if strict else operator.le for strict in node.strict)
        return partial(_between, first, second)
    for kind, operation in _OPERATIONS:
        if isinstance(node, kind):
            return operation
    raise InputError(f'"{node}" cannot be computed from random parameters. Compute it in the scenarios.')


def _constant_value(node: Any) -> float:
    try:
        return float(value(node, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(f'"{node}" is not a number.') from None


def _is_constant(terms: Terms) -> bool:
    return all(at == CONSTANT for at in terms)


def _scaled(terms: Terms, factor: float) -> Terms:
    return {at: f * factor for at, f in terms.items()}


def _sum(parts: Sequence[Terms]) -> Terms:
    total: Terms = {}
    for terms in parts:
        for at, f in terms.items():
            total[at] = total.get(at, 0.0) + f
    return total
