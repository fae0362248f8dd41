"""What the benchmarks need from the engine that its public names do not give."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from benchmarks.peers.given import Given, Vector
from cluster.launch import launcher
from decomp import Problem
from decomp.methods.benders.working_set import WorkingSet
from decomp.model.extensive_form import form_of_set
from decomp.model.units import scaled_problem
from decomp.recourse import Recourse, TwoStage
from decomp.recourse.simplex.solver import compiled_solve
from decomp.recourse.simplex.sparse.solver import compiled_sparse
from instances.network.generator import write_size
from scenarios import ScenarioSet


def in_arrays(problem: Problem, start: int, stop: int) -> Given:
    """The compiled problem, with the scenarios from `start` up to `stop`."""
    p, (values, probability) = problem.program, problem.scenarios.block(start, stop)
    vectors = (p.cost, p.lower, p.upper, p.row_lower, p.row_upper, p.matrix.value, p.offset)
    return Given(
        stage=p.stage,
        integer=p.integer,
        is_first_row=(p.row_stage == 0) & ~p.row_is_random,
        places=(p.matrix.row, p.matrix.column),
        vectors=[Vector(vector.base, vector.slope) for vector in vectors],
        data=p.to_data(values),
        probability=probability,
        nodes=problem.scenarios.nodes(np.arange(start, stop)),
    )


def write_extensive_form(problem: Problem, path: Path) -> None:
    """As arrays for `peers/highs_form.py`. An exported MPS file would charge HiGHS for parsing."""
    lp = form_of_set(problem.program, problem.scenarios).lp
    scale = min(problem.scenarios.size, 10_000)  # or small probabilities sink costs below the tolerances
    np.savez(
        path,
        **{name: getattr(lp, name) for name in ("lower", "upper", "row_lower", "row_upper")},
        cost=lp.cost * scale,
        offset=lp.offset * scale,
        scale=scale,
        values=lp.matrix.data,
        starts=lp.matrix.indptr.astype(np.int32),
        indices=lp.matrix.indices.astype(np.int32),
        integer=np.asarray(lp.integer, dtype=np.int32),
    )


def with_reducible_part(scenarios: ScenarioSet, change: Callable[[ScenarioSet], ScenarioSet]) -> ScenarioSet:
    """Change what `--reduce` would: the groups of a grouped set, or else all of it."""
    if hasattr(scenarios, "with_groups"):
        return scenarios.with_groups(change(scenarios.groups))
    return change(scenarios)


def network_of_size(size: int, folder: Path) -> Path:
    """A data file for one of the network paper's eighteen sizes."""
    return write_size(size, folder)


def mpiexec(ranks: int) -> list[str]:
    """The start of a command on the MPI that `-n` uses."""
    return [launcher(), "-n", str(ranks)]


def passes_over(problem: Problem) -> Callable[[Sequence[float]], None]:
    """A function that evaluates a plan in every scenario as Benders does, and keeps what that teaches."""
    scaled = scaled_problem(problem)
    program, stages = scaled.program, TwoStage(scaled.program)
    scenarios, recourse = WorkingSet(stages, scaled.scenarios, None), Recourse(stages, scenarios=10**9)
    compiled_solve(), compiled_sparse()

    def evaluate(plan: Sequence[float]) -> None:
        for chunk in map(scenarios.chunk, scenarios.ranges(1)):
            own = plan / program.unit.column[program.first]
            recourse.evaluate(own, chunk.data, chunk.probability, None, numbers=chunk.index)

    return evaluate
