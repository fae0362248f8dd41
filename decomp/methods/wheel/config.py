"""The options of an mpi-sppy module, in the Config object that its functions expect."""

import argparse
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NoReturn

from decomp.methods.wheel.quiet import import_quietly
from scenarios.errors import InputError, suggestion

_NAMES = "names of the scenarios"
# The options of mpi-sppy's driver that --method stock follows. The hub finds the bounds that the two spokes would.
_STOCK_GROUPS = (
    *("popular_args", "EF_base", "ph_args", "two_sided_args", "lagrangian_args", "xhatshuffle_args"),
    *("xhatxbar_args", "fixer_args", "gapper_args", "integer_relax_then_enforce_args", "converger_args"),
    *("norm_rho_args", "primal_dual_rho_args", "sep_rho_args", "coeff_rho_args"),
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}.")


def module_config(
    declare: Callable[[Any], None],
    count: int | None,
    arguments: Sequence[str],
    overrides: Mapping[str, Any],
    is_stock: bool = False,
) -> tuple[Any, dict[str, Any], str | None]:
    """The Config that `declare` fills and the options set; the overrides that name none of its keys; and the
    text of --scenario-names.

    As under mpi-sppy's driver, it has no count unless the module declares one, or else the user gives one.
    """
    import_quietly()
    from mpisppy.utils.config import Config

    config = Config()
    declare(config)
    undeclared = declare_counts(config)
    if is_stock:
        for group in _STOCK_GROUPS:
            getattr(config, group)()
    parser = _Parser(add_help=False, allow_abbrev=False, conflict_handler="resolve")
    config.initialize_argparse(parser)
    if "--scenario-names" not in parser._option_string_actions:
        parser.add_argument("--scenario-names", dest=_NAMES)
    own = {key: key.replace("-", "_") for key in overrides if key.replace("-", "_") in config}
    # These can be given in other ways too, so the parser cannot tell whether they are missing.
    required = [action for action in parser._actions if action.required]
    for action in required:
        action.required = False
    parsed, rest = parser.parse_known_args(_with_lists_joined(arguments))
    if rest:
        raise InputError(_unknown(rest[0], parser._option_string_actions, is_stock))
    try:
        config.import_argparse(parsed)
        for key, name in own.items():
            config[name] = overrides[key]
    except (TypeError, ValueError) as error:
        raise InputError(" ".join(str(error).split())) from None
    _set_count(config, count)
    for action in required:
        name = action.dest.removeprefix("CONFIGBLOCK.")
        if name in config and config[name] is None:
            flag = "--scenarios N" if name == "num_scens" else action.option_strings[0]
            raise InputError(f"this module needs the option {flag}.")
    for name in undeclared:
        if config[name] is None:
            del config[name]
    config.popular_args()  # modules read these, trusting mpi-sppy's driver to have declared them
    others = {key: value for key, value in overrides.items() if key not in own}
    return config, others, getattr(parsed, _NAMES, None)


def declare_counts(config: Any) -> list[str]:
    """Returns those that were missing."""
    missing = [name for name in ("num_scens", "branching_factors") if name not in config]
    config.num_scens_optional()
    config.add_branching_factors()
    return missing


def declare_the_rest(config: Any) -> None:
    """The other options of mpi-sppy's driver, at their defaults."""
    from mpisppy.generic.parsing import add_decomp_args

    counts = [name for name in ("num_scens", "branching_factors") if name not in config]
    for declare in (config.proper_bundle_config, config.pickle_scenarios_config, config.EF_base):
        declare()
    add_decomp_args(config)
    for name in ("module_name", "solution_base_name", "write_scenario_lp_mps_files_dir"):
        config.add_to_config(name, "", str, None, argparse=False)
    for name in counts:
        if name in config:
            del config[name]


def _unknown(argument: str, known: Iterable[str], is_stock: bool) -> str:
    from mpisppy.utils.config import Config

    name, driver = argument.partition("=")[0].removeprefix("--").replace("-", "_"), Config()
    for group in _STOCK_GROUPS:
        getattr(driver, group)()
    if name in driver and not is_stock:
        return f"{argument} is an option of mpi-sppy's own methods. Leave it out, or give --method stock."
    declare_the_rest(driver)
    if name in driver:
        return f"{argument} is an option of mpi-sppy's own driver that is not supported. See --help for ours."
    return f'unknown option or extra argument "{argument}".{suggestion(argument, known)}'


def _with_lists_joined(arguments: Sequence[str]) -> list[str]:
    """mpi-sppy wants `--branching-factors "3 2"`. Take it without the quotes too."""
    joined: list[str] = []
    for argument in arguments:
        if argument.isdigit() and joined[-2:-1] == ["--branching-factors"]:
            joined[-1] += f" {argument}"
        else:
            joined.append(argument)
    return joined


def _set_count(config: Any, count: int | None) -> None:
    if count is not None:
        config["num_scens"] = count
    if factors := config["branching_factors"]:
        if config["num_scens"] not in (None, math.prod(factors)) and count is not None:
            raise InputError(f"--scenarios is {count}, but the branching factors give {math.prod(factors)}.")
        config["num_scens"] = math.prod(factors)
    if config["num_scens"] is not None and config["num_scens"] < 1:
        raise InputError(f"the number of scenarios must be 1 or more, not {config['num_scens']}.")
