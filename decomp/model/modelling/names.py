"""Names of Pyomo components as users write them."""

from collections.abc import Iterable, Iterator
from typing import Any

from pyomo.core.base.indexed_component_slice import IndexedComponent_slice


def name_of(item: Any) -> str:
    """`stock[New York]`: like Pyomo's own name, but it never quotes an index."""
    component = item.parent_component()
    return indexed_name(component.name, item.index() if component.is_indexed() else None)


def indexed_name(name: str, index: Any) -> str:
    if index is None:
        return name
    return f"{name}[{','.join(map(str, index if isinstance(index, tuple) else (index,)))}]"


def members(components: Any) -> Iterator[Any]:
    """The single members of a Pyomo component, indexed or not, or of a list or slice of them."""
    if hasattr(components, "is_indexed") and not isinstance(components, IndexedComponent_slice):
        yield from components.values() if components.is_indexed() else (components,)
    elif isinstance(components, Iterable) and not isinstance(components, str):
        for component in components:
            yield from members(component)
    else:
        yield components
