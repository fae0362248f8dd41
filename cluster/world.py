"""The ranks that work together, and the few collectives they need."""

import os
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_SPIN_SECONDS = 0.002


class LeaderFailed(RuntimeError):
    """Raised on the other ranks, while the leader holds the error itself."""


def launcher_size() -> int | None:
    """How many ranks the surrounding launcher started, or None outside one."""
    return next(
        (int(os.environ[name]) for name in _SIZE_VARIABLES if os.environ.get(name, "").isdigit()), None
    )


def wait(request: Any, seconds: float = float("inf")) -> bool:
    """Wait for an MPI request without holding a core, as MPI's own waits do. False on time-out."""
    started = time.monotonic()
    while not request.Test():
        waited = time.monotonic() - started
        if waited > seconds:
            return False
        if waited > _SPIN_SECONDS:
            time.sleep(min(waited / 20, 0.01))
        else:
            os.sched_yield()
    return True


class World:
    """A group of ranks. Without a communicator it is this process alone, and does not start MPI."""

    def __init__(self, comm: Any = None) -> None:
        self._comm = comm
        self.rank: int = comm.Get_rank() if comm else 0
        self.size: int = comm.Get_size() if comm else 1

    @staticmethod
    @cache
    def current() -> "World":
        """The ranks of the surrounding launcher, or this process alone."""
        if launcher_size() is None:
            return World()
        from mpi4py import MPI

        return World(MPI.COMM_WORLD)

    @property
    def leads(self) -> bool:
        return self.rank == 0

    @property
    def comm(self) -> Any:
        """The mpi4py communicator. Asking for it starts MPI."""
        from mpi4py import MPI

        return self._comm or MPI.COMM_SELF

    def meet(self) -> None:
        """Wait for every rank, asleep."""
        if self.size > 1:
            wait(self._comm.Ibarrier())

    def share(self, value: T | None = None) -> T:
        """The leader's `value`, on every rank."""
        self.meet()
        return self._comm.bcast(value) if self.size > 1 else value  # type: ignore[return-value]

    def on_leader(self, work: Callable[[], T]) -> T:
        """`work`'s answer on every rank. If it fails they all do, and so leave together."""
        if not self.leads:
            failed, answer = self.share()  # type: ignore[var-annotated]
            if failed:
                raise LeaderFailed
            return answer  # type: ignore[no-any-return]
        try:
            result = work()
        except Exception:
            self.share((True, None))
            raise
        self.share((False, result))
        return result

    def reduce(self, value: T, combine: Callable[[T, T], T]) -> T:
        """Every rank's `value`, combined in a tree in rank order. Only the leader's answer is whole."""
        self.meet()
        combined = self._comm.reduce(value, op=combine) if self.size > 1 else value
        return combined if self.leads else value

    def everyone(self, value: T) -> list[T]:
        """Every rank's `value`, on every rank. Keep the values small."""
        self.meet()
        return list(self._comm.allgather(value)) if self.size > 1 else [value]

    def map(self, work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        """`work` on each item, dealt out among the ranks in turn; all answers, on every rank."""
        shares = self.everyone([work(item) for item in items[self.rank :: self.size]])
        return [shares[place % self.size][place // self.size] for place in range(len(items))]
