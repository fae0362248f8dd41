"""Linear programs, solved with a proof. A solver's tolerance can make the proof weaker, and never false."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.core import certificates
from decomp.core.backends.choice import chosen_title
from decomp.core.certificates import DualBound, dual_bound, is_feasible, within_bounds, without_noise
from decomp.core.equilibration import equilibrated
from decomp.core.linear import LinearProgram, Proof, SolverError, Verdict
from decomp.core.refinement import refinements
from decomp.core.solver import COLD, WARM, Solver, Tuning
from decomp.core.tolerances import BIG_M, FEASIBLE, NEGLIGIBLE, SMALL_DUAL, SOLVER_PRECISE, STEEP
from scenarios.base import Floats

_NOISE_LEVELS = (SMALL_DUAL, 0.0, 1e3 * SMALL_DUAL, 1e-6 * SMALL_DUAL)
_CLEARING_ROUNDS = 10


class _Stopped(Exception):
    """The clock expired."""


def solve_linear(lp: LinearProgram, clock: Clock | None = None) -> Proof:
    """Integrality is relaxed."""
    return prove(Solver(lp), clock)


def prove(solver: Solver, clock: Clock | None = None) -> Proof:
    """Solve the program that a solver holds, and check the answer. If it does not hold, try in other ways.

    An optimum's bound is almost always as good as its value, but may be weaker, even −inf.

    Raises:
        SolverError: if no way shows either a feasible point, or that there is none.
    """
    proof = _checked_answer(solver, clock)
    if proof.point is not None and certificates.is_blurred(solver, proof.value, proof.bound):
        return _without_idle_penalties(solver.lp, proof, clock)
    return proof


def find_point(solver: Solver, clock: Clock | None = None) -> Proof:
    """Like `prove`, for a caller that needs no bound on an optimum."""
    with suppress(SolverError):
        if solver.run(clock) is Verdict.OPTIMAL:
            point = within_bounds(solver, solver.solution()[0])
            if is_feasible(solver, point):
                return Proof(Verdict.OPTIMAL, point, float(solver.cost @ point + solver.offset))
    return prove(solver, clock)


def _without_idle_penalties(lp: LinearProgram, proof: Proof, clock: Clock | None) -> Proof:
    """A penalty that is about to be paid gives huge duals, and a huge margin. Without it there are small ones."""
    assert proof.point is not None
    is_idle = (np.abs(lp.cost) > STEEP) & (proof.point == np.where(lp.cost > 0, lp.lower, lp.upper))
    if is_idle.any():
        lower, upper = (np.where(is_idle, proof.point, limits) for limits in (lp.lower, lp.upper))
        with suppress(SolverError):
            solver = Solver(replace(lp, cost=lp.cost * ~is_idle, lower=lower, upper=upper), WARM)
            if solver.run(clock) is Verdict.OPTIMAL:
                bound = _best_bound(lp, solver.solution()[1], proof.point)
                if bound.value + lp.offset > proof.bound:
                    return _optimum(proof.point, proof.value - lp.offset, bound, lp.offset)
    return proof


def _checked_answer(solver: Solver, clock: Clock | None) -> Proof:
    try:
        verdict = solver.run(clock)
    except SolverError:
        verdict = None
    if verdict is Verdict.STOPPED:
        return Proof(verdict)
    if verdict is Verdict.OPTIMAL:
        point, duals = solver.solution()
        point = certificates.without_dust(solver, point)
        bound, cost = dual_bound(solver, without_noise(duals), point), float(solver.cost @ point)
        bound = certificates.rebalanced(solver, bound, point)
        if bound.is_near(cost) and is_feasible(solver, point):
            return _optimum(point, cost, bound, solver.offset)
    elif verdict is not None and (ray := solver.ray(verdict)) is not None:
        if verdict is Verdict.UNBOUNDED and certificates.is_endless_descent(solver, without_noise(ray)):
            return Proof(verdict)
        if verdict is Verdict.INFEASIBLE:
            missed = certificates.infeasibility(solver, without_noise(ray))
            if certificates.is_clearly_infeasible(solver, missed):
                return Proof(verdict, bound=math.inf, duals=missed.duals)
    try:
        return _settle(solver.lp, solver if verdict is Verdict.OPTIMAL else None, verdict, clock)
    except _Stopped:
        return Proof(Verdict.STOPPED)


def _settle(lp: LinearProgram, solved: Solver | None, claim: Verdict | None, clock: Clock | None) -> Proof:
    """The slow way, for an answer that has failed its check. The solver's `claim` says what to try first."""
    if _has_crossed_limits(lp):
        return Proof(Verdict.INFEASIBLE, bound=math.inf, duals=np.zeros(len(lp.row_lower)))
    best, target = _Best(lp), lp
    if solved is not None:
        best.try_all(_refined(lp, solved, clock))
    if best.point is None:
        if (ray := _infeasibility_ray(best, clock)) is not None:
            return Proof(Verdict.INFEASIBLE, bound=math.inf, duals=ray)
        if best.point is not None:  # it may be feasible only within the tolerances
            activity = lp.matrix @ best.point
            limits = np.minimum(lp.row_lower, activity), np.maximum(lp.row_upper, activity)
            target = replace(lp, row_lower=limits[0], row_upper=limits[1])
    if claim is Verdict.UNBOUNDED and _has_endless_descent(lp, clock):
        return Proof(Verdict.UNBOUNDED)
    best.try_all(_answers(target, clock))
    if best.bound.value == -math.inf and claim is not Verdict.UNBOUNDED and _has_endless_descent(lp, clock):
        return Proof(Verdict.UNBOUNDED)
    if best.point is None:
        said = f'says "{claim.value}"' if claim else "gives no answer"
        raise SolverError(
            f"{chosen_title()} {said}, and no other way finds a feasible point or proves that there is none"
        )
    return _optimum(best.point, best.cost, best.bound, lp.offset)


class _Best:
    """The best feasible point and the best bound among several answers."""

    def __init__(self, lp: LinearProgram) -> None:
        self.lp, self.cost = lp, math.inf
        self.point: Floats | None = None
        self.bound = DualBound(-math.inf, 0.0, np.zeros(len(lp.row_lower)), lp.cost)

    @property
    def is_tight(self) -> bool:
        return self.point is not None and bool(self.bound.is_near(self.cost))

    def try_all(self, answers: Iterator[tuple[Floats, Floats]]) -> None:
        while not self.is_tight and (answer := next(answers, None)):
            point = within_bounds(self.lp, answer[0])
            self.offer(point)
            self.offer(certificates.without_dust(self.lp, point))
            bound = _best_bound(self.lp, answer[1], point)
            self.bound = max(bound, self.bound, key=lambda own: own.value)

    def offer(self, point: Floats) -> None:
        if (cost := float(self.lp.cost @ point)) < self.cost and is_feasible(self.lp, point):
            self.point, self.cost = point, cost


def _optimum(point: Floats, cost: float, bound: DualBound, offset: float) -> Proof:
    return Proof(Verdict.OPTIMAL, point, cost + offset, min(float(bound.value), cost) + offset, bound.duals)


def _best_bound(lp: LinearProgram, duals: Floats, point: Floats) -> DualBound:
    """Noise in the duals can put a cost on a variable without a bound. Try some ways to be rid of it."""
    cost, bounds = lp.cost @ point, []
    for level in _NOISE_LEVELS:
        bounds.append(dual_bound(lp, without_noise(duals, level), point))
        if bounds[-1].is_near(cost):
            return bounds[-1]
    cleared = bounds[1]
    for _ in range(_CLEARING_ROUNDS):
        side = np.where(cleared.reduced > 0, lp.lower, np.where(cleared.reduced < 0, lp.upper, 0.0))
        if not (endless := np.isinf(side) & (lp.cost == 0)).any():
            break
        cleared = dual_bound(
            lp, cleared.duals * (lp.coefficients.by_row(point, endless * 1.0)[1] == 0), point
        )
    return max(*bounds, cleared, key=lambda own: own.value)


def _answers(lp: LinearProgram, clock: Clock | None) -> Iterator[tuple[Floats, Floats]]:
    """Points and duals from solving in one way after another."""
    for how in (Tuning(presolve=False, tolerance=SOLVER_PRECISE), COLD):
        yield from _solved_and_refined(lp, how, clock)
    scaled, by_column, by_dual = equilibrated(lp)
    for point, duals in _solved_and_refined(scaled, Tuning(presolve=False), clock):
        yield point * by_column, duals * by_dual
    # From nothing, the first correction is the program itself with its largest numbers made ordinary.
    yield from refinements(lp, np.zeros(len(lp.cost)), np.zeros(len(lp.row_lower)), None, clock)
    _check_clock(clock)


def _solved_and_refined(
    lp: LinearProgram, how: Tuning, clock: Clock | None
) -> Iterator[tuple[Floats, Floats]]:
    with suppress(SolverError):
        if (solver := Solver(lp, how)).run(clock) is Verdict.OPTIMAL:
            yield from _refined(lp, solver, clock)
    _check_clock(clock)


def _refined(lp: LinearProgram, solver: Solver, clock: Clock | None) -> Iterator[tuple[Floats, Floats]]:
    yield (answer := solver.solution())
    yield from refinements(lp, *answer, solver.basis, clock)
    _check_clock(clock)


def _infeasibility_ray(best: _Best, clock: Clock | None) -> Floats | None:
    """Minimise the rows' violations. Either `best` gets a feasible point, or the duals may show that there is none."""
    lp = best.lp
    limits = np.abs([lp.row_lower, lp.row_upper])
    sizes = np.where(np.isfinite(limits), limits, np.inf).min(axis=0, initial=np.inf)
    allowed = lp.leniency * (FEASIBLE * (np.nan_to_num(sizes, posinf=0) + lp.carried) + NEGLIGIBLE)
    ray = None
    # The second weights put the violation on the rows that can bear it.
    for penalty in (np.ones(len(allowed)), np.maximum(allowed.min(initial=1) / allowed, 1 / BIG_M)):
        elastic = replace(lp.elastic(penalty), leniency=np.multiply(lp.leniency, 0.25))
        for point, duals in _answers(elastic, clock):
            point = within_bounds(elastic, point)
            best.offer(point[: len(lp.cost)])
            if best.point is not None:
                return None
            missed = _best_bound(replace(lp, cost=0 * lp.cost), duals, point[: len(lp.cost)])
            if missed.value > 0:
                ray = missed.duals
                if certificates.is_clearly_infeasible(lp, missed):
                    return ray
            if is_feasible(elastic, point) and missed.value > 0.5 * (elastic.cost @ point):
                break
    return ray


def _has_endless_descent(lp: LinearProgram, clock: Clock | None) -> bool:
    cone = lp.recession_cone(BIG_M)
    for ray, duals in _answers(cone, clock):
        if any(certificates.is_endless_descent(lp, own) for own in (ray, ray * (np.abs(ray) > NEGLIGIBLE))):
            return True
        if dual_bound(cone, duals, ray).value >= 0:
            break
    return False


def _has_crossed_limits(lp: LinearProgram) -> bool:
    lower, upper = np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper)
    if (lower == np.inf).any() or (upper == -np.inf).any() or (lp.lower > lp.upper).any():
        return True
    crossed = lower > upper
    return bool((lower[crossed] - upper[crossed] > FEASIBLE * np.abs(lower[crossed]) + NEGLIGIBLE).any())


def _check_clock(clock: Clock | None) -> None:
    if clock is not None and clock.expired():
        raise _Stopped
