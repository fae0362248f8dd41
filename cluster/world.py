"""The ranks that work together, and the few collectives they need."""

import pickle
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

from cluster import messages, site
from cluster.meter import count_message, spent_on
from cluster.monitor.lifeline import Lifeline
from cluster.waiting import check, relying_on_others, wait

T = TypeVar("T")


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
        site.quieten_mpi()
        if (launcher := site.find_launcher()) is None:
            site.stand_alone()
            return World()
        world = World(site.join(launcher))
        if world.size > 1:
            _abort_on_uncaught_errors()
            (Lifeline.current or Lifeline(world.rank, is_prompt=False)).connect(world.comm)
        return world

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
            check()
            with spent_on("waiting"):
                wait(self._comm.Ibarrier())

    def share(self, value: T | None = None) -> T:
        """The leader's `value`, on every rank."""
        shared: T = self._collective("bcast", value, alone=value)
        return shared

    def on_leader(self, work: Callable[[], T]) -> T:
        """`work`'s answer on every rank. If it fails they all do, and so leave together."""
        if not self.leads:
            told: tuple[Exception | None, T] = self.share()
            if told[0]:
                raise told[0]
            return told[1]
        try:
            answer = work()
        except Exception as error:
            self.share((_portable(error), None))
            raise
        return self.share((None, answer))[1]

    def reduce(self, value: T, combine: Callable[[T, T], T]) -> T:
        """Every rank's `value`, combined in a tree in rank order. Only the leader's answer is whole."""
        combined: T = self._collective("reduce", value, alone=value, op=combine)
        return combined if self.leads else value

    def everyone(self, value: T) -> list[T]:
        """Every rank's `value`, on every rank. Keep the values small."""
        return list(self._collective("allgather", value, alone=[value]))

    def swap(self, parcels: list[T]) -> list[T]:
        """Send each rank its parcel, and return those sent to this one."""
        return list(self._collective("alltoall", parcels, alone=parcels))

    def map(self, work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        """`work` on each item, dealt out among the ranks in turn; all answers, on every rank."""
        shares = self.everyone([work(item) for item in items[self.rank :: self.size]])
        return [shares[place % self.size][place // self.size] for place in range(len(items))]

    def _collective(self, name: str, value: Any, alone: Any, **options: Any) -> Any:
        """MPI's own collectives spin while they wait, so ranks first meet asleep."""
        self.meet()
        with spent_on("communication"):
            count_message(value)
            if self.size == 1:
                return alone
            with relying_on_others():
                return getattr(messages, name)(self._comm, value, **options)


def _portable(error: Exception) -> Exception:
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"the leading rank failed: {error}")
    return error


def _abort_on_uncaught_errors() -> None:
    """A script's rank that dies of an error would wait in MPI_Finalize for ranks that wait for it."""
    from mpi4py.run import set_abort_status

    show = sys.excepthook

    def hook(*error: Any) -> None:
        set_abort_status(1)
        show(*error)
        if Lifeline.current:
            Lifeline.current.abort()

    sys.excepthook = hook
