"""Choosing among points. Every row of `scores` is a point, and smaller is better."""

import numpy as np

from scenarios.base import Floats


def undominated(scores: Floats, tolerance: Floats) -> list[int]:
    """The rows that no other dominates, best first by the first column. Of equal rows, one is kept."""
    kept: list[int] = []
    for row in np.lexsort(scores.T[::-1]).tolist():
        if not (scores[kept] <= scores[row] + tolerance).all(axis=1).any():
            beaten = (scores[row] <= scores[kept] + tolerance).all(axis=1)
            kept = [other for other, lost in zip(kept, beaten, strict=True) if not lost] + [row]
    return kept


def closeness(scores: Floats, weights: Floats) -> Floats:
    """TOPSIS: each point's distance from the worst values, over its distances from the worst and the best.

    Columns are divided by their Euclidean length and multiplied by their weight.

    >>> closeness(np.array([[0.0, 3.0], [4.0, 0.0]]), np.array([3.0, 1.0])).tolist()
    [0.75, 0.25]
    """
    lengths = np.linalg.norm(scores, axis=0)
    scaled = scores / np.where(lengths > 0, lengths, 1.0) * (weights / weights.max())
    from_best = np.linalg.norm(scaled - scaled.min(axis=0), axis=1)
    from_worst = np.linalg.norm(scaled - scaled.max(axis=0), axis=1)
    total = from_best + from_worst
    shares: Floats = np.divide(from_worst, total, out=np.ones(len(total)), where=total > 0)
    return shares
