"""A suite is a function that yields the rows of a table, the header first."""

import inspect
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

Rows = Iterator[Sequence[object]]
Measure = Callable[[Namespace], Rows]


class Missing(Exception):
    """What was asked for is not there. The message says what is."""


@dataclass(frozen=True)
class Suite:
    """`measure` gets the options, the chosen `names`, and a `scratch` folder."""

    name: str
    method: str
    measure: Measure
    names: Sequence[str]
    any_case: bool
    options: dict[str, dict[str, Any]]

    def describe(self, parser: ArgumentParser) -> None:
        parser.description = self.method
        if self.names or self.any_case:
            usual = ", ".join(self.names) or "every problem"
            parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {usual}")
        for name, settings in self.options.items():
            parser.add_argument(f"--{name.replace('_', '-')}", **settings)

    def run(self, asked: Namespace) -> Rows:
        asked.names = getattr(asked, "names", None) or list(self.names)
        if not self.any_case:
            check_names(asked.names, self.names)
        return self.measure(asked)


def suite(*names: str, any_case: bool = False, **options: dict[str, Any]) -> Callable[[Measure], Suite]:
    """`names` can be chosen singly. With `any_case` they are only the default, and any problem may be named."""

    def make(measure: Measure) -> Suite:
        name, method = measure.__name__.replace("_", "-"), inspect.getdoc(measure) or ""
        return Suite(name, method, measure, names, any_case, options)

    return make


def number(default: float, meaning: str, kind: type | None = None) -> dict[str, Any]:
    """An option that takes a number."""
    return {"type": kind or type(default), "default": default, "help": f"{meaning}; default {default:g}"}


def check_names(names: Iterable[str], known: Iterable[str]) -> None:
    choices = list(known)
    for name in names:
        if name not in choices:
            raise Missing(f'"{name}" is not one of {", ".join(choices)}.')


def target(words: str, is_met: bool) -> str:
    return f"{words}: {'met' if is_met else 'MISSED'}"


def markdown(rows: Rows) -> Iterator[str]:
    for place, row in enumerate(rows):
        yield f"| {' | '.join(map(str, row))} |"
        if place == 0:
            yield "|---" * len(row) + "|"
