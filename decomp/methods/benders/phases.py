"""One run of Benders, as the leader sees it."""

import math
from typing import NamedTuple

import numpy as np

from cluster.team import Team
from decomp.core.linear import SolverError
from decomp.core.solution import AT_PRECISION, SOLVER_FAILED, UNBOUNDED, Solution
from decomp.core.tolerances import DUST, FEASIBLE
from decomp.evaluation.audit import audited_outcomes
from decomp.evaluation.infeasibility import explain_infeasible
from decomp.methods.benders.descent import Descent, Experience, Infeasible, Runaway
from decomp.methods.benders.integer.closing import close_integer_gap
from decomp.methods.benders.integer.plans import Plans
from decomp.methods.benders.master import Master
from decomp.methods.benders.passes import Passes, Unbounded
from decomp.methods.benders.saved_state import Memory
from decomp.methods.benders.start import find_start
from decomp.methods.benders.trust_region import TrustRegion
from decomp.methods.benders.worker import Worker
from decomp.methods.benders.working_set import sample_sizes
from decomp.model.problem import Problem
from decomp.recourse.evaluator import Expired
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.bounds import Ledger
from decomp.runtime.checkpoints import State, ledger_state, nested, part, restore_ledger
from decomp.runtime.run import Run
from scenarios.base import Floats

_SAMPLE_GAP = 0.1  # over the sample's size: finer than this is lost in the sampling error
_MOST_SAMPLE_PASSES = 25
_RELAXED_GAP = 1e-3


class Stage(NamedTuple):
    """One descent: on a sample of this size or on the whole set, over whole plans or fractional ones too."""

    sample: int | None
    whole: bool


class Benders:
    def __init__(
        self, problem: Problem, stages: TwoStage, team: Team[Worker], ledger: Ledger, run: Run, is_auto: bool
    ) -> None:
        self._is_auto = is_auto
        self._problem, self._stages, self._ledger, self._run = problem, stages, ledger, run
        self._memory = Memory(run.checkpoint)
        self._passes = Passes(team, self._memory)
        self._master: Master | None = None
        self._sample: int | None = None
        if saved := self._memory.claim("proven", lambda: ledger_state(ledger)):
            restore_ledger(ledger, saved)

    def solve(self, watches_runaway: bool) -> Solution | None:
        """None if plans run away. `unbounded` still needs a feasible plan to be true."""
        try:
            reason = "" if self._ledger.is_closed else self._optimise(watches_runaway)
            self._audit_cuts()
            solution = self._ledger.solution(0, reason)
        except SolverError as error:
            solution = self._ledger.solution(0, f"{SOLVER_FAILED}: {error}")
        except Expired:
            solution = self._ledger.solution(0, self._run.clock.reason)
        except Runaway:
            return None
        except Infeasible:
            solution = self._infeasible()
        except Unbounded as error:
            place = "" if error.args[0] is None else f"in {self._problem.scenario_in_words(error.args[0])}, "
            solution = Solution("unbounded", message=place + UNBOUNDED)
        if solution.status in ("optimal", "limit"):
            self._memory.save()
        solution.solves, solution.timings = self._passes.solves, dict(self._passes.seconds)
        return solution

    def _optimise(self, watches_runaway: bool) -> str:
        """Returns why the gap is still open, if it is."""
        self._start = find_start(self._problem, self._stages, self._run.clock)
        if self._run.clock.expired():
            raise Expired
        self._passes.solves += self._start.solves
        self._known = Experience(TrustRegion(self._start.scale), watches_runaway=watches_runaway)
        self._plan, self._stages_left = (
            self._start.plan,
            self._schedule(sample_sizes(self._problem.scenarios.size)),
        )
        self._resume()
        inherited = self._inherit()
        while self._stages_left:
            self._descend(self._stages_left[0])
        if self._ledger.is_closed or not self._stages.has_integer_recourse:
            return AT_PRECISION
        assert self._master is not None
        plans = Plans(self._problem, self._stages, self._master, self._passes, self._ledger, self._run)
        if inherited is not None and self._master.allows(inherited):
            plans.price(inherited)
        return close_integer_gap(plans, self._start, self._plan, self._is_auto)

    def _schedule(self, samples: list[int]) -> list[Stage]:
        stages = [Stage(sample, whole=True) for sample in (*samples, None)]
        # Cuts at fractional plans are much cheaper to find, and guide the search for whole ones.
        return [stages[0]._replace(whole=False)] * bool(self._stages.first_integer.any()) + stages

    def _descend(self, stage: Stage) -> None:
        gap, passes = (0.0, math.inf) if stage.whole else (_RELAXED_GAP, 2 * _MOST_SAMPLE_PASSES)
        if stage.sample:
            gap, passes = max(gap, _SAMPLE_GAP / stage.sample), _MOST_SAMPLE_PASSES
        descent = Descent(self._enter(stage.sample), self._passes, self._ledger, self._known, stage.whole)
        try:
            self._plan = descent.minimise(self._plan, gap, passes)
        except (Infeasible, Unbounded, Runaway):
            if not stage.sample:
                raise
            # The whole set decides these, and names the scenario to blame.
            self._master, self._known.region = None, TrustRegion(self._start.scale)
            self._stages_left = self._schedule([])
        else:
            self._stages_left.pop(0)
            if stage.whole:
                self._ledger.propose(self._plan)
        if self._stages_left:
            self._memory.forget("descent")

    def _enter(self, sample: int | None) -> Master:
        if self._master is None or sample != self._sample:
            if sample:
                self._run.progress.say(f"Solving a sample of {sample:,} scenarios first.")
            self._passes.enter(sample, self._known.pool_misleads)
            earlier, self._sample = self._master, sample
            self._master = Master(self._stages, self._passes.level.groups, self._start, self._run.clock)
            if earlier:
                self._master.inherit(earlier)
                self._known.region.restart()
        return self._master

    def _resume(self) -> None:
        if saved := self._memory.claim("search", self._state):
            self._known.restore(saved)
            self._enter(saved["sample"]).restore(part(saved, "master"))
            self._plan, self._stages_left = saved["plan"], [Stage(*stage) for stage in saved["stages"]]
            if not self._stages_left and (
                self._ledger.gap < saved["gap"] or not self._stages.has_integer_recourse
            ):
                self._memory.forget("integer")
                self._stages_left = [Stage(None, whole=True)]

    def _inherit(self) -> Floats | None:
        """Start from the plan of a checkpoint whose cuts cannot be trusted. Returns it, if it had been priced."""
        if not (saved := self._memory.peek("inherited")):
            return None
        self._plan = saved["plan"]
        if saved["is_priced"]:
            self._stages_left = [Stage(None, whole=True)]
        return self._plan if saved["is_priced"] else None

    def _audit_cuts(self) -> None:
        """No cut and no pooled dual may value the best plan above what it was found to cost."""
        ledger, master, problem = self._ledger, self._master, self._problem
        if master is None or self._sample or ledger.plan is None or ledger.summary is None:
            return
        # The plan is feasible within a tolerance, in which a penalty's cut may rise far.
        room = FEASIBLE * np.abs(ledger.plan) + DUST
        if master.box.holds(ledger.plan):
            ledger.check(
                float(master.first.cost @ ledger.plan + master.group_values(ledger.plan, room).sum())
            )
        if self._passes.has_duals and len((known := audited_outcomes(ledger.summary)).scenario):
            data = problem.program.to_data(problem.scenarios.take(known.scenario).values)
            excess = known.probability @ (
                self._passes.pooled_costs(ledger.plan, data, room) - known.cost
            ).clip(0)
            ledger.check(ledger.objective + float(excess))

    def _state(self) -> State:
        if self._master is None:
            return {}
        stages = [list(stage) for stage in self._stages_left]
        own = {"sample": self._sample, "plan": self._plan, "stages": stages, "gap": self._ledger.gap}
        return own | self._known.state() | nested("master", self._master.state())

    def _infeasible(self) -> Solution:
        if self._ledger.objective < math.inf:  # a feasible plan is known, so the cuts are off by rounding
            return self._ledger.solution(0, AT_PRECISION)
        suspects = dict.fromkeys([*self._passes.suspects, *range(min(self._problem.scenarios.size, 50))])
        return Solution("infeasible", message=explain_infeasible(self._problem, suspects))
