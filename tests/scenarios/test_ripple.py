import itertools
import math

import numpy as np
import pytest

from scenarios import InputError, Region, Ripple, Sample
from tests.supply_cases import scenarios_of


def random_regions(seed):
    rng, regions = np.random.default_rng(seed), []
    for number in range(rng.integers(1, 7)):
        weights = rng.random(rng.integers(1, 5))
        weights[1:][rng.random(len(weights) - 1) < 0.2] = 0
        weights = weights[:: rng.choice([1, -1])]
        after = [region.name for region in regions if rng.random() < 0.4]
        regions.append(Region(f"R{number}", weights / weights.sum(), after))
    return [regions[place] for place in rng.permutation(len(regions))]


def brute_force(regions):
    found = {}
    for levels in itertools.product(*(range(len(region.probability)) for region in regions)):
        level = dict(zip((region.name for region in regions), levels, strict=True))
        probability = math.prod(
            r.probability[level[r.name]]
            if not r.after or any(level[a] for a in r.after)
            else level[r.name] == 0
            for r in regions
        )
        if probability:
            found[levels] = probability
    return found


@pytest.mark.parametrize("seed", range(40))
def test_a_set_holds_what_brute_force_finds(seed):
    regions = random_regions(seed)
    ripple, expected = Ripple(regions), brute_force(regions)
    values, probability = ripple.block(0, ripple.count)
    assert ripple.count == len(expected)
    assert dict(zip(map(tuple, values.astype(int).tolist()), probability, strict=True)) == pytest.approx(
        expected
    )
    for column, region in enumerate(regions):
        marginal = np.bincount(values[:, column].astype(int), probability, len(region.probability))
        assert ripple.level_probabilities()[region.name] == pytest.approx(marginal)


def test_draws_follow_partial_weights():
    ripple = Ripple([Region("A", [0.2, 0.5]), Region("B", [0.1, 0.3], ["A"])], partial=True)
    values, probability = Sample(ripple, 20_000).block(0, 20_000)
    assert ripple.total_probability == pytest.approx(0.4) == probability.sum()
    assert probability @ values == pytest.approx([0.2, 0.15], abs=0.005)


@pytest.mark.parametrize("followers", [40, 90])
def test_a_huge_set_is_counted_and_entered_in_the_middle(followers):
    ripple = Ripple(
        [Region("S", [0.5, 0.5]), *(Region(f"R{n}", [0.5, 0.5], ["S"]) for n in range(followers))]
    )
    assert ripple.count == 2**followers + 1
    values, probability = ripple.block(ripple.count // 2, ripple.count // 2 + 100)
    assert len(np.unique(values, axis=0)) == 100
    assert (probability == 0.5 ** (followers + 1)).all()
    assert (np.abs(np.diff(values, axis=0)).sum(axis=1) == 1).all()
    with pytest.raises(InputError, match="--samples"):
        _ = ripple.size


def test_many_sources_with_their_own_chains_stay_small():
    sources = [Region(f"S{n}", [0.5, 0.5]) for n in range(30)]
    assert Ripple(sources + [Region(f"F{n}", [0.5, 0.5], [f"S{n}"]) for n in range(30)]).count == 3**30


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        ([Region("A", [1], ["B"]), Region("B", [1], ["A"])], "a cycle"),
        ([Region("A", [1], ["A"])], "a cycle"),
        ([Region("Egypt", [1]), Region("B", [1], ["Egipt"])], 'unknown region "Egipt". Did you mean "Egypt"'),
        ([Region("A", [0.5, 0.535])], 'region "A": probabilities sum to 1.035, not 1'),
        ([Region("A", [1]), Region("A", [1])], "used twice"),
    ],
)
def test_bad_regions_are_named(regions, message):
    with pytest.raises(InputError, match=message):
        Ripple(regions)


@pytest.mark.parametrize("seed", range(15))
def test_severity_and_failing_alone_give_what_brute_force_finds(seed):
    rng, regions = np.random.default_rng(seed), []
    for number in range(5):
        after = [region["name"] for region in regions if rng.random() < 0.5]
        alone, *rows = rng.dirichlet(np.ones(rng.integers(2, 5)), rng.integers(2, 5) if after else 2).tolist()
        regions.append({"name": f"R{number}", "probability": rows, "after": after, "loss": alone})
        regions[-1] |= {"alone": alone} if after and rng.random() < 0.5 else {}
    regions = [regions[place] for place in rng.permutation(5)]
    ripple = Ripple(
        [Region(own["name"], own["probability"], own["after"], own.get("alone")) for own in regions]
    )
    values, probability = ripple.block(0, ripple.count)
    expected = {tuple(level.values()): chance for chance, level in scenarios_of({"region": regions})}
    assert ripple.count == len(expected)
    assert dict(zip(map(tuple, values.tolist()), probability, strict=True)) == pytest.approx(expected)
    drawn = Sample(ripple, 20_000, scheme="lhs").block(0, 20_000).values
    assert drawn.mean(axis=0) == pytest.approx(probability @ values, abs=0.03)


def test_delays_add_up_from_the_earliest_disrupted_region():
    even = [0.5, 0.5]
    ripple = Ripple(
        [
            Region("C", even, ["A", "B"], even, delay=3),
            Region("B", even, ["A"], even, delay=2),
            Region("A", even),
        ]
    )
    levels = np.array([[1, 1, 1], [1, 1, 0], [1, 0, 0], [0, 0, 1]])
    assert ripple.starts(levels).tolist() == [[4, 3, 1], [4, 1, 0], [1, 0, 0], [0, 0, 1]]
