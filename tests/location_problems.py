"""Seeded problems that open sites and then serve clients, checked as `RandomProblem` checks its own."""

import numpy as np

from tests.random_problems import RandomProblem


class LocationProblem(RandomProblem):
    """Each client that turns up is assigned to open sites, whose one row of capacity has a weak relaxation.

    `is_integer` keeps each client at one site. Unless `complete`, no site may be overloaded. `random` may hold
    "T" for capacities and "W" for loads. With a `unit` of 1 all costs are multiples of 1/8.
    """

    def __init__(
        self, seed, sites=5, clients=8, count=6, *, is_integer=False, complete=True, random="", unit=1
    ):
        rng = np.random.default_rng([seed, sites, clients])
        self.nx, self.sign, self.budget = sites, int(rng.choice([1, -1])), float(sites)
        self.probability, self.constant = rng.dirichlet(np.full(count, 4.0)), np.zeros(count)
        pairs, rows = sites * clients, sites + clients
        load = rng.integers(1, 25, (count if "W" in random else 1, 1, clients)) + rng.integers(
            0, 6, (sites, 1)
        )
        capacity = rng.integers(3, 7, (count if "T" in random else 1, sites)) * clients * 9 // sites + 1
        self.matrix = np.zeros((count, rows, 2 * sites + pairs))
        for site in range(sites):
            # Every other row is written the other way round.
            row, own, side = self.matrix[:, site], sites + site * clients + np.arange(clients), (-1) ** site
            row[:, site], row[:, own] = -side * capacity[:, site], side * load[:, site] * unit
            row[:, sites + pairs + site] = -side
            self.matrix[:, sites + np.arange(clients), own] = 1
        is_present, is_even = rng.random((count, clients)) < 0.8, np.arange(sites) % 2 == 0
        self.low = np.hstack([np.tile(np.where(is_even, -np.inf, 0.0), (count, 1)), is_present])
        self.high = np.hstack([np.tile(np.where(is_even, 0.0, np.inf), (count, 1)), is_present])
        cost = [rng.integers(10, 30, sites), rng.integers(-25, 5, pairs) * unit, np.full(sites, 50)]
        self.cost = np.tile(np.concatenate(cost) / 8, (count, 1))
        self.integer = np.concatenate(
            [np.full(sites, True), np.full(pairs, is_integer), np.full(sites, False)]
        )
        self.lower = np.zeros_like(self.cost)
        # Continuous shares have no bound but the one that their client's row implies.
        upper = [
            np.ones(sites),
            np.full(pairs, 1 if is_integer else np.inf),
            np.full(sites, np.inf if complete else 0),
        ]
        self.upper = np.tile(np.concatenate(upper), (count, 1))
