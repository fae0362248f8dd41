"""What the regions' levels do to suppliers and plants."""

import numpy as np

from instances.ripple.data_model import Plant, RippleData, Supplier
from scenarios.base import Floats


class Effects:
    """Turns a block of levels into the model's random parameters, by looking each level up in a table."""

    def __init__(self, data: RippleData) -> None:
        self._data = data
        sites_and_tables = (
            ("fulfilment", data.strategic, self._fulfilment),
            ("can_arrive", data.strategic + data.backups, self._can_arrive),
            ("can_make", data.plant, self._open_capacity),
            ("demand", data.plant, self._demand),
        )
        column = {region.name: place for place, region in enumerate(data.region)}
        self._tables = {
            name: [(column[site.region], table(site).T.copy()) for site in sites]  # type: ignore[arg-type]
            for name, sites, table in sites_and_tables
        }

    def __call__(self, levels: Floats) -> dict[str, Floats]:
        level = levels.T.astype(np.intp)
        return {
            name: np.concatenate([table.take(level[column], axis=1) for column, table in tables]).T
            for name, tables in self._tables.items()
        }

    # Each table has a row for each level of the site's region.

    def _fulfilment(self, supplier: Supplier) -> Floats:
        return 1 - np.array(self._data.region_of(supplier).duration)[:, None] / self._data.periods

    def _open_capacity(self, site: Supplier | Plant) -> Floats:
        periods = np.arange(1, self._data.periods + 1)
        locked = np.array([np.isin(periods, lockdown) for lockdown in self._data.region_of(site).lockdown])
        return np.where(locked, 0.0, site.capacity)

    def _can_arrive(self, supplier: Supplier) -> Floats:
        """Capacity by the period of arrival, which makes a random lead time a random bound.

        The arrival is that at the nearest plant.
        """
        made, periods = self._open_capacity(supplier), self._data.periods
        arrives = np.zeros_like(made)
        for level, duration in enumerate(self._data.region_of(supplier).duration):
            delay = min(self._data.shortest_lead_time(supplier) + duration, periods)
            arrives[level, delay:] = made[level, : periods - delay]
        return arrives

    def _demand(self, plant: Plant) -> Floats:
        return np.array(self._data.profile[self._data.demand_profile]) * np.array(plant.demand)
