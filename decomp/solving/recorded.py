"""Every scenario's decisions, as a solve found them. Each method writes them for `--decisions`, from any process."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from cluster.world import World
from decomp.core.arrays.program import Program
from scenarios.base import Floats, ScenarioSet


@contextmanager
def recording(world: World) -> Iterator[Path]:
    """A path for the `decisions` option, on the leader's machine."""
    with ExitStack() as stack:
        folder = world.on_leader(lambda: stack.enter_context(tempfile.TemporaryDirectory(prefix="decomp-")))
        yield Path(folder) / "decisions.parquet"


def recorded_values(path: Path, program: Program, scenarios: ScenarioSet) -> Floats | None:
    """One row a scenario, in the model's own units. None if the solve found no plan."""
    if not path.exists():
        return None
    import pyarrow.parquet

    table = pyarrow.parquet.read_table(path, columns=["stage", "node", "value"], use_threads=False)
    path.unlink()
    stage, node, value = (column.to_numpy() for column in table.columns)
    every = np.arange(scenarios.size)
    values = np.empty((len(every), len(program.stage)))
    for number, node_of in enumerate(np.column_stack([scenarios.nodes(every), every]).T):
        if len(columns := np.flatnonzero(program.stage == number)):
            rows = np.flatnonzero(stage == number + 1)
            rows = rows[np.argsort(node[rows], kind="stable")]
            nodes = np.unique(node_of, return_inverse=True)[1]
            # A risk measure adds columns of its own, after the program's.
            values[:, columns] = value[rows].reshape(nodes.max() + 1, -1)[nodes, : len(columns)]
    return values
