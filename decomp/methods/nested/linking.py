"""Several stages as one program, and a template as a job for the block solvers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program
from decomp.methods.nested.stages import Stage
from decomp.recourse.evaluator import Evaluation, Recourse
from decomp.recourse.template import Template
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats, Ints


class Copy(NamedTuple):
    """A stage whose state comes from the copy `parent`, and whose costs have this weight."""

    stage: int
    parent: int
    weight: float = 1.0


def linked(stages: Sequence[Stage], copies: Sequence[Copy]) -> tuple[Template, list[Ints]]:
    """The program, and where each copy's columns are in it. Only the first copy, which leads, keeps its integers.

    Its data are those that each copy reads, in turn, and then the first one's incoming state. There are no cuts.
    """
    own = [stages[copy.stage] for copy in copies]
    places, count = [np.arange(len(own[0].template.cost))], len(own[0].template.cost)
    for copy, stage in zip(copies[1:], own[1:], strict=True):
        added = len(stage.template.cost) - stage.incoming
        places.append(np.append(places[copy.parent][own[copy.parent].passes_on], count + np.arange(added)))
        count += added
    starts = np.cumsum([0, *(len(stage.reads) for stage in own)])
    width, rows = int(starts[-1]) + own[0].incoming, np.cumsum([0, *(len(stage.row_names) for stage in own)])

    def joined(vectors: list[Affine]) -> Affine:
        return Affine.join(
            *(_moved(*given, starts[-1], width) for given in zip(vectors, own, starts, strict=False))
        )

    def of_new_columns(vectors: list[Affine]) -> Affine:
        return joined(
            [vectors[0], *(v[stage.incoming :] for v, stage in zip(vectors[1:], own[1:], strict=True))]
        )

    templates, every = [stage.template for stage in own], np.concatenate(places)
    costs = joined([template.cost * copy.weight for template, copy in zip(templates, copies, strict=True)])
    matrix = Matrix(
        (int(rows[-1]), count),
        np.concatenate(
            [template.matrix.row + first for template, first in zip(templates, rows, strict=False)]
        ),
        np.concatenate([at[template.matrix.column] for template, at in zip(templates, places, strict=True)]),
        joined([template.matrix.value for template in templates]),
    )
    template = Template(
        cost=costs.mapped(sparse.csr_array((np.ones(len(every)), (every, np.arange(len(every)))))),
        lower=of_new_columns([template.lower for template in templates]),
        upper=of_new_columns([template.upper for template in templates]),
        matrix=matrix,
        row_lower=joined([template.row_lower for template in templates]),
        row_upper=joined([template.row_upper for template in templates]),
        integer=np.pad(templates[0].integer, (0, count - len(places[0]))),
    )
    return template, places


def _moved(vector: Affine, stage: Stage, start: int, state_start: int, width: int) -> Affine:
    slope, reads = vector.slope, len(stage.reads)
    columns = slope.indices + np.where(slope.indices < reads, start, state_start - reads)
    return Affine(vector.base, sparse.csr_array((slope.data, columns, slope.indptr), (len(vector), width)))


def block_solver(template: Template, clock: Clock, in_sight: int) -> Callable[[Floats, float], Evaluation]:
    """Solves a template, with its integers, for rows of data. On average each may miss its optimum by the slack."""
    recourse = Recourse(as_recourse(template), clock, in_sight)
    recourse.pool = None
    return lambda data, slack: recourse.evaluate(np.zeros(0), data, np.full(len(data), 1 / len(data)), slack)


def as_recourse(template: Template) -> TwoStage:
    """A template as the recourse of an empty plan, which is what the block solvers take."""
    rows, columns = template.matrix.shape
    width = template.cost.slope.shape[1]
    limits = {name: getattr(template, name) for name in ("lower", "upper", "row_lower", "row_upper")}
    program = Program(
        column_names=("",) * columns,
        stage=np.ones(columns, dtype=np.int64),
        integer=template.integer,
        cost=template.cost,
        offset=Affine.fixed(0.0, width),
        row_names=("",) * rows,
        matrix=template.matrix,
        metrics=Forms.none(columns, width),
        **limits,
    )
    return TwoStage(program)
