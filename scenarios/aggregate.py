"""Aggregation of streamed outcomes on Dask, in bounded memory."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from scenarios.outcomes import Outcomes, Summary, joined, merge, summarise
from scenarios.tasks import current_scheduler

_BUFFERED_NUMBERS = 1_000_000
_TASK_SCENARIOS = 50_000
_FAN_IN = 8
_WORTH_A_GRAPH = 5000  # a small run is over before Dask is imported


class Aggregator:
    """Takes outcomes as they are found, and folds them into one summary whenever its buffer fills.

    It uses Dask's current scheduler: the one set in Dask's configuration, or else the calling thread.
    """

    def __init__(self) -> None:
        self._waiting: list[Outcomes] = []
        self._numbers = 0
        self._summary: Summary | None = None

    def add(self, outcomes: Outcomes) -> None:
        self._waiting.append(outcomes)
        self._numbers += outcomes.metrics.size + 3 * len(outcomes.cost)
        if self._numbers > _BUFFERED_NUMBERS:
            self.summary()

    def summary(self) -> Summary | None:
        """All outcomes so far, or None if there were none."""
        if self._waiting:
            fields = joined(self._waiting)
            starts = range(0, len(fields[0]), _TASK_SCENARIOS)
            blocks = [Outcomes(*(field[at : at + _TASK_SCENARIOS] for field in fields)) for at in starts]
            self._summary = aggregate(blocks, [self._summary] if self._summary else [])
            self._waiting, self._numbers = [], 0
        return self._summary


def aggregate(blocks: Sequence[Outcomes], summaries: Sequence[Summary] = ()) -> Summary:
    """Summarise each block and merge the lot in a tree, as one Dask graph."""
    if (
        "dask" not in sys.modules
        and len(blocks) == 1
        and not summaries
        and len(blocks[0].cost) < _WORTH_A_GRAPH
    ):
        return summarise(blocks[0])
    from dask.task_spec import DataNode, List, Task, TaskRef

    graph: dict[Any, Any] = {}
    name = f"aggregate-{np.random.default_rng().integers(2**62):x}"

    def node(kind: Any, *arguments: Any) -> TaskRef:
        key = (name, len(graph))
        graph[key] = kind(key, *arguments)
        return TaskRef(key)

    level = [node(Task, summarise, node(DataNode, block)) for block in blocks]
    level += [node(DataNode, summary) for summary in summaries]
    while len(level) > 1:
        level = [node(Task, merge, List(*level[at : at + _FAN_IN])) for at in range(0, len(level), _FAN_IN)]
    summary: Summary = current_scheduler()(graph, level[0].key)
    return summary
