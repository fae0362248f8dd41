"""Hands out numbered pieces of work as ranks become free."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cluster.meter import count_question, spent_on
from cluster.waiting import check, until, wait
from cluster.world import World

_ASK, _ANSWER = 71, 72
_MORE, _QUIT = 0, 1
_LAST_ROUNDS = 3  # here a ticket held in advance would keep work from an idle rank


class Dealer:
    """The leader deals and works too, so it must call `serve` often while it works."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._count = self._next = self._working = 0
        self._has_asked = False

    @property
    def share_done(self) -> float:
        """On the leader: about how much of the work is finished."""
        return max(self._next - self._world.size, 0) / max(self._count, 1)

    @contextmanager
    def tickets(self, count: int) -> Iterator[Iterator[int]]:
        """This rank's numbers below `count`. Every rank must enter. One that leaves early ends the deal."""
        self._count, self._next = count, min(self._world.size, count)
        self._working = self._next - 1 if self._world.leads else int(self._world.rank < count)
        yield self._own() if self._world.leads else self._asked()
        if self._world.leads:
            self._next = count
            while self._working > 0:
                with spent_on("waiting"):
                    until(self._answer)
        elif self._working and not (self._has_asked and self._receive() >= count):
            self._ask(_QUIT)
            self._receive()

    def serve(self) -> None:
        if self._world.leads:
            while self._working > 0 and self._answer():
                pass

    def _own(self) -> Iterator[int]:
        ticket = 0
        while ticket < self._count:
            yield ticket
            self.serve()
            ticket = self._draw()

    def _asked(self) -> Iterator[int]:
        ticket = self._world.rank
        while ticket < self._count:
            # Asking in advance gives the leader, which is busy too, a whole piece of work to answer in.
            if ticket + _LAST_ROUNDS * self._world.size < self._count:
                self._ask(_MORE)
            yield ticket
            if not self._has_asked:
                self._ask(_MORE)
            ticket = self._receive()
        self._working = 0

    def _draw(self) -> int:
        ticket, self._next = self._next, min(self._next + 1, self._count)
        return ticket

    def _ask(self, wish: int) -> None:
        check()
        self._world.comm.Send(np.array([self._world.rank, wish], dtype=np.int64), dest=0, tag=_ASK)
        self._has_asked = True
        count_question()

    def _receive(self) -> int:
        ticket, self._has_asked = np.zeros(1, dtype=np.int64), False
        with spent_on("waiting"):
            wait(self._world.comm.Irecv(ticket, source=0, tag=_ANSWER))
        return int(ticket[0])

    def _answer(self) -> bool:
        """False if no rank has asked."""
        comm, question = self._world.comm, np.zeros(2, dtype=np.int64)
        # Across hosts, MPICH may never complete a receive from any source. So receive the probed message itself.
        if not (message := comm.Improbe(tag=_ASK)):
            return False
        with spent_on("waiting"):
            wait(message.Irecv(question))
        if question[1] == _QUIT:
            self._next = self._count
        ticket = self._draw()
        self._working -= ticket >= self._count
        comm.Send(np.array([ticket], dtype=np.int64), dest=int(question[0]), tag=_ANSWER)
        return True
