"""A module in mpi-sppy's style, whose `scenario_creator` builds a Pyomo model for each scenario."""

import inspect
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from decomp.loading.consensus import CONSENSUS, Parts
from decomp.loading.hooks import HELPER
from decomp.loading.keywords import keyword_arguments
from decomp.loading.scenario_names import scenario_names
from decomp.methods.wheel.config import declare_counts, declare_the_rest, module_config
from decomp.model.source import Creator
from scenarios.errors import InputError
from scenarios.notes import correcting, is_as_released
from scenarios.user_code import user_code


def creator_of(
    module: Any,
    home: Path | None,
    overrides: Mapping[str, Any],
    count: int | None,
    arguments: Sequence[str],
    is_stock: bool,
) -> Creator:
    """Calls the module's functions in the order of mpi-sppy's own driver."""

    def declare(config: Any) -> None:
        if hasattr(module, "inparser_adder"):
            with user_code(home):
                module.inparser_adder(config)

    if hasattr(module, CONSENSUS):
        arguments = [argument for argument in arguments if argument != "--admm"]
    config, overrides, given_names = module_config(declare, count, arguments, overrides, is_stock)
    if is_as_released():
        declare_counts(config)
    try:
        module, keywords = _set_up(module, home, config)
    except InputError as error:
        # The module may read a count that it never declared, and expect None.
        if not declare_counts(config):
            raise
        try:
            module, keywords = _set_up(module, home, config)
        except InputError:
            raise error from error.__cause__
    keywords = keyword_arguments(module.scenario_creator, overrides, keywords)
    declare_the_rest(config)
    factors = config.get("branching_factors")
    count = config.get("num_scens") or (math.prod(factors) if factors else None)
    if count is None and isinstance(keywords.get("num_scens"), int):
        count = keywords["num_scens"]
    names, advice = scenario_names(module, home, count, given_names)
    _check_arguments(module, keywords, len(names))
    if hasattr(module, CONSENSUS) and correcting():
        module = Parts(module, names, keywords)
    return Creator(module, config, names, keywords, home, advice)


def _set_up(module: Any, home: Path | None, config: Any) -> tuple[Any, dict[str, Any]]:
    """What stands for the module, and the keyword arguments of its creator."""
    if hasattr(module, HELPER) and correcting():
        declare_the_rest(config)
        with user_code(home):
            module = getattr(module, HELPER)(config)
    if not hasattr(module, "scenario_creator"):
        raise InputError(f"{HELPER} must return an object that has a scenario_creator.")
    if hasattr(module, "admm_subproblem_names_creator"):
        raise InputError("admm_subproblem_names_creator is not supported. Build each scenario as one model.")
    if hasattr(module, "kw_creator"):
        declare_the_rest(config)
        with user_code(home):
            return module, dict(module.kw_creator(config) or {})
    wanted = inspect.signature(module.scenario_creator).parameters
    listed = getattr(module, "scenario_creator_kwargs", None)
    keywords = dict(listed) if isinstance(listed, Mapping) and correcting() else {}
    if "cfg" in wanted and "cfg" not in keywords and correcting():
        keywords["cfg"] = config
    chosen = {option.name() for option in config.user_values()}
    options = {name: config[name] for name in wanted if config.get(name) is not None}
    return module, options | keywords | {name: options[name] for name in chosen & options.keys()}


def _check_arguments(module: Any, keywords: dict[str, Any], count: int) -> None:
    """Without a `kw_creator`, the count is filled in as a driver script would."""
    for name, parameter in list(inspect.signature(module.scenario_creator).parameters.items())[1:]:
        if name in keywords or "VAR" in parameter.kind.name:
            continue
        is_needed = parameter.default is parameter.empty
        is_open = is_needed or (parameter.default is None and not hasattr(module, "kw_creator"))
        if name in ("num_scens", "scenario_count") and is_open:
            keywords[name] = count
        elif is_needed:
            raise InputError(f'scenario_creator needs a value for "{name}". Give it with --set {name}=VALUE.')
