"""Progress on a terminal: one line that is redrawn, below the messages."""

import time
from typing import NamedTuple, TextIO

from rich.console import Console
from rich.live import Live
from rich.text import Text

from cluster.clock import Clock
from decomp.core.solution import Iteration
from decomp.core.text import duration, printable
from decomp.runtime.progress import Log, figure

_BAR = 12
_WIDE = 110  # narrower terminals have no room for the bar
_OVERDUE_SECONDS = 1.0


class _Pass(NamedTuple):
    what: str
    share: float
    ends: float


class LiveLine(Log):
    """A thread redraws the line, so that its clock also runs during a long call into the solver."""

    def __init__(self, stream: TextIO, every_row: bool, clock: Clock) -> None:
        super().__init__(stream, every_row)
        self._clock, self._bounds = clock, ""
        self._pass: _Pass | None = None
        self._console = Console(file=stream, force_terminal=True)
        self._live = Live(
            console=self._console,
            get_renderable=self.status,
            refresh_per_second=5,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._live.start()
        self._console.show_cursor()  # a rank that is killed could not bring it back

    def begin_solve(self) -> None:
        super().begin_solve()
        self._bounds, self._pass = "", None

    def row(self, row: Iteration, gap: float, final: bool) -> None:
        bound, best = figure(row.bound, ",.8g"), figure(row.objective, ",.8g")
        self._bounds, self._pass = f"  bound {bound}  best {best}  gap {figure(gap, '.1e')}", None
        if self._every_row:
            super().row(row, gap, final)
        elif final:
            self._live.refresh()

    def within_pass(self, what: str, share: float, seconds: float, left: float) -> None:
        self._pass = _Pass(what, share, time.monotonic() + left)

    def break_silence(self) -> None:
        """The line's own clock shows that the run goes on."""

    def close(self) -> None:
        self._live.stop()

    def status(self) -> Text:
        minutes, seconds = divmod(int(self._clock.elapsed), 60)
        text = Text(no_wrap=True, overflow="crop")
        text.append(f"{minutes}:{seconds:02}", "dim").append(self._bounds, "bold")
        # Nobody says when a pass is over, so it is dropped once its time has run out.
        if (now := self._pass) and (left := now.ends - time.monotonic()) > -_OVERDUE_SECONDS:
            if self._console.width >= _WIDE and not self._console.options.ascii_only:
                done = round(_BAR * now.share)
                text.append("  " + "━" * done, "green").append("─" * (_BAR - done), "dim")
            text.append(f"  {now.share:.0%}, {duration(max(left, 1))} left")
            text.append(f": {printable(now.what)}", "dim")
        elif not self._bounds:
            text.append("  working", "dim")
        return text

    def _write(self, text: str) -> None:
        self._console.print(Text(text), soft_wrap=True)
