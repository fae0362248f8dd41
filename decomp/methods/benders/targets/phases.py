"""One run under targets on the first rank: without them, then with them on growing samples and on the full set."""

import math
from dataclasses import replace

import numpy as np

from cluster.team import Team
from cluster.waiting import Stranded
from decomp.core.linear import SolverError
from decomp.core.solution import AT_PRECISION, SOLVER_FAILED, Solution
from decomp.evaluation.decisions import Decided, write_decisions
from decomp.methods.benders.phases import Phase, schedule
from decomp.methods.benders.saved_state import SavedState
from decomp.methods.benders.start import COST_UNITS, find_start
from decomp.methods.benders.targets.crew import Crew
from decomp.methods.benders.targets.incumbents import Incumbents
from decomp.methods.benders.targets.integer import DUALITY_GAP, IntegerClosing
from decomp.methods.benders.targets.loop import TargetLoop
from decomp.methods.benders.targets.master import TargetMaster
from decomp.methods.benders.targets.price_search import PriceSearch
from decomp.methods.benders.targets.priced_passes import PricedPasses
from decomp.methods.benders.targets.steps import FIRST_PATIENCE
from decomp.methods.benders.trust_region import TrustRegion
from decomp.methods.benders.worker import Effort
from decomp.methods.benders.working_set import sample_sizes
from decomp.model.options import Options
from decomp.recourse.feasibility import FeasibilityCut
from decomp.runtime.bounds import Bounds
from decomp.runtime.checkpoints import State, bounds_state, nested, part, restore_bounds
from decomp.runtime.endings import Expired, Infeasible, MayBeUnbounded
from decomp.runtime.run import Run
from scenarios.base import Floats

_FIRST_PENALTY = 0.02  # of the cost, for what the best plan without targets misses them by
_LEAST_MISS = 1e-3  # of an excess's usual size
_HEADROOM = 2.0  # of a ceiling over the multiplier in the last sample
_RAISES_A_LOOK = 3  # after so many, see whether the targets can be reached at all
_TELLING_SAMPLE = 300  # if one so large cannot meet the targets, that is checked at once
_MOST_RAISES, _MOST_SAMPLE_RAISES = 24, 5
_ROUGH_GAP = 0.01
_REACH_GAP = 0.5  # only the sign matters


class TargetPhases:
    def __init__(
        self, team: Team[Crew], options: Options, bounds: Bounds, run: Run, is_known_bounded: bool
    ) -> None:
        self._crew, self._passes, self._options = team.worker, PricedPasses(team), options
        self._bounds, self._run, self._is_known_bounded = bounds, run, is_known_bounded
        self._problem, self._targets = self._crew.problem, self._crew.targets
        self._incumbents, self._saved = (
            Incumbents(self._passes, bounds, run.clock),
            SavedState(run.checkpoint),
        )
        self._loop: TargetLoop | None = None
        self._master: TargetMaster | None = None
        self._sample: int | None = None
        self._prices: Floats | None = None  # of the answer
        self._cuts: list[FeasibilityCut] = []
        self._feasible_plans: list[Floats] = []
        self._reference: tuple[Floats, Floats] | None = None  # a plan, and its excess at the prices 0
        self._is_free_best = self._is_reachable = False
        if saved := self._saved.claim("proven", lambda: bounds_state(bounds)):
            # A checkpoint holds no recourse, so its plan must be evaluated again if that is to be written.
            restore_bounds(bounds, saved | {"bounds.objective": math.inf} if options.decisions else saved)
            if bounds.plan is not None and math.isfinite(saved["bounds.objective"]):
                self._feasible_plans.append(bounds.plan)
        if saved := self._saved.claim(
            "answer", lambda: {} if self._prices is None else {"prices": self._prices}
        ):
            self._prices = saved["prices"]

    def solve(self) -> Solution | None:
        """None if the problem may be unbounded."""
        bounds = self._bounds
        try:
            solution = bounds.solution(0, "" if bounds.is_closed else self._optimise())
        except SolverError as error:
            solution = bounds.solution(0, f"{SOLVER_FAILED}: {error}")
        except Expired:
            solution = bounds.solution(0, self._run.clock.reason)
        except Stranded:
            self._saved.save()
            raise
        except MayBeUnbounded:
            return None
        except Infeasible:
            solution = (
                bounds.solution(0, AT_PRECISION) if bounds.objective < math.inf else Solution("infeasible")
            )
        if solution.status in ("optimal", "limit"):
            self._saved.save()
        if solution.status == "optimal" and self._prices is not None:
            solution.prices = self._prices / self._targets.unit
        if solution.plan is not None and solution.objective < math.inf:
            self._hand_over_recourse(solution)
        solution.solves, solution.timings = self._passes.solves, self._passes.seconds
        return solution

    def _optimise(self) -> str:
        """Returns why the gap is still open, if it is."""
        saved = self._saved.peek("search")
        free, excess = (None, None) if saved else self._solve_without_targets()
        if self._bounds.is_closed or self._is_free_best:
            return free.message if free else ""
        self._set_out(free, excess)
        self._resume(self._saved.claim("search", self._state))
        if not saved:
            self._passes.open(0 * self._ceiling)
        while not self._run_phase(self._phases[0]):
            self._phases.pop(0)
        return self._finish()

    def _set_out(self, free: Solution | None, excess: Floats | None) -> None:
        """The first plan and ceiling, from the solution without targets if there is one; and the phases."""
        start = self._start = find_start(self._problem, self._crew.stages, self._run.clock)
        usual_cost, usual_excess = start.unit * COST_UNITS, np.maximum(self._targets.size, 1.0)
        self._region, self._plan, self._cost, missed = (
            TrustRegion(start.scale),
            start.plan,
            usual_cost,
            usual_excess,
        )
        if free and free.plan is not None and excess is not None:
            self._plan, self._cost, self._reference = free.plan, free.objective, (free.plan, excess)
            self._feasible_plans.append(free.plan)
            missed = np.where(excess > 0, np.maximum(excess, _LEAST_MISS * usual_excess), usual_excess)
        self._ceiling = _FIRST_PENALTY * max(abs(self._cost), usual_cost) / missed
        self._guess = self._ceiling / _HEADROOM
        self._phases = schedule(self._crew.stages, sample_sizes(self._problem.scenarios.size))

    def _solve_without_targets(self) -> tuple[Solution, Floats | None]:
        """Its bound holds under the targets too. If its plan meets them, that is all there is to do.

        To close a gap with integers can take long, so that waits until a rough plan is seen to meet the targets.
        """
        bounds, program, start = self._bounds, self._problem.program, None
        self._run.progress.say("Solving without the targets first.")
        own = self._run.through(lambda known: Solution("limit", known.plan, bound=known.bound))
        progress = own.progress.heard_by(lambda row: row._replace(objective=bounds.objective))
        own = replace(own, progress=progress, board=None, checkpoint=self._saved.part("free"))
        for gap in dict.fromkeys((max(bounds.gap, _ROUGH_GAP * program.integer.any()), bounds.gap)):
            found = self._passes.solve_priced(np.zeros(len(self._targets)), 1.0, float(gap), start, own)
            if found.status == "infeasible":
                raise Infeasible
            bounds.raise_bound(found.bound, "no targets")
            excess, start = self._passes.excess_of(found), found.plan
            # No recourse comes with it, and one that is found again may be as cheap and miss a target.
            is_met = (
                excess is not None
                and (excess <= self._targets.tolerance).all()
                and not self._options.decisions
            )
            if found.plan is not None and is_met:
                bounds.offer(found.plan, found.objective, found.summary, "no targets")
                self._prices = np.zeros(len(self._targets))
            elif found.plan is not None:
                bounds.propose(found.plan)
            if self._run.clock.expired():
                raise Expired
            if bounds.is_closed or not is_met:
                break
        self._is_free_best = bool(is_met)
        self._saved.forget("free")
        return found, excess

    def _run_phase(self, phase: Phase) -> bool:
        """True if it was the last."""
        master, patience = (
            self._enter(phase.sample),
            self._loop.steps.patience if self._loop else FIRST_PATIENCE,
        )
        search = PriceSearch(self._passes, master, self._ceiling, 0 * self._ceiling, self._cuts)
        start = (self._plan, self._guess)
        loop = self._loop = TargetLoop(
            search, master, self._region, phase, self._bounds, self._incumbents, start
        )
        loop.is_known_bounded = self._is_known_bounded or self._bounds.bound > -math.inf
        loop.tightening, loop.steps.patience = self._bias, patience
        loop.on_iteration = lambda: self._saved.save(only_if_due=True)
        loop.on_raise = self._note_raise if not phase.sample else loop.on_raise
        try:
            is_met = loop.run(self._cost, _raises_for(phase))
        except (Infeasible, MayBeUnbounded):
            if not phase.sample:
                raise
            self._region, self._loop = TrustRegion(self._start.scale), None  # the full set decides these
            return False
        self._plan, self._cost = loop.centre.plan, loop.centre.blend.cost if loop.centre.blend else self._cost
        if is_met or not phase.sample:
            self._ceiling, self._guess = search.ceiling, loop.prices
        elif phase.sample >= _TELLING_SAMPLE or not self._phases[1].sample:
            self._check_reach()
        return len(self._phases) == 1

    def _enter(self, sample: int | None) -> TargetMaster:
        if self._master is None or sample != self._sample:
            self._run.progress.say(
                f"Meeting the targets on {f'a sample of {sample:,}' if sample else 'all'} scenarios."
            )
            if self._master is not None:
                self._lower_ceiling()
                self._region.restart()
            self._passes.enter(sample)
            groups, self._sample = self._crew.working_set.groups, sample
            self._bias = self._sampling_error() if sample else 0 * self._ceiling
            self._master = TargetMaster(
                self._crew.stages,
                self._passes.sure,
                groups,
                self._start,
                self._ceiling,
                self._bias,
                self._run.clock,
            )
            self._master.add_feasibility_cuts(self._cuts)
        return self._master

    def _sampling_error(self) -> Floats:
        """By how much the sample understates a known excess. Moved by that, its targets are about as hard."""
        if self._reference is not None:
            plan, excess = self._reference
            if (found := self._passes.solve(plan, 0 * excess, Effort())) and found[1]:
                return excess - found[1].relaxed[1:]
        return 0 * self._ceiling

    def _lower_ceiling(self) -> None:
        """A penalty far above the multipliers allows only short steps along the targets."""
        is_far = (self._guess > 0) & (self._ceiling > 2 * _HEADROOM * self._guess)
        self._ceiling = np.where(
            is_far, np.maximum(_HEADROOM * self._guess, self._ceiling / 64), self._ceiling
        )
        for prices in self._passes.open_prices:
            if (prices > self._ceiling).any():
                self._passes.close(prices)

    def _note_raise(self, raises: int) -> None:
        if raises % _RAISES_A_LOOK == 0:
            self._check_reach()

    def _check_reach(self) -> None:
        """The targets cannot be met if no plan brings the sum of their excesses at some prices down to 0."""
        if self._bounds.objective < math.inf or self._is_reachable or self._loop is None:
            return
        prices = self._loop.prices if self._loop.prices.any() else self._loop.search.ceiling
        prices = prices / prices.max()
        found = self._passes.solve_priced(prices, 0.0, _REACH_GAP, None)
        if found.status == "infeasible" or found.bound > prices @ self._targets.tolerance:
            raise Infeasible
        if self._run.clock.expired():
            raise Expired
        if found.plan is not None and found.objective < math.inf:
            self._feasible_plans.append(found.plan)
        self._is_reachable = len(prices) == 1

    def _finish(self) -> str:
        loop, bounds = self._loop, self._bounds
        assert loop is not None
        has_integers, prices = self._crew.stages.has_integer_recourse, loop.prices
        if bounds.plan is not None and bounds.objective < math.inf:
            prices = loop.master.solve(loop.master.holding_integers(bounds.plan), 0 * prices, None).prices
        loop.prices = self._prices = prices
        if has_integers and not bounds.is_closed:
            closing = IntegerClosing(loop, self._incumbents, bounds, self._run)
            closing.close(self._feasible_plans, self._check_reach)
            self._prices = closing.prices
        else:
            self._check_reach()
        return DUALITY_GAP if has_integers else AT_PRECISION

    def _hand_over_recourse(self, solution: Solution) -> None:
        """Unless the plan is a rival's, which writes its own decisions."""
        values, program = self._incumbents.values, self._problem.program
        if values is None or not np.array_equal(values[0, program.first], np.asarray(solution.plan)):
            return
        solution.integers = values[:, program.integer & (program.stage > 0)]
        if self._options.decisions:
            write_decisions(self._options.decisions, self._problem, [Decided(np.arange(len(values)), values)])

    def _resume(self, saved: State) -> None:
        if saved:
            self._phases = [Phase(*phase) for phase in saved["phases"]]
            self._plan, self._ceiling, self._guess = saved["plan"], saved["ceiling"], saved["prices"]
            self._cost, self._region.radius = saved["cost"], saved["radius"]
            self._enter(saved["sample"]).inner.restore(part(saved, "master"))
            self._bias = saved["bias"]

    def _state(self) -> State:
        if self._master is None or (loop := self._loop) is None or loop.master is not self._master:
            return {}
        own = {
            "sample": self._sample,
            "phases": [list(phase) for phase in self._phases],
            "cost": self._cost,
            "bias": self._bias,
        }
        own |= {
            "plan": loop.centre.plan,
            "ceiling": loop.search.ceiling,
            "prices": loop.prices,
            "radius": self._region.radius,
        }
        return own | nested("master", self._master.inner.state())


def _raises_for(phase: Phase) -> int:
    """A sample may be unable to meet the targets, and only on a small one is it cheap to go on trying."""
    if phase.sample is None:
        return _MOST_RAISES
    return _MOST_SAMPLE_RAISES * (2 if phase.sample < _TELLING_SAMPLE else 1)
