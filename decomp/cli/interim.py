"""The result so far, for a run that may be ended before it can make its own."""

import threading
import time
from contextlib import suppress
from typing import Any

from cluster.monitor.lifeline import Lifeline
from cluster.monitor.will import REASON, Will
from decomp.cli.outputs import Outputs, no_result
from decomp.results.result import json_text
from decomp.runtime.progress import Maker
from decomp.runtime.run import Run

_LEAST_PAUSE, _SHARE_SPENT = 0.05, 1 / 50
_FREE_SECONDS = 1.0  # or a costly early result would hold back the next ones


def pause(spent: float, elapsed: float) -> float:
    """How long to rest before the next will, after `spent` processor seconds on those of `elapsed` seconds."""
    return max((spent - _FREE_SECONDS) / _SHARE_SPENT - elapsed, _LEAST_PAUSE)


class Interim:
    """The leader's. On several ranks, a thread keeps its monitor supplied with the text for --json."""

    def __init__(self, command: str, outputs: Outputs, run: Run) -> None:
        self._command, self._outputs, self._run = command, outputs, run
        self._make: Maker | None = None
        self._has_news, self._bequeathing = threading.Event(), threading.Lock()
        self._lifeline = Lifeline.current if outputs.json_file else None
        if self._lifeline:
            self._has_news.set()
            threading.Thread(target=self._keep_will, daemon=True).start()

    def keep(self, make: Maker) -> None:
        """Cheap: the result is made only when it is needed, and by another thread."""
        self._make = make
        self._has_news.set()

    def settle(self, result: Any) -> None:
        """The run has made its own result."""
        with self._bequeathing:
            lifeline, self._lifeline, self._make = self._lifeline, None, lambda _: result
        if lifeline:
            lifeline.bequeath(None)

    def result(self, reason: str) -> Any:
        """None if there is none. A solve that is only a step of the command has none to give."""
        result = self._make(reason) if self._make else None
        return result if getattr(result, "command", None) == self._command else None

    def _keep_will(self) -> None:
        started = time.monotonic()
        while self._has_news.wait() and self._lifeline:
            self._has_news.clear()
            # A fault in the model's advice is reported when the real result is made. The last will stands.
            with suppress(Exception):
                result = self.result(REASON)
                text = json_text(result.to_dict() if result else no_result(self._command, self._run, REASON))
                with self._bequeathing:
                    if self._lifeline:
                        self._lifeline.bequeath(Will(str(self._outputs.json_file), text))
            time.sleep(pause(time.thread_time(), time.monotonic() - started))
