"""From failures and demands to the model's parameters."""

import numpy as np

from instances.network.data_model import NOISE, NetworkData
from scenarios.base import Floats

# The rates, as shares of a temporary centre's capacity, of the inequalities `sales_need_whole_centres`.
SLOPES = (0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.5, 0.62, 0.75, 0.88)


class Effects:
    """Turns a block of scenarios into parameters, one row a scenario."""

    def __init__(self, data: NetworkData) -> None:
        self._whole = data.integer_flows
        self._suppliers, self._centres = len(data.supplier), len(data.centre)
        self._order = np.array([supplier.order for supplier in data.supplier])
        self._needs = np.array([[p.name in s.products for p in data.product] for s in data.supplier])
        self._capacity = np.array([centre.capacity for centre in data.centre])
        self._loss = np.array([centre.capacity_loss for centre in data.centre])
        self._most_if_failed = np.array(
            [
                data.stock_range(s)[1] + max((other.capacity for other in data.alternatives(s)), default=0)
                for s in data.supplier
            ]
        )
        self._customers = len(data.customer)
        temporary = [centre.capacity for centre in data.temporary_centre] if data.resilient else []
        self._largest_first = np.cumsum([0.0, *sorted(temporary, reverse=True)])
        self.rates = np.array(SLOPES) * max(temporary) if temporary else np.zeros(0)

    def __call__(self, values: Floats) -> dict[str, Floats]:
        failed, down, demand = np.split(values, np.cumsum([self._suppliers, self._centres]), axis=1)
        capacity = self._usable(self._capacity * (1 - self._loss * down))
        wanted = self._usable(demand).reshape(len(values), self._customers, self._needs.shape[1])
        most_parts, most_sales = self._most_made(failed, wanted.sum(axis=1))
        may_open = down.sum(axis=1)
        return {
            "failed": failed,
            "demand": demand,
            "most_sold": wanted.reshape(demand.shape),
            "capacity_left": capacity,
            "may_open": may_open,
            "must_open": np.minimum(may_open, 1),
            "most_parts": np.maximum(most_parts, self._order),
            "most_net_sales": self._most_net_sales(most_sales, capacity.sum(axis=1), may_open),
        }

    def _usable(self, amount: Floats) -> Floats:
        return np.floor(amount + NOISE) if self._whole else amount

    def _most_made(self, failed: Floats, demand: Floats) -> tuple[Floats, Floats]:
        """Limits that no plan exceeds: on the use of each supplier's part, and on total sales."""
        supply = np.where(failed > 0, self._most_if_failed, self._order)
        by_product = np.minimum(demand, np.where(self._needs, supply[:, :, None], np.inf).min(axis=1))
        parts = np.minimum(by_product @ self._needs.T, supply)
        return parts, (parts + by_product @ ~self._needs.T).min(axis=1)

    def _most_net_sales(self, most_sales: Floats, capacity: Floats, may_open: Floats) -> Floats:
        """For each rate, the most that sales − rate × centres opened can be when that count is whole."""
        opened = np.arange(len(self._largest_first))
        sales = np.minimum(most_sales[:, None], capacity[:, None] + self._largest_first)
        allowed = (opened <= may_open[:, None]) & (opened >= np.minimum(may_open, 1)[:, None])
        net = np.where(allowed, sales, -np.inf)[:, :, None] - opened[:, None] * self.rates
        return net.max(axis=1)
