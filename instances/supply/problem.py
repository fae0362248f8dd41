"""The supply model with its scenarios, metrics and hints."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pyomo.core import quicksum

from decomp import Hints, Problem, Ratio
from instances.supply import protection
from instances.supply.advice import advice, circles
from instances.supply.chain import Chain
from instances.supply.data_model import MEASURES
from instances.supply.effects import Effects, scenario_set
from instances.supply.model import PLAN, demand_in, supply_model
from instances.supply.operation import Operation, Values
from instances.supply.pictures import Pictures
from instances.supply.places import Places
from instances.supply.response import response
from scenarios import Ripple

_LIMITS = {
    "buffer": "buffer of {1} at {0}",
    **dict.fromkeys(("make", "make_within_availability"), "{1} from {0} in every period"),
    **dict.fromkeys(("flow", "ship"), "room for {2} from {0} to {1} ({3}) in every period"),
}


def supply_problem(chain: Chain, places: Places, warnings: Sequence[str], currency: str) -> Problem:
    scenarios, model = scenario_set(chain.data), supply_model(chain)
    effects = Effects(chain.data, scenarios)
    problem = _compiled(model, chain, scenarios, effects)
    if set(chain.data.measures) != set(MEASURES):
        protection.hold_to(model, Operation(chain, problem.program).cheapest_chain(), chain.data.measures)
        problem = _compiled(model, chain, scenarios, effects)
    operation = Operation(chain, problem.program)
    hints = replace(
        problem.hints,
        advice=partial(advice, chain, currency),
        response=partial(response, chain, effects),
        survival=operation.survival,
        measures=partial(protection.measures, chain),
        strategies=protection.strategies(chain, model),
        pictures=Pictures(operation, scenarios, effects),
        cautions=partial(_cautions, operation, places),
        headline=("service_level", "cost[lost_sales]", "upfront_cost"),
        plots={f"Service level by {kind}": (f"service_level_by_{kind}",) for kind in ("market", "period")},
    )
    return problem.replace(hints=hints).warned(warnings)


def _compiled(model: Any, chain: Chain, scenarios: Ripple, effects: Effects) -> Problem:
    problem = Problem(
        model,
        first_stage=[model.component(name) for name in PLAN],
        scenarios=scenarios,
        parameters=effects,
        metrics=_metrics(model, chain),
        hints=Hints(may_be_unused=("up", "surge"), limits=_LIMITS),
    )
    # Pyomo reserves the name `activate`.
    names = tuple(re.sub(r"^activated\[", "activate[", name) for name in problem.program.column_names)
    return problem.replace(program=replace(problem.program, column_names=names))


def _cautions(operation: Operation, places: Places, plan: Values) -> list[str]:
    return [*operation.cheap_restocking(places), *(circles(operation.chain, plan) if plan else ())]


def _metrics(m: Any, chain: Chain) -> dict[str, Any]:
    wanted = {key: demand_in(m, chain, key[:2], key[2]) for key in m.lost}
    demand, unmet = quicksum(wanted.values()), quicksum(m.lost.values())
    metrics = {
        "service_level": Ratio("served_demand", "demand"),
        "demand": demand,
        "served_demand": demand - unmet,
        "unmet_demand": unmet,
        "upfront_cost": sum(
            m.cost[kind] for kind in ("opening", "fortifying", "contracts", "reserves", "stock")
        ),
        "cost": m.cost,
    }
    for place, kind in enumerate(("market", "item", "period")):
        groups = defaultdict(list)
        for key in wanted:
            groups[key[place]].append(key)
        for name, keys in groups.items():
            asked, served = f"demand_by[{kind},{name}]", f"served_by[{kind},{name}]"
            metrics[f"service_level_by_{kind}[{name}]"] = Ratio(served, asked)
            metrics[asked] = quicksum(wanted[key] for key in keys)
            metrics[served] = quicksum(wanted[key] - m.lost[key] for key in keys)
    return metrics
