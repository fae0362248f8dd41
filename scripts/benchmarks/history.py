"""An mpi-sppy module of generated days, whose hours are indexed by their timestamps or by 0 to 23."""

from datetime import datetime, timedelta

import numpy as np
import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node


def scenario_names_creator(num_scens: int, start: int | None = None) -> list[str]:
    return [f"day{day}" for day in range(num_scens)]


def scenario_creator(name: str, dated: bool = True) -> pyo.ConcreteModel:
    day = int(name.removeprefix("day"))
    hours = [datetime(2024, 1, 1) + timedelta(days=day, hours=hour) if dated else hour for hour in range(24)]
    demand = dict(zip(hours, np.random.default_rng(day).uniform(50, 150, 24), strict=True))
    m = pyo.ConcreteModel()
    m.size = pyo.Var(within=pyo.NonNegativeReals)
    m.buy = pyo.Var(hours, within=pyo.NonNegativeReals)
    m.meet = pyo.Constraint(hours, rule=lambda m, hour: m.size + m.buy[hour] >= demand[hour])
    m.cost = pyo.Objective(expr=8 * m.size + sum(m.buy.values()))
    attach_root_node(m, 8 * m.size, [m.size])
    return m
