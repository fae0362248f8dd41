"""Events, their totals, and the sample that meets the rare ones."""

import numpy as np
import pytest

from decomp import Computed, Failures, Normal, Product, Table
from scenarios import event_totals
from scenarios.event_sample import event_sample
from scenarios.event_totals import EventTotals, block_totals
from scenarios.events import Events
from scenarios.outcomes import Outcomes


def test_each_name_is_covered_once_by_values_or_by_round_bands():
    many = Table(["price", "fixed"], np.column_stack([np.arange(200) // 2, np.ones(200)]))
    once = Computed(["flood"], 300_000, lambda index: index == 123_456)
    source = Product(Failures({"mill": 0.9}), Normal("demand", 100, 10), many, once)
    events = Events(source)
    assert [event.description for event in events.all if event.condition.name != "price"] == [
        *("mill working", "mill failed", "demand 84 or less", "demand from 84 to 93.3"),
        *(
            "demand from 93.3 to 106.7",
            "demand from 106.7 to 116",
            "demand 116 or more",
            "flood = 0",
            "flood = 1",
        ),
    ]
    assert [event.condition.value for event in events.all if event.is_usual][:2] == [0, "93.3..106.7"]
    values = source.draw(np.random.default_rng(0).random((5000, source.dimensions)))
    assert (events.holding(values).sum(axis=1) == 4).all()


@pytest.mark.parametrize(("distinct", "order"), [(40, "any"), (10**9, "any"), (10**9, "up"), (10**9, "down")])
def test_shares_of_the_tail_equal_a_full_sort_in_bounded_memory(monkeypatch, distinct, order):
    monkeypatch.setattr(event_totals, "_MOST_POINTS", 1000)
    rng, count = np.random.default_rng(1), 60_000
    values = (rng.random((count, 3)) < [0.02, 0.2, 0.5]).astype(float)
    cost = np.round(distinct * (rng.random(count) + values @ [1.0, 0.2, 0.0]))
    probability = rng.dirichlet(np.full(count, 0.5))
    rows = {"any": np.arange(count), "up": np.argsort(cost), "down": np.argsort(-cost)}[order]
    events = Events(Table(list("abc"), values))
    totals = EventTotals(len(events), 0, 0.05)
    for own in np.array_split(rows, 100):
        totals.add(
            block_totals(events, values[own], Outcomes(own, probability[own], cost[own], values[own, :0]))
        )
        assert len(totals._cost) <= 1000
    down = np.argsort(-cost)
    edge = cost[down][np.searchsorted(np.cumsum(probability[down]), 0.05)]
    above, tied = probability * (cost > edge), probability * (cost == edge)
    expected = (above + tied * (0.05 - above.sum()) / tied.sum()) @ events.holding(values) / 0.05
    assert totals.tail_shares() == pytest.approx(expected, abs=1e-9 if distinct == 40 else 0.003)
    assert totals.is_exact == (distinct == 40)


def test_rare_events_are_drawn_and_weighed_at_their_due():
    chances = np.append([1e-7, 1e-4], np.full(40, 0.1))
    source = Failures({f"site {at}": own for at, own in enumerate(chances)})
    events = Events(source)
    scenarios, known = event_sample(source, events, 2000, 0, None)
    values, weight = scenarios.block(0, 2000)
    assert known[1::2] == pytest.approx(chances)
    assert values.sum(axis=0).min() >= 40
    assert weight.sum() == pytest.approx(1)
    assert weight @ values == pytest.approx(chances, rel=0.03)
