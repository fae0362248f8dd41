"""Progress of a run. The engine tells a `Progress`, which passes it on to a display."""

import math
import sys
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TextIO

from decomp.core.solution import Iteration, Solution, relative_gap
from decomp.core.text import duration, printable

Maker = Callable[[str], Any]
"""Makes the result so far from the reason why the run ends. It may be called later, and by another thread."""

_ROW_EVERY = 1.0
_PASS_EVERY = 5.0
_LONGEST_SILENCE = 30.0

_current: "weakref.WeakSet[Log]" = (
    weakref.WeakSet()
)  # the display of this process's latest run, if it has one


def notify(text: str) -> None:
    """Tell of something that concerns the whole process, from a place that knows no run."""
    for display in _current:
        display.line(text)


class Log:
    """The display of plain lines. Unless `every_row` is asked for, it thins them out so that logs stay short."""

    def __init__(self, stream: TextIO, every_row: bool = False) -> None:
        self._stream, self._every_row = stream, every_row
        self._last_row = self._last_line = -math.inf
        self._opened = time.monotonic()
        self._shown: Iteration | None = None
        _current.add(self)

    def line(self, text: str) -> None:
        self._write(printable(text))
        self._last_line = time.monotonic()

    def begin_solve(self) -> None:
        self._shown = None

    def row(self, row: Iteration, gap: float, final: bool) -> None:
        is_due = final or self._every_row or time.monotonic() - self._last_row >= _ROW_EVERY
        if self._shown is None:
            self.line(f"{'seconds':>9} {'bound':>18} {'best plan':>18} {'gap':>9}  step")
        elif row == self._shown or not is_due:
            return
        self._shown, self._last_row = row, time.monotonic()
        bound, objective = figure(row.bound, ",.10g"), figure(row.objective, ",.10g")
        self.line(f"{row.seconds:9.1f} {bound:>18} {objective:>18} {figure(gap, '.2e'):>9}  {row.step}")

    def within_pass(self, what: str, share: float, seconds: float, left: float) -> None:
        if seconds >= 1 and time.monotonic() - self._last_line >= _PASS_EVERY:
            self.line(f"{'':9} {what}: {share:.0%} done, about {duration(max(left, 1))} left")

    def break_silence(self) -> None:
        """Samples and searches can run for minutes without a new bound, and would look stuck."""
        if (now := time.monotonic()) - max(self._last_line, self._opened) >= _LONGEST_SILENCE:
            self.line(f"{'':9} still working, after {duration(now - self._opened)}")

    def close(self) -> None:
        """Leave the stream fit for other output."""

    def _write(self, text: str) -> None:
        print(text, file=self._stream, flush=True)


@dataclass(frozen=True)
class Progress:
    """Without a display it is silent. `keep` is given the result so far, in case the job is lost."""

    _display: Log | None = None
    _sign: float = 1
    keep: Callable[[Maker], None] | None = None
    _as_result: Callable[[str, Solution], Any] | None = None
    _method: str = ""
    _listeners: tuple[Callable[[Iteration], Iteration], ...] = ()

    @property
    def is_shown(self) -> bool:
        return self._display is not None

    def heard_by(self, listener: Callable[[Iteration], Iteration]) -> "Progress":
        """The same progress, whose rows go through `listener` on their way to the display."""
        return replace(self, _listeners=(listener, *self._listeners))

    @staticmethod
    def on_stderr(shown: bool) -> "Progress":
        _current.clear()
        return Progress(Log(sys.stderr) if shown else None)

    def in_sense(self, sign: float) -> "Progress":
        """The progress of one solve, which shows bounds times `sign`: negative for a model that maximises."""
        if self._display:
            self._display.begin_solve()
        return replace(self, _sign=sign)

    def with_result(self, as_result: Callable[[str, Solution], Any]) -> "Progress":
        """The progress of the solve whose method and solution, through `as_result`, is the command's result."""
        return replace(self, _as_result=as_result)

    def through(self, restate: Callable[[Solution], Solution]) -> "Progress":
        """The progress of a solve whose solution `restate` turns into that of this one."""
        as_result = self._as_result
        return self.with_result(lambda method, own: as_result(method, restate(own))) if as_result else self

    def by(self, method: str) -> "Progress":
        return replace(self, _method=method)

    def result_so_far(self, make: Maker) -> None:
        if self.keep:
            self.keep(make)

    def solution_so_far(self, solution: Solution) -> None:
        """A feasible plan with its true cost, or else a candidate; and a proven bound."""
        if as_result := self._as_result:
            own = replace(solution, status="limit", iterations=list(solution.iterations))
            self.result_so_far(
                lambda reason: replace(as_result(self._method, own), status="limit", message=reason)
            )

    def break_silence(self) -> None:
        if self._display:
            self._display.break_silence()

    def say(self, text: str) -> None:
        if self._display:
            self._display.line(text)

    def bounds(self, row: Iteration, final: bool = False) -> None:
        for listener in self._listeners:
            row = listener(row)
        if self._display:
            shown = row._replace(bound=self._sign * row.bound, objective=self._sign * row.objective)
            self._display.row(shown, relative_gap(row.objective, row.bound), final)

    def within_pass(self, what: str, share: float, seconds: float, lately: float | None = None) -> None:
        """Report on a pass that is `share` done. `lately` of it took `seconds`; by default, all."""
        lately = share if lately is None else lately
        if self._display and lately > 0 and share < 1:
            self._display.within_pass(what, share, seconds, seconds * (1 - share) / lately)


def figure(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "-"
