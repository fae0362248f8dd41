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
