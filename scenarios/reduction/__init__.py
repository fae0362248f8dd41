"""Scenario reduction: a few weighted scenarios that stand for a large set."""

from scenarios.reduction.reducing import METHODS, Reduced, check_reducible, reduce_set

__all__ = ["METHODS", "Reduced", "check_reducible", "reduce_set"]
