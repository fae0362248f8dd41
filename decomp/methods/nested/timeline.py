"""When each number in a problem's data becomes known, and what it is at each node.

A model's data may depend on the whole path, as a product of growth rates does. A tree of modest size is listed, which
shows that exactly. A larger one must be a chain of stages, and sampled paths show what its data depend on.
"""

from abc import ABC, abstractmethod

import numpy as np

from decomp.core.arrays.program import Program
from scenarios.base import Floats, Ints, ScenarioSet, count_in_words
from scenarios.errors import InputError
from scenarios.lattice import Step, chain_lattice, distinct_rows, drawn_paths, path_values, root_step, rounded
from scenarios.markov import MarkovChain
from scenarios.tree import StagewiseTree

_NUMBERS_LISTED, _MOST_NUMBERS = 1_000_000, 200_000_000
_PROBES, _FUTURES, _PROBED_NUMBERS = 2048, 16, 2_000_000
_MOST_BRANCHES = 200_000
_SAME_DATA = 1e-11


class Timeline(ABC):
    """`known` is the stage at which each column of the data is settled."""

    known: Ints
    is_listed: bool

    @abstractmethod
    def steps_with_data(self, reads: list[Ints]) -> tuple[list[Step], list[Floats]]:
        """The lattice, and for each outcome of each stage the columns of the data that the stage reads."""


def timeline(program: Program, scenarios: ScenarioSet) -> Timeline:
    chain = chain_of(scenarios)
    numbers = (scenarios.count or _MOST_NUMBERS) * (program.width + len(scenarios.names) + scenarios.stages)
    if chain and numbers > _NUMBERS_LISTED and scenarios.total_probability == 1:
        return _Chain(program, chain_lattice(*chain))
    if numbers > _MOST_NUMBERS:
        raise InputError(
            f"nested Benders must list a tree whose stages are not independent, and {count_in_words(scenarios.size)}"
            " leaves are too many for that. Give it as a StagewiseTree or a MarkovChain, or use --samples N."
        )
    return _Listed(program, scenarios)


def chain_of(scenarios: ScenarioSet) -> tuple[list[Floats], list[list[ScenarioSet]]] | None:
    """The transition matrices and each state's set, for a tree that is made of them."""
    if isinstance(scenarios, MarkovChain):
        return scenarios.transitions, scenarios.sets
    if isinstance(scenarios, StagewiseTree):
        return [np.ones((1, 1))] * len(scenarios.factors), [[own] for own in scenarios.factors]
    return None


class _Listed(Timeline):
    is_listed = True

    def __init__(self, program: Program, scenarios: ScenarioSet) -> None:
        every = np.arange(scenarios.size)
        self._values, self._probability = scenarios.block(0, scenarios.size)
        self._data, self._total = program.to_data(self._values), scenarios.total_probability
        self._leaders = [
            np.flatnonzero(np.diff(own, prepend=-1)) for own in (*scenarios.nodes(every).T, every)
        ]
        # Where probabilities sum to less than 1, even a random term that never varies must be weighted.
        self.known = np.maximum(self._settled(self._data), int(self._total != 1))
        if chain := chain_of(scenarios):
            self._told = np.repeat(np.arange(1, scenarios.stages), [len(own[0].names) for own in chain[1]])
        else:
            self._told = self._settled(self._values)

    def steps_with_data(self, reads: list[Ints]) -> tuple[list[Step], list[Floats]]:
        steps, parents, above = [], np.zeros(1, dtype=np.int64), np.ones(1)
        for stage, leaders in enumerate(self._leaders):
            start = np.append(np.searchsorted(leaders, parents), len(leaders))
            weight = np.add.reduceat(self._probability, leaders) if stage else above
            parent = np.repeat(above, np.diff(start))
            chance = np.divide(weight, parent, out=np.zeros(len(weight)), where=parent > 0)
            own, columns = np.arange(len(leaders)), np.flatnonzero(self._told == stage)
            steps.append(Step(start, chance, own, self._values[np.ix_(leaders, columns)], own, columns))
            parents, above = leaders, weight
        return steps, [self._data[np.ix_(*pair)] for pair in zip(self._leaders, reads, strict=True)]

    def _settled(self, rows: Floats) -> Ints:
        """The first stage within whose nodes each column no longer differs."""
        differs = rows[1:] != rows[:-1]
        stage = np.zeros(rows.shape[1], dtype=np.int64)
        for leaders in self._leaders[:-1]:
            stage += np.delete(differs, leaders[1:] - 1, axis=0).any(axis=0)
        return stage


class _Chain(Timeline):
    is_listed = False

    def __init__(self, program: Program, steps: list[Step]) -> None:
        self._to_data, self._steps = program.to_data, steps
        self._chance = np.random.default_rng(0)
        self._count = int(np.clip(_PROBED_NUMBERS // max(program.width, 1), 4 * _FUTURES, _PROBES))
        self._probes, others = self._evenly_drawn(steps)[1], self._evenly_drawn(steps)[1]
        data, self._depends = self._to_data(self._probes), np.zeros((len(steps), program.width), dtype=bool)
        for stage, step in enumerate(steps):
            changed = self._probes.copy()
            changed[:, step.columns] = others[:, step.columns]
            self._depends[stage] = (self._to_data(changed) != data).any(axis=0)
        self.known = (self._depends * np.arange(len(steps))[:, None]).max(axis=0, initial=0)

    def steps_with_data(self, reads: list[Ints]) -> tuple[list[Step], list[Floats]]:
        """A node of the chain becomes several where the past has a part in later data."""
        steps, data = [root_step()], [self._to_data(self._probes[:1])[:, reads[0]]]
        states, pasts = np.zeros(1, dtype=np.int64), self._probes[:1]
        for stage, step in enumerate(self._steps[1:], 1):
            branches, owner = step.branches_of(states)
            outcome = step.outcome[branches]
            if len(branches) * pasts.shape[1] > _MOST_NUMBERS // _FUTURES or len(branches) > _MOST_BRANCHES:
                raise InputError(_too_many_pasts(stage, len(states)))
            paths = pasts[owner]
            paths[:, step.columns] = step.values[outcome]
            first, node = distinct_rows(step.node[outcome], self._bearing(stage, paths, reads))
            start = np.searchsorted(owner, np.arange(len(states) + 1))
            own = np.arange(len(branches))
            steps.append(
                Step(start, step.probability[branches], own, step.values[outcome], node, step.columns)
            )
            data.append(self._to_data(paths)[:, reads[stage]])
            states, pasts = step.node[outcome[first]], paths[first]
        self._confirm(steps, data, reads)
        return steps, data

    def _bearing(self, stage: int, paths: Floats, reads: list[Ints]) -> Ints:
        """Paths up to this stage get one number if they give later stages the same data in several futures."""
        kinds = np.zeros(len(paths), dtype=np.int64)
        later = np.concatenate([kinds[:0], *reads[stage + 1 :]])
        if len(later := later[self._depends[: stage + 1, later].any(axis=0)]):
            unseen = np.concatenate([step.columns for step in self._steps[stage + 1 :]])
            for future in self._probes[:_FUTURES]:
                whole = paths.copy()
                whole[:, unseen] = future[unseen]
                kinds = distinct_rows(kinds, rounded(self._to_data(whole)[:, later]))[1]
        return kinds

    def _confirm(self, steps: list[Step], data: list[Floats], reads: list[Ints]) -> None:
        paths, values = self._evenly_drawn(steps)
        true = self._to_data(values)
        for stage, (step, branches) in enumerate(zip(steps, paths.T, strict=True)):
            if not np.allclose(data[stage][step.outcome[branches]], true[:, reads[stage]], _SAME_DATA, 0.0):
                raise InputError(
                    f"the data of stage {stage + 1} depend on other stages in rare cases, which nested Benders"
                    " cannot trace in a tree this large. Give those cases as a MarkovChain, or use --samples N."
                )

    def _evenly_drawn(self, steps: list[Step]) -> tuple[Ints, Floats]:
        """Paths on which a rare branch is as frequent as any."""
        paths = drawn_paths(steps, self._chance.random((self._count, len(steps))), evenly=True)
        return paths, path_values(steps, paths)


def _too_many_pasts(stage: int, nodes: int) -> str:
    return (
        f"the data from stage {stage + 1} on depend on the path so far in {nodes:,} different ways, and each needs"
        " cuts of its own. Write a sum over the past into the model's constraints in place of `parameters`,"
        " give the dependence as a MarkovChain, or use --samples N."
    )
