"""The paths on which a policy is evaluated."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.text import counted
from decomp.model.options import Options
from decomp.model.problem import Problem
from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.conditions import Condition, holding
from scenarios.errors import InputError
from scenarios.markov import MarkovChain
from scenarios.sampling import DEFAULT_SCHEME, check_scheme, child_seed
from scenarios.table import Table
from scenarios.tables import read_scenario_table, scenarios_of
from scenarios.tables.frames import as_source
from scenarios.uniforms import SCHEMES

DEFAULT_SAMPLES = 2000

_MOST_VISITED, _NUMBERS_VISITED, _MOST_NUMBERS = 200_000, 50_000_000, 300_000_000
_FRESH = 2**31  # training draws from the same seed under other keys


class Paths(NamedTuple):
    """Some `rows` of a set, with their values and probabilities.

    `states` are those of a Markov chain, and `leaves` is each path's place in the model's own set, where known.
    """

    scenarios: ScenarioSet
    rows: Ints
    values: Floats
    probability: Floats
    states: np.ndarray | None = None
    leaves: Ints | None = None
    is_drawn: bool = False

    def given(self, conditions: Sequence[Condition]) -> "tuple[Paths, float]":
        """Those that meet the conditions, reweighted, and their share of the probability."""
        met = holding(conditions, self.scenarios.names, self.values) & (self.probability > 0)
        if not met.any():
            hint = " Draw more with --samples N." * self.is_drawn
            wanted = " and ".join(map(str, conditions))
            raise InputError(f"--given: none of the {counted(len(met), 'path')} has {wanted}.{hint}")
        share = float(self.probability[met].sum())
        states, index = (None if own is None else own[met] for own in (self.states, self.leaves))
        rows, values, probability = self.rows[met], self.values[met], self.probability[met] / share
        return Paths(self.scenarios, rows, values, probability, states, index, self.is_drawn), share


class _Drawn(Table):
    """Drawn paths, which are described as their source would."""

    source: ScenarioSet
    states: np.ndarray | None

    def describe(self, index: int) -> str:
        states = "" if self.states is None else " → ".join(self.states[index]) + "; "
        return states + self.source.describe_values(self.values[index])


def is_small(problem: Problem) -> bool:
    """Whether the whole tree is evaluated, if nothing else is asked for."""
    count = problem.scenarios.count
    return count is not None and count <= _MOST_VISITED and count * _numbers(problem) <= _NUMBERS_VISITED


def choose_paths(problem: Problem, options: Options, table: Any) -> Paths:
    scenarios = problem.scenarios
    if table is not None:
        if options.samples:
            raise InputError("--table gives the paths, and --samples draws them. Give one of the two.")
        read = read_scenario_table(as_source(table), scenarios.names)
        own = scenarios_of(read, scenarios.names)
        own.origin = f"the table {read.path}"
        return Paths(own, np.arange(own.size), own.values, own.probability)
    if options.samples or not is_small(problem):
        return _drawn(problem, options)
    every = np.arange(scenarios.size)
    states = _named(scenarios, scenarios.states_of(every)) if isinstance(scenarios, MarkovChain) else None
    return Paths(scenarios, every, *scenarios.take(every), states, every)


def _drawn(problem: Problem, options: Options) -> Paths:
    source, scheme, most = (
        problem.scenarios,
        options.sampling or DEFAULT_SCHEME,
        _MOST_NUMBERS // _numbers(problem),
    )
    count = options.samples or min(DEFAULT_SAMPLES, most)
    if count > most:
        raise InputError(f"--samples: at most {most:,} paths of this model fit in memory at once.")
    check_scheme(scheme)
    cube, rows = (
        SCHEMES[scheme](count, max(source.dimensions, 1), child_seed(options.seed, _FRESH)),
        np.arange(count),
    )
    uniforms, states, index = cube.points(rows)[:, : source.dimensions], None, None
    if isinstance(source, MarkovChain):
        values, places = source.draw_with_states(uniforms)
        states = _named(source, places)
    elif isinstance(source, Table):
        ends = np.cumsum(source.probability)
        index = np.searchsorted(ends[:-1], uniforms[:, 0] * ends[-1], side="right")
        values = source.values[index]
    else:
        values = source.draw(uniforms)
    total = source.total_probability
    drawn = _Drawn(source.names, values, total * cube.weights(rows), partial=total < 1, keep_impossible=True)
    drawn.source, drawn.states = source, states
    drawn.origin = f"{cube.title} of {counted(count, 'path')} with seed {options.seed}"
    return Paths(drawn, rows, values, drawn.probability, states, index, is_drawn=True)


def _named(chain: MarkovChain, places: Ints) -> np.ndarray:
    names = (np.array([str(state) for state in own], dtype=object) for own in chain.states)
    return np.column_stack([own[at] for own, at in zip(names, places.T, strict=True)])


def _numbers(problem: Problem) -> int:
    """What one path takes in memory. Only one stage's decisions are held at a time."""
    program: Program = problem.program
    own = 2 * (len(problem.scenarios.names) + program.width + problem.scenarios.stages)
    return own + 4 * int(np.bincount(program.stage).max()) + len(program.metrics.names)
