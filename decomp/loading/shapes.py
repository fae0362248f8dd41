"""What a pydantic model expects under each key, in the few terms that a table can be read by."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel


class ForEach:
    """Marks a list with a value for each entry of other lists, or a table whose keys are their names.

    `Annotated[list[Amount], ForEach("customer")]` may then be given by name, in any order.
    """

    def __init__(self, *lists: str) -> None:
        self.lists = lists


@dataclass(frozen=True)
class Shape:
    """The shape of one value.

    Attributes:
        keys: what a record holds.
        inner: what a list or a mapping holds.
        choices: the words that a text is limited to.
        for_each: the lists that `ForEach` names.
    """

    kind: Literal["number", "whole", "text", "list", "mapping", "record"]
    keys: dict[str, "Shape"] = field(default_factory=dict)
    inner: "Shape | None" = None
    choices: tuple[str, ...] = ()
    for_each: tuple[str, ...] = ()
    required: bool = True

    @property
    def item(self) -> "Shape":
        assert self.inner is not None
        return self.inner

    @property
    def is_entries(self) -> bool:
        """Whether it is a list of records, which a table can hold."""
        return self.kind == "list" and self.item.kind == "record"

    def at(self, path: Sequence[int | str]) -> "Shape":
        """The shape that a path of keys and places leads to."""
        shape = self
        for step in path:
            shape = shape.inner or shape.keys.get(str(step), Shape("text"))
        return shape


@cache
def shape_of(schema: type[BaseModel]) -> Shape:
    return _shape(schema, ())


def _shape(annotation: Any, outer: tuple[type, ...]) -> Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shape(arguments[0], outer)
    if origin in (Union, UnionType) and len(given := [a for a in arguments if a is not NoneType]) == 1:
        return _shape(given[0], outer)
    if origin is Literal and all(isinstance(choice, str) for choice in arguments):
        return Shape("text", choices=arguments)
    if origin in (list, dict):
        return Shape("list" if origin is list else "mapping", inner=_shape(arguments[-1], outer))
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation not in outer:
        keys = {
            own.alias or name: replace(
                _shape(own.annotation, (*outer, annotation)),
                for_each=next((mark.lists for mark in own.metadata if isinstance(mark, ForEach)), ()),
                required=own.is_required(),
            )
            for name, own in annotation.model_fields.items()
        }
        return Shape("record", keys)
    if annotation in (int, float):
        return Shape("whole" if annotation is int else "number")
    return Shape("text")  # pydantic reads the rest from text: truth values, dates and the like
