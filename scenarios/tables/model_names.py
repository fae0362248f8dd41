"""The names that a model has for its random data, and which of them a header means."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from scenarios.tables.cells import fold


class ModelNames:
    """Empty, and false, while the model is not known."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.names = dict.fromkeys(names)

    def __bool__(self) -> bool:
        return bool(self.names)

    def spelling(self, header: str) -> str | None:
        """The one name that it fits, whatever its case, spacing and brackets: `Demand (city)` is `demand[City]`."""
        if header in self.names:
            return header
        found = self._by_folded.get(fold(header)) or self._by_words.get(_words(header), [])
        return found[0] if len(found) == 1 else None

    def is_indexed(self, header: str) -> bool:
        return fold(header) in self._indexed

    @cached_property
    def _indexed(self) -> set[str]:
        return {fold(name.partition("[")[0]) for name in self.names if "[" in name}

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        return self._by(fold)

    @cached_property
    def _by_words(self) -> dict[str, list[str]]:
        return self._by(_words)

    def _by(self, key: Callable[[str], str]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in self.names:
            found.setdefault(key(name), []).append(name)
        return found


def member(name: str, index: Iterable[str]) -> str:
    """The name with these further indices, of which empty ones are left out."""
    head, _, own = name.removesuffix("]").partition("[")
    every = ",".join(filter(None, (own, *index)))
    return f"{head}[{every}]" if every else name


def _words(name: str) -> str:
    return " ".join(map(fold, re.findall(r"""[^\s\[\](),.:_'"]+""", name)))
