"""A rank's line to the process that started it with -n. `cluster.supervisor` holds the other end."""

import os
from contextlib import suppress
from functools import cache
from typing import NamedTuple

VARIABLE = "DECOMP_LINK"


class Link(NamedTuple):
    """`orders` yields a signal's number, and closes when the supervisor is gone. `verdict` takes a status."""

    orders: int
    verdict: int

    @staticmethod
    @cache
    def current() -> "Link | None":
        """The first call also points this rank's output straight at the supervisor's, past the launcher."""
        if VARIABLE not in os.environ:
            return None
        orders, verdict, *outputs = map(int, os.environ.pop(VARIABLE).split())
        for own, given in enumerate(outputs, start=1):
            os.dup2(given, own)
            os.close(given)
        for descriptor in (orders, verdict):
            os.set_inheritable(descriptor, False)
        return Link(orders, verdict)


def tell_status(status: int) -> None:
    """The launcher's own exit status mixes those of its ranks with its own troubles."""
    if link := Link.current():
        with suppress(OSError):
            os.write(link.verdict, bytes([status]))
