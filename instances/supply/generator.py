"""Generated data files of any size, drawn from the bundled files' ranges."""

from pathlib import Path
from typing import Any

import numpy as np

from decomp.loading.generated import write_generated

Entry = dict[str, Any]

_PORT = "Port"
_PLANTS, _DEPOTS, _MINES = ("Plant1", "Plant2"), ("Depot1", "Depot2"), ("Mine1", "Mine2")


def write_case(
    path: Path, regions: int, products: int, parts: int, markets: int, periods: int, seed: int = 0
) -> Path:
    """Two mines feed two suppliers of each part, two plants make every product, and two depots serve the markets.

    The last of the regions is a port. Each further region about doubles the number of scenarios.
    """
    draw = np.random.default_rng([seed, regions, products, parts, markets, periods])
    case = _Case(draw, regions, periods)
    made = [f"product{number}" for number in range(1, products + 1)]
    sold = case.add_markets(made, markets)
    needed = case.add_plants(sold, [f"part{number}" for number in range(1, parts + 1)])
    case.add_mines(sum(case.add_suppliers(part, quantity) for part, quantity in needed.items()))
    return write_generated(
        path, {"model": "supply", "periods": periods, "currency": "EUR", **case.lists}, seed
    )


class _Case:
    def __init__(self, draw: np.random.Generator, regions: int, periods: int) -> None:
        self._draw, self._periods = draw, periods
        self.lists: dict[str, list[Entry]] = {
            key: [] for key in ("region", "item", "recipe", "site", "source", "lane", "stock", "demand")
        }
        names = [f"R{number}" for number in range(1, regions)] + [_PORT]
        self._homes = names[:-1] or names
        self._add("region", name=names[0], probability=[0.7, 0.2, 0.1], duration=[0, 2, 4], loss=[0, 0.6, 1])
        for place in range(1, regions):
            self._add_follower(names[place], names[max(place - 4, 0) : place], is_alone_too=place % 2 == 1)

    def add_markets(self, products: list[str], count: int) -> dict[str, int]:
        """Returns each product's normal demand."""
        sold = dict.fromkeys(products, 0)
        for market in (f"Market{number}" for number in range(1, count + 1)):
            self._add_site(market)
            for item in products:
                sold[item] += (quantity := int(self._between(80, 200)))
                self._add(
                    "demand", site=market, item=item, quantity=quantity, shortage_cost=self._between(600, 800)
                )
                for depot in _DEPOTS:
                    self._add_lane(depot, market, item, 0, self._between(3, 11))
        throughput = round(1.3 * sum(sold.values()))
        self._add_site(_DEPOTS[0], throughput=throughput)
        self._add_site(_DEPOTS[1], throughput=throughput, open_cost=round(throughput * self._between(7, 12)))
        return sold

    def add_plants(self, sold: dict[str, int], parts: list[str]) -> dict[str, int]:
        """Returns how many of each part they need."""
        needed = dict.fromkeys(parts, 0)
        for plant in _PLANTS:
            self._add_site(
                plant, fortify_cost=round(sum(sold.values()) * self._between(9, 15)), fortify_share=0.7
            )
        for place, (item, quantity) in enumerate(sold.items()):
            own = parts[place :: len(sold)] or [parts[place % len(parts)]]
            self._add(
                "item", name=item, holding_cost=self._between(1, 1.5), restock_cost=150 + 220 * len(own)
            )
            for part in own:
                needed[part] += quantity * (each := int(self._draw.integers(1, 3)))
                self._add("recipe", product=item, part=part, quantity=each)
            for plant, depot in zip(_PLANTS, _DEPOTS, strict=True):
                self._add_source(plant, item, self._between(35, 45), 0.7 * quantity, commitment=0.2)
                self._add("stock", site=depot, item=item, buffer_cost=self._between(12, 18))
                for to in _DEPOTS:
                    self._add_lane(plant, to, item, 1, self._between(3, 7))
        return needed

    def add_suppliers(self, part: str, quantity: int) -> int:
        """A cheap one behind the port, and a dearer one nearby. Returns how much material they need."""
        price, far, near = self._between(25, 60), f"{part}A", f"{part}B"
        self._add("item", name=part, holding_cost=round(price / 150, 2), restock_cost=round(2 * price + 40))
        self._add("recipe", product=part, part="material", quantity=1)
        optional = {"contract_cost": 4 * quantity, "activation_cost": 2 * quantity}
        for site, share, more in ((far, 1.0, {}), (near, self._between(1.04, 1.1), optional)):
            self._add_site(site)
            flexible = {"flex": self._between(0.1, 0.3), "reserve_cost": round(0.15 * price, 2)}
            self._add_source(site, part, round(price * share, 2), 1.2 * quantity, **flexible, **more)
            for mine in _MINES:
                self._add_lane(mine, site, "material", 1, self._between(0.7, 0.9))
        for plant in _PLANTS:
            self._add_lane(
                far, plant, part, 2, self._between(1.5, 2), capacity=round(1.2 * quantity), via=_PORT
            )
            self._add_lane(
                far, plant, part, 0, self._between(12, 19), capacity=round(0.3 * quantity), mode="air"
            )
            self._add_lane(near, plant, part, 1, self._between(2.3, 3.5))
            self._add("stock", site=plant, item=part, buffer_cost=round(price * self._between(0.06, 0.1), 2))
        return quantity

    def add_mines(self, quantity: int) -> None:
        self._add("item", name="material", holding_cost=0.04, restock_cost=18)
        for mine in _MINES:
            self._add_site(mine)
            self._add_source(mine, "material", self._between(6, 8), 1.25 * quantity, flex=0.25)

    def _add_follower(self, name: str, earlier: list[str], is_alone_too: bool) -> None:
        mild, severe, alone = self._between(0.2, 0.3), self._between(0.45, 0.65), self._between(0.02, 0.06)
        self._add(
            "region",
            name=name,
            after=sorted(set(self._draw.choice(earlier, 2).tolist())),
            probability=[[round(1 - hit, 2), hit] for hit in (mild, severe)],
            delay=int(self._draw.integers(2)),
            duration=[0, int(self._draw.integers(2, 5))],
            loss=[0, self._between(0.6, 1)],
            **({"alone": [round(1 - alone, 2), alone]} if is_alone_too else {}),
        )

    def _add_site(self, name: str, **more: Any) -> None:
        self._add("site", name=name, region=self._homes[len(self.lists["site"]) % len(self._homes)], **more)

    def _add_source(self, site: str, item: str, price: float, capacity: float, **more: Any) -> None:
        self._add("source", site=site, item=item, unit_cost=price, capacity=round(capacity), **more)

    def _add_lane(self, origin: str, to: str, item: str, lead_time: int, price: float, **more: Any) -> None:
        ends = {"from": origin, "to": to}
        self._add("lane", **ends, item=item, lead_time=min(lead_time, self._periods), unit_cost=price, **more)

    def _add(self, kind: str, **entry: Any) -> None:
        self.lists[kind].append(entry)

    def _between(self, low: float, high: float) -> float:
        return round(float(self._draw.uniform(low, high)), 2)
