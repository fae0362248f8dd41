"""Trees in which what happens next depends on a state, such as whether a supplier is down."""

import copy
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet, check_probabilities
from scenarios.errors import InputError, located, suggestion
from scenarios.lattice import Step, chain_lattice, leaves_before, path_values
from scenarios.product import Product
from scenarios.table import Table

Chances = Mapping[Hashable, float]
Happening = ScenarioSet | Mapping[str, float] | Sequence[ScenarioSet | Mapping[str, float]]


class MarkovChain(ScenarioSet):
    """A tree that moves from state to state. At each stage, the state that is reached gives the values.

    Args:
        transition: for each state, the probability of each next state. A list gives one such table a stage.
        branchings: for each stage after the first, what happens in each state: a scenario set, fixed values
            by name, or a list of several of these, which are independent. All states give the same names.
        start: the state at the first stage.

    >>> weeks = [{"up": {f"supply[{t}]": 16}, "down": {f"supply[{t}]": 0}} for t in (1, 2, 3)]
    >>> MarkovChain({"up": {"up": 0.9, "down": 0.1}, "down": {"up": 0.5, "down": 0.5}}, weeks, start="up").count
    8
    """

    def __init__(
        self,
        transition: Mapping[Hashable, Chances] | Sequence[Mapping[Hashable, Chances]],
        branchings: Sequence[Mapping[Hashable, Happening]],
        *,
        start: Hashable,
    ) -> None:
        if isinstance(branchings, Mapping) or not branchings:
            raise InputError("a Markov chain needs a list of branchings, one for each stage after the first.")
        tables = [transition] * len(branchings) if isinstance(transition, Mapping) else list(transition)
        if len(tables) != len(branchings):
            raise InputError(f"there are {len(tables)} transition tables for {len(branchings)} branchings.")
        self.states: list[list[Hashable]] = []
        self.transitions: list[Floats] = []
        self.sets: list[list[ScenarioSet]] = []
        reached = [start]
        for stage, (table, branching) in enumerate(zip(tables, branchings, strict=True), 2):
            with located(f"the Markov chain at stage {stage}"):
                matrix = _matrix(table, reached, branching)
                reached = [state for state, own in zip(branching, matrix.T, strict=True) if own.any()]
                self.states.append(reached)
                self.transitions.append(matrix[:, matrix.any(axis=0)])
                self.sets.append(_sets(branching, reached))
        self.stages = len(branchings) + 1
        self._take_stock()

    def _take_stock(self) -> None:
        self.names = Product(*(own[0] for own in self.sets)).names
        self.dimensions = sum(1 + max(one.dimensions for one in own) for own in self.sets)
        self.warnings = tuple(
            dict.fromkeys(text for own in self.sets for one in own for text in one.warnings)
        )
        paths = np.ones(1, dtype=object)
        for matrix, own in zip(self.transitions, self.sets, strict=True):
            paths = (paths @ (matrix > 0).astype(object)) * [one.count or 0 for one in own]
        self.count = int(paths.sum()) if all(one.count for own in self.sets for one in own) else None

    @property
    def smallest_sample(self) -> int:
        return self.leaves_within([2] * len(self.sets))

    def leaves_within(self, widths: Sequence[int]) -> int:
        """The count if no state's set were larger than its stage's width."""
        paths = np.ones(1, dtype=object)
        for matrix, own, width in zip(self.transitions, self.sets, widths, strict=True):
            sizes = np.array([min(one.count or width, width) for one in own], dtype=object)
            paths = (paths @ (matrix > 0).astype(object)) * sizes
        return int(paths.sum())

    def with_sets(self, change: Callable[[int, ScenarioSet], ScenarioSet]) -> "MarkovChain":
        """A copy in which each state's set is replaced. `change` also gets the number of the branching."""
        chain = copy.copy(self)
        for cached in ("_lattice", "_before"):
            vars(chain).pop(cached, None)
        chain.sets = [[change(stage, one) for one in own] for stage, own in enumerate(self.sets)]
        chain._take_stock()
        return chain

    def take(self, index: Ints) -> Block:
        paths = self._paths(index)
        chances = [step.probability[own] for step, own in zip(self._lattice, paths.T, strict=True)]
        return Block(path_values(self._lattice, paths), math.prod(chances, start=np.ones(len(index))))

    def nodes(self, index: Ints) -> Ints:
        paths = self._paths(index)
        numbers = [
            sum(
                before[own]
                for before, own in zip(leaves_before(self._lattice[:depth]), paths.T, strict=False)
            )
            for depth in range(1, self.stages)
        ]
        return np.column_stack(numbers)

    def draw(self, uniforms: Floats) -> Floats:
        return self.draw_with_states(uniforms)[0]

    def draw_with_states(self, uniforms: Floats) -> tuple[Floats, Ints]:
        """As `draw`, and each path's place in `states` at every stage after the first."""
        parts, states, at = [], [np.zeros(len(uniforms), dtype=np.int64)], 0
        for matrix, by_state in zip(self.transitions, self.sets, strict=True):
            ends = np.cumsum(matrix, axis=1)[states[-1]]
            states.append((ends <= uniforms[:, at, None] * ends[:, -1:]).sum(axis=1))
            names = by_state[0].names
            parts.append(np.empty((len(uniforms), len(names))))
            for state, own in enumerate(by_state):
                if len(rows := np.flatnonzero(states[-1] == state)):
                    values = own.draw(uniforms[rows, at + 1 : at + 1 + own.dimensions])
                    parts[-1][rows] = values[:, [own.names.index(name) for name in names]]
            at += 1 + max(own.dimensions for own in by_state)
        return np.hstack(parts), np.column_stack(states[1:])

    def states_of(self, index: Ints) -> Ints:
        """Each scenario's place in `states` at every stage after the first."""
        steps = zip(self._lattice[1:], self._paths(index).T[1:], strict=True)
        return np.column_stack([step.node[step.outcome[branches]] for step, branches in steps])

    def describe(self, index: int) -> str:
        path = self._paths(np.array([index], dtype=self._before[0].dtype))
        steps = zip(self.states, self._lattice[1:], path[0, 1:], strict=True)
        states = " → ".join(str(own[step.node[step.outcome[branch]]]) for own, step, branch in steps)
        return f"{states}; {self.describe_values(path_values(self._lattice, path)[0])}"

    @cached_property
    def _lattice(self) -> list[Step]:
        return chain_lattice(self.transitions, self.sets)

    @cached_property
    def _before(self) -> list[Ints]:
        return leaves_before(self._lattice)

    def _paths(self, index: Ints) -> Ints:
        rest, nodes, taken = index.astype(self._before[0].dtype), np.zeros(len(index), dtype=np.int64), []
        for step, before in zip(self._lattice, self._before, strict=True):
            branch = np.zeros(len(index), dtype=np.int64)
            for node in np.unique(nodes).tolist():
                rows, first = nodes == node, step.start[node]
                own = before[first : step.start[node + 1]]
                branch[rows] = first + np.searchsorted(own, rest[rows], side="right") - 1
            rest, nodes = rest - before[branch], step.node[step.outcome[branch]]
            taken.append(branch)
        return np.column_stack(taken)


def _matrix(table: Mapping[Hashable, Chances], sources: list[Hashable], branching: object) -> Floats:
    if not isinstance(branching, Mapping):
        raise InputError("a branching says what happens in each state, as {state: scenario set}.")
    if not isinstance(table, Mapping) or not all(isinstance(row, Mapping) for row in table.values()):
        raise InputError("give the transition as {state: {next state: probability}}.")
    targets, matrix = list(branching), np.zeros((len(sources), len(branching)))
    for row, source in zip(matrix, sources, strict=True):
        if source not in table:
            raise InputError(f'the transition has no state "{source}".{_hint(source, table)}')
        with located(f'from "{source}"'):
            for target, chance in table[source].items():
                if target in branching:
                    row[targets.index(target)] = chance
                elif chance:
                    raise InputError(f'the branching has no state "{target}".{_hint(target, branching)}')
            check_probabilities(row)
    return matrix / matrix.sum(axis=1, keepdims=True)


def _hint(state: Hashable, known: Mapping[Hashable, object]) -> str:
    return suggestion(str(state), [str(name) for name in known])


def _sets(branching: Mapping[Hashable, Happening], states: list[Hashable]) -> list[ScenarioSet]:
    sets = []
    for state in states:
        with located(f'state "{state}"'):
            sets.append(own := _as_set(branching[state]))
            if own.stages > 2 or own.total_probability != 1:
                raise InputError("its set must have one branching, whose probabilities sum to 1.")
            if odd := set(own.names) ^ set(sets[0].names):
                raise InputError(f'"{min(odd)}" must be given both here and in state "{states[0]}".')
    return sets


def _as_set(given: Happening) -> ScenarioSet:
    if isinstance(given, ScenarioSet):
        return given
    if isinstance(given, Mapping):
        return Table(list(given), [list(given.values())])
    if isinstance(given, list | tuple):
        return Product(*map(_as_set, given))
    raise InputError(f"give a scenario set or {{name: value}}, not {type(given).__name__}.")
