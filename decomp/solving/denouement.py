"""`--denouement`: an mpi-sppy module's own last step, on its models with the solved values."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import partial
from typing import Any, TextIO

import numpy as np

from decomp.evaluation.decisions import Decided, write_decisions
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.source import Creator
from decomp.results.result import Result
from decomp.runtime.run import Run
from decomp.solving.recorded import recorded_values, recording
from scenarios.base import Floats
from scenarios.errors import InputError, located
from scenarios.user_code import user_code

NOT_CALLED = "scenario_denouement is not called, as there is no plan."


class DenouementFailed(InputError):
    """The solve itself has a `result`."""

    result: Result | None = None


@contextmanager
def keeping(result: Result) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        failure = DenouementFailed(str(error))
        failure.result = result
        raise failure from error.__cause__


def solve_with_denouement(
    problem: Problem, options: Options, run: Run, solve: Callable[[Problem, Options, Run], Result]
) -> Result:
    """The leader builds each scenario again."""
    if problem.source is None:
        raise InputError(f"{problem.name}: --denouement applies only to mpi-sppy modules.")
    others = {"samples": options.samples, "reduce": options.reduce, "estimate": options.estimate}
    for name in [
        name for name, given in (others | {"table": problem.loaded_with.get("table")}).items() if given
    ]:
        raise InputError(f"--denouement needs every scenario of the module solved. Leave out --{name}.")
    if not problem.source.has_denouement:
        raise InputError(f"{problem.name}: --denouement is given, but there is no scenario_denouement.")
    linear = problem.replace(program=problem.quadratic.linear) if problem.quadratic else problem
    with recording(run.world) as path:
        result = solve(problem, replace(options, denouement=None, decisions=str(path)), run)
        values = recorded_values(path, linear.program, problem.scenarios) if run.world.leads else None
    shown = {name: own for name, own in result.options.items() if name != "decisions"} | {"denouement": True}
    result = replace(result, options=shown | ({"decisions": options.decisions} if options.decisions else {}))
    with keeping(result), located(problem.name):
        run.world.on_leader(partial(_finish, linear, values, options, run))
    return result


def _finish(problem: Problem, values: Floats | None, options: Options, run: Run) -> None:
    if values is None:
        run.progress.say(f"Warning: {NOT_CALLED}")
        return
    if options.decisions:
        write_decisions(options.decisions, problem, [Decided(np.arange(len(values)), values)])
    source, output = problem.source, sys.stdout
    assert source is not None and source.placement is not None
    placement = source.placement
    row = {problem.scenarios.describe(index): own for index, own in enumerate(values)}

    def solved(creator: Creator) -> Iterator[tuple[Any, Any]]:
        for name in creator.names:
            with located(f'scenario "{name}"'):
                model = creator.build(name)
                for variable, column in placement.variables(model, str(name)):
                    variable.set_value(float(row[str(name)][column]), skip_validation=True)
            yield name, model

    with source.opened(False) as creator:
        call_denouement(creator, 0, solved(creator), output)


def call_denouement(creator: Creator, rank: int, models: Iterable[tuple[Any, Any]], output: TextIO) -> None:
    """What it prints was asked for, so that goes to `output`."""
    for name, model in models:
        with located(f'scenario "{name}"'), redirect_stdout(output), user_code(creator.home):
            creator.module.scenario_denouement(rank, name, model)
