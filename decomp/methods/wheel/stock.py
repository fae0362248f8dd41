"""mpi-sppy's own extensive form and progressive hedging, set up as its driver sets them up."""

import sys
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from mpisppy.cylinders.hub import PHHub
from mpisppy.generic.decomp import _get_converger
from mpisppy.generic.extensions import configure_extensions
from mpisppy.generic.hub import build_hub_dict
from mpisppy.generic.spokes import build_spoke_list
from mpisppy.opt.ef import ExtensiveForm
from mpisppy.spbase import SPBase
from mpisppy.utils import cfg_vanilla, sputils

from cluster.world import World
from decomp.methods.wheel.spinning import spin
from decomp.model.source import Creator

_RHO = 1.0  # for the variables that neither the user nor the module gives one


class Watcher(Protocol):
    def begin(self) -> bool:
        """Whether to start."""

    def is_over(self, models: Mapping[Any, Any], iteration: int) -> bool: ...


class _OnOneRank(SPBase):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, mpicomm=World().comm, **keywords)


class _Form(ExtensiveForm, _OnOneRank):
    """The stock one takes every rank of the job."""


class _Hub(PHHub):
    """Asks its watcher when to stop."""

    has_begun = False

    def setup_hub(self) -> None:
        if self.opt.extensions is not None:
            self.opt.extobject.setup_hub()

    def main(self) -> None:
        self.has_begun = self.options["watcher"].begin()
        if self.has_begun:
            super().main()

    def is_converged(self, screen_trace: bool = False) -> bool:
        return bool(self.options["watcher"].is_over(self.opt.local_scenarios, self.opt._PHIter))

    def finalize(self) -> None:
        if self.has_begun:
            super().finalize()

    def screen_trace(self) -> None:
        """Progress is reported elsewhere."""


def given_options(config: Any) -> set[str]:
    return {option.name() for option in config.user_values()}


def form_set_up(creator: Creator, solver: str) -> dict[str, Any]:
    config, module = creator.config, creator.module
    config.EF_solver_name, config.EF = solver, True
    config.EF_solver_options = config.EF_solver_options or config.solver_options
    set_up: dict[str, Any] = cfg_vanilla.ef_options(
        config, module.scenario_creator, None, list(creator.names), dict(creator.keywords)
    )
    if config.EF_mipgap is not None:
        gap = sputils.translate_solver_options({"mipgap": config.EF_mipgap}, solver)
        set_up["solver_options"] = gap | (set_up["solver_options"] or {})
    if hasattr(module, "ef_dict_callback"):
        module.ef_dict_callback(set_up, config)
    return set_up


def extensive_form(set_up: Mapping[str, Any], models: Mapping[Any, Any]) -> Any:
    named = {str(name): model for name, model in models.items()}
    form = _Form(
        set_up["options"],
        list(named),
        lambda name: named[name],
        all_nodenames=set_up["all_nodenames"] or _node_names(models),
        extensions=set_up["extensions"],
        extension_kwargs=set_up["extension_kwargs"],
    )
    if form.extensions is not None:
        form.extobject.pre_solve()
    return form


def solve_form(form: Any, solver_options: Mapping[str, Any]) -> Any:
    results = form.solve_extensive_form(solver_options=dict(solver_options))
    if form.extensions is not None:
        form.extobject.post_solve(results)
    return results


def hub_set_up(creator: Creator, solver: str, rho: float | None) -> dict[str, Any]:
    config, module = creator.config, creator.module
    if "max_iterations" not in given_options(config):
        config.max_iterations = sys.maxsize - 1
    if "intra_hub_conv_thresh" not in given_options(config):
        config.intra_hub_conv_thresh = 0.0  # agreement among the scenarios proves nothing
    config.solver_name, config.default_rho = solver, rho or config.default_rho or _RHO
    setter, keywords = getattr(module, "_rho_setter", None), dict(creator.keywords)
    beans = (config, module.scenario_creator, None, list(creator.names))
    hub: dict[str, Any] = build_hub_dict(config, beans, keywords, setter, None, _get_converger(config))
    configure_extensions(hub, module, config)
    if hasattr(module, "hub_and_spoke_dict_callback"):
        # The hook may look for the spokes, though the hub does their work.
        config.lagrangian = config.xhatshuffle = True
        module.hub_and_spoke_dict_callback(
            hub, build_spoke_list(config, beans, keywords, setter, None), config
        )
    return hub


def spin_stock(
    world: World,
    hub: dict[str, Any],
    models: Mapping[Any, Any],
    hand_over: Callable[[Any], Any],
    solver_options: Mapping[str, Any],
    watcher: Watcher,
) -> int:
    """`hand_over` is asked for each of this rank's models. Returns how many times each was solved."""
    own = hub["opt_kwargs"]
    own |= {"scenario_creator": hand_over, "scenario_creator_kwargs": None, "scenario_denouement": None}
    own["all_nodenames"] = own["all_nodenames"] or _node_names(models)
    own["options"]["solver_options_layers"].insert(
        0, sputils.solver_options_layer("default", dict(solver_options))
    )
    hub["hub_kwargs"]["options"]["watcher"] = watcher
    ended = spin(world, hub | {"hub_class": _Hub})
    return int(ended.opt._PHIter) + ended.has_begun


def _node_names(models: Mapping[Any, Any]) -> list[str] | None:
    """mpi-sppy wants those of the leaves too, where there are more than two stages."""
    paths = [[node.name for node in model._mpisppy_node_list] for model in models.values()]
    if max(map(len, paths)) == 1:
        return None
    names = dict.fromkeys((name for path in paths for name in path), 0)
    leaves = []
    for path in paths:
        leaves.append(f"{path[-1]}_{names[path[-1]]}")
        names[path[-1]] += 1
    return [*names, *leaves]
