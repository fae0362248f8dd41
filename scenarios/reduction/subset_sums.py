"""Very few weighted failure patterns that give every facility its own failure probability.

A facility's probability is the sum of the weights of the patterns in which it fails. So this looks for weights
of which every probability is a subset sum, by turns choosing the subsets and fitting the weights.
"""

import numpy as np

from scenarios.base import Floats
from scenarios.tasks import Check

MOST_PATTERNS = 13
_NUMBERS_A_ROUND = 1_000_000
_ROUNDS, _TURNS = 40, 6
_EXACT = 1e-10


def match_by_subsets(probability: Floats, count: int, seed: int, check: Check) -> tuple[Floats, Floats]:
    """At most `count` patterns and their weights: an exact match if one is found, or else the nearest."""
    generator = np.random.default_rng(seed)
    subsets = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(float)
    starts = int(np.clip(_NUMBERS_A_ROUND // (len(subsets) * len(probability)), 1, 20 * len(subsets)))
    best: tuple[float, Floats, Floats] = (np.inf, subsets, subsets)
    for _ in range(_ROUNDS):
        check()
        # Sums must be finest where the probabilities lie, so one pattern takes what the largest leaves.
        shares = generator.dirichlet(np.ones(count), starts) * min(1.5 * probability.max(), 1)
        weights = shares + (1 - shares.sum(axis=1))[:, None] * np.eye(count)[0]
        for _ in range(_TURNS):
            fails = subsets[np.abs((weights @ subsets.T)[:, None] - probability[:, None]).argmin(axis=2)]
            fails[:, probability == 0], fails[:, probability == 1] = 0, 1
            weights = _fitted(fails, probability, weights)
        error = np.abs(np.einsum("sfk,sk->sf", fails, weights) - probability).max(axis=1)
        if error.min() < best[0]:
            best = (error.min(), fails[error.argmin()].T, weights[error.argmin()])
        if best[0] < _EXACT:
            break
    patterns, which = np.unique(best[1], axis=0, return_inverse=True)
    merged = np.bincount(which.ravel(), best[2])
    return patterns[merged > _EXACT], merged[merged > _EXACT]


def _fitted(fails: Floats, probability: Floats, weights: Floats) -> Floats:
    """Each start's weights in least squares. A faint pull to the old ones settles what is left open."""
    system = np.concatenate([fails, np.full_like(fails[:, :1], 10.0)], axis=1)
    miss = np.append(probability, 10.0) - np.einsum("sfk,sk->sf", system, weights)
    normal = system.transpose(0, 2, 1) @ system + 1e-7 * np.eye(weights.shape[1])
    step = np.linalg.solve(normal, np.einsum("sfk,sf->sk", system, miss)[..., None])[..., 0]
    weights = np.maximum(weights + step, 0)
    return weights / weights.sum(axis=1, keepdims=True)
