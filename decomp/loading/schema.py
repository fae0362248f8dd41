"""Checking data against pydantic models, with a plain message for each fault."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from decomp.loading.origins import origin_of_path
from decomp.loading.shapes import shape_of
from scenarios.errors import Faults, nearest, suggestion
from scenarios.faults import report

Schema = TypeVar("Schema", bound=BaseModel)

_MOST_COMPARED, _MOST_WORDED = 200, 1000
_MOVE_UP = " A key of the whole file must stand above its first [table] or [[list]]."


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


Number = Annotated[float, Field(ge=-1e12, le=1e12), BeforeValidator(_no_boolean)]
Amount = Annotated[float, Field(ge=0, le=1e12), BeforeValidator(_no_boolean)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_no_boolean)]
Count = Annotated[int, Field(ge=0, le=10**12), BeforeValidator(_no_boolean)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


class Record(BaseModel):
    """A table of a data file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


def validate(schema: type[Schema], values: Mapping[str, Any], shared: Sequence[str] = ()) -> Schema:
    """`shared` are keys that the file may have besides the schema's."""
    try:
        return schema.model_validate({key: value for key, value in values.items() if key not in shared})
    except ValidationError as failure:
        errors = _causes(failure.errors())
    raise Faults(*dict.fromkeys(_message(schema, values, shared, error) for error in errors[:_MOST_WORDED]))


def _causes(errors: Sequence[Any]) -> list[Any]:
    """The errors that follow from no other, with unknown keys first."""
    unknown = [error for error in errors if error["type"] == "extra_forbidden"]
    missing = [error["loc"] for error in errors if error["type"] == "missing"]
    # A key that is misspelt, or stands under the wrong heading, is also missing.
    explained = {error["loc"][-1:] for error in unknown} & set(missing)
    for *place, key in (error["loc"] for error in unknown[:_MOST_COMPARED]):
        if near := nearest(str(key), [own[-1] for own in missing if list(own[:-1]) == place]):
            explained.add((*place, near))
    # A list whose entries are faulty counts as too short.
    inside = {error["loc"][:depth] for error in errors for depth in range(len(error["loc"]))}
    return unknown + [
        error
        for error in errors
        if error["type"] != "extra_forbidden"
        and not (error["type"] == "missing" and error["loc"] in explained)
        and error["loc"] not in inside
    ]


def _message(schema: type[BaseModel], values: Mapping[str, Any], shared: Sequence[str], error: Any) -> str:
    *path, last = error["loc"] or ("",)
    top = shape_of(schema)
    if error["type"] == "extra_forbidden":
        hint = suggestion(str(last), [*top.at(path).keys, *(() if path else shared)])
        if path and last in (*top.keys, *shared) and last not in values:
            hint = _MOVE_UP
        cause = f'unknown key "{last}".{hint}'
    elif error["type"] == "missing":
        cause = f'the key "{last}" is missing.'
    else:
        path, cause = list(error["loc"]), _cause(error)
        if path[:-1] and last in top.keys and last not in values and top.keys[str(last)].is_entries:
            cause += _MOVE_UP
        if near := nearest(str(error["input"]), top.at(path).choices):
            cause += f' Did you mean "{near}"?'
    origin = origin_of_path(values, error["loc"])
    return ": ".join(filter(None, [origin, *_place(values, path), cause]))


def check_unique(kind: str, names: Iterable[str]) -> None:
    for name in (name for name, times in Counter(names).items() if times > 1):
        report(f'{kind} "{name}": the name is used twice.')


def check_known(place: str, kind: str, name: str, known: Iterable[str]) -> None:
    choices = list(known)
    if name not in choices:
        report(f'{place}: unknown {kind} "{name}".{suggestion(name, choices)}')


def check_length(place: str, values: Sequence[Any], length: int, each: str) -> None:
    if len(values) != length:
        report(f"{place}: has {len(values)} entries, and needs {length}: one for each {each}.")


def _cause(error: Mapping[str, Any]) -> str:
    text = error["msg"].removeprefix("Value error, ").replace("Input should", "must").replace(" valid ", " ")
    text = text.partition(", unable to")[0].replace(" after validation", "")
    shown = "" if isinstance(error["input"], dict | list) else f", not {error['input']!r:.60}"
    return f"{text[0].lower()}{text[1:].rstrip('.')}{shown}."


def _place(node: Any, path: Sequence[int | str]) -> list[str]:
    """A path in the file's own words: `supplier "Europe"`, and not `supplier.5`."""
    words: list[str] = []
    for step in path:
        if isinstance(step, int) and isinstance(node, list):
            node = node[step]
            name = node.get("name") if isinstance(node, dict) else None
            words[-1] += f' "{name}"' if name else f", entry {step + 1}"
        elif isinstance(node, dict) and step in node:
            node = node[step]
            words.append(str(step))
    return words
