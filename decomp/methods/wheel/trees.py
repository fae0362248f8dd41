"""Scenario trees as mpi-sppy has them: the nodes of a model, and the form of a PySP structure."""

import importlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from mpisppy.scenario_tree import ScenarioNode

_STRUCTURES = "mpisppy.utils.pysp_model.tree_structure_model"


def structure_model() -> Any:
    """The abstract model that a ScenarioStructure.dat fills."""
    return importlib.import_module(_STRUCTURES).CreateAbstractScenarioTreeModel()


def structure_from_graph(graph: Any) -> Any:
    return importlib.import_module(_STRUCTURES).ScenarioTreeModelFromNetworkX(graph)


def attach_nodes(model: Any, nodes: Sequence[tuple[str, float, list[Any], list[Any]]]) -> None:
    """Each has a name, a conditional probability, its decisions and the variables that follow from them."""
    model._mpisppy_node_list = [
        ScenarioNode(
            name, chance, stage, 0, decided, model, derived, parent_name=name.rpartition("_")[0] or None
        )
        for stage, (name, chance, decided, derived) in enumerate(nodes, start=1)
    ]


@contextmanager
def old_imports() -> Iterator[None]:
    """Models import the makers of a structure from PySP itself, which does not install beside today's Pyomo."""
    stand_ins: dict[str, ModuleType] = {}
    for top in ("pysp", "pyomo.pysp"):
        stand_ins |= {name: ModuleType(name) for name in (top, f"{top}.scenariotree")}
        stand_ins[f"{top}.scenariotree.tree_structure_model"] = importlib.import_module(_STRUCTURES)
    added = {name: module for name, module in stand_ins.items() if name not in sys.modules}
    sys.modules.update(added)
    try:
        yield
    finally:
        for name in added:
            sys.modules.pop(name, None)
