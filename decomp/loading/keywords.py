"""`--set KEY=VALUE` as the keyword arguments of a user's function."""

import copy
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from decomp.loading.overrides import override, read_value
from scenarios.errors import InputError, suggestion


def keyword_arguments(
    function: Callable[..., Any], overrides: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """`given`, changed by the overrides. Text is read as the kind of value that it replaces."""
    parameters = inspect.signature(function).parameters.values()
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    defaults = {
        p.name: None if p.default is p.empty else p.default for p in parameters if "VAR" not in p.kind.name
    }
    found = dict(given)
    for key, value in overrides.items():
        name, dot, _ = key.partition(".")
        if name not in defaults and not takes_any:
            raise InputError(
                f'--set {key}: {getattr(function, "__name__", "the function")}() has no argument "{name}".'
                f"{suggestion(name, defaults)}"
            )
        old = found.get(name, defaults.get(name))
        if dot:
            holder = {name: copy.deepcopy(old)}
            override(holder, key, value)
            found[name] = holder[name]
        else:
            found[name] = _like(old, key, value) if isinstance(value, str) else value
    return found


def _like(old: Any, key: str, text: str) -> Any:
    if isinstance(old, Path):
        return Path(text)
    if isinstance(old, tuple):
        return tuple(read_value(text, list(old)))
    value = read_value(text, old)
    if isinstance(old, int | float) and not isinstance(value, int | float):
        raise InputError(
            f'--set {key}: must be {"true or false" if type(old) is bool else "a number"}, not "{text}".'
        )
    return value
