"""The numbers of one scenario's Pyomo model, keyed so that different scenarios can be compared."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, isfinite
from typing import Any

from pyomo.core import Constraint, Objective, Var, value
from pyomo.repn import generate_standard_repn

from decomp.model.modelling.checks import check_domain, linear_only, refuse_unsupported
from decomp.model.modelling.names import name_of
from scenarios.errors import InputError

# A column is (stage, position in its node, integer) if it is nonanticipative, since scenarios may name
# those differently. Else it is (component, index, integer). A row is (component, index).
Column = tuple[Any, Any, bool]
Row = tuple[str, Any]
# What a number is (cost, offset, lower, upper, matrix, row_lower or row_upper), its row and its column.
Key = tuple[str, Row | None, Column | None]
# A node's nonanticipative variables: each one's name, and whether it is integer.
Listing = tuple[tuple[str, bool], ...]


@dataclass
class Snapshot:
    name: str
    probability: float | None  # None if all scenarios are equally likely
    nodes: tuple[tuple[str, Listing], ...] = ()  # each one's name and variables
    sign: int = 1
    numbers: dict[Key, float] = field(default_factory=dict)
    staged_names: dict[Column, str] = field(default_factory=dict)
    root_integers: set[Column] = field(default_factory=set)


def take_snapshot(model: Any, name: str) -> Snapshot:
    refuse_unsupported(model)
    if not getattr(model, "_mpisppy_node_list", None):
        raise InputError("the model has no _mpisppy_node_list. Call sputils.attach_root_node on it.")
    reader = _Reader(model, Snapshot(name, _probability(model)))
    reader.read_nodes(model._mpisppy_node_list)
    goals = list(model.component_data_objects(Objective, active=True, descend_into=True))
    if len(goals) != 1:
        raise InputError(f"the model has {len(goals)} active objectives, and needs one.")
    reader.read_objective(goals[0])
    for row, constraint in _members(model, Constraint, active=True):
        if constraint.active:
            reader.read_constraint(row, constraint)
    return reader.snapshot


def _probability(model: Any) -> float | None:
    given = getattr(model, "_mpisppy_probability", None)
    if given is None or (isinstance(given, str) and given == "uniform"):
        return None
    try:
        return float(value(given))
    except (TypeError, ValueError):
        raise InputError(f'_mpisppy_probability must be a number or "uniform", not {given!r}.') from None


def _members(model: Any, kind: Any, active: bool | None = None) -> Iterator[tuple[Row, Any]]:
    for component in model.component_objects(kind, active=active, descend_into=True):
        name = component.name
        for index, member in component.items():
            yield (name, index), member


class _Reader:
    def __init__(self, model: Any, snapshot: Snapshot) -> None:
        self.snapshot, self.numbers = snapshot, snapshot.numbers
        self.columns: dict[int, Column] = {}
        self.places = {id(variable): place for place, variable in _members(model, Var)}

    def read_nodes(self, nodes: list[Any]) -> None:
        for stage, node in enumerate(nodes):
            listed = [*node.nonant_vardata_list, *getattr(node, "nonant_ef_suppl_vardata_list", ())]
            listed = [
                variable for variable in listed if variable not in getattr(node, "surrogate_vardatas", ())
            ]
            # At the root, a variable is integer if any scenario says so.
            integer = tuple(stage > 0 and variable.is_integer() for variable in listed)
            names = list(map(name_of, listed))
            self.snapshot.nodes += ((str(node.name), tuple(zip(names, integer, strict=True))),)
            for position, variable in enumerate(listed):
                if id(variable) not in self.columns:
                    column = self.add(variable, (stage, position, integer[position]))
                    self.snapshot.staged_names[column] = names[position]
                    if stage == 0 and variable.is_integer():
                        self.snapshot.root_integers.add(column)

    def read_objective(self, goal: Any) -> None:
        self.snapshot.sign = int(goal.sense)
        self.numbers["offset", None, None] = self.read_terms("objective", goal, goal.expr, None)

    def read_constraint(self, row: Row, constraint: Any) -> None:
        low, body, high = constraint.to_bounded_expression()
        constant = self.read_terms("constraint", constraint, body, row)
        for kind, limit, absent in (("row_lower", low, -inf), ("row_upper", high, inf)):
            number = absent if limit is None else value(limit, exception=False)
            if number is None or number != number:
                raise InputError(f'constraint "{name_of(constraint)}": a bound is not a number.')
            self.numbers[kind, row, None] = number - constant

    def read_terms(self, what: str, owner: Any, expression: Any, row: Row | None) -> float:
        """Record an expression's coefficients, and return its constant."""
        try:
            linear = linear_only(generate_standard_repn(expression, quadratic=False))
            if not isfinite(linear.constant + sum(linear.linear_coefs)):
                raise InputError("a coefficient is not a finite number.")
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f'{what} "{name_of(owner)}": {" ".join(str(error).split())}') from None
        kind = "cost" if row is None else "matrix"
        for variable, coefficient in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            column = self.columns.get(id(variable)) or self.add(variable, self.last_stage_column(variable))
            self.numbers[kind, row, column] = coefficient
        return float(linear.constant)

    def last_stage_column(self, variable: Any) -> Column:
        """A variable that is integer in some scenarios only gets two columns, and each scenario uses one."""
        if id(variable) not in self.places:
            raise InputError(f'variable "{name_of(variable)}" belongs to another model.')
        return (*self.places[id(variable)], variable.is_integer())

    def add(self, variable: Any, column: Column) -> Column:
        self.columns[id(variable)] = column
        try:
            check_domain(variable)
            low, high = (value(variable),) * 2 if variable.fixed else variable.bounds
        except ValueError as error:
            raise InputError(f'variable "{name_of(variable)}": {" ".join(str(error).split())}') from None
        self.numbers["lower", None, column] = -inf if low is None else low
        self.numbers["upper", None, column] = inf if high is None else high
        return column
