import numpy as np
import pytest

from scenarios.aggregate import Aggregator
from scenarios.outcomes import EXACT_POINTS, Outcomes


@pytest.mark.parametrize(("count", "error"), [(3000, 1e-12), (400_000, 1e-3)])
def test_streamed_outcomes_give_the_direct_figures(count, error):
    rng = np.random.default_rng(count)
    cost, metrics, probability = (
        rng.lognormal(size=count),
        rng.random((count, 2)),
        rng.dirichlet(np.ones(count)),
    )
    aggregator = Aggregator()
    for rows in np.array_split(np.arange(count), 37):
        aggregator.add(Outcomes(rows, probability[rows], cost[rows], metrics[rows]))
    summary = aggregator.summary()
    assert summary.count == count
    assert summary.cost_sum == pytest.approx(probability @ cost)
    assert summary.metric_sums == pytest.approx(probability @ metrics)
    assert summary.worst.scenario.tolist() == np.argsort(-cost)[:10].tolist()
    assert len(summary.points) <= EXACT_POINTS
    assert summary.exact == (count <= EXACT_POINTS)
    for level in (0.05, 0.5, 0.99):
        quantile = np.quantile(cost, level, weights=probability, method="inverted_cdf")
        assert summary.quantile(level) == pytest.approx(quantile, rel=error)
        tail = quantile + probability @ np.maximum(cost - quantile, 0) / (1 - level)
        assert summary.tail_mean(level) == pytest.approx(tail, rel=error)
