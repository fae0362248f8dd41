"""One run of Benders, as the leader sees it."""

import math

from cluster.team import Team
from decomp.benders.descent import Descent, Experience, Infeasible, Runaway
from decomp.benders.integer.closing import close_integer_gap
from decomp.benders.integer.plans import Plans
from decomp.benders.level import sample_sizes
from decomp.benders.master import Master
from decomp.benders.passes import Passes, Unbounded
from decomp.benders.start import find_start
from decomp.benders.trust import TrustRegion
from decomp.benders.worker import Worker
from decomp.extensive.blame import explain_infeasible
from decomp.ledger import Ledger
from decomp.problem import Problem
from decomp.recourse.evaluator import Expired
from decomp.recourse.two_stage import TwoStage
from decomp.run import Run
from decomp.solution import AT_PRECISION, UNBOUNDED, Solution
from scenarios.base import Floats

_SAMPLE_GAP = 0.1  # over the sample's size: finer than this is lost in the sampling error
_SAMPLE_WORK = 0.4  # solves that a sample may take, over the size of the whole set
_FEWEST_SAMPLE_PASSES, _MOST_SAMPLE_PASSES = 2, 25
_RELAXED_GAP = 1e-3


class Benders:
    def __init__(
        self, problem: Problem, stages: TwoStage, team: Team[Worker], ledger: Ledger, run: Run
    ) -> None:
        self._problem, self._stages, self._ledger, self._run = problem, stages, ledger, run
        self._passes = Passes(team)
        self._master: Master | None = None

    def solve(self, watches_runaway: bool) -> Solution | None:
        """None if plans run away. `unbounded` still needs a feasible plan to be true."""
        try:
            solution = self._ledger.solution(0, self._optimise(watches_runaway))
        except Expired:
            solution = self._ledger.solution(0, self._run.clock.reason)
        except Runaway:
            return None
        except Infeasible:
            solution = self._infeasible()
        except Unbounded as error:
            place = "" if error.args[0] is None else f"in {self._problem.scenario_in_words(error.args[0])}, "
            solution = Solution("unbounded", message=place + UNBOUNDED)
        solution.solves, solution.timings = self._passes.solves, dict(self._passes.seconds)
        return solution

    def _optimise(self, watches_runaway: bool) -> str:
        """Returns why the gap is still open, if it is."""
        self._start = find_start(self._problem, self._stages, self._run.clock)
        self._passes.solves += self._start.solves
        self._known = Experience(TrustRegion(self._start.scale), watches_runaway=watches_runaway)
        plan = self._solve_samples(self._start.plan)
        plan = self._solve_level(None, plan)
        if self._ledger.is_closed or not self._stages.has_integer_recourse:
            return AT_PRECISION
        assert self._master is not None
        plans = Plans(self._problem, self._stages, self._master, self._passes, self._ledger, self._run)
        return close_integer_gap(plans, self._start, plan)

    def _solve_samples(self, plan: Floats) -> Floats:
        count = self._problem.scenarios.size
        try:
            for size in sample_sizes(count):
                self._run.progress.say(f"Starting on a sample of {size:,} scenarios.")
                passes = min(max(_SAMPLE_WORK * count / size, _FEWEST_SAMPLE_PASSES), _MOST_SAMPLE_PASSES)
                plan = self._solve_level(size, plan, _SAMPLE_GAP / size, passes)
                if (
                    not self._stages.first_integer.any()
                    or (plan == plan.round())[self._stages.first_integer].all()
                ):
                    self._ledger.propose(plan)
        except (Infeasible, Unbounded, Runaway):
            # The whole set decides these, and names the scenario to blame.
            self._master, self._known.region = None, TrustRegion(self._start.scale)
        return plan

    def _solve_level(
        self, sample: int | None, plan: Floats, gap: float = 0.0, passes: float = math.inf
    ) -> Floats:
        self._passes.enter(sample)
        earlier = self._master
        self._master = Master(self._stages, self._passes.level.groups, self._start, self._run.clock)
        if earlier:
            self._master.inherit(earlier)
        if self._stages.first_integer.any() and not earlier:
            # Cuts at fractional plans are much cheaper to find, and guide the search for whole ones.
            relaxed = Descent(self._master, self._passes, self._ledger, self._known, whole=False)
            plan = relaxed.minimise(plan, max(gap, _RELAXED_GAP), min(passes, 2 * _MOST_SAMPLE_PASSES))
        return Descent(self._master, self._passes, self._ledger, self._known, whole=True).minimise(
            plan, gap, passes
        )

    def _infeasible(self) -> Solution:
        if self._ledger.objective < math.inf:  # a feasible plan is known, so the cuts are off by rounding
            return self._ledger.solution(0, AT_PRECISION)
        suspects = dict.fromkeys([*self._passes.suspects, *range(min(self._problem.scenarios.size, 50))])
        return Solution("infeasible", message=explain_infeasible(self._problem, suspects))
