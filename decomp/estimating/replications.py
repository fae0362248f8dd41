"""The solves of a round: one for the candidate plan, and one on each sample that it is compared on."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.solution import Solution
from decomp.estimating.feasibility import hardest_scenarios, probe_recourse
from decomp.estimating.gaps import Gaps
from decomp.estimating.samples import Samples, Use
from decomp.estimating.schedule import FIRST_SIZE, Round
from decomp.evaluation.fixed_plan import evaluate_plan
from decomp.evaluation.risk import Solver
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.checkpoints import Journal
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from decomp.runtime.warm_start import WarmStart
from scenarios.base import Floats, ScenarioSet
from scenarios.stratified import StratifiedSample

Answer = dict[str, Any]  # plain data, which a checkpoint can hold

_MOST_SIDE_BY_SIDE = 12
_EVALUATION_GAP = 0.4  # of a solve's: integer recourse that is not exact only adds to the gap shown


@dataclass
class Replications:
    """Every rank has one, and calls it in step with the others. `problem` is scaled, and its objective a mean.

    Each method raises `Expired` on every rank if the clock stops it.
    """

    problem: Problem
    options: Options
    run: Run
    journal: Journal
    solve: Solver
    solves: int = 0
    method: str = ""

    def __post_init__(self) -> None:
        self._warm = WarmStart(self.problem.program)
        self.run = replace(self.run, warm_start=self._warm)

    @property
    def side_by_side(self) -> int:
        """How many replications are solved at once: one to a rank, or on many ranks one by all of them."""
        return self.run.world.size if self.run.world.size <= _MOST_SIDE_BY_SIDE else 1

    def probe(self, program: Program, samples: Samples) -> Floats:
        """The hardest scenarios that can be found before there is a plan."""

        def work(sample: StratifiedSample, run: Run) -> Answer | None:
            with suppress(Expired):
                values, solves = probe_recourse(program, sample, run.clock)
                return {"failed": values.tolist(), "solves": solves}
            return None

        sample = samples.draw(FIRST_SIZE, Use.PROBE)
        if (answer := self.journal.share_out("probing", work, [sample], ["probe"])[0]) is None:
            raise Expired
        self._count([answer])
        return np.array(answer["failed"]).reshape(len(answer["failed"]), len(sample.names))

    def candidate(self, samples: Samples, this: Round, earlier: Floats | None) -> Answer:
        """Its `plan` is None unless one was found. If the clock stops it, it `is_cut_short`, and raises nothing."""
        sample = samples.draw(this.candidate_size, Use.CANDIDATE, this.size)
        key = f"candidate {this.size} {this.tolerance:g} {samples.mark()}"
        answer = self._on_all_ranks(key, partial(self._solve, sample, this, earlier))
        assert answer is not None
        self._count([answer])
        return answer | {"is_cut_short": self._has_expired()}

    def compare(self, samples: Samples, this: Round, plan: Floats, numbers: range) -> list[Answer]:
        """The replications of these numbers.

        To leave out those that take longest could bias the rest, so it is all of them or none.
        """
        keys = [f"replication {this} {number} {samples.mark(plan)}" for number in numbers]
        work = partial(self._replicate, samples, this, plan)
        if self.side_by_side == self.run.world.size:
            found = self.journal.share_out(f"replications of {this.size:,}", work, numbers, keys)
        else:
            found = [
                self._on_all_ranks(key, partial(work, at)) for key, at in zip(keys, numbers, strict=True)
            ]
        self._count(answers := [answer for answer in found if answer is not None])
        if len(answers) < len(found) or self._has_expired():
            raise Expired
        return answers

    def _on_all_ranks(self, key: str, work: Callable[[Run], Answer | None]) -> Answer | None:
        """Once the work is done, its answer takes the place of its checkpoint."""
        saved = self.journal.checkpoint(key)
        answer: Answer | None = self.run.world.share((saved.load() or {}).get("answer") if saved else None)
        if answer is None:
            answer = work(replace(self.run.aside(), checkpoint=saved))
            if not self._has_expired() and saved:
                saved.save({"answer": answer})
        return answer

    def _replicate(self, samples: Samples, this: Round, plan: Floats, number: int, run: Run) -> Answer | None:
        """The plan's cost comes first: its duals then give the sample's first cuts."""
        sample, program = samples.draw(this.size, Use.REPLICATION, this.number, number), self.problem.program
        gap = _EVALUATION_GAP * this.tolerance
        if (found := evaluate_plan(program, [sample], plan, run, gap, warm=self._warm)) is None:
            return None
        if (worth := found[0]).infeasible:
            try:
                search = partial(hardest_scenarios, program, plan, sample, worth.infeasible, run.clock)
                values, solves = run.world.on_leader(search)
            except Expired:
                return None
            return {"failed": values.tolist(), "solves": worth.solves + solves}
        answer = self._solve(sample, this, plan, run)
        answer |= {"plan": None, "cost": worth.objective, "solves": answer["solves"] + worth.solves}
        if summary := worth.summary:
            answer |= {"size": float(summary.weights @ np.abs(summary.points))}
            answer |= {"metrics": summary.metric_sums.tolist()}
        return answer

    def _solve(self, sample: ScenarioSet, this: Round, start: Floats | None, run: Run) -> Answer:
        self._warm.plan = start
        options = replace(self.options, gap=this.tolerance)
        return answer_of(*self.solve(self.problem.replace(scenarios=sample), options, run))

    def _count(self, answers: list[Answer]) -> None:
        self.solves += sum(answer["solves"] for answer in answers)
        self.method = next((answer["method"] for answer in answers if "method" in answer), self.method)

    def _has_expired(self) -> bool:
        return any(self.run.world.everyone(self.run.clock.expired()))


def gaps_of(answers: list[Answer]) -> Gaps:
    return Gaps(*(np.array([own[key] for own in answers]) for key in ("cost", "size", "bound", "optimum")))


def answer_of(method: str, solution: Solution) -> Answer:
    has_plan = solution.plan is not None and solution.status in ("optimal", "limit")
    return {
        "method": method,
        "status": solution.status,
        "message": solution.message,
        "plan": solution.plan.tolist() if solution.plan is not None and has_plan else None,
        "optimum": solution.objective,
        "bound": min(solution.bound, solution.objective) if has_plan else -math.inf,
        "solves": solution.solves,
    }
