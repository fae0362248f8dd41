"""The closed-loop model on its scenario tree."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from pyomo.core import value

from decomp import Hints, InputError, Problem
from decomp.methods.extensive.method import solve_here
from decomp.runtime.run import Run
from instances.closed_loop.accounts import add_accounts, add_resilience, metrics
from instances.closed_loop.chain import Chain
from instances.closed_loop.comparison import compare_disruptions
from instances.closed_loop.data_model import Branch, ClosedLoopData
from instances.closed_loop.disruptions import Calendar, weekly_variables
from instances.closed_loop.model import closed_loop_model
from instances.closed_loop.released import released_optimum
from scenarios import StagewiseTree, Table
from scenarios.base import Floats
from scenarios.notes import is_as_released

_LIMITS = {
    "supply_within_capacity": "supply from {0} in every week",
    "production_within_capacity": "capacity at {0} in every week",
    "material_within_storage": "room for materials at {0}",
    "products_within_storage": "room for products at {0}",
}
_HEADLINE = (
    "service_level",
    "revenue",
    *(f"cost[{kind}]" for kind in ("manufacturing", "transport", "inventory", "duties", "expansion")),
    "extra_capacity",
    "offshore",
    "nearshore",
    "spoilage",
)
_PLOTS = {
    "Production and sales against demand, by week": ("weekly_production", "weekly_sales", "weekly_demand"),
    "Output by factory and outsourcer": ("output",),
}


def closed_loop_problem(data: ClosedLoopData) -> Problem:
    chain = Chain(data)
    m = closed_loop_model(chain, _mean_levels(data, "demand"), _mean_levels(data, "returns"))
    add_accounts(m, chain)
    add_resilience(m, data.best_profit or _best_profit(m), sum(map(value, m.demand.values())))
    stages: list[list[Any]] = [[] for _ in range(data.stages)]
    for variable in weekly_variables(m):
        stages[data.stage_of(variable.index()[-1])].append(variable)
    problem = Problem(
        m,
        first_stage=[m.contract, stages[0]],
        later_stages=stages[1:-1],
        scenarios=_tree(data) if data.stages > 1 else None,
        parameters=_levels if data.stages > 1 else None,
        objectives=[m.resilience, m.flow_time, m.profit],
        metrics=metrics(m, chain),
        hints=Hints(limits=_LIMITS),
    )
    comparison = partial(compare_disruptions, data, Calendar.of(m, problem.program))
    hints = Hints(
        advice=partial(_advice, chain),
        why_infeasible=partial(_too_many_faults, chain),
        comparison=comparison,
        limits=problem.hints.limits,
        headline=_HEADLINE,
        plots=_PLOTS,
    )
    return problem.replace(hints=hints)


def _tree(data: ClosedLoopData) -> StagewiseTree:
    def branching(stage: int) -> Table:
        return Table(
            [f"demand_change[{stage}]", f"return_change[{stage}]"],
            [[branch.demand, branch.returns] for branch in data.branch],
            [branch.probability for branch in data.branch],
            labels=[f"{branch.name} from week {stage * data.stage_weeks + 1}" for branch in data.branch],
        )

    return StagewiseTree(*map(branching, range(1, data.stages)))


def _levels(changes: Floats) -> dict[str, Floats]:
    """Each stage's change comes on top of those before it."""
    growth = np.hstack([np.ones((len(changes), 2)), 1 + changes])
    return {"demand_level": growth[:, 0::2].cumprod(axis=1), "return_level": growth[:, 1::2].cumprod(axis=1)}


def _mean_levels(data: ClosedLoopData, key: str) -> list[float]:
    growth = 1 + sum(branch.probability * getattr(branch, key) for branch in data.branch)
    return [growth**stage for stage in range(data.stages)]


def _best_profit(m: Any) -> float:
    """The most that the chain can earn at mean demand and return rates."""
    for must_serve in (True, False):  # a chain that cannot serve enough is for the solve to report
        problem = Problem(m, first_stage=[m.contract, m.sell], objectives=[m.profit])
        if is_as_released():
            best = -released_optimum(problem)
        else:
            best = -solve_here(problem.program, problem.scenarios, 0.0, Run()).objective
        if math.isfinite(best) or not must_serve:
            break
        m.enough_is_served.deactivate()
    m.enough_is_served.activate()
    if not best > 0:
        raise InputError(
            "no plan makes a profit, so resilience has nothing to be measured against. Set best_profit."
        )
    return best


def _too_many_faults(chain: Chain) -> str:
    """Whether faults alone rule out `min_service`, on a path that takes the same branch at every stage."""
    data = chain.data

    def most_served(branch: Branch) -> float:
        wanted = faulty = 0.0
        for name, market in chain.market.items():
            for item, t in product(market.demand, chain.weeks):
                demand = chain.base_demand(name, item, t) * (1 + branch.demand) ** data.stage_of(t)
                back = data.stage_of(min(chain.back_in(name, t), data.weeks))
                wanted += demand
                faulty += demand * min(chain.product[item].faulty_rate * (1 + branch.returns) ** back, 1)
        return 1 - faulty / wanted if wanted else 1.0

    possible = [branch for branch in data.branch if branch.probability] or [
        Branch(name="flat", probability=1)
    ]
    if not data.refund_faulty or (most := min(map(most_served, possible))) >= data.min_service:
        return ""
    return (
        f"a faulty unit serves no demand, so at these rates as little as {most:.1%} can be served, and min_service"
        f" asks for {data.min_service:.1%}. Lower min_service or a product's faulty_rate"
    )


def _advice(chain: Chain, plan: Mapping[str, float]) -> list[str]:
    weeks = [t for t in chain.weeks if chain.data.stage_of(t) == 0]

    def total(variable: str, *index: str) -> float:
        return sum(plan.get(f"{variable}[{','.join(index)},{t}]", 0.0) for t in weeks)

    def line(site: str, verb: str, amounts: Mapping[str, float]) -> list[str]:
        used = [f"{amount:,.0f} {name}" for name, amount in amounts.items() if amount >= 0.5]
        return [f"  {site}: {verb} {', '.join(used)}"] if used else []

    contracts = [name for name in chain.outsourcer if plan[f"contract[{name}]"] > 0.5]
    lines = [f"contract {', '.join(contracts) or 'no outsourcer'}", f"in weeks 1 to {weeks[-1]}:"]
    for site in (*chain.supplier, *chain.outsourcer):
        ends = [to for origin, to in chain.lane if origin == site]
        items = (*chain.material, *chain.product)
        lines += line(
            site, "buy", {item: sum(total("ship", site, to, item) for to in ends) for item in items}
        )
    for site in chain.factory:
        made = {recipe: total("make", site, recipe) for recipe in chain.recipe}
        lines += line(site, "make", made | {"of them on extra capacity": total("extra_capacity", site)})
    return lines
