"""The numbers of one scenario's Pyomo model, keyed so that different scenarios can be compared."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import inf, isfinite
from typing import Any

from pyomo.core import Constraint, Objective, Var, value
from pyomo.repn import generate_standard_repn

from decomp.model.modelling.checks import BLOCKS, NotLinear, check_domain, not_linear, refuse_unsupported
from decomp.model.modelling.integer_form import Added, IntegerForm
from decomp.model.modelling.names import indexed_name, name_of
from decomp.model.modelling.places import Place, Places
from scenarios.errors import InputError

# A column is (stage, position in its node, integer) if it is nonanticipative, since scenarios may name
# those differently. Else it is (component, index, integer). A row is (component, index).
Column = tuple[Any, Any, bool]
Row = Place
# What a number is (cost, offset, lower, upper, matrix, row_lower or row_upper), its row and its column.
# A product in the objective has a second column in place of the row.
Key = tuple[str, Any, Column | None]
# A node's nonanticipative variables: each one's name, and whether it is integer.
Listing = tuple[tuple[str, bool], ...]
# A component's name without the indices of the blocks around it.
Family = str


@dataclass
class Snapshot:
    name: str
    probability: float | None  # None if all scenarios are equally likely
    nodes: tuple[tuple[str, Listing], ...] = ()  # each one's name and variables
    sign: int = 1
    numbers: dict[Key, float] = field(default_factory=dict)
    staged_names: dict[Column, str] = field(default_factory=dict)
    root_integers: set[Column] = field(default_factory=set)
    families: dict[Family, list[Place]] = field(default_factory=dict)  # each one's members, in order

    def moved(self, to: Mapping[Any, Any]) -> "Snapshot":
        """With some rows and columns under other keys."""
        numbers = {
            (kind, to.get(row, row), to.get(column, column)): number
            for (kind, row, column), number in self.numbers.items()
        }
        return replace(self, numbers=numbers)


def take_snapshot(model: Any, name: str) -> Snapshot:
    """Raises NotLinear for a term that is neither linear nor a quadratic one of the objective."""
    return _read(model, name).snapshot


def with_variables(model: Any, name: str) -> tuple[Snapshot, list[Any]]:
    """A snapshot in which the key `("variable", None, column)` gives that column's place in the list."""
    reader = _read(model, name)
    reader.numbers |= {("variable", None, column): at for at, column in enumerate(reader.columns.values())}
    return reader.snapshot, reader.variables


def check_scenario(model: Any) -> Any:
    """Returns the objective."""
    refuse_unsupported(model)
    if not getattr(model, "_mpisppy_node_list", None):
        raise InputError("the model has no _mpisppy_node_list. Call sputils.attach_root_node on it.")
    goals = list(model.component_data_objects(Objective, active=True, descend_into=True))
    if len(goals) != 1:
        raise InputError(f"the model has {len(goals)} active objectives, and needs one.")
    return goals[0]


def probability_of(model: Any) -> float | None:
    given = getattr(model, "_mpisppy_probability", None)
    if given is None or (isinstance(given, str) and given == "uniform"):
        return None
    try:
        return float(value(given))
    except (TypeError, ValueError):
        raise InputError(f'_mpisppy_probability must be a number or "uniform", not {given!r}.') from None


def shared_variables(node: Any) -> list[Any]:
    """Those on which the scenarios of a node must agree."""
    listed = [*node.nonant_vardata_list, *getattr(node, "nonant_ef_suppl_vardata_list", ())]
    return [variable for variable in listed if variable not in getattr(node, "surrogate_vardatas", ())]


def shared_names(node: Any, places: Places) -> list[str]:
    given = getattr(node, "variable_names", None)
    return given or [indexed_name(*places.of(variable)) for variable in shared_variables(node)]


def _read(model: Any, name: str) -> "_Reader":
    goal = check_scenario(model)
    reader = _Reader(model, Snapshot(name, probability_of(model)))
    reader.read_nodes(model._mpisppy_node_list)
    reader.read_objective(goal)
    for row, constraint in reader.members(model, Constraint, active=True, descend_into=True):
        if constraint.active:
            reader.read_row(row, *constraint.to_bounded_expression())
    form = IntegerForm(model, lambda number: float(value(number)))
    reader.places |= {id(binary.content): reader.place_for(binary) for binary in form.binaries}
    for added in form.rows:
        reader.read_row(reader.place_for(added), *added.content)
    return reader


class _Reader:
    def __init__(self, model: Any, snapshot: Snapshot) -> None:
        self.snapshot, self.numbers, self._naming = snapshot, snapshot.numbers, Places()
        self.columns: dict[int, Column] = {}
        self.variables: list[Any] = []
        self.places = {id(own): place for place, own in self.members(model, Var, descend_into=BLOCKS)}

    def members(self, model: Any, kind: Any, **which: Any) -> Iterator[tuple[Place, Any]]:
        for component in model.component_objects(kind, **which):
            name, family = self._naming.names(component)
            places = [(name, self._naming.index(index)) for index in component.keys()]  # noqa: SIM118
            self.snapshot.families.setdefault(family, []).extend(places)
            yield from zip(places, component.values(), strict=True)

    def place_for(self, added: Added) -> Place:
        place = self._naming.of(added.owner, added.suffix)
        family = self._naming.names(added.owner.parent_component())[1] + added.suffix
        self.snapshot.families.setdefault(family, []).append(place)
        return place

    def read_nodes(self, nodes: list[Any]) -> None:
        for stage, node in enumerate(nodes):
            listed = shared_variables(node)
            # At the root, a variable is integer if any scenario says so.
            integer = tuple(stage > 0 and variable.is_integer() for variable in listed)
            names = shared_names(node, self._naming)
            self.snapshot.nodes += ((str(node.name), tuple(zip(names, integer, strict=True))),)
            for position, variable in enumerate(listed):
                if id(variable) not in self.columns:
                    column = self.add(variable, (stage, position, integer[position]))
                    self.snapshot.staged_names[column] = names[position]
                    if stage == 0 and variable.is_integer():
                        self.snapshot.root_integers.add(column)

    def read_objective(self, goal: Any) -> None:
        self.snapshot.sign = int(goal.sense)
        self.numbers["offset", None, None] = self.read_terms(goal.expr, None, name_of(goal))

    def read_row(self, row: Row, low: Any, body: Any, high: Any) -> None:
        constant = self.read_terms(body, row)
        for kind, limit, absent in (("row_lower", low, -inf), ("row_upper", high, inf)):
            number = absent if limit is None else value(limit, exception=False)
            if number is None or number != number:
                raise InputError(f'constraint "{indexed_name(*row)}": a bound is not a number.')
            self.numbers[kind, row, None] = number - constant

    def read_terms(self, expression: Any, row: Row | None, goal: str = "") -> float:
        """Record the coefficients of a row, or of the objective `goal`, and return its constant."""
        try:
            terms = generate_standard_repn(expression, quadratic=row is None)
            if terms.nonlinear_expr is not None:
                raise NotLinear(not_linear(terms.nonlinear_expr))
            if not isfinite(terms.constant + sum(terms.linear_coefs) + sum(terms.quadratic_coefs)):
                raise InputError("a coefficient is not a finite number.")
        except (ArithmeticError, TypeError, ValueError) as error:
            owner = f'objective "{goal}"' if row is None else f'constraint "{indexed_name(*row)}"'
            fault = NotLinear if isinstance(error, NotLinear) else InputError
            raise fault(f"{owner}: {' '.join(str(error).split())}") from None
        kind = "cost" if row is None else "matrix"
        for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            self.numbers[kind, row, self.columns.get(id(variable)) or self.column(variable)] = coefficient
        for (left, right), coefficient in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
            key = "product", self.column(left), self.column(right)
            self.numbers[key] = self.numbers.get(key, 0.0) + coefficient
        return float(terms.constant)

    def column(self, variable: Any) -> Column:
        """A variable that is integer in some scenarios only gets two columns, and each scenario uses one."""
        if id(variable) in self.columns:
            return self.columns[id(variable)]
        if id(variable) not in self.places:
            raise InputError(f'variable "{name_of(variable)}" belongs to another model.')
        return self.add(variable, (*self.places[id(variable)], variable.is_integer()))

    def add(self, variable: Any, column: Column) -> Column:
        self.columns[id(variable)] = column
        self.variables.append(variable)
        try:
            check_domain(variable)
            low, high = (value(variable),) * 2 if variable.fixed else variable.bounds
        except ValueError as error:
            raise InputError(f'variable "{name_of(variable)}": {" ".join(str(error).split())}') from None
        self.numbers["lower", None, column] = -inf if low is None else low
        self.numbers["upper", None, column] = inf if high is None else high
        return column
