"""The tables of `evaluate`: each scenario's outcome, and its decisions."""

import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from decomp.evaluation.decisions import node_rows
from decomp.evaluation.fixed_plan import EvaluatedBlock
from decomp.model.problem import Problem
from scenarios.base import Floats
from scenarios.outcomes import Outcomes
from scenarios.tables.writing import Columns, write_table

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS_BESIDE_A_FILE = 1_000_000
_ROOT = np.zeros(1, dtype=np.int64)


@dataclass
class PlanTables:
    """Writes the files that are named. With `keeps_frame`, the decisions stay in `frame` too.

    On a tree the method writes the decisions, to `of_tree`.
    """

    problem: Problem
    outcomes: str | Path | None
    decisions: str | None
    keeps_frame: bool
    of_tree: Path | None = None
    frame: "pd.DataFrame | None" = field(default=None, init=False)

    @property
    def lists_decisions(self) -> bool:
        return bool(self.decisions or self.keeps_frame)

    def watch(self, plan: Floats, blocks: Iterator[EvaluatedBlock]) -> None:
        if not self.lists_decisions:
            self._write_outcomes(block.outcomes for block in blocks)
        elif not self.outcomes:
            self._write_decisions(plan, blocks)
        else:  # only one writer can draw on the stream, so the other's part waits on disk
            with tempfile.TemporaryFile() as spool:
                self._write_decisions(plan, _spooling(blocks, spool))
                self._write_outcomes(_spooled(spool))

    def _write_outcomes(self, blocks: Iterator[Outcomes]) -> None:
        write_table(str(self.outcomes), (_outcome_columns(self.problem, block) for block in blocks))

    def _write_decisions(self, plan: Floats, blocks: Iterator[EvaluatedBlock]) -> None:
        problem = self.problem
        parts = _tree_rows(problem, self.of_tree, blocks) if self.of_tree else _rows(problem, plan, blocks)
        is_small = problem.scenarios.size * len(problem.program.stage) <= _MOST_ROWS_BESIDE_A_FILE
        if self.keeps_frame and (is_small or not self.decisions):
            import pandas as pd

            kept = list(parts)
            self.frame, parts = pd.concat(map(pd.DataFrame, kept), ignore_index=True), iter(kept)
        if self.decisions:
            write_table(self.decisions, parts)


def variables_of(_values: Floats, _outcomes: Outcomes, variables: Floats) -> Floats:
    """The measure of a block that the table of decisions needs."""
    return variables


def _spooling(blocks: Iterator[EvaluatedBlock], spool: IO[bytes]) -> Iterator[EvaluatedBlock]:
    for block in blocks:
        pickle.dump(block.outcomes, spool)
        yield block


def _spooled(spool: IO[bytes]) -> Iterator[Outcomes]:
    end = spool.tell()
    spool.seek(0)
    while spool.tell() < end:
        yield pickle.load(spool)


def _rows(problem: Problem, plan: Floats, blocks: Iterator[EvaluatedBlock]) -> Iterator[Columns]:
    """As `solve` writes them, with each scenario's name. One without a recourse has no rows."""
    scenarios, later = problem.scenarios, problem.program.stage > 0
    root = node_rows(problem, 0, _ROOT, _ROOT - 1, np.array([scenarios.total_probability]), plan[None])
    yield {"scenario": np.full(len(plan), "all"), **root}
    for block in blocks:
        solved = np.isfinite(block.outcomes.cost)
        index, probability = block.outcomes.scenario[solved], block.outcomes.probability[solved]
        names = np.array([scenarios.describe(own) for own in index.tolist()], dtype=object)
        rows = node_rows(problem, 1, index, 0 * index, probability, block.measured[solved][:, later])
        yield {"scenario": np.repeat(names, later.sum()), **rows}


def _tree_rows(problem: Problem, written: Path, blocks: Iterator[EvaluatedBlock]) -> Iterator[Columns]:
    """The nodes on the way to the leaves that count, with their probabilities among those."""
    import pandas as pd

    ((leaves, probability, _, _),) = (block.outcomes for block in blocks)
    table, scenarios = pd.read_parquet(written), problem.scenarios
    for stage, nodes in enumerate(np.column_stack([scenarios.nodes(leaves), leaves]).T + 1, start=1):
        numbers, first, which = np.unique(nodes, return_index=True, return_inverse=True)
        names = [
            "all"
            if stage == 1
            else scenarios.describe(int(leaves[at])) + f" and {count - 1:,} more" * (count > 1)
            for at, count in zip(first.tolist(), np.bincount(which).tolist(), strict=True)
        ]
        rows = table[(table["stage"] == stage) & table["node"].isin(numbers)]
        place = np.searchsorted(numbers, rows["node"])
        columns = {name: rows[name].to_numpy() for name in rows} | {
            "probability": np.bincount(which, probability)[place]
        }
        yield {"scenario": np.array(names, dtype=object)[place], **columns}


def _outcome_columns(problem: Problem, outcomes: Outcomes) -> dict[str, Any]:
    """Each scenario's objective and metrics, and then its own values."""
    program, cost = problem.program, outcomes.cost
    metrics = dict(zip(program.metrics.names, outcomes.metrics.T + 0.0, strict=True))
    ratios = {
        name: np.divide(metrics[a], metrics[b], out=np.ones(len(cost)), where=metrics[b] != 0)
        for name, (a, b) in program.ratios.items()
    }
    columns = {
        "scenario": outcomes.scenario + 1,
        "probability": outcomes.probability,
        "status": np.where(np.isfinite(cost), "feasible", np.where(cost > 0, "infeasible", "unbounded")),
        "objective": np.where(np.isfinite(cost), program.sign * cost + 0.0, np.nan),
    }
    values = dict(
        zip(problem.scenarios.names, problem.scenarios.take(outcomes.scenario).values.T, strict=True)
    )
    for kind, more in (("metric", ratios | metrics), ("value", values)):
        columns |= {f"{kind}:{name}" if name in columns else name: column for name, column in more.items()}
    return columns
