"""A saved policy, for a program that acts on it."""

import math
from collections import deque
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from cluster.clock import Clock
from decomp.loading.load import Model, load
from decomp.methods.nested.policy.acting import Turn, act, stage_solver
from decomp.methods.nested.policy.file import read_policy
from decomp.methods.nested.policy.fitting import Fitted, fit
from decomp.methods.nested.stage_solver import Solved
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.solving.prepare import unreduced_set
from scenarios.base import Floats, Ints
from scenarios.errors import InputError, located, suggestion
from scenarios.markov import MarkovChain

_SOLVES_KEPT = 4096


class Policy:
    """The decisions that `solve --policy FILE` found, for any path.

    Args:
        model, set, scenarios, arguments: the model that was solved, as for `solve`.
        file: the policy's file.

    Attributes:
        stages: how many there are. They count from 1.
        reveals: for each stage, the names of the values that become known just before it. The first has none.
        warnings: such as that the data are not those that the policy was made for.
    """

    def __init__(
        self,
        model: Model,
        file: str | Path,
        *,
        set: Mapping[str, Any] | None = None,
        scenarios: int | None = None,
        arguments: Sequence[str] = (),
    ) -> None:
        self._fitted = fitted = load_policy(
            load(model, set=set, scenarios=scenarios, arguments=arguments), file
        )
        self._names = names = fitted.problem.scenarios.names
        self.stages, self.warnings = len(fitted.stages), list(fitted.notes)
        self.reveals = {
            stage + 1: [names[at] for at in np.flatnonzero(fitted.routes.revealed == stage)]
            for stage in range(self.stages)
        }
        self._solved = lru_cache(_SOLVES_KEPT)(self._solve)

    def decide(
        self,
        seen: Mapping[str, float] | None = None,
        *,
        states: Sequence[Hashable] = (),
        stage: int | None = None,
    ) -> dict[str, float]:
        """The decisions that are due now, by name, if the policy was followed so far.

        Args:
            seen: every random value revealed so far, by name. They need not be values of the tree.
            states: on a Markov chain, its state at each stage from the second up to now. They are needed only
                where the values do not tell the states apart.
            stage: the stage to decide. By default it is the last one that `seen` has a value of.

        Raises:
            InputError: if a value is missing, or the policy has no feasible decision on this path.
        """
        fitted = self._fitted
        values, now = self._values({} if seen is None else dict(seen), stage, 1 + len(states))
        branches = fitted.routes.branches(values, self._states(states, now))
        turns = map(_checked, act(fitted, self._decide, values, branches))
        (turn,) = deque(islice(turns, now), maxlen=1)
        program, columns = fitted.program, fitted.stages[turn.stage].decides
        own = columns < len(fitted.problem.program.stage)
        decisions = program.tidied(turn.decisions[0], columns) * program.unit.column[columns] + 0.0
        return dict(
            zip((program.column_names[at] for at in columns[own]), decisions[own].tolist(), strict=True)
        )

    def __repr__(self) -> str:
        return f"Policy(model={self._fitted.problem.name!r}, stages={self.stages})"

    def _values(self, seen: dict[str, Any], stage: int | None, least: int) -> tuple[Floats, int]:
        """A whole path, and the stage. The tree fills in the rest of the path, which no stage so far reads."""
        routes, place = self._fitted.routes, {name: at for at, name in enumerate(self._names)}
        values = np.full(len(place), math.nan)
        for name, value in seen.items():
            if name not in place:
                raise InputError(f'the model has no random value "{name}".{suggestion(str(name), place)}')
            values[place[name]] = _number(name, value)
        is_given = ~np.isnan(values)
        stage = (
            min(max(int(routes.revealed[is_given].max(initial=0)) + 1, least), self.stages)
            if stage is None
            else stage
        )
        if stage not in range(1, self.stages + 1):
            raise InputError(f"stage: must be from 1 to {self.stages}, not {stage!r}.")
        for at in np.flatnonzero((routes.revealed < stage) & ~is_given & ~routes.is_fixed)[:1]:
            raise InputError(f'to decide stage {stage}, the policy needs the value of "{self._names[at]}".')
        for step in routes.steps:
            values[step.columns] = np.where(is_given[step.columns], values[step.columns], step.values[0])
        return values[None], stage

    def _states(self, states: Sequence[Hashable], stage: int) -> np.ndarray | None:
        chain = self._fitted.problem.scenarios
        if not len(states):
            return None
        if not isinstance(chain, MarkovChain):
            raise InputError("states: the model's scenarios are not a Markov chain.")
        if not stage - 1 <= len(states) < self.stages:
            raise InputError(
                f"states: stage {stage} needs {stage - 1}, one for each stage from the second on."
            )
        for number, (state, known) in enumerate(zip(states, chain.states, strict=False), 2):
            if state not in known:
                hint = suggestion(str(state), list(map(str, known)))
                raise InputError(f'states: stage {number} has no state "{state}".{hint}')
        return np.array([[str(state) for state in states]])

    def _decide(self, stage: int, nodes: Ints, data: Floats, states: Floats) -> Solved:
        return self._solved(stage, int(nodes[0]), tuple(data[0]), tuple(states[0]))

    def _solve(self, stage: int, node: int, data: tuple[float, ...], state: tuple[float, ...]) -> Solved:
        """From a cold start, so that a tie is broken alike whenever and wherever the question is asked."""
        solver = stage_solver(self._fitted, Clock())
        return solver.solve(stage, self._fitted.task, np.array([node]), np.array([data]), np.array([state]))


def load_policy(problem: Problem, file: str | Path) -> Fitted:
    saved = read_policy(file)
    if problem.hints.choose_scenarios:
        hints = replace(problem.hints, choose_scenarios=None)
        problem = problem.replace(scenarios=unreduced_set(problem, Options()), hints=hints)
    with located(file):
        return fit(saved, problem)


def _checked(turn: Turn) -> Turn:
    for fault in turn.faults.values():
        raise InputError(
            f"on this path the policy has no feasible decision at stage {turn.stage + 1}: {fault}."
        )
    return turn


def _number(name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f'"{name}" must be a number, not {value!r}.')
    return number
