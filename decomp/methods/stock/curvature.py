"""Whether a Pyomo model is convex, by the rules of composition. A model that they cannot show convex may still be."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core import Constraint, Objective, SOSConstraint, Var, value
from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import is_fixed
from pyomo.gdp import Disjunction
from pyomo.repn import generate_standard_repn

from decomp.model.quadratic import NotConvex, sum_of_squares


class Shape(NamedTuple):
    """What kind of model it is.

    Attributes:
        nonlinear: a term that is neither linear nor a quadratic one of the objective, if there is one.
        doubt: the objective or constraint that is not known to be convex, if there is one. Integrality is aside.
        sides: how many bounds and limits it has.
    """

    nonlinear: str
    doubt: str
    is_quadratic: bool
    is_discrete: bool
    sides: int


def shape_of(model: Any) -> Shape:
    def active(*kinds: Any) -> list[Any]:
        return list(model.component_data_objects(kinds, active=True, descend_into=True))

    demands = [(goal, goal.expr, [int(goal.sense)]) for goal in active(Objective)]
    for own in active(Constraint):
        demands.append((own, own.body, [1] * own.has_ub() + [-1] * own.has_lb()))
    nonlinear, doubt, is_quadratic = "", "", False
    for own, expression, sides in demands:
        if (degree := nodes.polynomial_degree(expression)) in (0, 1):
            continue
        title = f'{own.ctype.__name__.lower()} "{own.name}"'
        if degree == 2 and own.ctype is Objective:
            is_quadratic = True
        else:
            nonlinear = nonlinear or title
        if not doubt and not all(is_convex(expression, side) for side in sides):
            doubt = title
    for own in active(Disjunction)[:1]:
        doubt = doubt or f'disjunction "{own.name}"'
    free = [own for own in active(Var) if not own.fixed]
    is_discrete = any(not own.is_continuous() for own in free) or bool(active(SOSConstraint))
    return Shape(nonlinear, doubt, is_quadratic, is_discrete, 2 * (len(free) + len(demands)))


def is_convex(expression: Any, side: int = 1) -> bool:
    """Whether `side` times the expression is, within its variables' bounds."""
    try:
        return _is_convex_sum(expression, side)
    except (ArithmeticError, TypeError, ValueError, PyomoException):  # a part of it has no value anywhere
        return False


def _is_convex_sum(expression: Any, side: int) -> bool:
    parts = generate_standard_repn(expression, quadratic=True)
    if parts.quadratic_vars:
        number: dict[int, int] = {}
        left, right = np.array(
            [[number.setdefault(id(own), len(number)) for own in pair] for pair in parts.quadratic_vars]
        ).T
        try:
            sum_of_squares(
                left, right, side * np.array([parts.quadratic_coefs], float), np.zeros(len(number), int)
            )
        except NotConvex:
            return False
    return parts.nonlinear_expr is None or _is_convex_term(parts.nonlinear_expr, side)


def _is_convex_term(node: Any, side: int) -> bool:
    if nodes.polynomial_degree(node) in (0, 1, 2):
        return _is_convex_sum(node, side)
    first, last = node.args[0], node.args[-1]
    if node.is_named_expression_type() or isinstance(node, nodes.SumExpression):
        return all(_is_convex_term(part, side) for part in node.args)
    if isinstance(node, nodes.NegationExpression):
        return _is_convex_term(first, -side)
    if isinstance(node, nodes.ProductExpression) and (is_fixed(first) or is_fixed(last)):
        factor, other = (first, last) if is_fixed(first) else (last, first)
        return _is_convex_multiple(value(factor), other, side)
    if isinstance(node, nodes.DivisionExpression) and is_fixed(last):
        return _is_convex_multiple(value(last), first, side)
    if isinstance(node, nodes.DivisionExpression) and is_fixed(first):
        return _is_convex_power(last, -1.0, side if value(first) > 0 else -side)
    if isinstance(node, nodes.PowExpression) and is_fixed(last):
        return _is_convex_power(first, value(last), side)
    if isinstance(node, nodes.PowExpression) and is_fixed(first):
        return side > 0 and value(first) > 0 and _is_convex_term(last, 1 if value(first) > 1 else -1)
    if isinstance(node, nodes.UnaryFunctionExpression):
        return _is_convex_function(node.getname(), first, side)
    return False


def _is_convex_multiple(factor: float, node: Any, side: int) -> bool:
    return not factor or _is_convex_term(node, side if factor > 0 else -side)


def _is_convex_function(name: str, argument: Any, side: int) -> bool:
    if name == "exp":
        return side > 0 and _is_convex_term(argument, 1)
    if name in ("log", "log10", "sqrt"):
        return side < 0 and _is_convex_term(argument, -1)
    return name in ("abs", "cosh") and side > 0 and _is_affine(argument)


def _is_convex_power(base: Any, power: float, side: int) -> bool:
    if power in (0, 1):
        return _is_convex_multiple(power, base, side)
    if power > 0 and power % 2 == 0 and _is_affine(base):
        return side > 0
    least = compute_bounds_on_expr(base)[0]
    is_positive = (-inf if least is None else least) >= 0
    if power > 1:
        is_defined_so = power % 1 != 0 and _is_affine(base)
        return side > 0 and (is_positive or is_defined_so) and _is_convex_term(base, 1)
    return side * power < 0 and (is_positive or power % 1 != 0) and _is_convex_term(base, -1)


def _is_affine(node: Any) -> bool:
    return nodes.polynomial_degree(node) in (0, 1)
