"""What a Pyomo model must not have."""

from typing import Any

from scenarios.errors import InputError

_UNSUPPORTED = ("SOSConstraint", "LogicalConstraint", "Disjunction", "Disjunct", "Complementarity")


def refuse_unsupported(model: Any) -> None:
    if not hasattr(model, "component_objects") or not model.is_constructed():
        raise InputError("the model must be a Pyomo ConcreteModel, or an instance of an AbstractModel.")
    for component in model.component_objects(active=True, descend_into=True):
        if (kind := component.ctype.__name__) in _UNSUPPORTED:
            raise InputError(f'{kind} "{component.name}" is not supported. Write it as linear constraints.')


def linear_only(representation: Any) -> Any:
    if representation.nonlinear_expr is not None:
        raise InputError(
            f"the term {str(representation.nonlinear_expr)[:200]} is not linear in the variables."
        )
    return representation


def check_domain(variable: Any) -> None:
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError("its domain must be a range of real numbers or of integers.")
