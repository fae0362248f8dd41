"""Progress of a run, as plain lines on standard error."""

import math
import sys
import time
from typing import TextIO

from decomp.solution import Iteration, relative_gap

_ROW_EVERY = 1.0
_PASS_EVERY = 5.0


class Progress:
    """Prints to `stream`, or nothing without one. Rows are thinned out so that logs stay short."""

    def __init__(self, stream: TextIO | None = None, sign: float = 1) -> None:
        self._stream, self._sign = stream, sign
        self._last_row = self._last_line = -math.inf

    @staticmethod
    def on_stderr(shown: bool) -> "Progress":
        return Progress(sys.stderr if shown else None)

    def in_sense(self, sign: float) -> "Progress":
        """Progress that shows bounds times `sign`: negative for a model that maximises."""
        return Progress(self._stream, sign)

    def say(self, text: str) -> None:
        if self._stream:
            print(text, file=self._stream, flush=True)
            self._last_line = time.monotonic()

    def bounds(self, row: Iteration, final: bool = False) -> None:
        if not final and time.monotonic() - self._last_row < _ROW_EVERY:
            return
        if self._last_row == -math.inf:
            self.say(f"{'seconds':>9} {'bound':>18} {'best plan':>18} {'gap':>9}  step")
        self._last_row = time.monotonic()
        bound, objective = (
            f"{self._sign * value:,.10g}" if math.isfinite(value) else "-"
            for value in (row.bound, row.objective)
        )
        gap = relative_gap(row.objective, row.bound)
        shown = f"{gap:.2e}" if math.isfinite(gap) else "-"
        self.say(f"{row.seconds:9.1f} {bound:>18} {objective:>18} {shown:>9}  {row.step}")

    def within_pass(self, what: str, share: float, seconds: float, lately: float | None = None) -> None:
        """Report now and then on a pass that is `share` done. `lately` of it took `seconds`; by default, all."""
        lately = share if lately is None else lately
        if time.monotonic() - self._last_line >= _PASS_EVERY and seconds >= 1 and lately > 0 and share < 1:
            self.say(f"{'':9} {what}: {share:.0%} done, about {seconds * (1 - share) / lately:.0f} s left")
