"""Params that were computed from random ones.

Pyomo stores such a Param as a number, so it would keep its first value in every scenario. Its rule is
still there, and shows what it was computed from.
"""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyomo.common.log import LoggingIntercept
from pyomo.core import value
from pyomo.core.expr import identify_mutable_parameters

from decomp.model.modelling.rule_words import suspects

# A rule is tried with each random value v at factor × v + shift: near it, and far to either side.
_TRIALS = ((1.37, 0.61), (1e-3, 1e-4), (1e3, 1e3))


@dataclass(frozen=True)
class Dependent:
    """A member of a Param, and the random ones that it was computed from.

    `formula` is the expression that it stands for, or None if the model cannot follow one: the Param is
    not mutable, or its rule works on plain numbers.
    """

    component: Any
    index: Any
    sources: list[Any]
    formula: Any

    @property
    def member(self) -> Any:
        return self.component[self.index]


class _Moving(NamedTuple):
    """A mutable member that changes with the scenario, with its value in each trial."""

    member: Any
    trials: list[float]
    sources: list[Any]


def find_dependents(model: Any, random: Sequence[Any]) -> list[Dependent]:
    moving = {}
    for place, member in enumerate(random):
        start = 0.0 if math.isnan(_number(member)) else _number(member)
        # Unequal shifts, so that a difference of two members moves too.
        trials = [factor * start + shift * (1 + 1 / (place + 2)) for factor, shift in _TRIALS]
        moving[id(member)] = _Moving(member, trials, [member])
    found: list[Dependent] = []
    with LoggingIntercept(io.StringIO(), "pyomo"):  # a rule may well fail in a trial
        for component, named in suspects(model, [member.parent_component() for member in random]):
            members = (member for own in named for member in own._data.values())
            found += _examine(component, [moving[id(own)] for own in members if id(own) in moving], moving)
    return found


def _examine(component: Any, named: Sequence[_Moving], moving: dict[int, _Moving]) -> Iterator[Dependent]:
    """The members that change with those named. They join `moving`, as others may be computed from them."""
    made = _as_made(component, moving) if named else {}
    ruled, holds = _tried(component, made, named)
    any_source = _sources(named)
    for index, formula in made.items():
        used = [moving[id(own)] for own in _parameters(formula) if id(own) in moving]
        if (used and holds[index]) or not all(_same(own, _number(formula)) for own in ruled[index]):
            sources = _sources(used) or any_source
            yield Dependent(component, index, sources, formula if holds[index] else None)
            if component.mutable:
                moving[id(component[index])] = _Moving(component[index], ruled[index], sources)


def _as_made(component: Any, moving: dict[int, _Moving]) -> dict[Any, Any]:
    """What the rule gives each member, unless the scenarios or the user's data have replaced that."""
    # A mutable member that is not stored is in no expression.
    is_dense = not component.mutable and component.index_set().isfinite()
    indices = component.index_set() if is_dense else component.sparse_keys()
    made = {at: _run_rule(component, at) for at in list(indices) if id(component._data.get(at)) not in moving}
    return {at: own for at, own in made.items() if _same(_number(own), _held(component, at))}


def _tried(
    component: Any, made: dict[Any, Any], named: Sequence[_Moving]
) -> tuple[dict[Any, list[float]], dict[Any, bool]]:
    """For each member, what the rule gives in each trial, and whether its formula always gives the same."""
    ruled: dict[Any, list[float]] = {index: [] for index in made}
    holds = dict.fromkeys(made, bool(component.mutable))
    stored = {at: component[at] for at in made if component.mutable}
    with _restoring([*(own.member for own in named), *stored.values()]):
        for trial in range(len(_TRIALS)):
            for own in named:
                own.member._value = own.trials[trial]  # past the check of the domain, which a trial may leave
            for index, formula in made.items():
                number = _number(_run_rule(component, index))
                ruled[index].append(number)
                holds[index] &= _same(number, _number(formula))
                if index in stored:  # the next period may be computed from this one
                    stored[index]._value = number
    return ruled, holds


@contextmanager
def _restoring(members: Sequence[Any]) -> Iterator[None]:
    saved = [member._value for member in members]
    try:
        yield
    finally:
        for member, number in zip(members, saved, strict=True):
            member._value = number


def _sources(moving: Sequence[_Moving]) -> list[Any]:
    return list({id(source): source for own in moving for source in own.sources}.values())


def _run_rule(component: Any, index: Any) -> Any:
    """What Pyomo would give this member, or NaN."""
    for rule in (component._rule, component._default):
        if rule is not None:
            try:
                return rule(component.parent_block(), index)
            except Exception:  # the user's rule, on values that it was not written for
                continue
    return math.nan


def _held(component: Any, index: Any) -> float:
    """A default that is not stored yet counts as held."""
    return _number(component._data[index] if index in component._data else _run_rule(component, index))


def _number(node: Any) -> float:
    try:
        return float(value(node, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-12) or (math.isnan(first) and math.isnan(second))


def _parameters(node: Any) -> list[Any]:
    return list(identify_mutable_parameters(node)) if hasattr(node, "is_expression_type") else []
