import pytest

import decomp
from tests.random_problems import RandomProblem
from tests.ranks import on_two_ranks


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr("decomp.methods.genetic.method._MOST_GENERATIONS", 6)


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (0, {"first": "binary", "second": "integer", "count": 4}),
        (1, {"first": "mixed", "random": "q", "complete": False, "count": 600}),
    ],
)
@pytest.mark.usefixtures("compiled_at_once")
def test_its_plan_is_worth_what_it_says_and_it_claims_no_bound(seed, settings):
    case = RandomProblem(seed, **settings)
    result = decomp.solve(case.problem(), method="genetic")
    assert (result.status, result.bound, result.gap) == ("limit", None, None)
    assert result.objective == pytest.approx(case.optimum(result.first_stage)[1], rel=2e-4)
    assert result.objective == pytest.approx(case.optimum()[1], rel=0.1)


@pytest.mark.usefixtures("compiled_at_once")
def test_the_network_model_repairs_its_plans(monkeypatch):
    monkeypatch.setattr("decomp.methods.genetic.method._MOST_GENERATIONS", 2)
    monkeypatch.setattr(
        "decomp.methods.benders.master.Master.nearest", lambda *_: pytest.fail("a plan was not repaired")
    )
    assert 0.9 * 637_052.24 < decomp.solve("network", method="genetic").objective <= 637_052.25


def test_two_ranks_find_what_one_does():
    problem = RandomProblem(0, first="binary", count=3).problem()
    two = on_two_ranks(lambda: decomp.solve(problem, method="genetic"))
    assert two.ranks == 2
    assert two.objective == pytest.approx(decomp.solve(problem, method="extensive").objective)
