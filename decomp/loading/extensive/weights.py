"""Probabilities that have been folded into costs, taken out again."""

from typing import NamedTuple

import numpy as np

from scenarios.base import Floats

SAME_COST = 1e-10
"""Costs this close are one cost: a file has the product with a probability to about twelve digits."""
_SAME_SHARE = 1e-4  # some files have six digits
_MOST_COMPARED = 200


class Weights(NamedTuple):
    """`cost` is each scenario's own. `is_sure` says that the costs leave one likely choice of `probability`."""

    probability: Floats
    cost: Floats
    is_sure: bool


def unfolded(cost: Floats) -> Weights:
    """`cost` has a row for each scenario, with NaN for a column that it lacks. The products stay as they are."""
    size = np.abs(np.nan_to_num(cost))
    is_weighed = size.any(axis=1)
    probability, is_sure = np.full(len(cost), 1 / len(cost)), len(cost) == 1
    if is_weighed.any():
        probability[~is_weighed] = 0.0
        probability[is_weighed], is_sure = _shares(size[is_weighed])
    own = cost / np.where(is_weighed, probability, np.nan)[:, None]
    usual = np.nan_to_num(
        own[np.where(np.isnan(own), -1, probability[:, None]).argmax(axis=0), np.arange(own.shape[1])]
    )
    is_fixed = ~(np.abs(own - usual) > SAME_COST * np.abs(usual)).any(axis=0)
    return Weights(probability, np.where(is_fixed | np.isnan(own), usual, own), is_sure)


def _shares(size: Floats) -> tuple[Floats, bool]:
    """The shares that most columns agree on.

    A random price makes shares too, so they must be equal, or round numbers, or those of several prices.
    """
    full = size[:, size.all(axis=0)]
    if not full.size:
        return size.max(axis=1) / size.max(axis=1).sum(), False
    full = full[:, np.unique(full.sum(axis=0), return_index=True)[1]]
    shares = (full / full.sum(axis=0)).T
    if np.isclose(shares, 1 / len(size), SAME_COST, 0).all(axis=1).any():
        return np.full(len(size), 1 / len(size)), True
    shares = shares[:: 1 + len(shares) // _MOST_COMPARED]
    some = shares[:, :: 1 + len(size) // _MOST_COMPARED]
    votes = np.array([np.isclose(some, own, _SAME_SHARE, 0).all(axis=1).sum() for own in some])
    is_round = np.isclose(shares, shares.round(4), SAME_COST, 0).all(axis=1)
    best = (votes + is_round * len(votes)).argmax()
    return shares[best], bool(is_round[best] or (votes > 1).sum() == votes[best] > 1)
