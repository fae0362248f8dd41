"""`decomp compare` for the closed-loop model: plans A, B and C under each disruption."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from decomp import InputError, Problem
from decomp.methods.extensive.goals import Goals
from decomp.methods.extensive.lexicographic import LexicographicSolver
from decomp.model.extensive_form import form_of_set
from decomp.model.form_size import check_fits
from decomp.model.options import Options
from decomp.results.result import Row
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from decomp.runtime.work import share_out
from decomp.solving.prepare import prepare
from decomp.studies.cases import outcome_row
from decomp.studies.pareto.finder import plan_and_metrics
from instances.closed_loop.data_model import KINDS, ClosedLoopData, Timing, Variant
from instances.closed_loop.disruptions import Calendar, Stop, impose, is_untouched
from scenarios.base import Floats

RESILIENCE, FLOW_TIME, PROFIT = range(3)
_ORDER = {"A": (RESILIENCE, FLOW_TIME, PROFIT), "B": (FLOW_TIME, RESILIENCE, PROFIT)}
_ORDER["C"] = _ORDER["A"]
_UNDISRUPTED = "none"
_EXACT = 1e-9
_ROOM = 1e-6  # on a shortfall, so that the solver's own least value is feasible again


@dataclass(frozen=True)
class Plan:
    """The value of every column, and the limits under which it was chosen and is repaired."""

    name: str
    columns: Floats
    limits: Floats


# By name: None if there is no such plan, and absent if there was no time to find it.
Plans = dict[str, Plan | None]


def compare_disruptions(
    data: ClosedLoopData, calendar: Calendar, problem: Problem, options: Options, run: Run
) -> list[Row]:
    """For each plan, a row without disruption and one for each kind and timing, averaged over its variants."""
    if data.disruption is None:
        raise InputError('the table "disruption" is missing, and `compare` needs it.')
    if options.weights or options.method not in ("auto", "extensive"):
        raise InputError(
            "plans A, B and C come from the extensive form, so --method and --weights do not apply."
        )
    study = _Study(data, calendar, prepare(problem, options, run), options, run)
    names = list(_ORDER) if data.plan == "all" else [data.plan]
    run.progress.say(f"Finding plan{'s' * (len(names) > 1)} {', '.join(names)}.")
    plans = study.plans(names)
    events = [
        (kind, timing)
        for timing in data.disruption.timing
        for kind in KINDS
        if getattr(data.disruption, kind)
    ]
    cases = [(name, kind, timing) for name in names for kind, timing in [(_UNDISRUPTED, None), *events]]
    outcomes = share_out(run, "disruptions", lambda case: study.row(plans, *case), cases)
    return [
        _label(*case) | (outcome or outcome_row("limit", run.clock.reason)) | _facts(*case)
        for case, outcome in zip(cases, outcomes, strict=True)
    ]


class _Study:
    def __init__(
        self, data: ClosedLoopData, calendar: Calendar, problem: Problem, options: Options, run: Run
    ) -> None:
        check_fits(problem)
        self._data, self._problem, self._run = data, problem, run
        self._may_miss = bool(data.disruption and data.disruption.may_miss_service)
        self._form = form_of_set(problem.program, problem.scenarios)
        self._calendar = calendar.on(self._form)
        # Disruptions differ by little, so unless a gap is asked for they are solved exactly.
        gap = problem.hints.gap if options.gap is None else options.gap
        self._new_optimiser = partial(
            LexicographicSolver, self._form, Goals.of(self._form), gap or _EXACT, run.clock
        )
        self._optimiser = self._new_optimiser()

    def plans(self, names: Sequence[str]) -> Plans:
        """Plan C has a flow time halfway between A's and B's."""
        limits = {name: self._optimiser.no_limits.copy() for name in _ORDER}
        if (floor := self._data.plan_b_min_profit) is not None:
            limits["B"][PROFIT] = self._optimiser.goals.score(PROFIT, floor)
        plans = self._found(["A", "B"] if "C" in names else names, limits)
        if "C" in names and len(plans) == 2:
            if not all(ends := list(plans.values())):
                return plans | {"C": None}
            limits["C"][FLOW_TIME] = np.mean(
                [self._optimiser.goals.scores(end.columns)[FLOW_TIME] for end in ends if end]
            )
            plans |= self._found(["C"], limits)
        return plans

    def row(self, plans: Plans, name: str, kind: str, timing: Timing | None) -> Row:
        if name not in plans:
            return outcome_row("limit", self._run.clock.reason)
        if (plan := plans[name]) is None:
            # Plan C is placed by plan B, so it is missing whenever that is.
            rule = self._rule_of("B") if name != "A" and plans.get("A", True) else ""
            hints = self._problem.hints
            cause = (hints.why_infeasible and hints.why_infeasible()) or (
                f"no plan meets min_service{rule}, even without a disruption"
            )
            return outcome_row("infeasible", cause)
        if timing is None:
            # Under a disruption each variant has decisions of its own, so only this row shows any.
            return self._outcome(plan, [plan.columns], [1.0]) | plan_and_metrics(self._form, plan.columns)
        variants = [variant for variant in getattr(self._data.disruption, kind) if variant.probability]
        repaired = []
        for variant in variants:
            try:
                repaired.append(self._repaired(plan, kind, variant, timing))
            except Expired:
                return outcome_row("limit", self._run.clock.reason)
            if repaired[-1] is None:
                cause = f"if {' and '.join(variant.stops)} stops, min_service cannot be met"
                cure = (
                    ""
                    if self._may_miss
                    else ". Set disruption.may_miss_service to see how far it falls short"
                )
                return outcome_row("infeasible", cause + self._rule_of(name) + cure)
        row = self._outcome(plan, repaired, [variant.probability for variant in variants])
        notes = list(filter(None, map(self._service_missed, variants, repaired)))
        return row | {"notes": notes} if notes else row

    def _service_missed(self, variant: Variant, columns: Any) -> str:
        most = columns[self._calendar.missed].max(initial=0)
        stops = " and ".join(variant.stops)
        return f"If {stops} stops, min_service is missed by up to {most:,.1f} units." if most > 0 else ""

    def _rule_of(self, name: str) -> str:
        """The limit that a plan must keep besides `min_service`, as the end of a sentence."""
        if name == "B" and (floor := self._data.plan_b_min_profit) is not None:
            return f" at a profit of {floor:,.0f} or more (plan_b_min_profit)"
        return " within the plan's flow time" if name == "C" else ""

    def _found(self, names: Sequence[str], limits: Mapping[str, Floats]) -> Plans:
        def find(name: str) -> list[float] | None:
            try:
                # From a cold start, the choice among equal plans does not depend on the rank count.
                columns = self._new_optimiser().in_turn(_ORDER[name], limits[name])
            except Expired:
                return None
            return [] if columns is None else columns.tolist()

        found = share_out(self._run, f"plans {', '.join(names)}", find, names)
        return {
            name: Plan(name, np.array(columns), limits[name]) if columns else None
            for name, columns in zip(names, found, strict=True)
            if columns is not None
        }

    def _repaired(self, plan: Plan, kind: str, variant: Variant, timing: Timing) -> Floats | None:
        assert self._data.disruption is not None
        stop = Stop(kind, variant.stops, self._data.disruption.week, timing)
        stopped = stop.columns(self._calendar, [site.name for site in self._data.outsourcer])
        if is_untouched(plan.columns, stopped):  # it was the best of more plans than remain
            return plan.columns
        for may_miss in (False, True) if self._may_miss else (False,):
            bounds = impose(self._optimiser, self._calendar, plan.columns, stop, stopped, may_miss)
            if bounds and may_miss:
                bounds = self._missing_least(*bounds, plan.limits)
            if bounds:
                self._optimiser.bound_columns(*bounds)
                if (columns := self._optimiser.in_turn(_ORDER[plan.name], plan.limits)) is not None:
                    return columns
        return None

    def _missing_least(self, lower: Floats, upper: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
        """The bounds, with each scenario's shortfall held to what the least expected shortfall leaves it."""
        missed, weights = self._calendar.missed, np.zeros(len(lower))
        weights[missed] = self._form.probability
        self._optimiser.bound_columns(lower, upper)
        least = self._optimiser.minimise(weights, limits)
        return None if least is None else (lower, np.where(missed, least * (1 + _ROOM), upper))

    def _outcome(self, plan: Plan, solutions: Sequence[Any], probabilities: Sequence[float]) -> Row:
        # Metrics are linear, so those of the mean solution are their means.
        metrics = plan_and_metrics(self._form, np.average(solutions, axis=0, weights=probabilities))[
            "metrics"
        ]
        first = self._optimiser.goals.names[_ORDER[plan.name][0]]
        scenarios = self._problem.scenarios
        row = outcome_row(
            "optimal", objective=metrics[first], scenarios=scenarios.size, scenario_set=scenarios.origin
        )
        return row | {"metrics": metrics, "optimised_first": first}


def _label(plan: str, kind: str, timing: Timing | None) -> Row:
    length = f", {timing.weeks} week{'s' * (timing.weeks > 1)}" if timing else ""
    delay = f", noticed after {timing.noticed_after}" if timing and timing.noticed_after else ""
    return {"plan": plan, "disruption": f"{kind}{length}{delay}"}


def _facts(plan: str, kind: str, timing: Timing | None) -> Row:
    return {
        "kind": kind,
        "weeks": timing.weeks if timing else 0,
        "noticed_after": timing.noticed_after if timing else 0,
    }
