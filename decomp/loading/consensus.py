"""A module for mpi-sppy's ADMM, whose "scenarios" are parts of one model that agree on some variables."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.core import Objective, Var

from decomp.methods.wheel.trees import attach_nodes
from scenarios.errors import InputError
from scenarios.notes import current_notes
from scenarios.user_code import user_code

CONSENSUS = "consensus_vars_creator"


class Parts:
    """Stands for the module. The consensus variables are the first stage, and the parts are equally likely
    scenarios whose costs are multiplied by their number, so that the mean is their sum."""

    def __init__(self, module: Any, names: Sequence[Any], keywords: Mapping[str, Any]) -> None:
        self._module, self._count = module, len(names)
        others = {key: own for key, own in keywords.items() if key != "num_scens"}
        with user_code():
            listed = getattr(module, CONSENSUS)(len(names), list(names), **others)
        if not isinstance(listed, Mapping) or not listed.keys() <= set(names):
            raise InputError(
                f"{CONSENSUS} is not supported unless it lists variables under the scenarios' names."
            )
        self._listed = {
            part: [str(getattr(own, "name", own)) for own in some] for part, some in listed.items()
        }
        self._shared = list(dict.fromkeys(name for some in self._listed.values() for name in some))
        current_notes().warnings.append(
            f"the module has a {CONSENSUS}, so its scenarios are read as parts of one model. The objective is their"
            " sum, and its spread over them means nothing."
        )

    def scenario_creator(self, name: Any, **keywords: Any) -> Any:
        model, own = self._module.scenario_creator(name, **keywords), set(self._listed.get(name, ()))
        model.consensus_of_others = Var(range(len(self._shared)))
        variables = [
            model.find_component(shared) if shared in own else model.consensus_of_others[at]
            for at, shared in enumerate(self._shared)
        ]
        for shared in (
            shared for shared, found in zip(self._shared, variables, strict=True) if found is None
        ):
            raise InputError(f'{CONSENSUS} lists "{shared}", which is not in the model.')
        for at, goal in enumerate(list(model.component_data_objects(Objective, active=True))):
            goal.deactivate()
            model.add_component(
                f"share_of_sum{at}", Objective(expr=self._count * goal.expr, sense=goal.sense)
            )
        attach_nodes(model, [("ROOT", 1.0, variables, [])])
        model._mpisppy_node_list[0].variable_names, model._mpisppy_probability = self._shared, "uniform"
        return model

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)
