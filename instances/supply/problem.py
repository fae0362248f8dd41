"""The supply model with its scenarios, metrics and hints."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pyomo.core import quicksum

from decomp import Hints, Problem, Ratio
from instances.supply.chain import Chain
from instances.supply.effects import Effects, scenario_set
from instances.supply.model import PLAN, demand_in, supply_model
from instances.supply.places import Places


def supply_problem(chain: Chain, places: Places, warnings: Sequence[str]) -> Problem:
    scenarios, model = scenario_set(chain.data), supply_model(chain)
    problem = Problem(
        model,
        first_stage=[model.component(name) for name in PLAN],
        scenarios=scenarios,
        parameters=Effects(chain.data, scenarios),
        metrics=_metrics(model, chain),
        hints=Hints(may_be_unused=("up", "surge"), warnings=tuple(warnings)),
    )
    # Pyomo reserves the name `activate`.
    names = tuple(re.sub(r"^activated\[", "activate[", name) for name in problem.program.column_names)
    return problem.replace(program=replace(problem.program, column_names=names))


def _metrics(m: Any, chain: Chain) -> dict[str, Any]:
    wanted = {key: demand_in(m, chain, key[:2], key[2]) for key in m.lost}
    demand, unmet = quicksum(wanted.values()), quicksum(m.lost.values())
    metrics = {
        "service_level": Ratio("served_demand", "demand"),
        "demand": demand,
        "served_demand": demand - unmet,
        "unmet_demand": unmet,
        "cost": m.cost,
    }
    for place, kind in enumerate(("market", "item", "period")):
        groups = defaultdict(list)
        for key in wanted:
            groups[key[place]].append(key)
        for name, keys in groups.items():
            asked, served = f"demand_by_{kind}[{name}]", f"served_by_{kind}[{name}]"
            metrics[f"service_level_by_{kind}[{name}]"] = Ratio(served, asked)
            metrics[asked] = quicksum(wanted[key] for key in keys)
            metrics[served] = quicksum(wanted[key] - m.lost[key] for key in keys)
    return metrics
