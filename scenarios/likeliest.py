"""The one scenario that best stands for a set."""

from typing import Any

import numpy as np

from scenarios.base import Floats, ScenarioSet
from scenarios.conditioning import MOST_SCANNED, is_plain
from scenarios.product import Product
from scenarios.ripple import Ripple
from scenarios.sampling import Sample


def likeliest(scenarios: ScenarioSet) -> Floats:
    """Its values, found without listing a large set. A continuous value is at its median.

    >>> from scenarios import Failures
    >>> likeliest(Failures({"mill": 0.1, "port": 0.7})).tolist()
    [0.0, 1.0]
    """
    own: Any = scenarios
    if isinstance(scenarios, Sample):
        return likeliest(scenarios.source)
    if is_plain(scenarios, Product):
        return np.concatenate([np.empty(0), *map(likeliest, own.factors)])
    if is_plain(scenarios, Ripple):
        return _likeliest_levels(own)
    if scenarios.count is None or scenarios.count > MOST_SCANNED:
        return scenarios.draw(np.full((1, scenarios.dimensions), 0.5))[0]
    tops = ((own.max(), values[own.argmax()]) for values, own in scenarios.blocks())
    return max(tops, key=lambda top: top[0])[1]


def _likeliest_levels(ripple: Ripple) -> Floats:
    """Viterbi's algorithm."""
    best, choices = np.ones(1), []
    for step in reversed(ripple._steps):
        chance = step.probability * best[step.next_state]
        best = chance.max(axis=1) / chance.max()
        choices.append(chance.argmax(axis=1))
    levels, state = np.empty(len(ripple.names)), 0
    for step, choice in zip(ripple._steps, reversed(choices), strict=True):
        levels[step.column], state = choice[state], step.next_state[state, choice[state]]
    return levels
