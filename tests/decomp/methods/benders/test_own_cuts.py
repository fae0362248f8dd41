import numpy as np
import pytest

from cluster.world import World
from decomp.methods.benders import own_cuts
from decomp.methods.benders.working_set import WorkingSet
from decomp.recourse import TwoStage
from tests.random_problems import RandomProblem

COUNT = 300


def kept_for(variables, needed=False):
    problem = RandomProblem(0, count=COUNT).problem()
    working_set = WorkingSet(TwoStage(problem.program), problem.scenarios, None)
    return own_cuts.OwnCuts(working_set, variables, World(), needed)


def test_each_scenario_gets_the_highest_of_its_estimate_and_its_own_cuts():
    rng, index, cuts = np.random.default_rng(0), np.arange(COUNT), kept_for(2)
    passes = [(rng.normal(size=2), rng.normal(size=COUNT), rng.normal(size=(COUNT, 2))) for _ in range(3)]
    passes[0][1][7] = np.inf  # an infeasible scenario gives no cut
    for plan, value, slope in passes:
        for part in (index[100:], index[:100]):
            cuts.note(part, plan, value[part], slope[part])
        cuts.exchange()
    at, value, slope = rng.normal(size=2), np.zeros(50), np.zeros((50, 2))
    cuts.improve(index[:50], at, value, slope)
    values = np.nan_to_num([np.zeros(COUNT), *(v + s @ (at - p) for p, v, s in passes)], posinf=-1)[:, :50]
    slopes = np.array([np.zeros((COUNT, 2)), *(s for *_, s in passes)])
    assert value == pytest.approx(values.max(axis=0))
    assert slope == pytest.approx(slopes[values.argmax(axis=0), index[:50]])


def test_a_cut_in_use_outlives_newer_ones(monkeypatch):
    monkeypatch.setattr(own_cuts, "_MOST_CUTS", 4)
    index, cuts, flat, plan = np.arange(COUNT), kept_for(1), np.zeros((COUNT, 1)), np.zeros(1)
    for height in (9.0, *[1.0] * 10):
        cuts.note(index, plan, np.full(COUNT, height), flat)
        cuts.exchange()
        cuts.improve(index, plan, value := np.zeros(COUNT), flat.copy())
    assert (value == 9).all()


@pytest.mark.parametrize("needed", [False, True])
def test_a_large_set_keeps_cuts_only_where_the_pool_misleads(monkeypatch, needed):
    one_pass = 8 * (1 + 2) * COUNT
    monkeypatch.setattr(own_cuts, "_MOST_BYTES", one_pass)
    monkeypatch.setattr(own_cuts, "_MOST_BYTES_IF_NEEDED", 2 * one_pass)
    index, cuts, flat, plan = np.arange(COUNT), kept_for(1, needed), np.zeros((COUNT, 1)), np.zeros(1)
    cuts.note(index, plan, np.full(COUNT, 9.0), flat)
    cuts.exchange()
    assert bool(cuts) is needed
