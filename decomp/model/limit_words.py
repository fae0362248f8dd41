"""`Hints.limits`: a model's words for its constraints and bounds."""

from collections.abc import Mapping
from typing import Any

from decomp.model.modelling.names import members, name_of
from scenarios.errors import InputError, suggestion


def words_by_name(model: Any, templates: Mapping[str, str]) -> dict[str, str]:
    """A template for a whole component, filled in with each member's indices. One for a member goes first."""
    from pyomo.core import Constraint, Var

    components = {own.name: own for own in model.component_objects((Constraint, Var))}
    found: dict[str, str] = {}
    for key in sorted(templates, key=lambda key: key not in components):
        whole = components.get(key, components.get(key.partition("[")[0]))
        chosen = [] if whole is None else [own for own in members(whole) if key in (whole.name, name_of(own))]
        if not chosen and key not in components:
            raise InputError(f'limits: unknown constraint or variable "{key}".{suggestion(key, components)}')
        for member in chosen:
            index = member.index()
            indices = index if isinstance(index, tuple) else () if index is None else (index,)
            try:
                found[name_of(member)] = templates[key].format(*indices)
            except (AttributeError, IndexError, KeyError, ValueError):
                raise InputError(
                    f'limits: "{key}": give text in which {{0}}, {{1}} and so on stand for its'
                    f" {len(indices)} indices, not {templates[key]!r}."
                ) from None
    return found
