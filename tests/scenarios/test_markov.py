import itertools

import numpy as np
import pytest

from scenarios import InputError, MarkovChain, Table
from scenarios.distributions import Discrete, Uniform

MOVES = {"calm": {"calm": 0.7, "storm": 0.3}, "storm": {"storm": 0.4, "repair": 0.6}, "repair": {"calm": 1}}
LOSSES = {"calm": {0: 1.0}, "storm": {5: 0.75, 9: 0.25}, "repair": {2: 1.0}}


def weather(weeks):
    sets = [
        {state: Discrete(f"loss[{t}]", list(own), list(own.values())) for state, own in LOSSES.items()}
        for t in range(weeks)
    ]
    return MarkovChain(MOVES, sets, start="calm")


def by_brute_force(weeks):
    outcomes = [(state, loss, chance) for state, own in LOSSES.items() for loss, chance in own.items()]
    for path in itertools.product(outcomes, repeat=weeks):
        states, losses, chances = zip(*path, strict=True)
        moves = [MOVES[old].get(new, 0) for old, new in zip(("calm", *states), states, strict=False)]
        if weight := np.prod(moves) * np.prod(chances):
            yield losses, weight


def test_it_has_every_possible_path_and_no_other():
    chain, (losses, weights) = weather(4), zip(*by_brute_force(4), strict=True)
    values, probability = chain.block(0, chain.size)
    assert (chain.stages, values.tolist()) == (5, [list(own) for own in losses])
    assert probability == pytest.approx(weights)
    nodes = chain.nodes(np.arange(chain.size))
    for stage in range(1, 4):
        is_new = np.diff(values[:, :stage], axis=0).any(axis=1)
        assert nodes[:, stage].tolist() == [0, *np.cumsum(is_new)]
    assert chain.describe(chain.size - 1).startswith("storm → repair → calm → storm")


def test_draws_follow_the_chain():
    chain = weather(4)
    drawn = chain.draw(np.random.default_rng(0).random((100_000, chain.dimensions)))
    values, probability = chain.block(0, chain.size)
    assert (drawn[:, 1:] * drawn[:, :-1]).mean(axis=0) == pytest.approx(
        probability @ (values[:, 1:] * values[:, :-1]), rel=0.04
    )


def test_a_long_chain_is_indexed_without_being_listed():
    chain = weather(90)
    assert chain.count > 2**64 and not chain.can_be_visited
    assert chain.block(chain.count - 1, chain.count).values[0, :4].tolist() == [9, 2, 0, 9]


def test_states_may_list_their_names_in_any_order_and_be_continuous():
    up, down = [{"a": 1}, Uniform("b", 0, 1)], Table(["b", "a"], [[7, 2]])
    chain = MarkovChain([{0: {0: 0.5, 1: 0.5}}], [{0: up, 1: down}], start=0)
    assert chain.count is None
    assert chain.draw(np.array([[0.1, 0.5, 0.25], [0.9, 0.5, 0.25]])).tolist() == [[1, 0.25], [2, 7]]


@pytest.mark.parametrize(
    ("moves", "branching", "words"),
    [
        (
            {"up": {"up": 0.9, "down": 0.2}},
            {"up": {"s": 1}, "down": {"s": 0}},
            'stage 2: from "up": .* sum to 1.1',
        ),
        ({"up": {"up": 0.9, "dwon": 0.1}}, {"up": {"s": 1}, "down": {"s": 0}}, 'no state "dwon".*"down"'),
        ({"Up": {"up": 1}}, {"up": {"s": 1}}, 'transition has no state "up"'),
        (
            {"up": {"up": 0.9, "down": 0.1}},
            {"up": {"s": 1}, "down": {"t": 0}},
            'state "down": "s" must be given',
        ),
        ([[1.0]], {"up": {"s": 1}}, "next state: probability"),
    ],
)
def test_faults_are_named(moves, branching, words):
    with pytest.raises(InputError, match=words):
        MarkovChain(moves, [branching], start="up")
