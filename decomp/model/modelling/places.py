"""Where a variable or constraint stands in a model, in terms that other scenarios and other ranks share."""

from numbers import Real
from typing import Any

from decomp.model.modelling.names import indexed_name

Place = tuple[str, Any]  # a component's name, and the index in it

_PLAIN = {int, str, float, bool, type(None)}


class Label(str):
    """Stands for an index that is no number or text, such as a timestamp or an object of the user's."""

    __slots__ = ()


class Places:
    """Those of one model."""

    def __init__(self) -> None:
        self._labels: dict[Any, Label] = {}
        self._taken: set[str] = set()
        self._components: dict[int, tuple[str, str]] = {}

    def of(self, member: Any, suffix: str = "") -> Place:
        component = member.parent_component()
        index = self.index(member.index()) if component.is_indexed() else None
        name = self.names(component)[0]
        return type(name)(name + suffix), index

    def names(self, component: Any) -> tuple[str, str]:
        """Its name, which is a `Label` if one is in it; and its *family*, the name without the blocks' indices."""
        if id(component) not in self._components:
            name, family, block = component.name, component.local_name, component.parent_block()
            if block is not None and block.parent_block() is not None:
                outer = self.of(block)
                family = f"{self.names(block.parent_component())[1]}.{family}"
                if is_labelled(outer):
                    name = Label(f"{indexed_name(*outer)}.{component.local_name}")
            self._components[id(component)] = name, family
        return self._components[id(component)]

    def index(self, index: Any) -> Any:
        if type(index) in _PLAIN:
            return index
        if isinstance(index, tuple):
            return tuple([part if type(part) in _PLAIN else self.index(part) for part in index])
        if type(index).__module__ == "numpy" and isinstance(index, Real | str) and index.dtype.kind != "m":  # type: ignore[union-attr]
            return index
        if index not in self._labels:
            text = str(index)
            if " at 0x" in text or text in self._taken:  # an address tells nothing, and is soon used again
                text = f"{type(index).__name__ if ' at 0x' in text else text}#{len(self._labels) + 1}"
            self._taken.add(text)
            self._labels[index] = Label(text)
        return self._labels[index]


def is_labelled(place: Place) -> bool:
    name, index = place
    return Label in map(type, (name, *(index if isinstance(index, tuple) else (index,))))
