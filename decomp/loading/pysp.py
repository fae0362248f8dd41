"""A PySP model as a scenario creator: a reference model, a scenario structure and data files."""

import inspect
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from pyomo.core import Block, ComponentUID, Objective, Var, value
from pyomo.dataportal import DataPortal

from decomp.loading.importing import imported
from decomp.methods.wheel.trees import attach_nodes, structure_from_graph, structure_model
from decomp.model.modelling.names import members
from scenarios.errors import InputError, located
from scenarios.user_code import user_code

_CALLBACK, _TREE_CALLBACK = "pysp_instance_creation_callback", "pysp_scenario_tree_model_callback"


def is_reference_model(module: Any) -> bool:
    return hasattr(module, _CALLBACK) or bool(_models(module))


def has_own_structure(module: Any) -> bool:
    return hasattr(module, _TREE_CALLBACK)


class PySP:
    """Stands for an mpi-sppy module. Without a `structure`, the module's own callback gives it."""

    def __init__(self, module: Any, structure: Path | None) -> None:
        self._callback, models = getattr(module, _CALLBACK, None), _models(module)
        if not self._callback and len(models) != 1 and "model" not in models:
            raise InputError(f"a reference model's file needs one Pyomo model, or a function {_CALLBACK}.")
        self._model: Any = models.get("model", next(iter(models.values()), None))
        file = structure or Path(module.__file__)
        self._folder = file.parent
        with located(file):
            self._tree = tree = _structure(module, structure)
            with user_code():
                parents = {child: node for node in tree.Nodes for child in _listed(tree.Children, node)}
                self._paths = {
                    name: _path(value(tree.ScenarioLeafNode[name]), parents) for name in tree.Scenarios
                }
                self._chances = {node: float(value(tree.ConditionalProbability[node])) for node in tree.Nodes}
            self._check(parents)

    def scenario_names_creator(self) -> list[Any]:
        return list(self._paths)

    def scenario_creator(self, name: Any) -> Any:
        tree, path, model = self._tree, self._paths[name], self._instance(name)
        nodes, label = [], "ROOT"
        for node, child in pairwise(path):
            stage = value(tree.NodeStage[node])
            decided = [*_listed(tree.StageVariables, stage), *_listed(tree.NodeVariables, node)]
            derived = [*_listed(tree.StageDerivedVariables, stage), *_listed(tree.NodeDerivedVariables, node)]
            nodes.append((label, self._chances[node], _variables(model, decided), _variables(model, derived)))
            label += f"_{_listed(tree.Children, node).index(child)}"
        if next(model.component_data_objects(Objective, active=True), None) is None:
            model.sum_of_stage_costs = Objective(expr=sum(self._cost(model, node) for node in path))
        attach_nodes(model, nodes)
        model._mpisppy_probability = 1.0
        for node in path:
            model._mpisppy_probability *= self._chances[node]
        return model

    def _check(self, parents: dict[Any, Any]) -> None:
        if not self._paths or len({path[0] for path in self._paths.values()}) != 1:
            raise InputError("it must list at least one scenario, and all must descend from one root.")
        for node in dict.fromkeys(parents.values()):
            total = sum(self._chances[child] for child in _listed(self._tree.Children, node))
            if abs(total - 1) > 1e-5:
                raise InputError(
                    f'node "{node}": the probabilities of its children sum to {total:.7g}, not 1.'
                )
        for name, path in self._paths.items():
            if len(path) < 2 or _listed(self._tree.Children, path[-1]):
                raise InputError(f'scenario "{name}": its node "{path[-1]}" is no leaf below the root.')

    def _instance(self, name: Any) -> Any:
        path = self._paths[name]
        if self._callback:
            takes_tree = len(inspect.signature(self._callback).parameters) > 2
            return self._callback(*[self._tree] * takes_tree, name, list(path))
        if self._model.is_constructed():
            raise InputError(f"the model is concrete, so no data file can change it. Define {_CALLBACK}.")
        data = DataPortal(model=self._model)
        for part in [name] if value(self._tree.ScenarioBasedData) else path:
            files = [self._folder / f"{part}{suffix}" for suffix in (".dat", ".yaml", ".json")]
            if not (file := next(filter(Path.is_file, files), None)):
                raise InputError(f"{files[0]}: no such file.")
            with located(file), user_code():
                data.load(filename=str(file))
        return self._model.create_instance(data)

    def _cost(self, model: Any, node: Any) -> Any:
        tree, stage = self._tree, value(self._tree.NodeStage[node])
        named = ((tree.NodeCost, node), (tree.StageCost, stage), (tree.StageCostVariable, stage))
        name = next(
            (name for own, key in named if key in own and (name := value(own[key], exception=False))), None
        )
        if name is None or (cost := model.find_component(name)) is None:
            raise InputError(f'the model has no objective, and no StageCost for the stage "{stage}".')
        return cost


def _models(module: Any) -> dict[str, Any]:
    found = {id(own): (name, own) for name, own in vars(module).items() if isinstance(own, Block)}
    return dict(found.values())


def _structure(module: Any, file: Path | None) -> Any:
    if file is not None and file.suffix != ".py":
        with user_code():
            return structure_model().create_instance(filename=str(file))
    if file is not None:
        with imported(file, []) as own:
            return _structure(own, None)
    with user_code():
        found = getattr(module, _TREE_CALLBACK)() if has_own_structure(module) else None
        found = found if found is not None else next(iter(_models(module).values()), None)
        if found is None:
            raise InputError(f"it needs a function {_TREE_CALLBACK}, or a model of the structure.")
        return found if isinstance(found, Block) else structure_from_graph(found)


def _listed(sets: Any, key: Any) -> list[Any]:
    return list(sets[key]) if key in sets else []


def _path(leaf: Any, parents: dict[Any, Any]) -> list[Any]:
    path = [leaf]
    while path[0] in parents:
        if parents[path[0]] in path:
            raise InputError(f'node "{path[0]}" descends from itself.')
        path.insert(0, parents[path[0]])
    return path


def _variables(model: Any, patterns: list[Any]) -> list[Any]:
    return list({id(own): own for pattern in patterns for own in _matches(model, str(pattern))}.values())


def _matches(model: Any, pattern: str) -> Iterator[Any]:
    """`x`, `x[*]`, `flow[*,1]`, or a block for all its variables. As in PySP, a lone `*` matches any index."""
    spelling = pattern.replace("[*]", "[**]").replace("(", "").replace(")", "")
    found = list(members(ComponentUID(spelling).list_components(model)))
    owner = model.component(pattern.partition("[")[0])
    if not found and ("*" not in pattern or owner is None or len(owner)):
        raise InputError(f'the structure lists "{pattern}", which is not in the model.')
    for own in found:
        if own.ctype is Block:
            yield from own.component_data_objects(Var, descend_into=True)
        elif own.ctype is Var:
            yield own
        elif not own.is_named_expression_type():  # PySP lets these be listed, to have them reported
            raise InputError(f'the structure lists "{pattern}", which is no variable.')
