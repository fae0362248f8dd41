"""Which branches of a policy's tree a path takes, also where its values are not in that tree."""

import numpy as np

from decomp.methods.nested.policy.saved import SavedPolicy
from decomp.methods.nested.timeline import chain_of
from scenarios.base import Flags, Floats, Ints, ScenarioSet, index_type
from scenarios.lattice import Step, distinct_rows, leaves_before, leaves_below, path_values

_NUMBERS_AT_ONCE = 2_000_000
_PROBES = 64
_SAME = 1e-11


class Routes:
    """`steps` name their columns as the model's `scenarios` do.

    Attributes:
        revealed: the stage from which each value may be used. A sampled tree settles some sooner than the model does.
        is_own_tree: whether the model's scenarios are those that the policy was made for, as far as probes tell.
    """

    def __init__(self, steps: list[Step], saved: SavedPolicy, scenarios: ScenarioSet) -> None:
        self.steps, self.chain_states, self._count = steps, saved.chain_states, scenarios.count
        self.revealed = np.maximum(_revealed(scenarios), 1)
        self.is_fixed = np.zeros(len(scenarios.names), dtype=bool)
        for stage, step in enumerate(steps):
            self.revealed[step.columns] = np.maximum(self.revealed[step.columns], stage)
            self.is_fixed[step.columns] = (step.values == step.values[0]).all(axis=0)
        self._is_alike = scenarios.count == leaves_below(steps)[0][0]
        self.is_own_tree = self._is_alike and self._has_same_leaves(scenarios)

    def branches(self, values: Floats, states: np.ndarray | None = None, index: Ints | None = None) -> Ints:
        """One for each path and step. Each is chosen by what is revealed up to its stage.

        Values alone cannot tell apart branches that differ only later. The `states` of a Markov chain can, one
        for each stage after the first, and so can the `index` of each path among the model's scenarios.
        """
        if index is not None and self._is_alike:
            taken = self._by_index(index)
            if _are_same(path_values(self.steps, taken), values):
                return taken
        taken = np.zeros((len(values), len(self.steps)), dtype=np.int64)
        nodes = np.zeros(len(values), dtype=np.int64)
        for stage, step in enumerate(self.steps[1:-1], 1):
            is_told = states is not None and bool(self.chain_states) and stage <= states.shape[1]
            told = states[:, stage - 1] if states is not None and is_told else None
            taken[:, stage] = self._nearest(stage, nodes, values, told)
            nodes = step.node[step.outcome[taken[:, stage]]]
        taken[:, -1] = self.steps[-1].start[nodes]  # the last stage has no cuts to choose among
        return taken

    def as_seen(self, stage: int, values: Floats, branches: Ints) -> Floats:
        """The paths as they look at this stage: what is not yet revealed is taken from the tree."""
        if (is_revealed := self.revealed <= stage).all():
            return values
        branches = branches.copy()
        for later, (before, step) in enumerate(zip(self.steps[stage:], self.steps[stage + 1 :]), stage + 1):  # noqa: B905
            branches[:, later] = step.start[before.node[before.outcome[branches[:, later - 1]]]]
        return np.where(is_revealed, values, path_values(self.steps, branches))

    def _nearest(self, stage: int, nodes: Ints, values: Floats, states: np.ndarray | None) -> Ints:
        """Each value counts in units of its spread at this stage. Of equally near branches, the likeliest."""
        step = self.steps[stage]
        used: Flags = (self.revealed[step.columns] <= stage) & ~self.is_fixed[step.columns]
        spread = step.values[:, used].std(axis=0)
        outcomes, seen = step.values[:, used] / spread, values[:, step.columns[used]] / spread
        kinds = nodes if states is None else np.unique(states, return_inverse=True)[1]
        first, which = distinct_rows(nodes, kinds, seen)
        length = max(_NUMBERS_AT_ONCE // (np.diff(step.start).max() * (len(spread) + 1)), 1)
        chosen = []
        for rows in np.split(first, np.arange(length, len(first), length)):
            branch, owner = step.branches_of(nodes[rows])
            distance = ((outcomes[step.outcome[branch]] - seen[rows][owner]) ** 2).sum(axis=1)
            is_other = (
                0 * owner if states is None else self.chain_states[stage][branch] != states[rows][owner]
            )
            order = np.lexsort((-step.probability[branch], distance, is_other, owner))
            chosen.append(branch[order[np.searchsorted(owner, np.arange(len(rows)))]])
        return np.concatenate(chosen)[which]

    def _by_index(self, index: Ints) -> Ints:
        rest, nodes, taken = index, np.zeros(len(index), dtype=np.int64), []
        for step, before in zip(self.steps, leaves_before(self.steps), strict=True):
            low, high = step.start[nodes], step.start[nodes + 1] - 1
            while (low < high).any():
                middle = (low + high + 1) // 2
                is_past = before[middle] > rest
                low, high = np.where(is_past, low, middle), np.where(is_past, middle - 1, high)
            rest, nodes = rest - before[low], step.node[step.outcome[low]]
            taken.append(low)
        return np.column_stack(taken)

    def _has_same_leaves(self, scenarios: ScenarioSet) -> bool:
        count = scenarios.count or 0
        index: Ints = np.array([place * (2**127 - 1) % count for place in range(_PROBES)], index_type(count))
        taken, (values, probability) = self._by_index(index), scenarios.take(index)
        chances = [step.probability[own] for step, own in zip(self.steps, taken.T, strict=True)]
        return _are_same(path_values(self.steps, taken), values) and _are_same(
            np.prod(chances, 0), probability
        )


def _are_same(one: Floats, other: Floats) -> bool:
    return bool(np.allclose(one, other, _SAME, 0.0))


def _revealed(scenarios: ScenarioSet) -> Ints:
    """In a chain, a value belongs to its branching. In a listed tree, to the first stage whose nodes settle it."""
    if chain := chain_of(scenarios):
        return np.repeat(np.arange(1, scenarios.stages), [len(own[0].names) for own in chain[1]])
    stage = np.zeros(len(scenarios.names), dtype=np.int64)
    if scenarios.stages > 2:
        length = max(_NUMBERS_AT_ONCE // max(len(stage), 1), 2)
        for start in range(0, scenarios.size - 1, length):
            index = np.arange(start, min(start + length + 1, scenarios.size))
            values, shared = scenarios.take(index).values, (np.diff(scenarios.nodes(index), axis=0) == 0)
            stage = np.maximum(stage, ((values[1:] != values[:-1]) * shared.sum(axis=1)[:, None]).max(axis=0))
    return stage
