"""Where a command's time went, for --verbose."""

import time
from collections.abc import Mapping

from decomp.core.text import table


class Stopwatch:
    def __init__(self) -> None:
        self._started = self._last = time.monotonic()
        self._laps: list[tuple[str, float]] = []

    def lap(self, name: str, parts: Mapping[str, float] | None = None) -> None:
        """Name the time since the last lap. `parts` are seconds within it."""
        now = time.monotonic()
        self._laps.append((name, now - self._last))
        self._laps += [(f"  {part.replace('_', ' ')}", seconds) for part, seconds in (parts or {}).items()]
        self._last = now

    def lines(self) -> list[str]:
        whole = self._last - self._started
        rows = [(name, f"{seconds:.2f} s", f"{seconds / whole:.0%}") for name, seconds in self._laps]
        return ["", "Where the time went", *table(rows, "  ")]
