import numpy as np
import pytest
from scipy import optimize, sparse

import decomp
from cluster.clock import Clock
from decomp.core.linear import LinearProgram
from decomp.methods.benders import interior, mean_value, phases, proximal
from decomp.methods.benders.master import Cuts
from tests.awkward_problems import Arrays, Case, make_case


def wide_case(seed, count=12, sites=34):
    """Generated: capacity at many sites, two budgets, and a shortage that only some scenarios may have."""
    rng = np.random.default_rng(seed)
    markets, every = sites // 2, np.arange(sites)
    matrix = np.zeros((sites + markets + 2, 2 * sites + markets))
    matrix[every, every], matrix[every, sites + every] = -1, 1
    for _ in range(2):
        matrix[sites + rng.permutation(sites) % markets, sites + every] += rng.uniform(0.3, 1, sites)
    matrix[sites:-2, 2 * sites :] = np.eye(markets)
    matrix[-2, :sites], matrix[-1, :4] = rng.uniform(0.5, 1, sites), [1, -1, 1, -1]
    demand = rng.uniform(5, 15, markets) * rng.lognormal(0, 0.3, (count, markets))
    low = np.hstack([np.full((count, sites), -np.inf), demand, np.tile([-np.inf, 0], (count, 1))])
    high = np.tile(np.concatenate([np.zeros(sites), np.full(markets, np.inf), [30 * sites, 0]]), (count, 1))
    cost = np.concatenate([rng.uniform(1, 3, sites), rng.uniform(0, 1, sites), rng.uniform(4, 9, markets)])
    upper = np.full((count, len(cost)), np.inf)
    upper[:, 2 * sites :: 3] = np.inf if seed % 2 else 0
    weights = rng.uniform(0.1, 1, count)
    arrays = Arrays(
        *(sites, weights / weights.sum(), np.tile(cost, (count, 1)), np.tile(matrix, (count, 1, 1))),
        *(low, high, np.zeros_like(upper), upper, np.zeros(len(cost), bool)),
    )
    return Case(arrays, arrays).rescaled(rng, rows=seed > 1, columns=seed > 2, money=seed > 1)


@pytest.fixture
def answers(monkeypatch):
    """Whether each call of the interior-point method converged. It also makes every lower bound."""
    found, minimise = [], interior.minimise

    def counted(*problem):
        found.append((answer := minimise(*problem)) is not None)
        return answer

    monkeypatch.setattr(interior, "minimise", counted)
    monkeypatch.setattr(proximal, "_DENSE", 0)
    return found


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_wide_first_stage_gets_the_extensive_forms_optimum(answers, seed):
    case = wide_case(seed)
    result = case.solve("benders")
    assert (result.status, case.fault(result)) == ("optimal", "")
    assert np.mean(answers) > 0.8


def test_a_gap_finer_than_the_interior_method_is_closed_by_the_simplex_method():
    case = wide_case(1)
    result = decomp.solve(case.awkward.problem(), method="benders", gap=1e-10)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(case.plain.optimum()[1], rel=1e-9)


@pytest.mark.thorough(keep=2)
@pytest.mark.parametrize("family", ["rescaled", "unpaid_penalty", "incomplete_recourse", "infinite_bounds"])
def test_awkward_numbers_prove_nothing_false(answers, monkeypatch, family):
    monkeypatch.setattr(proximal, "WIDE", 1)
    monkeypatch.setattr(mean_value, "_FEWEST_VARIABLES", 0)
    for seed in range(3):
        case = make_case(family, seed)
        result = case.solve("benders")
        assert (result.status == "limit", case.fault(result)) == (False, "")
    assert any(answers)


@pytest.mark.parametrize(("variables", "count"), [(6, 40), (60, 12)])
def test_the_interior_method_agrees_with_scipy(variables, count):
    rng = np.random.default_rng(variables)
    cost, rows = rng.normal(size=variables), rng.normal(size=(2, variables))
    limits = np.array([0.0, -np.inf]), np.array([0.0, 1.0])
    first = LinearProgram(cost, -np.ones(variables), np.ones(variables), sparse.csr_array(rows), *limits)
    cuts = Cuts(np.arange(count) % 4 - 1, -rng.uniform(size=count), rng.normal(size=(count, variables)))
    own = np.hstack([-cuts.slope, cuts.group[:, None] == np.arange(3)])
    best = optimize.milp(
        np.append(cost, np.ones(3)),
        constraints=[
            optimize.LinearConstraint(own, cuts.constant),
            optimize.LinearConstraint(np.hstack([rows, np.zeros((2, 3))]), *limits),
        ],
        bounds=optimize.Bounds(np.append(first.lower, [-np.inf] * 3), np.append(first.upper, [np.inf] * 3)),
    )
    assert interior.minimise(first, cuts, 0.0, 1e-6, Clock()).value == pytest.approx(best.fun, abs=1e-5)


def test_the_first_bound_is_the_optimum_under_mean_data(monkeypatch):
    monkeypatch.setattr(mean_value, "_FEWEST_VARIABLES", 0)
    case = wide_case(1)
    arrays = {name: own[:1] for name, own in vars(case.plain).items() if np.ndim(own) > 1}
    arrays |= {"probability": np.ones(1), "low": (case.plain.probability @ case.plain.low)[None]}
    mean = Arrays(**vars(case.plain) | arrays)
    first = case.solve("benders").iterations[0]
    assert (first["step"], first["bound"]) == ("mean values", pytest.approx(mean.optimum()[1]))


def test_samples_leave_time_for_a_pass_over_the_full_set(monkeypatch):
    sizes, solve = [], phases.Passes.solve

    def as_if_slow(self, *question):
        result = solve(self, *question)
        sizes.append(result.count)
        self.seconds_a_scenario = 1.0
        return result

    monkeypatch.setattr(phases.Passes, "solve", as_if_slow)
    monkeypatch.setattr(Clock, "elapsed", 300.0)
    result = decomp.solve("tire", method="benders", time_limit=1000)
    assert result.status == "optimal"
    assert sizes[0] < sizes[1] == 385
