"""What the regions' levels do to capacity and demand, period by period."""

import numpy as np

from instances.supply.data_model import SupplyData
from scenarios import Region, Ripple
from scenarios.base import Flags, Floats


def scenario_set(data: SupplyData) -> Ripple:
    return Ripple([Region(own.name, own.probability, own.after, own.alone, own.delay) for own in data.region])


class Effects:
    """Turns a block of levels into the model's random parameters, `up` and `surge`, by region and period."""

    def __init__(self, data: SupplyData, scenarios: Ripple) -> None:
        self._scenarios, self._periods = scenarios, np.arange(1, data.periods + 1)
        self._first_level = np.cumsum([0] + [len(region.loss) for region in data.region[:-1]])
        self._duration = np.concatenate([region.duration for region in data.region])
        self._up = 1 - np.concatenate([region.loss for region in data.region])
        self._surge = np.concatenate([region.demand or [1] * len(region.loss) for region in data.region])

    def __call__(self, levels: Floats) -> dict[str, Floats]:
        level, is_on = self._first_level + levels.astype(np.intp), self.is_disrupted(levels)
        return {
            "up": np.where(is_on, self._up[level][:, :, None], 1.0),
            "surge": np.where(is_on, self._surge[level][:, :, None], 1.0),
        }

    def is_disrupted(self, levels: Floats) -> Flags:
        """By scenario, region and period."""
        start = self._scenarios.starts(levels)[:, :, None]
        end = start + self._duration[self._first_level + levels.astype(np.intp)][:, :, None]
        return (start > 0) & (start <= self._periods) & (self._periods < end)
