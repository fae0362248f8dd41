"""Gives a command the options that it shares with others. `Session` reads their values."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from decomp.cli import flags

Command = Callable[..., int]

# By the parameter's name, in the order of the help.
_TYPES: dict[str, Any] = {
    "model": flags.Model,
    "ranks": flags.Ranks,
    "method": flags.Method,
    "solver": flags.Solver,
    "gap": flags.Gap,
    "time_limit": flags.TimeLimit,
    "overrides": flags.Set,
    "scenarios": flags.Scenarios,
    "first_stage": flags.FirstStage,
    "table": flags.Table,
    "samples": flags.Samples,
    "seed": flags.Seed,
    "sampling": flags.Sampling,
    "estimate": flags.Estimate,
    "confidence": flags.Confidence,
    "reduce": flags.Reduce,
    "reduction": flags.Reduction,
    "cvar": flags.Cvar,
    "at_least": flags.AtLeast,
    "at_most": flags.AtMost,
    "weights": flags.Weights,
    "rho": flags.Rho,
    "bundle": flags.Bundle,
    "spokes": flags.Spokes,
    "checkpoint": flags.Checkpoint,
    "dask": flags.Dask,
    "decisions": flags.Decisions,
    "denouement": flags.Denouement,
    "policy": flags.Policy,
    "json": flags.Json,
    "csv": flags.Csv,
    "report": flags.Report,
    "quiet": flags.Quiet,
    "verbose": flags.Verbose,
}
_DEFAULTS = {
    "model": inspect.Parameter.empty,
    "method": "auto",
    "solver": "highs",
    "seed": 0,
    "estimate": False,
    "denouement": False,
    "quiet": False,
    "verbose": False,
}

MODEL = ("model", "overrides", "scenarios", "samples", "seed", "sampling")
REDUCING = ("reduce", "reduction")
ESTIMATING = ("estimate", "confidence")
TARGETS = ("at_least", "at_most")
RUN = ("ranks", "time_limit", "json", "report", "quiet", "verbose")


def shares(*names: str) -> Callable[[Command], Command]:
    """Add these options after the command's own. An own one of the same name takes the shared one's place."""

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [parameter.replace(kind=keyword) for parameter in own.values()] + [
            inspect.Parameter(name, keyword, default=_DEFAULTS.get(name), annotation=_TYPES[name])
            for name in sorted(set(names) - own.keys(), key=list(_TYPES).index)
        ]

        @wraps(command)
        def with_shared(**given: Any) -> int:
            return command(**{name: given[name] for name in own})

        with_shared.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_shared.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_shared

    return decorate
