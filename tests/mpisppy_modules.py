"""A small module in mpi-sppy's style, whose scenarios a test spells out."""

_WORKSHOP = """
import pyomo.environ as pyo
from mpisppy import scenario_tree
from mpisppy.utils import cfg_vanilla

CASES = {cases!r}
STATE = {{"reserve": 0}}

def inparser_adder(cfg):
    cfg.add_to_config("cap", description="", domain=float, default=1.0)

def kw_creator(cfg):
    return {{"late_price": 5}}

def scenario_names_creator(num_scens, start=None):
    return list(CASES)

def scenario_creator(name, late_price):
    case = CASES[name]
    need = case["need"]
    m = pyo.ConcreteModel()
    m.early = pyo.Var(list(need), bounds=(0, None))
    m.late = pyo.Var(range(len(need)), bounds=(0, case.get("most_late")))
    for item in case.get("integer", ()):
        m.early[item].domain = pyo.Integers
    m.enough = pyo.ConstraintList()
    for at, item in enumerate(need):
        m.enough.add(m.early[item] + m.late[at] >= need[item] + STATE["reserve"])
    m.cost = pyo.Objective(expr=2 * sum(m.early.values()) + late_price * sum(m.late.values()))
    listed = [m.early[item] for item in need]
    nodes = [("ROOT", listed)]
    if "node" in case:
        m.idle = pyo.Var(bounds=(0, 1))
        nodes = [("ROOT", [m.idle]), (case["node"], listed)]
    m._mpisppy_node_list = [
        scenario_tree.ScenarioNode(node, 1, stage, 0, own, m) for stage, (node, own) in enumerate(nodes, 1)
    ]
    m._mpisppy_probability = case.get("probability", "uniform")
    return m
"""


def workshop(folder, *cases, extra=""):
    """Items cost 2 early and 5 late. A scenario lists the early ones in the order of its `need`.

    With a `node`, they are bought there, in the second of three stages.
    """
    path = folder / "workshop.py"
    path.write_text(_WORKSHOP.format(cases={f"s{at}": case for at, case in enumerate(cases)}) + extra)
    return path


_SHOP = """
import pyomo.environ as pyo
from mpisppy.utils import sputils

DEMAND = {{"low": 2, "usual": 4, "high": 7}}
{names}

def scenario_creator(name, integer=False):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(bounds=(0, 10), domain=pyo.Integers if integer else pyo.Reals)
    m.short = pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.order + m.short >= DEMAND[name])
    {body}
    m.cost = pyo.Objective(expr={sense} * ({cost}), sense={sense})
    sputils.attach_root_node(m, 0, [m.order])
    return m
"""


def shop(
    folder,
    cost="m.order + 2 * m.short",
    sense=1,
    body="",
    names="all_scenario_names = list(DEMAND)",
    extra="",
):
    """One order before a demand of 2, 4 or 7. At the usual cost it is best at 4, for 6."""
    path = folder / "shop.py"
    path.write_text(_SHOP.format(cost=cost, sense=sense, body=body, names=names) + extra)
    return path


_HISTORY = """
import threading
from datetime import datetime, timedelta

import numpy as np
import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node

class Hour:
    def __init__(self):
        self.lock = threading.Lock()

LOCKED = [Hour() for _ in range(6)]

def scenario_names_creator(num_scens, start=None):
    return [f"day{i}" for i in range(num_scens)]

def scenario_creator(name, index="date", in_blocks=False):
    day = int(name[3:])
    dates = [datetime(2024, 1, 1) + timedelta(days=day, hours=hour) for hour in range(6)]
    hours = {
        "date": dates,
        "text": list(map(str, dates)),
        "number": range(6 * day, 6 * day + 6),
        "locked": LOCKED,
        "nameless": [Hour() for _ in dates],
    }[index]
    demand = dict(zip(hours, np.random.default_rng(day).uniform(50, 150, 6)))
    m = pyo.ConcreteModel()
    m.size = pyo.Var(bounds=(0, None))
    if in_blocks:
        m.hour = pyo.Block(hours)
        for hour, block in m.hour.items():
            block.buy = pyo.Var(bounds=(0, None))
            block.meet = pyo.Constraint(expr=m.size + block.buy >= demand[hour])
    else:
        m.buy = pyo.Var(hours, bounds=(0, None))
        m.meet = pyo.Constraint(hours, rule=lambda m, hour: m.size + m.buy[hour] >= demand[hour])
    m.cost = pyo.Objective(expr=m.size + sum(m.component_data_objects(pyo.Var)))
    attach_root_node(m, 0, [m.size])
    return m
"""


def history(folder):
    """Each scenario is a day, whose six hours are indexed in its own way. Capacity costs 2, and buying 1."""
    path = folder / "history.py"
    path.write_text(_HISTORY)
    return path
