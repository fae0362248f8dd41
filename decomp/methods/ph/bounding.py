"""Proven bounds from the iteration's weights and values: the work of the spokes, or of the hub without them."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from decomp.core.linear import Verdict
from decomp.core.tolerances import GAP_SHARE
from decomp.evaluation.decisions import Decided
from decomp.methods.ph.bundle_solver import BundleSolver
from decomp.methods.ph.cuts import CutModel
from decomp.methods.ph.iteration_zero import IterationZero
from decomp.methods.ph.plan_evaluation import PlanEvaluator, PlanValue
from decomp.methods.ph.saved_state import Pass, digest
from decomp.methods.ph.state import Incumbent
from decomp.methods.ph.subproblem import BundleSolution
from decomp.runtime.bounds import Bounds
from decomp.runtime.checkpoints import State, nested, part
from decomp.runtime.endings import Infeasible
from scenarios.base import Floats

_SHRINK = (1.0, 0.99, 0.9)
_REPAIRS, _FIRST_REPAIRS = 5, 30
_LEVEL = 0.3
# Past so many slots times bundles, the cuts cost more than the bundles do, and wait until the gap stalls.
_LARGE_MODEL = 200_000
_PATIENCE, _PROGRESS = 10, 0.1


class Bounding:
    """Every rank of a hub or spoke calls the same methods. The leader alone holds the cuts.

    Attributes:
        step: what the progress rows call the current moment.
        incumbent, decided: the best plan found here, and this rank's decisions under it.
        relaxed: the least cost of any plan evaluated so far, with integer recourse relaxed.
        is_binary: whether all shared variables are binary, so that plans can be ruled out one by one.
    """

    def __init__(
        self, bundle_solver: BundleSolver, start: IterationZero, bounds: Bounds, keeps_decisions: bool
    ) -> None:
        self._bundle_solver, self._bundles, self._start, self._bounds = (
            bundle_solver,
            bundle_solver.bundles,
            start,
            bounds,
        )
        self._evaluator = PlanEvaluator(bundle_solver, start.sizes, keeps_decisions)
        self._cuts = CutModel(bundle_solver.bundles, start, bundle_solver.run.clock)
        shared = start.shared
        self.is_binary = bool(
            (bundle_solver.bundles.integer & (shared.lower >= 0) & (shared.upper <= 1)).all()
        )
        self._excluded: float | None = None  # the least that an excluded plan can cost
        self._seen: set[str] = set()
        self._suspects: dict[int, None] = {}
        self._mixes = len(bundle_solver.bundles.mass) * len(bundle_solver.bundles) <= _LARGE_MODEL
        self._widths: deque[float] = deque(maxlen=_PATIENCE)
        self._turn, self._integral = 0, False
        self._on_trial: Floats | None = None
        self._lift = 0.0  # what integrality added to the cost of the last plan
        self.step = "iteration 0"
        self.incumbent, self.relaxed = Incumbent(), math.inf
        self.decided: list[Decided] = []
        self._take_weighted(start.solutions)
        self._resume(keeps_decisions)

    @property
    def accuracy(self) -> float:
        """How closely integer subproblems are solved: loosely while the gap is wide."""
        bounds = self._bounds
        width = bounds.objective - bounds.bound
        return max(bounds.tolerance() / 4, width / 20 if math.isfinite(width) else 1e-3 * self._start.money)

    def add_cuts_from(self, solutions: Sequence[BundleSolution]) -> None:
        if self._bundle_solver.world.leads:
            self._cuts.add(solutions, with_costs=self._mixes)

    def from_weights(self, weights: Floats, integral: bool) -> list[BundleSolution]:
        """The Lagrangian bound: each bundle's least cost under weights that sum to zero in every node."""
        centred, accuracy = self._bundles.centred(weights), self.accuracy if integral else None
        # Weights on the edge of making a bundle unbounded are often safe a little nearer to zero.
        for shrink in _SHRINK:
            solutions = self._solve_weighted(shrink * centred, accuracy)
            self._take_weighted(solutions)
            if all(solution.verdict is not Verdict.UNBOUNDED for solution in solutions):
                break
        self._mix()
        return solutions

    def from_points(self, points: Floats, integral: bool) -> None:
        """Try the plan nearest to the average, and then the nearest that the cuts allow to be much better."""
        average, self._integral = self._bundles.mean(points), integral
        self._try_near(average)
        if integral:
            self._try_near(self._one_bundles_way(points, average))
        self._mix()
        if self._mixes and not self._bounds.is_closed and self.relaxed < math.inf:
            self._try_near(average, self._level())
            self._mix()

    def _state(self) -> tuple[State, Incumbent]:
        learnt: State = {"excluded": self._excluded, "seen": sorted(self._seen), "turn": self._turn}
        learnt |= {
            "lift": self._lift,
            "relaxed": self.relaxed,
            "integral": self._integral,
            "on trial": self._on_trial,
        }
        return learnt | nested("cuts", self._cuts.state()), self.incumbent

    def _resume(self, keeps_decisions: bool) -> None:
        """A checkpoint holds no scenario's decisions, so for those the best plan is evaluated again."""
        state, best = (
            self._bundle_solver.saved_state.saved("bounds"),
            self._bundle_solver.saved_state.best.slots,
        )
        self._bundle_solver.saved_state.bounding_state = self._state
        if inherited := self._bundle_solver.saved_state.inherited:
            target, slots = self._bundles.mean(self._start.points), inherited.get("slots")
            if slots is not None and len(slots) == len(target):
                target = slots / self._bundle_solver.problem.program.unit.column[self._bundles.column]
            target[: self._bundles.root_slots] = inherited["plan"]
            self._integral = True
            self._try_near(target)
            self._integral = False
        if state and keeps_decisions:
            if best is not None and len(best) == len(self._bundles.mass):
                self._try_near(best)
        elif state:
            self._excluded, self._seen = state["excluded"], set(state["seen"])
            self._turn, self._lift, self.relaxed = state["turn"], state["lift"], state["relaxed"]
            if self._bundle_solver.world.leads:
                self._cuts.restore(part(state, "cuts"))
            if state["on trial"] is not None:
                self._integral = state["integral"]
                self._try(state["on trial"])

    def _level(self) -> float:
        """A cost between the bound and the best plan's, that of the relaxation while it is not solved."""
        bounds = self._bounds
        best = self.relaxed if bounds.bound < self.relaxed - bounds.tolerance() / 2 else bounds.objective
        if math.isfinite(bounds.bound):
            # A best plan that pays a penalty says nothing of how much a good one costs.
            room = min(_LEVEL * (best - bounds.bound), self._start.money + abs(bounds.bound))
            return bounds.bound + room if math.isfinite(best) else math.inf
        return best - 0.01 * self._start.money

    def _one_bundles_way(self, points: Floats, average: Floats) -> Floats:
        """An average of integer solutions may suit nobody, so the bundles take turns to have their way."""
        self._turn = (self._turn + 1) % len(self._bundles)
        target = average.copy()
        target[self._bundles.slots(self._turn)] = points[self._bundles.entries(self._turn)]
        return target

    def _solve_weighted(self, weights: Floats, accuracy: float | None) -> list[BundleSolution]:
        name = f"weights {digest(weights)} {accuracy is None}"
        return self._bundle_solver.each(
            "bounding", lambda own: own.weighted(weights[own.entries], accuracy), Pass(name)
        )

    def _take_weighted(self, solutions: Sequence[BundleSolution]) -> None:
        """A bundle without an answer has no cut, and then there is no bound."""
        if self._bounds.objective == math.inf and (failed := _infeasible(solutions)):
            raise Infeasible(failed)
        self.add_cuts_from(solutions)
        least = [solution.cut.constant if solution.cut else -math.inf for solution in solutions]
        self._raise_bound(float(self._bundles.share @ least), "weights")

    def _mix(self) -> None:
        """The bound from the best mix of all weights so far."""
        if not self._mixes:
            self._widths.append(self._bounds.objective - self._bounds.bound)
            self._mixes = (
                len(self._widths) == _PATIENCE and self._widths[-1] >= (1 - _PROGRESS) * self._widths[0]
            )
            return
        bound = self._bundle_solver.led(self._cuts.bound)
        if self._excluded is not None:
            bound = min(bound, self._excluded)
        if bound < math.inf:
            self._raise_bound(bound, "mixed weights")
        elif self._bounds.objective == math.inf:  # beside a feasible plan, it can only be rounding
            raise Infeasible(list(self._suspects))

    def _raise_bound(self, bound: float, source: str) -> None:
        if bound - GAP_SHARE / 20 * abs(bound) > self._bounds.bound:
            self._bounds.raise_bound(bound, f"{self.step}: {source}")

    def _try_near(self, target: Floats, level: float = math.inf) -> None:
        """Evaluate the nearest plan. Bundles in which it is infeasible cut it off, and the next nearest is tried."""
        for _ in range(_REPAIRS if self.relaxed < math.inf else _FIRST_REPAIRS):
            if self._bounds.is_closed:
                return
            plan = self._bundle_solver.led(lambda: self._cuts.nearest(target, level))
            if plan is None:
                return
            shared = self._start.shared
            plan = np.clip(
                self._bundle_solver.problem.program.tidied(plan, self._bundles.column),
                shared.lower,
                shared.upper,
            )
            if digest(plan) in self._seen or self._try(plan):
                return

    def _try(self, plan: Floats) -> bool:
        """Whether the plan is feasible in every bundle."""
        self._on_trial = plan
        solutions = self._evaluator.relaxed(plan)
        self.add_cuts_from(solutions)
        if not (failed := _infeasible(solutions)) and self._settle(plan, solutions):
            self._seen.add(digest(plan))
        self._suspects |= dict.fromkeys(failed)
        self._on_trial = None
        return not failed

    def _settle(self, plan: Floats, solutions: Sequence[BundleSolution]) -> bool:
        """Find the plan's true cost if it may be the best so far. False if that is still open."""
        if any(solution.verdict is not Verdict.OPTIMAL for solution in solutions):
            return False
        relaxed = float(self._bundles.share @ [solution.value for solution in solutions])
        self.relaxed, worth = min(self.relaxed, relaxed), PlanValue(relaxed, relaxed)
        if relaxed >= self._bounds.objective:
            return True
        if self._evaluator.has_integer_recourse:
            if not (self.is_binary or self._is_promising(relaxed)):
                return False
            worth = self._evaluator.integral(plan, self._bounds.tolerance(relaxed) / 10)
            if worth.proven == -math.inf:
                return False
            self._lift = worth.value - relaxed if worth.value < math.inf else 0.0
            if self.is_binary:
                self._exclude(plan, worth.proven)
        if worth.value < self._bounds.objective:
            self.incumbent, self.decided = self._evaluator.incumbent(plan, worth.value)
            root = plan[: self._bundles.root_slots]
            self._bounds.offer(root, worth.value, self.incumbent.summary, f"{self.step}: plan")
        return True

    def _is_promising(self, relaxed: float) -> bool:
        """Integer recourse is dear. Early on it is sought only for a plan that may halve the gap, or close it."""
        bounds = self._bounds
        enough = max((bounds.objective + bounds.bound) / 2, bounds.bound + bounds.tolerance())
        return self._integral or bounds.bound == -math.inf or relaxed + self._lift <= enough

    def _exclude(self, plan: Floats, proven: float) -> None:
        """Cuts from relaxations would offer this plan for ever, so it is accounted for apart from them."""
        self._excluded = proven if self._excluded is None else min(self._excluded, proven)
        if self._bundle_solver.world.leads:
            self._cuts.exclude(plan)


def _infeasible(solutions: Sequence[BundleSolution]) -> list[int]:
    return [number for number, solution in enumerate(solutions) if solution.verdict is Verdict.INFEASIBLE]
