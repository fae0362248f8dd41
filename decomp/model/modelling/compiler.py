"""Compiles one Pyomo model to a program, once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np
from pyomo.core import Block, BooleanVar, Constraint, Objective, SOSConstraint, Var
from pyomo.gdp import Disjunct, Disjunction
from pyomo.repn import generate_standard_repn

from decomp.core.arrays.affine import Matrix
from decomp.core.arrays.program import Forms, Program, Ratio
from decomp.model.modelling.binding import Binding, Parameters, random_parameters
from decomp.model.modelling.checks import check_domain, linear_only, refuse_unsupported
from decomp.model.modelling.coefficients import CONSTANT, Coefficients, Terms
from decomp.model.modelling.dependents import find_dependents
from decomp.model.modelling.integer_form import IntegerForm
from decomp.model.modelling.names import indexed_name, members, name_of
from decomp.model.modelling.reach import Reach
from decomp.model.quadratic import Quadratic
from scenarios.base import ScenarioSet
from scenarios.errors import InputError, located, suggestion
from scenarios.notes import current_notes, is_as_released


@dataclass
class _Rows:
    """Linear expressions as they are read."""

    names: list[str] = field(default_factory=list)
    constants: list[Terms] = field(default_factory=list)
    row: list[int] = field(default_factory=list)
    column: list[int] = field(default_factory=list)
    values: list[Terms] = field(default_factory=list)


class _Reader:
    """Reads linear expressions, numbering variables as they appear."""

    def __init__(self, coefficients: Coefficients) -> None:
        self.coefficients = coefficients
        self.variables: list[Any] = []
        self._column: dict[int, int] = {}
        self._products: dict[tuple[int, int], Terms] = {}

    def column(self, variable: Any) -> int:
        if id(variable) not in self._column:
            self._column[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._column[id(variable)]

    def add(self, rows: _Rows, name: str, expression: Any, quadratic: bool = False) -> None:
        linear = generate_standard_repn(expression, compute_values=False, quadratic=quadratic)
        if linear.nonlinear_expr is not None:
            expression = self.coefficients.without_conditions(expression)
            linear = linear_only(
                generate_standard_repn(expression, compute_values=False, quadratic=quadratic)
            )
        for (left, right), coefficient in zip(linear.quadratic_vars, linear.quadratic_coefs, strict=True):
            if any((terms := self._terms(coefficient, left)).values()):
                self._products[self.column(left), self.column(right)] = terms
        for variable, coefficient in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            if any((terms := self._terms(coefficient, variable)).values()):
                rows.row.append(len(rows.names))
                rows.column.append(self.column(variable))
                rows.values.append(terms)
        rows.names.append(name)
        rows.constants.append(self.coefficients.read(linear.constant))

    def forms(self, rows: _Rows) -> Forms:
        shape = (len(rows.names), len(self.variables))
        places = np.array(rows.row, dtype=np.int64), np.array(rows.column, dtype=np.int64)
        matrix = Matrix(shape, *places, self.coefficients.vector(rows.values))
        return Forms(tuple(rows.names), matrix, self.coefficients.vector(rows.constants))

    def products(self, sign: int) -> Matrix:
        left, right = np.array(list(self._products), dtype=np.int64).reshape(-1, 2).T
        values = self.coefficients.vector(list(self._products.values())) * sign
        return Matrix((len(self.variables),) * 2, left, right, values)

    def _terms(self, coefficient: Any, variable: Any) -> Terms:
        terms = self.coefficients.read(coefficient)
        if not np.isfinite(list(terms.values())).all():
            raise InputError(f'the coefficient of "{name_of(variable)}" is not a finite number.')
        return terms


def compile_model(
    model: Any,
    stages: Sequence[Any],
    scenarios: ScenarioSet,
    parameters: Parameters | None = None,
    metrics: Mapping[str, Any] | None = None,
    objectives: Any = None,
    may_be_unused: Sequence[str] = (),
) -> Program | Quadratic:
    """`stages` lists the variables of every stage but the last, which takes all the others.

    Warnings go to the current notes.
    """
    refuse_unsupported(model)
    random = random_parameters(model, scenarios, parameters)
    given = list(members(random.values()))
    dependents = [] if is_as_released() else find_dependents(model, given)
    formulas = {id(own.member): own.formula for own in dependents if own.formula is not None}
    coefficients = Coefficients(given, formulas)
    reader = _Reader(coefficients)
    form = IntegerForm(model, coefficients.settled)
    stage_of = _number_staged_variables(reader, stages, form)

    goals, goal_rows = _objectives(model, objectives), _Rows()
    for goal in goals:
        with located(f'objective "{name_of(goal)}"'):
            reader.add(goal_rows, name_of(goal), goal.expr, quadratic=len(goals) == 1)

    rows, row_lower, row_upper = _Rows(), [], []
    for name, (low, body, high) in _constraints(model, form):
        with located(f'constraint "{name}"'):
            reader.add(rows, name, body)
            row_lower.append(_limit(coefficients, low, rows.constants[-1], -inf))
            row_upper.append(_limit(coefficients, high, rows.constants[-1], inf))

    metric_rows, ratios = _read_metrics(reader, metrics or {})
    bounds = [_bounds(coefficients, variable) for variable in reader.variables]
    if not bounds:
        raise InputError("the model has no variables.")
    if not is_as_released():
        current_notes().corrected |= not coefficients.met.isdisjoint(formulas)
        reach = Reach(model, scenarios, random, dependents, coefficients.met, parameters is None)
        current_notes().warnings += reach.checked(may_be_unused)

    goal_forms, signs = reader.forms(goal_rows), tuple(int(goal.sense) for goal in goals)
    added = {id(binary.content): binary.name for binary in form.binaries}
    program = Program(
        column_names=tuple(added.get(id(own)) or name_of(own) for own in reader.variables),
        stage=np.array([stage_of.get(column, len(stages)) for column in range(len(bounds))]),
        integer=np.array([variable.is_integer() for variable in reader.variables]),
        cost=goal_forms.matrix.transposed.dot(np.eye(len(goals))[0] * signs[0]),
        offset=goal_forms.constant[:1] * signs[0],
        lower=coefficients.vector([low for low, _ in bounds]),
        upper=coefficients.vector([high for _, high in bounds]),
        row_names=tuple(rows.names),
        matrix=reader.forms(rows).matrix,
        row_lower=coefficients.vector(row_lower),
        row_upper=coefficients.vector(row_upper),
        metrics=reader.forms(metric_rows),
        sign=signs[0],
        to_data=Binding(
            {name: len(items) for name, items in random.items()}, parameters, coefficients.derived
        ),
        ratios=ratios,
        objectives=goal_forms if len(goals) > 1 else None,
        objective_signs=signs if len(goals) > 1 else (),
    )
    products = reader.products(signs[0])
    return Quadratic(program, products) if len(products.row) else program


def _constraints(model: Any, form: IntegerForm) -> Iterator[tuple[str, tuple[Any, Any, Any]]]:
    for constraint in model.component_data_objects(Constraint, active=True, descend_into=True):
        with located(f'constraint "{name_of(constraint)}"'):
            parts = constraint.to_bounded_expression()
        yield name_of(constraint), parts
    yield from ((row.name, row.content) for row in form.rows)


def _variables_of(components: Any, form: IntegerForm) -> Iterator[Any]:
    """A block stands for all its variables, and a disjunction, a disjunct or an ordered set for the choice alone."""
    for member in members(components):
        kind = getattr(member, "ctype", None)
        if kind is Block:
            yield from member.component_data_objects(Var, descend_into=(Block, Disjunct))
            yield from _variables_of(member.component_data_objects(SOSConstraint, active=True), form)
        elif kind is SOSConstraint:
            yield from form.windows.get(id(member), ())
        elif kind is Disjunction:
            yield from _variables_of(member.disjuncts, form)
        elif kind is Disjunct:
            yield member.binary_indicator_var
        elif kind is BooleanVar and member.get_associated_binary() is not None:
            yield member.get_associated_binary()
        else:
            yield member


def _number_staged_variables(reader: _Reader, stages: Sequence[Any], form: IntegerForm) -> dict[int, int]:
    stage_of: dict[int, int] = {}
    for stage, components in enumerate(stages):
        for variable in _variables_of(components, form):
            if getattr(variable, "ctype", None) is not Var:
                raise InputError(f'stage {stage + 1} lists "{variable}", which is not a Var.')
            if stage_of.setdefault(reader.column(variable), stage) != stage:
                raise InputError(f'variable "{name_of(variable)}" is listed in two stages.')
    return stage_of


def _objectives(model: Any, chosen: Any) -> list[Any]:
    if chosen is not None:
        return list(members(chosen))
    active = list(model.component_data_objects(Objective, active=True, descend_into=True))
    if len(active) != 1:
        raise InputError(
            f"the model has {len(active)} active objectives. Keep one, or list them in `objectives`."
        )
    return active


def _read_metrics(reader: _Reader, metrics: Mapping[str, Any]) -> tuple[_Rows, dict[str, Ratio]]:
    rows = _Rows()
    for name, expression in _single_metrics(metrics):
        with located(f'metric "{name}"'):
            reader.add(rows, name, expression)
    ratios = {name: metric for name, metric in metrics.items() if isinstance(metric, Ratio)}
    for name, ratio in ratios.items():
        for part in ratio:
            if part not in rows.names:
                raise InputError(f'metric "{name}": unknown metric "{part}".{suggestion(part, rows.names)}')
    return rows, ratios


def _single_metrics(metrics: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, metric in metrics.items():
        if isinstance(metric, Mapping) or (hasattr(metric, "is_indexed") and metric.is_indexed()):
            for index, expression in metric.items():
                yield indexed_name(name, index), expression
        elif not isinstance(metric, Ratio):
            yield name, metric


def _limit(coefficients: Coefficients, bound: Any, constant: Terms, absent: float) -> Terms:
    if bound is None:
        return {CONSTANT: absent}
    terms = coefficients.difference(bound, constant)
    if np.isnan(list(terms.values())).any():
        raise InputError("a bound is not a number.")
    return terms if np.isfinite(terms.get(CONSTANT, 0.0)) else {CONSTANT: terms[CONSTANT]}


def _bounds(coefficients: Coefficients, variable: Any) -> tuple[Terms, Terms]:
    with located(f'variable "{name_of(variable)}"'):
        if variable.fixed:
            return coefficients.read(variable), coefficients.read(variable)
        check_domain(variable)
        return _limit(coefficients, variable.lower, {}, -inf), _limit(coefficients, variable.upper, {}, inf)
