"""Independent pieces of a study, shared among the ranks."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from decomp.runtime.run import Run

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def share_out(
    run: Run, what: str, work: Callable[[Item], Answer], items: Sequence[Item]
) -> list[Answer | None]:
    """`work` on each item, by one rank each. Every rank gets all the answers, in the items' order.

    Answers must be fit for JSON. An item whose turn comes after the clock has expired gets None.
    `what` names the whole job, differently for each call within one run.
    """
    started = time.monotonic()

    def attempt(number: int) -> Answer | None:
        run.progress.within_pass(what, number / len(items), time.monotonic() - started)
        return None if run.clock.expired() else work(items[number])

    return run.world.map(attempt, range(len(items)))
