"""The one scenario that best stands for a set."""

from typing import Any

import numpy as np

from scenarios.base import Floats, ScenarioSet
from scenarios.conditioning import MOST_SCANNED, is_plain
from scenarios.product import Product
from scenarios.ripple import Ripple
from scenarios.sampling import Sample

_MOST_FACTORS = 4


def likeliest(scenarios: ScenarioSet) -> tuple[Floats, str]:
    """Its values and its description, found without listing a large set. A continuous value is at its median.

    >>> from scenarios.failures import Failures
    >>> likeliest(Failures({"mill": 0.1, "port": 0.7}))
    (array([0., 1.]), 'port failed')
    """
    own: Any = scenarios
    if isinstance(scenarios, Sample):
        return likeliest(scenarios.source)
    if is_plain(scenarios, Product) and own.factors:
        parts, words = zip(*map(likeliest, own.factors), strict=True)
        values = np.concatenate(parts)
        return values, "; ".join(words) if len(words) <= _MOST_FACTORS else scenarios.describe_values(values)
    if is_plain(scenarios, Ripple):
        values = _likeliest_levels(own)
    elif scenarios.count is None or scenarios.count > MOST_SCANNED:
        values = scenarios.draw(np.full((1, scenarios.dimensions), 0.5))[0]
    else:
        index = int(np.concatenate([block.probability for block in scenarios.blocks()]).argmax())
        return scenarios.block(index, index + 1).values[0], scenarios.describe(index)
    return values, scenarios.describe_values(values)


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
