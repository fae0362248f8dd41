"""Writes docs/api.md from the signatures and docstrings of the names in `decomp.__all__`."""

import dataclasses
import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import decomp

PAGE = Path(__file__).resolve().parents[1] / "docs" / "api.md"

_OPENING = """# API reference

<!-- Written by scripts/api_reference.py. Change the docstrings, and run it again. -->

Every name here is an attribute of `decomp`. [Commands](commands.md#the-python-api) has an example, and the options that
`**options` and `**settings` stand for. The package carries type annotations."""

_SECTIONS = {
    "Functions": "",
    "Models": "[Your own models](own-models.md) shows these in use.",
    "Scenario sets": "Each set has the attributes and methods of `ScenarioSet`.",
    "Results": "Functions return these. Their fields are the keys of `--json`, and `to_dict` and `save` work on each.",
    "Errors": "",
}
# The methods that are promised to users, each under the first class that needs it. Others serve the engine.
_METHODS = {
    "DataFile": ("parse", "sibling"),
    "Front": ("save_table",),
    "Result": ("load", "to_dict", "save", "to_pandas"),
    "ScenarioSet": ("take", "draw", "nodes", "block", "blocks"),
}
_LIST = re.compile(r"(Args|Attributes|Raises|Returns):\n")
_WIDTH = 116


def page() -> str:
    parts = [_OPENING]
    for title, opening in _SECTIONS.items():
        parts += [f"## {title}", opening]
        for name in decomp.__all__:
            if _section(thing := getattr(decomp, name)) == title:
                parts += _entry(name, thing)
    return "\n\n".join(filter(None, parts)) + "\n"


def _section(thing: Any) -> str:
    if not inspect.isclass(thing):
        return "Functions"
    if issubclass(thing, Exception):
        return "Errors"
    if thing.__module__.startswith("scenarios."):
        return "Scenario sets"
    return "Results" if hasattr(thing, "to_dict") else "Models"


def _entry(name: str, thing: Any) -> list[str]:
    parts, section = [f"### `{name}`"], _section(thing)
    if section not in ("Results", "Errors") and not inspect.isabstract(thing):
        call = textwrap.fill(
            name + _signature(thing), _WIDTH, subsequent_indent="    ", break_on_hyphens=False
        )
        parts.append(f"```text\n{call}\n```")
    parts += map(_markdown, re.split(r"\n\n(?! )", _docstring(name, thing)))
    if section == "Results":
        fields = ", ".join(f"`{field.name}`" for field in dataclasses.fields(thing))
        parts.append(textwrap.fill(f"Fields: {fields}.", _WIDTH))
    if methods := {own: getattr(thing, own) for own in _METHODS.get(name, ())}:
        items = [f"- `{own}{_signature(m)}`: {_one_line(_docstring(own, m))}" for own, m in methods.items()]
        parts += ["Methods:", "\n".join(items)]
    return parts


def _docstring(name: str, thing: Any) -> str:
    # A dataclass without one is given its signature instead.
    if not thing.__doc__ or thing.__doc__.startswith(f"{name}("):
        raise ValueError(f"{name} is public, so it needs a docstring.")
    return inspect.cleandoc(thing.__doc__)


def _signature(thing: Any) -> str:
    """Without the arguments' annotations, whose text depends on the versions of Python and NumPy."""
    signature = inspect.signature(thing)
    given = [own.replace(annotation=own.empty) for own in signature.parameters.values() if own.name != "self"]
    call = str(inspect.Signature(given)).replace("<factory>", "...")
    if inspect.isclass(thing) or not re.fullmatch(r"\w+", thing.__qualname__):
        return call
    returned = inspect.formatannotation(signature.return_annotation)
    return call + " -> " + re.sub(r"(\w+\.)+|'", "", returned)


def _markdown(paragraph: str) -> str:
    if paragraph.startswith(">>>"):
        return f"```pycon\n{paragraph}\n```"
    if not (heading := _LIST.match(paragraph)):
        return paragraph
    items = re.split(r"\n(?=\S)", textwrap.dedent(paragraph[heading.end() :]))
    return f"{heading[1]}:\n\n" + "\n".join(map(_item, items))


def _item(text: str) -> str:
    names, colon, meaning = _one_line(text).partition(": ")
    return "- " + (re.sub(r"\w+", r"`\g<0>`", names) + colon + meaning if colon else names)


def _one_line(text: str) -> str:
    return " ".join(text.split())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
