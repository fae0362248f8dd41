"""The last section of a page: how the result was made, and the command that makes it again."""

import json
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from decomp.reports.page import Block, Command, Content, Section, Table
from decomp.reports.wording import seconds
from scenarios.base import count_in_words

# These say where a run worked or wrote, or what holds anyway.
_NOT_REPEATED = ("checkpoint", "dask", "decisions", "arguments")
_DEFAULTS = {"method": "auto", "solver": "highs", "seed": 0, "grid": False}


def how_to_repeat(content: Content, command: str) -> Section:
    facts = [
        (name, shown(content[key]))
        for key, name, shown in (
            ("method", "Method", str),
            ("scenarios", "Scenarios", count_in_words),
            ("subproblem_solves", "Subproblem solves", "{:,}".format),
            ("solves", "Solves", "{:,}".format),
            ("ranks", "Ranks", "{:,}".format),
            ("seconds", "Time", seconds),
            ("digest", "Digest of the input", lambda digest: digest[:16]),
        )
        if content.get(key)
    ]
    blocks: list[Block] = []
    if content.get("digest") and "options" in content:
        line = command_line(content, command)
        note = "RESULT.json is this result, which holds the plan." * ("--plan RESULT.json" in line)
        blocks.append(Command(line, note=note))
    elif content.get("ratings"):
        blocks.append(Command(shlex.join(["decomp", command, content["ratings"]])))
    for title, rows in (("This run", facts), ("Versions", list(content.get("versions", {}).items()))):
        if rows:
            blocks.append(Table(title, (), rows))
    return Section("How to repeat it", blocks)


def command_line(content: Content, command: str) -> str:
    options = dict(content["options"])
    if command == "reduce":
        options["to"] = options.pop("reduce", None)
    elif (command == "evaluate" and "policy" not in options) or (
        command == "stress" and not content.get("solved")
    ):
        options["plan"] = "RESULT.json"
    elif command == "saa":
        options |= {key: content[key] for key in ("replications", "target_gap")}
    words = ["decomp", command, content["model"]]
    for name, value in options.items():
        if name not in _NOT_REPEATED and value is not None and value != _DEFAULTS.get(name):
            words += _option(f"--{name.replace('_', '-')}", value)
    if content.get("ranks", 1) > 1:
        words += ["-n", str(content["ranks"])]
    return shlex.join([*words, *options.get("arguments", ())])


def _option(flag: str, value: Any) -> Iterator[str]:
    if flag in ("--set", "--at-least", "--at-most"):
        for key, own in value.items():
            yield from (flag, f"{key}={_typed(own)}")
    elif flag in ("--given", "--first-stage"):
        for condition in value:
            yield from (flag, condition)
    elif flag == "--vary":
        for key, values in value.items():
            yield from (flag, f"{key}={','.join(map(_typed, values))}")
    elif isinstance(value, Mapping):
        yield from (flag, ",".join(f"{key}={own}" for key, own in value.items()))
    elif isinstance(value, list | tuple):
        yield from (flag, (":" if flag == "--cvar" else ",").join(map(str, value)))
    else:
        yield from (flag,) if value is True else (flag, str(value))


def _typed(value: Any) -> str:
    """A value as it is typed after `KEY=`: a bare word, or TOML."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, separators=(",", "="))
