"""Which Params a rule may use, told from its code. To run every rule would disturb those that draw random numbers."""

import inspect
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from types import CodeType
from typing import Any

from pyomo.core import Expression, Param
from pyomo.core.base.initializer import InitializerBase
from pyomo.core.expr.numvalue import native_types


def suspects(model: Any, random: Sequence[Any]) -> list[tuple[Any, list[Any]]]:
    """The Params whose rules lead to these components, each with the Params that it names, and after them."""
    components = list(model.component_objects((Param, Expression), descend_into=True))
    by_word: defaultdict[str | int, list[Any]] = defaultdict(list)
    for component in components:
        by_word[id(component)].append(component)
        by_word[component.local_name].append(component)
    place = {id(component): at for at, component in enumerate(components)}
    leads = {id(component): [component] for component in random}  # the Params at which a name of it arrives
    visited: set[int] = set()
    found = []

    def visit(component: Any) -> None:
        if id(component) in visited:
            return
        visited.add(id(component))
        is_param = component.ctype is Param
        made_by = (
            [component._rule, component._default] if is_param else [own.expr for own in component.values()]
        )
        # Sorted, as the order of a set differs between ranks.
        places = {place[id(own)] for word in _words(made_by) for own in by_word.get(word, ())}
        named = [components[at] for at in sorted(places)]
        for other in named:
            visit(other)
        if used := list({id(own): own for other in named for own in leads.get(id(other), ())}.values()):
            leads[id(component)] = [component] if is_param else used
            found.extend([(component, used)] if is_param else [])

    for component in components:
        if component.ctype is Param:
            visit(component)
    return found


def _words(start: Any) -> set[str | int]:
    """The names in a rule's code, and the ids of the Pyomo components that it holds."""
    words: set[str | int] = set()
    seen, waiting = {}, [start]
    while waiting:
        item = waiting.pop()
        if type(item) in native_types or id(item) in seen:
            continue
        seen[id(item)] = item
        if isinstance(item, CodeType):
            words.update(item.co_names, (text for text in item.co_consts if isinstance(text, str)))
            waiting += item.co_consts
        elif hasattr(type(item), "parent_component"):
            words.add(id(item.parent_component()))
        elif hasattr(type(item), "is_expression_type"):
            waiting += item.args if item.is_expression_type() else ()
        else:
            waiting += _contents(item)
    return words


def _contents(item: Any) -> Sequence[Any]:
    if inspect.isfunction(item):
        enclosed = []
        for cell in item.__closure__ or ():
            with suppress(ValueError):  # a name that is not assigned yet
                enclosed.append(cell.cell_contents)
        named = [item.__globals__.get(name) for name in _words(item.__code__) if isinstance(name, str)]
        # A library's functions know nothing of the model.
        own = [v for v in named if not inspect.isfunction(v) or v.__globals__ is item.__globals__]
        return [item.__code__, item.__defaults__, *own, *enclosed]
    if inspect.ismethod(item):
        return [item.__func__]
    if isinstance(item, partial):
        return [item.func, item.args, item.keywords]
    if isinstance(item, dict):
        return list(item.values())
    if isinstance(item, list | tuple):
        return item
    if isinstance(item, InitializerBase):
        return [getattr(item, slot, None) for slot in ("_fcn", "_dict", "val")]
    return []
