"""One run of Benders on the first rank: the L-shaped loop on growing samples, then on the full set."""

import math
from typing import NamedTuple

from cluster.team import Team
from cluster.waiting import Stranded
from decomp.core.linear import SolverError
from decomp.core.solution import AT_PRECISION, SOLVER_FAILED, UNBOUNDED, Solution
from decomp.evaluation.infeasibility import explain_infeasible
from decomp.methods.benders.cut_audit import audit_cuts
from decomp.methods.benders.integer.branch_and_cut import branch_and_cut
from decomp.methods.benders.integer.closing import close_integer_gap
from decomp.methods.benders.integer.opening import open_wide_plan
from decomp.methods.benders.integer.plans import IntegerPlans
from decomp.methods.benders.l_shaped import run_l_shaped
from decomp.methods.benders.master import Master
from decomp.methods.benders.mean_value import mean_value_bound
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.phase_bounds import PhaseBounds
from decomp.methods.benders.proximal import ProximalMaster
from decomp.methods.benders.reuse import Reuse
from decomp.methods.benders.saved_state import SavedState
from decomp.methods.benders.stabilisation import Stabiliser
from decomp.methods.benders.stalling import StallWatch
from decomp.methods.benders.start import find_start
from decomp.methods.benders.trials import PoolRecord, TrialChooser
from decomp.methods.benders.trust_region import TrustRegion
from decomp.methods.benders.worker import Worker
from decomp.methods.benders.working_set import sample_sizes
from decomp.model.problem import Problem
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.bounds import Bounds
from decomp.runtime.checkpoints import State, bounds_state, nested, part, restore_bounds
from decomp.runtime.endings import Expired, Infeasible, MayBeUnbounded, Unbounded
from decomp.runtime.run import Run
from scenarios.base import Floats

_SAMPLE_GAP = 0.1  # over the sample's size: finer than this is lost in the sampling error
_RELAXED_GAP = 1e-3
_MOST_SAMPLE_ITERATIONS, _MOST_RELAXED_ITERATIONS = 25, 50
_MOST_SUSPECTS = 50
_PASSES_IN_HAND = 4


class Phase(NamedTuple):
    """One run of the loop: on a sample of this size or on the full set, with or without the plan's integrality."""

    sample: int | None
    is_integral: bool

    @property
    def loose_gap(self) -> float:
        return max(
            0.0 if self.is_integral else _RELAXED_GAP, _SAMPLE_GAP / self.sample if self.sample else 0.0
        )

    @property
    def most_iterations(self) -> float:
        if self.sample:
            return _MOST_SAMPLE_ITERATIONS
        return math.inf if self.is_integral else _MOST_RELAXED_ITERATIONS


_LAST_PHASE = Phase(None, is_integral=True)


def schedule(stages: TwoStage, samples: list[int]) -> list[Phase]:
    """A phase for each of these samples, and then one for the full set."""
    phases = [Phase(sample, is_integral=True) for sample in (*samples, None)]
    # Cuts at fractional plans are much cheaper to find, and guide the search for integral ones.
    return [phases[0]._replace(is_integral=False)] * bool(stages.first_integer.any()) + phases


class Phases:
    """Each phase hands the next its plan, its feasibility cuts, the trust region and the dual pool."""

    def __init__(
        self,
        problem: Problem,
        stages: TwoStage,
        team: Team[Worker],
        bounds: Bounds,
        run: Run,
        is_known_bounded: bool,
    ) -> None:
        self._problem, self._stages, self._bounds, self._run = problem, stages, bounds, run
        self._is_known_bounded, self._saved_state = is_known_bounded, SavedState(run.checkpoint)
        self._passes, self._pool = Passes(team, self._saved_state), PoolRecord()
        self._reuse = Reuse(run.warm_start_for(problem.program))
        self._master: Master | None = None
        self._sample: int | None = None
        if saved := self._saved_state.claim("proven", lambda: bounds_state(bounds)):
            restore_bounds(bounds, saved)

    def solve(self) -> Solution | None:
        """None if the problem may be unbounded. `unbounded` still needs a feasible plan to be true."""
        try:
            reason = "" if self._bounds.is_closed else self._optimise()
            if self._master and not self._sample:
                audit_cuts(self._problem, self._master, self._passes, self._bounds)
            solution = self._bounds.solution(0, reason)
        except SolverError as error:
            solution = self._bounds.solution(0, f"{SOLVER_FAILED}: {error}")
        except Expired:
            if self._bounds.is_closed and self._master and not self._sample:  # with another's help
                audit_cuts(self._problem, self._master, self._passes, self._bounds)
            solution = self._bounds.solution(0, self._run.clock.reason)
        except Stranded:
            self._saved_state.save()
            raise
        except MayBeUnbounded:
            return None
        except Infeasible:
            solution = self._infeasible()
        except Unbounded as error:
            place = (
                "" if error.scenario is None else f"in {self._problem.scenario_in_words(error.scenario)}, "
            )
            solution = Solution("unbounded", message=place + UNBOUNDED)
        if solution.status in ("optimal", "limit"):
            self._saved_state.save()
        solution.solves, solution.timings = self._passes.solves, dict(self._passes.seconds)
        return solution

    def _optimise(self) -> str:
        """Returns why the gap is still open, if it is."""
        self._start = self._reuse.start(lambda: find_start(self._problem, self._stages, self._run.clock))
        if self._run.clock.expired():
            raise Expired
        self._passes.solves += self._start.solves
        self._plan, self._region = self._start.plan, TrustRegion(self._start.scale)
        samples = [] if self._reuse.has_plan else sample_sizes(self._problem.scenarios.size)
        self._phases_left = schedule(self._stages, samples)
        inherited = self._resume()
        if self._bounds.bound == -math.inf and not self._reuse.has_plan:
            self._bounds.raise_bound(
                mean_value_bound(self._problem, self._stages, self._run.clock), "mean values"
            )
        if self._master is None and inherited is None:
            opened = open_wide_plan(self._problem, self._stages, self._passes, self._bounds, self._run.clock)
            self._plan = self._plan if opened is None else opened
            if self._bounds.is_closed:
                return ""
        while self._phases_left:
            self._run_phase(self._phases_left[0])
        if self._bounds.is_closed or not self._stages.has_integer_recourse:
            return AT_PRECISION
        assert self._master is not None
        plans = IntegerPlans(self._problem, self._stages, self._master, self._passes, self._bounds, self._run)
        if inherited is not None and self._master.allows(inherited):
            plans.evaluate(inherited)
        return close_integer_gap(plans, self._start, self._plan)

    def _run_phase(self, phase: Phase) -> None:
        master, passes = self._enter(phase.sample), self._passes
        proximal = ProximalMaster(master, self._region, self._run.clock)
        bounds = PhaseBounds(master, proximal, passes, self._bounds, phase.is_integral, phase.loose_gap)
        stabiliser = Stabiliser(master, bounds, self._region, self._is_known_bounded)
        chooser = TrialChooser(master, passes, bounds, stabiliser, self._pool, self._plan)
        try:
            if phase.is_integral and branch_and_cut(
                self._stages, master, passes, bounds, self._plan, self._is_full_set_due
            ):
                self._plan = bounds.incumbent.plan
            else:
                self._plan = run_l_shaped(
                    master, passes, bounds, chooser, StallWatch(phase.most_iterations, self._is_full_set_due)
                )
        except (Infeasible, Unbounded, MayBeUnbounded):
            if not phase.sample:
                raise
            # The full set decides these, and names the scenario at fault.
            self._master, self._region = None, TrustRegion(self._start.scale)
            self._phases_left = schedule(self._stages, [])
        else:
            self._phases_left.pop(0)
            if self._is_full_set_due():
                self._phases_left = [_LAST_PHASE]
            self._reuse.keep_feasibility_cuts(master)
            if phase.is_integral:
                self._bounds.propose(self._plan)
        if self._phases_left:
            self._saved_state.forget("incumbent")

    def _is_full_set_due(self) -> bool:
        """Only the full set gives a plan's cost, so samples must leave it time for a pass, where there is any."""
        if not self._sample:
            return False
        clock, one_pass = self._run.clock, self._passes.seconds_a_scenario * self._problem.scenarios.size
        is_pressed = clock.remaining < _PASSES_IN_HAND * one_pass
        return one_pass < clock.remaining < clock.elapsed * (_PASSES_IN_HAND if is_pressed else 1)

    def _enter(self, sample: int | None) -> Master:
        if self._master is None or sample != self._sample:
            if sample:
                self._run.progress.say(f"Solving a sample of {sample:,} scenarios first.")
            self._passes.enter(sample, self._pool.is_weak)
            earlier, self._sample = self._master, sample
            self._master = Master(self._stages, self._passes.working_set.groups, self._start, self._run.clock)
            if earlier:
                self._master.inherit(earlier)
                self._region.restart()
            else:
                self._master.add_feasibility_cuts(self._reuse.feasibility_cuts)
        return self._master

    def _resume(self) -> Floats | None:
        """Go on from a checkpoint. If only its plan can be trusted and that was its incumbent, it is returned."""
        inherited = self._saved_state.peek("inherited")
        if saved := self._saved_state.claim("search", self._state):
            self._region.radius, self._pool = saved["radius"], PoolRecord(**part(saved, "pool"))
            self._enter(saved["sample"]).restore(part(saved, "master"))
            self._plan, self._phases_left = saved["plan"], [Phase(*phase) for phase in saved["phases"]]
            if not self._phases_left and (
                self._bounds.gap < saved["gap"] or not self._stages.has_integer_recourse
            ):
                self._saved_state.forget("integer")
                self._phases_left = [_LAST_PHASE]
        elif inherited:
            self._plan = inherited["plan"]
            if inherited["is_incumbent"]:
                self._phases_left = [_LAST_PHASE]
                return self._plan
        return None

    def _state(self) -> State:
        if self._master is None:
            return {}
        phases = [list(phase) for phase in self._phases_left]
        own = {"sample": self._sample, "plan": self._plan, "phases": phases, "gap": self._bounds.gap}
        parts = nested("pool", self._pool.state()) | nested("master", self._master.state())
        return own | {"radius": self._region.radius} | parts

    def _infeasible(self) -> Solution:
        if self._bounds.objective < math.inf:  # a feasible plan is known, so the cuts are off by rounding
            return self._bounds.solution(0, AT_PRECISION)
        suspects = dict.fromkeys(
            [*self._passes.suspects, *range(min(self._problem.scenarios.size, _MOST_SUSPECTS))]
        )
        return Solution("infeasible", message=explain_infeasible(self._problem, suspects))
