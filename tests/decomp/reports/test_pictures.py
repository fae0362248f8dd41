"""The pictures that a model describes, as a browser shows them."""

import json

import numpy as np
import pytest

import decomp
from decomp.reports.placing import in_layers, on_map
from tests.decomp.reports.test_pages import content, equal, row, show  # noqa: F401 (a fixture)
from tests.results import NAMES
from tests.supply_cases import starter_result


@pytest.fixture
def shown(show):  # noqa: F811
    return lambda result: show(
        json.loads(json.dumps(result if isinstance(result, dict) else result.to_dict()))
    )


def chart(seen, start):
    return next(texts for title, texts in seen.charts.items() if title.startswith(start))


def test_a_supply_chain_shows_its_measures_network_spread_timelines_and_survival(shown):
    result = starter_result("solve")
    seen = shown(result)
    assert all(equal(row(seen, own["name"])[1], own["saves"]) for own in result.measures)
    assert {"Taichung", "Liège", "Poznań", "Madrid"} < set(chart(seen, "Normal flows"))
    assert "Places follow their coordinates" in seen.text
    assert "Yangtze delta: 18%" in chart(seen, "How a disruption spreads")
    assert "Yangtze delta" in chart(seen, "The disruption in the timelines")
    assert "Period" in chart(seen, "city bike")
    survival = chart(seen, "Periods that a site can stop")
    assert [survival[survival.index(site) + 1] for site in ("Liège", "Poznań")] == ["0", "10"]


def test_the_timelines_follow_what_is_given(shown):
    result = starter_result("given")
    spans = chart(shown(result), "The disruption in the timelines")
    assert ("Rotterdam" in spans, "Yangtze delta" in spans) == (True, False)
    series = next(own["series"] for own in result.pictures if own["title"].startswith("city bike"))
    made = [name for name in result.response["recourse"] if name.startswith("make[") and "city bike" in name]
    assert sum(series["Supply"]) == pytest.approx(sum(map(result.response["recourse"].get, made)))


@pytest.mark.thorough(keep=2)
@pytest.mark.parametrize("count", [1, 6, 300])
@pytest.mark.parametrize("has_map", [False, True])
def test_any_network_is_readable(shown, count, has_map):
    """With circles, odd names, nodes in one place and nodes without a place."""
    rng, names = (
        np.random.default_rng(count),
        [*NAMES, *(f"Distribution centre {n}" for n in range(count))][:count],
    )
    nodes = [
        {"name": name, "shade": at % 5} | ({"x": at % 7, "y": at % 2} if has_map and at % 4 < 3 else {})
        for at, name in enumerate(names)
    ]
    links = [
        {"from": str(a), "to": str(b), "weight": rng.random()}
        for a, b in rng.choice(names, (count, 2))
        if a != b
    ]
    seen = shown(
        content("maximising")
        | {"pictures": [{"kind": "network", "title": "Web", "nodes": nodes, "links": links}]}
    )
    assert ("Not everything has room" in seen.text) == (count == 300)
    assert count == 300 or set(seen.charts["Web"]) == set(names)


def test_places_keep_their_bearings_and_layers_follow_the_links():
    known = {"Lyon": (4.8, 45.8), "Paris": (2.4, 48.9), "Osaka": (135.5, 34.7)}
    places = on_map(known, [*known, "Hub"], [("Osaka", "Hub"), ("Hub", "Lyon")])
    assert sorted(places, key=lambda name: places[name][0]) == ["Paris", "Lyon", "Hub", "Osaka"]
    assert sorted(places, key=lambda name: places[name][1]) == ["Osaka", "Hub", "Lyon", "Paris"]
    assert in_layers("dcba", [("a", "b"), ("b", "c"), ("d", "c")]) in (
        [["a"], ["d", "b"], ["c"]],
        [["a"], ["b", "d"], ["c"]],
    )


def test_an_unknown_kind_of_picture_is_refused(shown):
    with pytest.raises(decomp.InputError, match='Did you mean "timeline"'):
        shown(content("maximising") | {"pictures": [{"kind": "time line"}]})
