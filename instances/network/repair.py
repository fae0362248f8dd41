"""The paper's repair step, which makes any first-stage vector a feasible plan."""

import numpy as np

from instances.network.data_model import NOISE, NetworkData
from scenarios import ScenarioSet, Table
from scenarios.base import Floats


class Repair:
    """Brings the stock within its limits in proportion to how often each supplier fails.

    A plan is each supplier's stock followed by each temporary centre's build decision.
    """

    def __init__(self, data: NetworkData, disruptions: ScenarioSet) -> None:
        self._least, self._most = np.array([data.stock_range(s) for s in data.supplier], dtype=float).T
        self._floor, self._limit = data.total_stock_range
        self._worth = np.array([centre.worth for centre in data.temporary_centre])
        self._resilient, self._preference = data.resilient, data.min_preference
        if isinstance(disruptions, Table):
            often = disruptions.probability @ disruptions.values
        else:
            often = np.array([facility.failure_probability or 0.0 for facility in data.facilities])
        self._often, self._centres_fail = often[: len(data.supplier)], often[len(data.supplier) :].any()

    def __call__(self, plan: Floats, generator: np.random.Generator) -> Floats:
        stock, build = np.split(np.round(plan), [len(self._least)])
        return np.concatenate([self._stock(stock), self._build(build, generator)])

    def _stock(self, stock: Floats) -> Floats:
        stock = np.clip(stock, self._least, self._most)
        if stock.sum() > self._limit and self._often.any():
            share = np.floor(self._limit * self._often / self._often.sum())
            stock = np.maximum(np.minimum(stock, share), self._least)
        rarest_first = np.argsort(self._often, kind="stable")
        for i in rarest_first:  # the least stocks can keep the total above the limit
            stock[i] -= np.clip(stock.sum() - self._limit, 0, stock[i] - self._least[i])
        for i in rarest_first[::-1]:
            stock[i] += np.clip(self._floor - stock.sum(), 0, self._most[i] - stock[i])
        return stock

    def _build(self, build: Floats, generator: np.random.Generator) -> Floats:
        build = np.clip(build, 0, int(self._resilient))
        for t in generator.permutation(len(build)) if self._resilient else ():
            if self._worth @ build < self._preference - NOISE or (self._centres_fail and not build.any()):
                build[t] = 1
        return build
