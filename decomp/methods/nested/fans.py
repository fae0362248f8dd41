"""How states and decisions spread over time under a policy: the data of a report's fan charts."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.tolerances import FEASIBLE
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.levels import Level
from decomp.methods.nested.series import time_series
from decomp.methods.nested.simulation import simulate
from decomp.methods.nested.stage_solver import StageSolver
from scenarios.base import Flags, Floats, Ints
from scenarios.lattice import drawn_paths, path_values

QUANTILES = (0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0)
MOST_SHOWN, MOST_POINTS = 12, 120

_PATHS, _INTEGER_PATHS = 400, 50


class Fans:
    """Gathers the first `most` series, a stage at a time. `tracked` marks their columns."""

    def __init__(self, program: Program, most: int) -> None:
        self._program, every = program, time_series(program)
        self._count, self._series = len(every), []
        self.tracked: Flags = np.zeros(len(program.stage), dtype=bool)
        for own in every[:most]:
            points = np.unique(np.linspace(0, len(own.at) - 1, MOST_POINTS).round().astype(int))
            self._series.append(own._replace(columns=own.columns[points], at=[own.at[at] for at in points]))
            self.tracked[own.columns[points]] = True
        self._figures = np.full((len(program.stage), 1 + len(QUANTILES)), math.nan)

    def add(self, columns: Ints, decisions: Floats, weights: Floats) -> None:
        """Rows of values of these columns. A row of NaN, or without weight, does not count."""
        is_tracked = self.tracked[columns]
        values = decisions[:, is_tracked]
        if not (counts := (weights > 0) & ~np.isnan(values).any(axis=1)).any():
            return
        values, shares = values[counts], weights[counts] / weights[counts].sum()
        order = np.argsort(values, axis=0)
        reached = np.cumsum(shares[order], axis=0)
        places = [(reached[:-1] < level - 1e-12).sum(axis=0) for level in QUANTILES[:-1]]
        quantiles = np.take_along_axis(values, np.take_along_axis(order, np.array(places), axis=0), axis=0)
        self._figures[columns[is_tracked]] = np.vstack([shares @ values, quantiles, values.max(axis=0)]).T

    def as_dict(self, paths: int | None) -> dict[str, Any]:
        """`paths` is the size of the sample, if the figures come from one. Series that are always 0 are left out."""
        figures = np.where(np.abs(self._figures) <= FEASIBLE, 0.0, self._figures)
        known = [
            own for own in self._series if figures[own.columns].any() & ~np.isnan(figures[own.columns]).any()
        ]
        known.sort(key=lambda own: np.ptp(figures[own.columns, 1:], axis=1).max() <= FEASIBLE)
        rows = []
        for own in known[:MOST_SHOWN]:
            in_units = figures[own.columns].T * self._program.unit.column[own.columns]
            mean, *quantiles = ([float(f"{value:.7g}") for value in row] for row in in_units)
            by_level = {f"{level:g}": row for level, row in zip(QUANTILES, quantiles, strict=True)}
            rows.append(
                {"name": own.name, "across": own.across, "at": own.at, "mean": mean, "quantiles": by_level}
            )
        return {"paths": paths, "series": rows, "left_out": self._count - len(rows)} if rows else {}

    def of_visit(self, graph: Graph, levels: Sequence[Level], kept: Flags) -> dict[str, Any]:
        """From every level of a visit, whose decisions are those of the `kept` columns."""
        for level, stage, step in zip(levels, graph.stages, graph.steps, strict=True):
            flow = level.parents.weight[level.owner] * step.probability[level.branch]
            self.add(
                stage.decides[kept[stage.decides]], level.solved.decisions, np.bincount(level.solve, flow)
            )
        return self.as_dict(None)

    def of_sample(self, graph: Graph, solver: StageSolver, root: Level, seed: int) -> dict[str, Any]:
        """From a Latin hypercube of paths. `solver` holds the policy's cuts, and keeps the root's decisions."""
        count = _INTEGER_PATHS if any(stage.has_integers for stage in graph.stages[1:]) else _PATHS
        chance, steps = np.random.default_rng(seed), graph.steps
        strata = chance.permuted(np.tile(np.arange(count), (len(steps), 1)), axis=1).T
        paths = drawn_paths(steps, (strata + chance.random(strata.shape)) / count)
        nodes = np.column_stack(
            [step.node[step.outcome[own]] for step, own in zip(steps, paths.T, strict=True)]
        )
        data = self._program.to_data(path_values(steps, paths))
        found = simulate(graph.stages, solver.solve, root.solved, data, nodes)
        for stage, decisions in zip(graph.stages, found.decisions, strict=False):
            self.add(stage.decides[solver.kept[stage.decides]], decisions, np.ones(count))
        return self.as_dict(count)
