"""What scenario reduction costs in accuracy, time and memory."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

import numpy as np

import decomp
from benchmarks import measure
from benchmarks.cases import sampled, with_scenarios
from benchmarks.internals import with_reducible_part
from benchmarks.suite import Rows, suite
from scenarios import Sample

Loss = Callable[[decomp.Result], str]

_METHODS = ["marginals", "cost", "cluster", "forward"]
_CHOICE = {"nargs": "+", "choices": _METHODS, "default": _METHODS, "help": "default: all"}
_SIZES = {"ripple-25k": (6, 20, 100), "network-full": (6, 14, 30)}
_EVALUATION_GAP = 2e-5


@suite(*_SIZES, methods=_CHOICE, sizes={"nargs": "+", "type": int, "help": "K; default: each problem's own"})
def reduction_loss(asked: Namespace) -> Rows:
    """What a plan loses by being made on K scenarios.

    On ripple-25k each plan is evaluated on the full set, against its proven bound. On network-full that would
    take hours, so all plans meet one common sample of 1,000, against a plan made on another 1,000.
    """
    yield "Problem", "Method", "K", "Loss"
    for name in asked.names:
        problem = decomp.load(name)
        solve = partial(decomp.solve, method="benders", gap=1e-4 if name == "ripple-25k" else 1e-3)
        loss = _against_bound(problem) if name == "ripple-25k" else _against_plan(problem, solve)
        sizes = asked.sizes or _SIZES[name]
        for method in asked.methods:
            for size in sizes:
                yield name, f"`{method}`", size, loss(solve(problem, reduce=size, reduction=method))
        for size in sizes:
            drawn = with_reducible_part(problem.scenarios, partial(Sample, count=size, scheme="lhs"))
            yield name, "a Latin hypercube sample", size, loss(solve(with_scenarios(problem, drawn)))


@suite(
    methods=_CHOICE,
    samples={"nargs": "*", "type": int, "default": [10**5, 10**6, 10**7], "help": "sample sizes to cluster"},
)
def reduction_time(asked: Namespace) -> Rows:
    """Time and peak memory of `decomp reduce ripple-million --to 200`, start-up included."""
    yield "Scenarios", "Method", "Processor seconds", "Peak MB"
    cases = [("all", [], method) for method in asked.methods]
    cases += [(f"a sample of {n:,}", ["--samples", n, "--sampling", "mc"], "cluster") for n in asked.samples]
    for name, sample, method in cases:
        run = measure.decomp("reduce", "ripple-million", *sample, "--to", 200, "--reduction", method, "-q")
        yield name, f"`{method}`", f"{run.processor_seconds:.1f}", f"{run.megabytes:.0f}"


def _against_bound(problem: decomp.Problem) -> Loss:
    bound = decomp.solve(problem, gap=1e-4).bound
    return lambda plan: f"{_cost(problem, plan) / bound - 1:.2%}"


def _against_plan(problem: decomp.Problem, solve: Callable[[decomp.Problem], decomp.Result]) -> Loss:
    from scipy import stats

    batches = [sampled(problem, 100, seed) for seed in range(1, 11)]

    def costs(plan: decomp.Result) -> np.ndarray:
        return np.array([_cost(batch, plan) for batch in batches])

    reference = costs(solve(sampled(problem, 1000)))

    def loss(plan: decomp.Result) -> str:
        shares = (costs(plan) - reference) / abs(reference.mean())
        return f"{shares.mean():.2%} ± {stats.t.ppf(0.975, len(shares) - 1) * stats.sem(shares):.2%}"

    return loss


def _cost(problem: decomp.Problem, plan: decomp.Result) -> float:
    objective = decomp.evaluate(problem, plan, gap=_EVALUATION_GAP).objective
    return objective if plan.sense == "min" else -objective
