"""What one solve of a program leaves to the next, which has other scenarios from the same source."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from decomp.core.arrays.program import Program
from scenarios.base import Floats

T = TypeVar("T")


@dataclass
class WarmStart:
    """Each rank has its own. It must hold nothing that depends on the scenarios' weights, such as an optimality cut.

    Attributes:
        program: the scaled program that all of it belongs to.
        plan: where the next solve should start, if a good plan is known.
    """

    program: Program
    plan: Floats | None = None
    _kept: dict[str, Any] = field(default_factory=dict)

    def kept(self, name: str, make: Callable[[], T]) -> T:
        """What an earlier solve made under this name, or else a new one."""
        if name not in self._kept:
            self._kept[name] = make()
        found: T = self._kept[name]
        return found
