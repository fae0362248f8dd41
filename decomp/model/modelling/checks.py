"""What a Pyomo model must not have."""

from typing import Any

from pyomo.core import Block
from pyomo.gdp import Disjunct

from scenarios.errors import InputError

BLOCKS = (Block, Disjunct)

# Those that we read, and those that restrict nothing by themselves. Any other kind might be a constraint.
_KNOWN = {
    *("Var", "Param", "Expression", "Constraint", "Objective", "Block"),
    *("SOSConstraint", "Disjunct", "Disjunction"),
    *("Set", "SetOf", "RangeSet", "ContinuousSet", "BooleanVar", "Port", "Connector"),
    *("Suffix", "BuildAction", "BuildCheck", "ExternalFunction"),
}
_DISCRETISE = "Discretise the model first, as with TransformationFactory('dae.finite_difference')."
_REMEDIES = {
    "Arc": "Expand it first, with TransformationFactory('network.expand_arcs').",
    "LogicalConstraint": "Apply TransformationFactory('contrib.logical_to_disjunctive') first.",
    "Complementarity": "Apply TransformationFactory('mpec.simple_disjunction') first.",
    "DerivativeVar": _DISCRETISE,
    "Integral": _DISCRETISE,
}


class NotLinear(InputError):
    """A scenario has a term that only stock mpi-sppy can take."""


def refuse_unsupported(model: Any) -> None:
    if not hasattr(model, "component_objects") or not model.is_constructed():
        raise InputError("the model must be a Pyomo ConcreteModel, or an instance of an AbstractModel.")
    for component in model.component_objects(active=True, descend_into=BLOCKS):
        kind = component.ctype.__name__
        if kind not in _KNOWN and _is_in_force(component):
            remedy = _REMEDIES.get(kind, "Write it as linear constraints, or deactivate it.")
            raise InputError(f'{kind} "{component.name}" is not supported. {remedy}')
        if kind == "Suffix" and component.local_name == "sosno" and len(component):
            raise InputError(f'Suffix "{component.name}" is not supported. Declare an SOSConstraint.')


def _is_in_force(component: Any) -> bool:
    if not hasattr(component, "values"):
        return True
    return any(getattr(member, "active", True) for member in component.values())


def not_linear(term: Any) -> str:
    return f"the term {str(term)[:200]} is not linear in the variables."


def linear_only(representation: Any) -> Any:
    if representation.nonlinear_expr is not None:
        raise InputError(not_linear(representation.nonlinear_expr))
    return representation


def check_domain(variable: Any) -> None:
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError("its domain must be a range of real numbers or of integers.")
