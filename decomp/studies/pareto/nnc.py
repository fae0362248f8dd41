"""The normalised normal constraint method (Messac, Ismail-Yahaya and Mattson, 2003).

Points are spread evenly between the payoff table's rows. From each, the last objective is optimised on the
far side of the planes that are normal to the edges between those rows.
"""

from itertools import combinations_with_replacement

import numpy as np

from decomp.methods.extensive.lexicographic import LexicographicSolver
from decomp.studies.pareto.finder import Point, point_of
from scenarios.base import Floats


def normals(payoff: Floats, ranges: Floats) -> Floats:
    """The edges from each row to the last, in normalised units, as combinations of the scores."""
    edges = (payoff[-1] - payoff[:-1]) / ranges**2
    largest = np.abs(edges).max(axis=1, keepdims=True)
    scaled: Floats = edges / np.where(largest > 0, largest, 1.0)
    return scaled


def origins(payoff: Floats, points: int) -> list[Floats]:
    """Evenly spaced mixtures of the payoff table's rows, so many along each edge."""
    cuts = combinations_with_replacement(range(points), len(payoff) - 1)
    return [np.diff([0, *cut, points - 1]) / (points - 1) @ payoff for cut in cuts]


def point_from(optimiser: LexicographicSolver, origin: Floats, planes: Floats) -> Point | None:
    """`optimiser` must hold `planes` as its combinations."""
    limits = optimiser.no_limits
    limits[len(origin) :] = planes @ origin + 1e-10 * (np.abs(planes) @ np.abs(origin))
    columns = optimiser.best(np.eye(len(origin))[-1], limits)
    # The planes can hide a plan that dominates this one, so look for it without them. The last goal comes
    # last, which keeps points of different origins apart.
    return None if columns is None else point_of(optimiser, optimiser.improved_in_turn(columns))
