import pytest

from decomp.studies.value import value
from scenarios import Table
from tests.newsvendor import COST, DEMAND, PRICE, PROBABILITY, newsvendor, profits
from tests.public_smps import public_problem


@pytest.mark.parametrize("total", [1, 0.9])
def test_evpi_and_vss_equal_the_arithmetic(total):
    def expected(order):
        return total * PROBABILITY @ (profits(order) + COST * order) - COST * order

    result = value(newsvendor(Table(["demand"], DEMAND, total * PROBABILITY, partial=total < 1)), gap=1e-9)
    best, mean = max(map(expected, DEMAND)), PROBABILITY @ DEMAND
    assert result.evpi == pytest.approx((total * PRICE - COST) * mean - best)
    assert result.vss == pytest.approx(best - expected(mean))
    assert result.mean_plan == {"order": pytest.approx(mean)}


def test_the_farmer_module_of_mpi_sppy(farmer_module):
    result = value(farmer_module, scenarios=3, gap=1e-8)
    assert (result.evpi, result.vss) == pytest.approx((7015.56, 1150), abs=0.005)


def test_the_farmer_with_whole_acres():
    result = value(public_problem("farmer")[0], gap=1e-8)
    assert (result.evpi, result.vss) == pytest.approx((7010, 1150), abs=0.005)


def test_a_mean_plan_that_fails_somewhere_makes_vss_infinite():
    result = value(newsvendor(must_serve=True))
    assert (result.status, result.vss) == ("complete", None)
    assert result.evpi == pytest.approx(COST * (200 - PROBABILITY @ DEMAND))
    assert "VSS is infinite" in result.notes[0]


def test_a_tree():
    folder, expected = public_problem("KandW3R")
    result = value(folder, method="extensive")
    assert result.objective == pytest.approx(float(expected["optimum"]))
    assert result.wait_and_see < result.objective <= result.mean_plan_objective


@pytest.fixture
def farmer_module():
    from importlib import metadata

    return metadata.distribution("mpi-sppy").locate_file("mpisppy/tests/examples/farmer.py")
