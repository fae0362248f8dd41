"""One rank leads an algorithm; all ranks, the leader too, do the work it asks for."""

from collections.abc import Callable
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from cluster.meter import spent_on
from cluster.world import World

W = TypeVar("W")
T = TypeVar("T")
P = ParamSpec("P")


class Team(Generic[W]):
    """Each rank's own `worker`, called from the leader. Only the leader decides, so ranks cannot diverge."""

    def __init__(self, world: World, worker: W) -> None:
        self.world, self.worker = world, worker

    def run(self, lead: Callable[[], T]) -> T:
        """Call `lead` on the leader while the other ranks serve it. Every rank gets its answer."""
        if self.world.leads:
            with spent_on("master"):
                answer = lead()
            self.world.share((None, answer, None, None))
            return answer
        while True:
            order: tuple[Any, ...] = self.world.share()
            if order[0] is None:
                final: T = order[1]
                return final
            self._obey(*order)

    def call(
        self,
        combine: Callable[[T, T], T],
        method: Callable[Concatenate[W, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        """From the leader: run `method` on every rank's worker, and combine the answers."""
        order = (method, combine, args, kwargs)
        self.world.share(order)
        answer: T = self._obey(*order)
        return answer

    def _obey(self, method: Any, combine: Any, args: Any, kwargs: Any) -> Any:
        with spent_on("subproblems", is_step=True):
            answer = method(self.worker, *args, **kwargs)
        return self.world.reduce(answer, combine)
