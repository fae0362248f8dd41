"""A saved policy and a model, made into stages that can be solved again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from decomp.core.arrays.program import Program, Units
from decomp.evaluation.risk import Risk, with_risk
from decomp.methods.nested.cuts import Cuts
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.policy.routes import Routes
from decomp.methods.nested.policy.saved import Remembered, SavedPolicy, program_digest
from decomp.methods.nested.stage_solver import Accuracy, Place, Task
from decomp.methods.nested.stages import Stage, split
from decomp.model.objectives import weighted
from decomp.model.problem import Problem
from decomp.model.units import choose_units, scaled_program
from scenarios.base import Ints
from scenarios.errors import InputError

_ADDED_BY_RISK = 2  # the last columns


@dataclass(frozen=True)
class Fitted:
    """A policy for one model.

    Attributes:
        problem: the model with the policy's weights, in its own units.
        program: what the stages are split from: scaled, and with the columns of `--cvar` after the model's.
        remembered: empty unless the program is the one that was solved.
        ahead: the tree that its decisions look ahead in, if they do.
        notes: what the user should know of how the two fit.
    """

    problem: Problem
    program: Program
    stages: list[Stage]
    routes: Routes
    cuts: dict[Place, Cuts]
    accuracy: Accuracy
    remembered: list[Remembered]
    ahead: Graph | None
    made_with: dict[str, Any]
    notes: list[str]

    @property
    def task(self) -> Task:
        return Task.LOOKAHEAD if self.ahead else Task.DECISIONS


def fit(saved: SavedPolicy, problem: Problem) -> Fitted:
    """Refuses a model with other variables, random values or states."""
    scenarios, made_with = problem.scenarios, saved.made_with
    risk = Risk(*made_with["cvar"]) if "cvar" in made_with else None
    if scenarios.stages != len(saved.steps):
        raise _misfit(saved, f"it has {len(saved.steps)} stages, and this model has {scenarios.stages}")
    own_columns = saved.column_names[: -_ADDED_BY_RISK if risk else None]
    columns = _places(saved, "variable", problem.program.column_names, own_columns)
    values = _places(saved, "random value", saved.value_names, scenarios.names, is_reversed=True)
    if problem.program.width != len(saved.known):
        raise _misfit(saved, "the random values enter this model in another way")
    if "weights" in made_with:
        problem = weighted(problem, made_with["weights"])
    units = Units(saved.units.column[columns], _row_units(saved, problem), saved.units.cost)
    program = scaled_program(problem.program, units)
    program = with_risk(program, risk, scenarios) if risk else program
    stages = split(program, scenarios.stages, saved.known, saved.is_listed, saved.terms)
    orders = [
        _places(saved, "state", stage.state_names, names)
        for stage, names in zip(stages, saved.state_names, strict=True)
    ]
    cuts = {place: own._replace(slope=own.slope[:, orders[place[0]]]) for place, own in saved.cuts.items()}
    is_same = program_digest(program) == saved.digest and all((np.diff(own) > 0).all() for own in orders)
    routes = Routes([step._replace(columns=values[step.columns]) for step in saved.steps], saved, scenarios)
    remembered = saved.remembered if is_same else []
    notes = _notes(saved, is_same, routes.is_own_tree)
    fits_data = [own.shape[1] for own in saved.ahead] == [len(stage.reads) for stage in stages]
    ahead = Graph(stages, routes.steps, saved.ahead, saved.known, saved.is_listed) if fits_data else None
    return Fitted(problem, program, stages, routes, cuts, saved.accuracy, remembered, ahead, made_with, notes)


def _notes(saved: SavedPolicy, is_same_program: bool, is_same_tree: bool) -> list[str]:
    notes, rough = [], "Its cuts only guide it here, and solving again may do better."
    changes = " ".join(f"--set {key}={value}" for key, value in saved.made_with.get("set", {}).items())
    if not is_same_program:
        notes.append(f"the policy was made for other data{f' ({changes})' * bool(changes)}. {rough}")
    if origin := saved.made_with.get("scenario_set"):
        notes += [f"the policy was made on {origin}."] * (not is_same_tree)
    elif is_same_program and not is_same_tree:
        notes.append(f"the policy was made for other scenarios{f' ({changes})' * bool(changes)}. {rough}")
    return notes


def _places(
    saved: SavedPolicy, kind: str, wanted: Sequence[str], among: Sequence[str], is_reversed: bool = False
) -> Ints:
    """Where each of the model's names is among the policy's, or the reverse. Both must have the same."""
    if tuple(wanted) == tuple(among):
        return np.arange(len(wanted))
    model, policy = (among, wanted) if is_reversed else (wanted, among)
    for name in sorted(set(policy) - set(model))[:1]:
        raise _misfit(saved, f'this model has no {kind} "{name}"')
    for name in sorted(set(model) - set(policy))[:1]:
        raise _misfit(saved, f'it does not know the {kind} "{name}"')
    place = {name: at for at, name in enumerate(among)}
    return np.array([place[name] for name in wanted], dtype=np.int64)


def _row_units(saved: SavedPolicy, problem: Problem) -> np.ndarray:
    """Changed data may bring a constraint that the policy has not seen."""
    names = problem.program.row_names
    if tuple(saved.row_names[: len(names)]) == names:
        return saved.units.row[: len(names)]
    known = dict(zip(saved.row_names, saved.units.row, strict=True))
    fresh = choose_units(problem.program, problem.scenarios).row
    return np.array([known.get(name, unit) for name, unit in zip(names, fresh, strict=True)])


def _misfit(saved: SavedPolicy, cause: str) -> InputError:
    return InputError(f"the policy was made for another model ({saved.model}): {cause}.")
