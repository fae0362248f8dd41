"""One function over many items, on Dask."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from functools import partial
from itertools import islice
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Check = Callable[[], None]

_TASKS_A_THREAD = 3
_CHECK_SECONDS = 0.5

surroundings: ContextVar[Callable[[], AbstractContextManager[Any]]] = ContextVar(
    "surroundings", default=nullcontext
)
"""Makes a context that the caller is in, and that a worker must enter too."""


def carry_on() -> None:
    """The check that never stops the work."""


class Mapper(Generic[Item, Answer]):
    """Runs `work` on Dask's current scheduler: a `distributed` cluster, or else the calling thread.

    `work` travels to a cluster once. `check` is called between tasks and while waiting; it may raise to stop.
    """

    def __init__(self, work: Callable[[Item], Answer], check: Check = carry_on) -> None:
        self._work, self._check = work, check
        self._client = current_client()
        if self._client:
            import cloudpickle

            # As the result of a task it can be made again if its worker dies; scattered data could not.
            self._sent = self._client.submit(
                cloudpickle.loads, cloudpickle.dumps(partial(_within, surroundings.get(), work)), pure=False
            )

    def __call__(self, items: Iterable[Item]) -> Iterator[Answer]:
        """The answers in the items' order. Only a few are in memory at a time."""
        return self._on_cluster(iter(items)) if self._client else self._here(items)

    def _here(self, items: Iterable[Item]) -> Iterator[Answer]:
        import dask
        from dask.task_spec import DataNode, Task

        for item in items:
            self._check()
            task = Task("answer", _call, DataNode(None, self._work), DataNode(None, item))
            yield dask.get({"answer": task}, "answer")

    def _on_cluster(self, items: Iterator[Item]) -> Iterator[Answer]:
        from distributed import wait

        window = _TASKS_A_THREAD * max(sum(self._client.nthreads().values()), 2)
        running: deque[Any] = deque()
        try:
            while True:
                for item in islice(items, window - len(running)):
                    running.append(self._client.submit(_call, self._sent, item, pure=False))
                if not running:
                    return
                self._check()
                try:
                    wait(running[0], timeout=_CHECK_SECONDS)
                except TimeoutError:
                    continue
                yield running.popleft().result()
        finally:
            for future in running:
                future.release()


def current_scheduler() -> Any:
    """Dask's current way to run a graph: by default, the calling thread."""
    import dask
    from dask.base import get_scheduler

    # Looking for a client imports `distributed`, which takes as long as a small solve.
    is_set = dask.config.get("scheduler", None) or "distributed" in sys.modules
    return (get_scheduler() if is_set else None) or dask.get


def current_client() -> Any:
    """The `distributed` client that is Dask's current scheduler, or None."""
    client = getattr(current_scheduler(), "__self__", None)
    return client if hasattr(client, "nthreads") else None


def spans(count: int, length: int) -> list[tuple[int, int]]:
    """The starts and stops of consecutive pieces of a range."""
    return [(start, min(start + length, count)) for start in range(0, count, length)]


def _within(
    context: Callable[[], AbstractContextManager[Any]], work: Callable[[Item], Answer], item: Item
) -> Answer:
    with context():
        return work(item)


def _call(work: Callable[[Item], Answer], item: Item) -> Answer:
    return work(item)
