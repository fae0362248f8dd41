"""The cost of one subproblem, apart from the method that asks for it."""

import time
from argparse import Namespace

import numpy as np
from threadpoolctl import threadpool_limits

import decomp
from benchmarks.bare_pass import bare_pass
from benchmarks.cases import choose_cases
from benchmarks.internals import passes_over
from benchmarks.suite import Rows, number, suite

_PLAN_SAMPLES, _BARE_SOLVES = 3, 100
_SHARES = (0.5, 0.4, 0.41)  # of the second plan


@suite("ripple-60", "storm-20k", "ssn", any_case=True, samples=number(1000, "scenarios of each problem"))
def subproblems(asked: Namespace) -> Rows:
    """A relaxed subproblem's share of a pass, with its data, proof, slopes and pooling, beside a bare solve.

    The plans lie between the best ones of two samples of three: half way, then a tenth of the way on, then
    a hundredth. Times are processor time, without loading the compiled code.
    """
    yield (
        "Problem",
        "Bare solve, ms",
        "First visit, ms",
        "After a long step",
        "After a short step",
        "Times as fast",
    )
    for name, case in choose_cases(asked.names, asked.scratch).items():
        ends = [
            decomp.solve(
                case.model, samples=_PLAN_SAMPLES, seed=seed, method="extensive", gap=0.01
            ).first_stage
            for seed in (1, 2)
        ]
        first, second = (np.array(list(plan.values())) for plan in ends)
        problem, times = case._replace(samples=asked.samples).problem(), []
        evaluate = passes_over(problem)
        with threadpool_limits(1):
            for share in _SHARES:
                started = time.process_time()
                evaluate(first + share * (second - first))
                times.append((time.process_time() - started) / problem.scenarios.size)
        few = case._replace(samples=_BARE_SOLVES).problem()
        bare = bare_pass(few, (first + second) / 2, time.process_time) / few.scenarios.size
        ratios = ", ".join(f"{bare / own:.0f}" for own in times)
        yield name, *(f"{1000 * own:.2g}" for own in (bare, *times)), ratios
