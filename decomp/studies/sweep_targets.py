"""`--vary at_least.METRIC=...`: the changes of a sweep that move a target, and not the data."""

from dataclasses import replace

from decomp.model.levels import SENSES, flag_of
from decomp.model.options import Options
from decomp.studies.sweep_changes import Changes, factor
from scenarios.errors import InputError, located


def is_target(key: str) -> bool:
    sense, dot, _ = key.partition(".")
    return bool(dot) and sense.replace("-", "_") in SENSES


def of_data(case: Changes) -> Changes:
    return {key: value for key, value in case.items() if not is_target(key)}


def options_for(case: Changes, options: Options) -> Options:
    """`98%` is a level. Only with a sign is a percentage a share, of the level that the options give."""
    for key in filter(is_target, case):
        sense, _, metric = key.partition(".")
        sense, value = sense.replace("-", "_"), case[key]
        levels = getattr(options, sense) or {}
        if (scale := factor(value)) is not None and value.strip()[0] in "+-−":
            if metric not in levels:
                raise InputError(
                    f"--vary {key}: {value} is a share of a level. Give one with {flag_of(sense)}."
                )
            value = float(f"{levels[metric] * scale:.14g}")
        with located(f"--vary {key}"):
            moved = {**levels, metric: value}
            options = (
                replace(options, at_least=moved) if sense == "at_least" else replace(options, at_most=moved)
            )
    return options
