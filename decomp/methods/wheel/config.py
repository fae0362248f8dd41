"""The options of an mpi-sppy module, in the Config object that its functions expect."""

import argparse
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

from decomp.methods.wheel.quiet import import_quietly
from scenarios.errors import InputError, suggestion


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}.")


def module_config(
    declare: Callable[[Any], None], count: int | None, arguments: Sequence[str], overrides: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """The Config that `declare` fills and the options set, and the overrides that name none of its keys."""
    import_quietly()
    from mpisppy.utils.config import Config

    config = Config()
    declare(config)
    config.num_scens_optional()
    config.add_branching_factors()
    parser = _Parser(add_help=False, allow_abbrev=False, conflict_handler="resolve")
    config.initialize_argparse(parser)
    own = {key: key.replace("-", "_") for key in overrides if key.replace("-", "_") in config}
    # These can be given in other ways too, so the parser cannot tell whether they are missing.
    required = [action for action in parser._actions if action.required]
    for action in required:
        action.required = False
    parsed, rest = parser.parse_known_args(_with_lists_joined(arguments))
    if rest:
        known = suggestion(rest[0], parser._option_string_actions)
        raise InputError(f'unknown option or extra argument "{rest[0]}".{known}')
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
    config.popular_args()  # modules read these, trusting mpi-sppy's driver to have declared them
    return config, {key: value for key, value in overrides.items() if key not in own}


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
