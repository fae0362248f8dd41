"""Proven bounds from the iteration's weights and values: the work of the spokes, or of the hub without them."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from decomp.core.linear import Verdict
from decomp.core.tolerances import GAP_SHARE
from decomp.evaluation.decisions import Decided
from decomp.methods.ph.bundle_solver import Crew
from decomp.methods.ph.cuts import CutModel
from decomp.methods.ph.iteration_zero import Infeasible, Survey
from decomp.methods.ph.plan_evaluation import Price, Pricer
from decomp.methods.ph.saved_state import Pass, digest
from decomp.methods.ph.state import Incumbent
from decomp.methods.ph.subproblem import Reply
from decomp.runtime.bounds import Ledger
from decomp.runtime.checkpoints import State, nested, part
from scenarios.base import Floats

_SHRINK = (1.0, 0.99, 0.9)
_REPAIRS, _FIRST_REPAIRS = 5, 30
_LEVEL = 0.3
# Past so many slots times bundles, the cuts cost more than the bundles do, and wait until the gap stalls.
_LARGE_MODEL = 200_000
_PATIENCE, _PROGRESS = 10, 0.1


class Bounds:
    """Every rank of a crew calls the same methods. The leader alone holds the cuts.

    Attributes:
        step: what the ledger calls the current moment.
        incumbent, decided: the best plan found here, and this rank's decisions under it.
        relaxed: the least cost of any plan priced so far, with integer recourse relaxed.
        is_binary: whether all shared variables are binary, so that plans can be ruled out one by one.
    """

    def __init__(self, crew: Crew, survey: Survey, ledger: Ledger, keeps_decisions: bool) -> None:
        self._crew, self._bundles, self._survey, self._ledger = crew, crew.bundles, survey, ledger
        self._pricer = Pricer(crew, survey.sizes, keeps_decisions)
        self._cuts = CutModel(crew.bundles, survey, crew.run.clock)
        shared = survey.shared
        self.is_binary = bool((crew.bundles.integer & (shared.lower >= 0) & (shared.upper <= 1)).all())
        self._excluded: float | None = None  # the least that an excluded plan can cost
        self._seen: set[str] = set()
        self._suspects: dict[int, None] = {}
        self._mixes = len(crew.bundles.mass) * len(crew.bundles) <= _LARGE_MODEL
        self._widths: deque[float] = deque(maxlen=_PATIENCE)
        self._turn, self._whole = 0, False
        self._on_trial: Floats | None = None
        self._lift = 0.0  # what integrality added to the cost of the last plan
        self.step = "iteration 0"
        self.incumbent, self.relaxed = Incumbent(), math.inf
        self.decided: list[Decided] = []
        self._take_weighted(survey.replies)
        self._resume(keeps_decisions)

    @property
    def accuracy(self) -> float:
        """How closely integer subproblems are solved: loosely while the gap is wide."""
        ledger = self._ledger
        width = ledger.objective - ledger.bound
        return max(ledger.tolerance() / 4, width / 20 if math.isfinite(width) else 1e-3 * self._survey.money)

    def learn(self, replies: Sequence[Reply]) -> None:
        if self._crew.world.leads:
            self._cuts.add(replies, with_costs=self._mixes)

    def from_weights(self, weights: Floats, whole: bool) -> list[Reply]:
        """The Lagrangian bound: each bundle's least cost under weights that sum to zero in every node."""
        centred, accuracy = self._bundles.centred(weights), self.accuracy if whole else None
        # Weights on the edge of making a bundle unbounded are often safe a little nearer to zero.
        for shrink in _SHRINK:
            replies = self._solve_weighted(shrink * centred, accuracy)
            self._take_weighted(replies)
            if all(reply.verdict is not Verdict.UNBOUNDED for reply in replies):
                break
        self._mix()
        return replies

    def from_points(self, points: Floats, whole: bool) -> None:
        """Try the plan nearest to the average, and then the nearest that the cuts allow to be much better."""
        average, self._whole = self._bundles.mean(points), whole
        self._try_near(average)
        if whole:
            self._try_near(self._one_bundles_way(points, average))
        self._mix()
        if self._mixes and not self._ledger.is_closed and self.relaxed < math.inf:
            self._try_near(average, self._level())
            self._mix()

    def _state(self) -> tuple[State, Incumbent]:
        learnt: State = {"excluded": self._excluded, "seen": sorted(self._seen), "turn": self._turn}
        learnt |= {
            "lift": self._lift,
            "relaxed": self.relaxed,
            "whole": self._whole,
            "on trial": self._on_trial,
        }
        return learnt | nested("cuts", self._cuts.state()), self.incumbent

    def _resume(self, keeps_decisions: bool) -> None:
        """A checkpoint holds no scenario's decisions, so for those the best plan is priced again."""
        state, best = self._crew.memory.saved("bounds"), self._crew.memory.best.slots
        self._crew.memory.bounds = self._state
        if inherited := self._crew.memory.inherited:
            target, slots = self._bundles.mean(self._survey.points), inherited.get("slots")
            if slots is not None and len(slots) == len(target):
                target = slots / self._crew.problem.program.unit.column[self._bundles.column]
            target[: self._bundles.root_slots] = inherited["plan"]
            self._whole = True
            self._try_near(target)
            self._whole = False
        if state and keeps_decisions:
            if best is not None and len(best) == len(self._bundles.mass):
                self._try_near(best)
        elif state:
            self._excluded, self._seen = state["excluded"], set(state["seen"])
            self._turn, self._lift, self.relaxed = state["turn"], state["lift"], state["relaxed"]
            if self._crew.world.leads:
                self._cuts.restore(part(state, "cuts"))
            if state["on trial"] is not None:
                self._whole = state["whole"]
                self._try(state["on trial"])

    def _level(self) -> float:
        """A cost between the bound and the best plan's, that of the relaxation while it is not solved."""
        ledger = self._ledger
        best = self.relaxed if ledger.bound < self.relaxed - ledger.tolerance() / 2 else ledger.objective
        if math.isfinite(ledger.bound):
            # A best plan that pays a penalty says nothing of how much a good one costs.
            room = min(_LEVEL * (best - ledger.bound), self._survey.money + abs(ledger.bound))
            return ledger.bound + room if math.isfinite(best) else math.inf
        return best - 0.01 * self._survey.money

    def _one_bundles_way(self, points: Floats, average: Floats) -> Floats:
        """An average of whole solutions may suit nobody, so the bundles take turns to have their way."""
        self._turn = (self._turn + 1) % len(self._bundles)
        target = average.copy()
        target[self._bundles.slots(self._turn)] = points[self._bundles.entries(self._turn)]
        return target

    def _solve_weighted(self, weights: Floats, accuracy: float | None) -> list[Reply]:
        name = f"weights {digest(weights)} {accuracy is None}"
        return self._crew.each(
            "bounding", lambda own: own.weighted(weights[own.entries], accuracy), Pass(name)
        )

    def _take_weighted(self, replies: Sequence[Reply]) -> None:
        """A bundle without an answer has no cut, and then there is no bound."""
        if self._ledger.objective == math.inf and (failed := _infeasible(replies)):
            raise Infeasible(failed)
        self.learn(replies)
        bounds = [reply.cut.constant if reply.cut else -math.inf for reply in replies]
        self._raise_bound(float(self._bundles.share @ bounds), "weights")

    def _mix(self) -> None:
        """The bound from the best mix of all weights so far."""
        if not self._mixes:
            self._widths.append(self._ledger.objective - self._ledger.bound)
            self._mixes = (
                len(self._widths) == _PATIENCE and self._widths[-1] >= (1 - _PROGRESS) * self._widths[0]
            )
            return
        bound = self._crew.led(self._cuts.bound)
        if self._excluded is not None:
            bound = min(bound, self._excluded)
        if bound < math.inf:
            self._raise_bound(bound, "mixed weights")
        elif self._ledger.objective == math.inf:  # beside a feasible plan, it can only be rounding
            raise Infeasible(list(self._suspects))

    def _raise_bound(self, bound: float, source: str) -> None:
        if bound - GAP_SHARE / 20 * abs(bound) > self._ledger.bound:
            self._ledger.raise_bound(bound, f"{self.step}: {source}")

    def _try_near(self, target: Floats, level: float = math.inf) -> None:
        """Price the nearest plan. Bundles in which it is infeasible cut it off, and the next nearest is tried."""
        for _ in range(_REPAIRS if self.relaxed < math.inf else _FIRST_REPAIRS):
            if self._ledger.is_closed:
                return
            plan = self._crew.led(lambda: self._cuts.nearest(target, level))
            if plan is None:
                return
            shared = self._survey.shared
            plan = np.clip(
                self._crew.problem.program.tidied(plan, self._bundles.column), shared.lower, shared.upper
            )
            if digest(plan) in self._seen or self._try(plan):
                return

    def _try(self, plan: Floats) -> bool:
        """Whether the plan is feasible in every bundle."""
        self._on_trial = plan
        replies = self._pricer.relaxed(plan)
        self.learn(replies)
        if not (failed := _infeasible(replies)) and self._settle(plan, replies):
            self._seen.add(digest(plan))
        self._suspects |= dict.fromkeys(failed)
        self._on_trial = None
        return not failed

    def _settle(self, plan: Floats, replies: Sequence[Reply]) -> bool:
        """Find the plan's true cost if it may be the best so far. False if that is still open."""
        if any(reply.verdict is not Verdict.OPTIMAL for reply in replies):
            return False
        relaxed = float(self._bundles.share @ [reply.value for reply in replies])
        self.relaxed, price = min(self.relaxed, relaxed), Price(relaxed, relaxed)
        if relaxed >= self._ledger.objective:
            return True
        if self._pricer.has_integer_recourse:
            if not (self.is_binary or self._is_promising(relaxed)):
                return False
            price = self._pricer.whole(plan, self._ledger.tolerance(relaxed) / 10)
            if price.proven == -math.inf:
                return False
            self._lift = price.value - relaxed if price.value < math.inf else 0.0
            if self.is_binary:
                self._exclude(plan, price.proven)
        if price.value < self._ledger.objective:
            self.incumbent, self.decided = self._pricer.incumbent(plan, price.value)
            root = plan[: self._bundles.root_slots]
            self._ledger.offer(root, price.value, self.incumbent.summary, f"{self.step}: plan")
        return True

    def _is_promising(self, relaxed: float) -> bool:
        """Integer recourse is dear. Early on it is sought only for a plan that may halve the gap, or close it."""
        ledger = self._ledger
        enough = max((ledger.objective + ledger.bound) / 2, ledger.bound + ledger.tolerance())
        return self._whole or ledger.bound == -math.inf or relaxed + self._lift <= enough

    def _exclude(self, plan: Floats, proven: float) -> None:
        """Cuts from relaxations would offer this plan for ever, so it is accounted for apart from them."""
        self._excluded = proven if self._excluded is None else min(self._excluded, proven)
        if self._crew.world.leads:
            self._cuts.exclude(plan)


def _infeasible(replies: Sequence[Reply]) -> list[int]:
    return [number for number, reply in enumerate(replies) if reply.verdict is Verdict.INFEASIBLE]
