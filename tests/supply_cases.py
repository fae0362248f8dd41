"""Seeded small supply chains that use every key, and the model stated again, rule by rule, for SciPy."""

import itertools
import math
from collections import defaultdict
from functools import cache

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import decomp
from instances.supply import KIND


@cache
def starter_result(kind):
    """Of `solve`, or of `evaluate` given that the port has closed."""
    if kind == "solve":
        return decomp.solve(KIND.starter, method="benders")
    return decomp.evaluate(
        KIND.starter, starter_result("solve"), given={"Rotterdam": 1, "Yangtze delta": 0, "Taiwan": 0}
    )


def random_case(seed):
    """Quantities range from fractions to millions, and lead times up to the whole horizon."""
    rng = np.random.default_rng(seed)
    periods, size = int(rng.integers(1, 5)), 10.0 ** rng.integers(-1, 6)

    def maybe(**keys):
        return keys if rng.random() < 0.6 else {}

    def price(low, high):
        return round(float(rng.uniform(low, high)), 2)

    def site(name, **more):
        return {"name": name, **maybe(region=str(rng.choice(["A", "B", "C"]))), **more}

    def source(at, item, **more):
        flexible = maybe(flex=price(0, 0.4), **maybe(reserve_cost=price(0.1, 2)))
        optional = maybe(contract_cost=size * price(0, 3)) | maybe(activation_cost=size * price(0, 2))
        entry = {"site": at, "item": item, "unit_cost": price(2, 9), "capacity": size * price(4.5, 7)}
        return entry | flexible | optional | maybe(commitment=float(rng.choice([0, 0.3, 1]))) | more

    def lane(origin, to, item, **more):
        entry = {"from": origin, "to": to, "item": item, "lead_time": int(rng.integers(0, periods + 1))}
        entry["unit_cost"] = float(rng.choice([0, price(0.2, 3), price(0.2, 3)]))
        return entry | maybe(capacity=size * price(4.5, 6), **maybe(via="C")) | more

    def stock(at, item):
        buffer = maybe(buffer_cost=price(0.2, 3), **maybe(buffer_limit=size * price(0, 2)))
        return {"site": at, "item": item, **maybe(opening=size * price(0, 1)), **buffer}

    def demand(at, item):
        profile = maybe(profile=[price(0.5, 1.5) for _ in range(periods)])
        return {
            "site": at,
            "item": item,
            "quantity": size * price(0.3, 1),
            "shortage_cost": price(80, 150),
            **profile,
        }

    def fortified():
        return maybe(fortify_cost=size * price(0, 9), fortify_share=price(0.3, 1))

    return {
        "model": "supply",
        "periods": periods,
        "region": [
            {
                "name": "C",
                "after": ["A", "B"],
                "probability": [[0.6, 0.4], [0.2, 0.8]],
                "delay": int(rng.integers(2)),
            }
            | {"duration": [0, 2], "loss": [0, 1], **maybe(alone=[0.9, 0.1])},
            {"name": "A", "probability": [0.6, 0.3, 0.1], "duration": [0, 1, 9], "loss": [0, 0.5, 1]}
            | maybe(demand=[1, 1.4, 0.2]),
            {
                "name": "B",
                "after": ["A"],
                "probability": [0.5, 0.5],
                "delay": 1,
                "duration": [0, 1],
                "loss": [0, 0.7],
            },
        ],
        "item": [
            {"name": "part", "restock_cost": price(10, 30), **maybe(holding_cost=price(0, 0.5))},
            {"name": "kit, large", "restock_cost": price(40, 90), "holding_cost": price(0, 1)},
        ],
        "recipe": [{"product": "kit, large", "part": "part", "quantity": price(0.5, 1.7)}],
        "site": [
            site("Near"),
            site("Far", **fortified()),
            site("Plant", **fortified(), **maybe(throughput=size * price(2, 3))),
            site("Hub", throughput=size * price(1, 3), **maybe(open_cost=size * price(0, 4)), **fortified()),
            site("Town"),
        ],
        "source": [
            source("Near", "part"),
            source("Far", "part"),
            source("Plant", "kit, large"),
            source("Hub", "kit, large", uses_recipe=False, unit_cost=price(20, 35)),
        ],
        "lane": [
            lane("Near", "Plant", "part"),
            lane("Far", "Plant", "part"),
            lane("Far", "Plant", "part", mode="air"),
            lane("Plant", "Hub", "kit, large"),
            lane("Plant", "Town", "kit, large"),
            lane("Hub", "Town", "kit, large"),
        ],
        "stock": [stock("Plant", "part"), stock("Hub", "kit, large"), stock("Town", "kit, large")],
        "demand": [demand("Town", "kit, large"), demand("Plant", "part")],
    }


def scenarios_of(data):
    """Each scenario's probability and levels, by trying every combination."""
    regions = data["region"]
    for levels in itertools.product(*(range(len(region["loss"])) for region in regions)):
        level = dict(zip((region["name"] for region in regions), levels, strict=True))
        if probability := math.prod(_row(region, level)[level[region["name"]]] for region in regions):
            yield probability, level


def _row(region, level):
    worst = max((level[name] for name in region.get("after", ())), default=1)
    if not worst:
        return region.get("alone", [1] + [0] * len(region["loss"]))
    rows = np.atleast_2d(region["probability"])
    return rows[min(worst, len(rows)) - 1]


def effect(data, level, name, t):
    """A region's `up` and its multiplier of demand."""
    regions = {region["name"]: region for region in data["region"]}

    def start(region):
        hit = [start(regions[earlier]) for earlier in region.get("after", ()) if level[earlier]]
        return min(hit) + region.get("delay", 0) if hit else 1

    if name is None or not level[name]:
        return 1, 1
    region, own = regions[name], level[name]
    if not 0 <= t - start(region) < region["duration"][own]:
        return 1, 1
    return 1 - region["loss"][own], region["demand"][own] if "demand" in region else 1


def wanted(data, level, demand, t):
    region = next(site.get("region") for site in data["site"] if site["name"] == demand["site"])
    return demand["quantity"] * demand.get("profile", [1] * t)[t - 1] * effect(data, level, region, t)[1]


def lane_key(lane):
    return lane["from"], lane["to"], lane["item"], lane.get("mode", "main")


def uses(data, source):
    """What a unit of a source takes, by point."""
    recipes = data.get("recipe", []) if source.get("uses_recipe", True) else []
    return {
        (source["site"], own["part"]): own["quantity"] for own in recipes if own["product"] == source["item"]
    }


class Extensive:
    """A term is a coefficient and a variable's key. The plan's keys have no scenario."""

    def __init__(self, data, scenarios=None):
        self.data, self.columns, self.rows = data, {}, []
        self.cost, self.upper, self.integer = defaultdict(float), {}, set()
        self._plan()
        for number, (probability, level) in enumerate(scenarios or scenarios_of(data)):
            self._recourse(number, probability, level)

    def solve(self, plan=None):
        """The least cost, or None if there is no solution."""
        lower, upper = (
            np.zeros(len(self.columns)),
            np.array([self.upper.get(key, np.inf) for key in self.columns]),
        )
        for key, column in self.columns.items():
            if plan and (name := f"{key[0]}[{','.join(map(str, key[1:]))}]") in plan:
                lower[column] = upper[column] = plan[name]
        entries = [
            (row, self.columns[key], value) for row, own in enumerate(self.rows) for value, key in own[0]
        ]
        row, column, value = zip(*entries, strict=True)
        matrix = sparse.csr_array((value, (row, column)), (len(self.rows), len(self.columns)))
        found = milp(
            [self.cost[key] for key in self.columns],
            integrality=[key in self.integer for key in self.columns],
            bounds=Bounds(lower, upper),
            constraints=LinearConstraint(matrix, *np.array([own[1:] for own in self.rows]).T),
            options={"mip_rel_gap": 1e-8},
        )
        return found.fun

    def _new(self, key, cost=0.0, upper=None, is_binary=False):
        self.columns[key], self.cost[key] = len(self.columns), cost
        self.integer |= {key} if is_binary else set()
        self.upper[key] = 1 if is_binary else np.inf if upper is None else upper
        return key

    def _rule(self, terms, low=-np.inf, high=np.inf):
        """Terms of variables that do not exist are 0."""
        self.rows.append(([term for term in terms if term[1] in self.columns], low, high))

    def _switched(self, terms, limit, switch):
        is_there = switch in self.columns
        self._rule([*terms, (-limit, switch)], high=0 if is_there else limit)

    def _plan(self):
        data, balance = self.data, defaultdict(list)
        for site, variable in itertools.product(data["site"], ("open", "fortify")):
            if f"{variable}_cost" in site:
                self._new((variable, site["name"]), site[f"{variable}_cost"], is_binary=True)
        for source in data["source"]:
            at = source["site"], source["item"]
            if "contract_cost" in source:
                self._new(("contract", *at), source["contract_cost"], is_binary=True)
            if "reserve_cost" in source:
                self._new(("reserve", *at), source["reserve_cost"])
            balance[at].append((1, volume := self._new(("volume", *at))))
            self._switched([(1, volume), (1, ("reserve", *at))], source["capacity"], ("contract", *at))
            for point, quantity in uses(data, source).items():
                balance[point].append((-quantity, volume))
        for lane in data["lane"]:
            flow = self._new(("flow", *lane_key(lane)), upper=lane.get("capacity"))
            balance[lane["to"], lane["item"]].append((1, flow))
            balance[lane["from"], lane["item"]].append((-1, flow))
        for site in (site for site in data["site"] if "throughput" in site):
            flows = [(1, ("flow", *lane_key(lane))) for lane in data["lane"] if lane["from"] == site["name"]]
            self._switched(flows, site["throughput"], ("open", site["name"]))
        for stock in (stock for stock in data["stock"] if "buffer_cost" in stock):
            self._new(
                ("buffer", stock["site"], stock["item"]), stock["buffer_cost"], stock.get("buffer_limit")
            )
        sold = {(demand["site"], demand["item"]): demand["quantity"] for demand in data["demand"]}
        for point, terms in balance.items():
            self._rule(terms, sold.get(point, 0), sold.get(point, 0))
        self.points = list(balance)

    def _recourse(self, s, p, level):
        data, last = self.data, self.data["periods"]
        sites, items = ({own["name"]: own for own in data[kind]} for kind in ("site", "item"))
        change, taken, ending = defaultdict(list), defaultdict(float), defaultdict(list)

        def available(terms, limit, site, t):
            up = effect(data, level, site.get("region"), t)[0]
            kept = limit * (1 - up) * site.get("fortify_share", 0)
            self._rule([*terms, (-kept, ("fortify", site["name"]))], high=limit * up)

        for source in data["source"]:
            at, site, limit = (source["site"], source["item"]), sites[source["site"]], source["capacity"]
            volume = ("volume", *at)
            if "activation_cost" in source:
                self._new(("activate", s, *at), p * source["activation_cost"], is_binary=True)
            for t in range(1, last + 1):
                make = self._new(("make", s, *at, t), p * source["unit_cost"])
                available([(1, make)], limit, site, t)
                self._switched([(1, make)], limit, ("contract", *at))
                if "flex" in source:
                    self._rule([(1, make), (-1 - source["flex"], volume), (-1, ("reserve", *at))], high=0)
                if "activation_cost" in source:
                    self._rule([(1, make), (-1, volume), (-limit, ("activate", s, *at))], high=0)
                untaken = self._new(
                    ("untaken", s, *at, t), p * source.get("commitment", 0.5) * source["unit_cost"]
                )
                self._rule(
                    [(1, untaken), (1, make), (-effect(data, level, site.get("region"), t)[0], volume)], 0
                )
                change[at, t].append((1, make))
                for point, quantity in uses(data, source).items():
                    change[point, t].append((-quantity, make))
        for lane, t in itertools.product(data["lane"], range(1, last + 1)):
            key, end, lead = lane_key(lane), (lane["to"], lane["item"]), lane["lead_time"]
            limit = (
                lane["capacity"] * effect(data, level, lane.get("via"), t)[0] if "capacity" in lane else None
            )
            ship = self._new(("ship", s, *key, t), p * lane["unit_cost"], limit)
            self._rule(
                [
                    (1, ship),
                    (1, self._new(("unused", s, *key, t), p * lane["unit_cost"])),
                    (-1, ("flow", *key)),
                ],
                0,
            )
            change[(lane["from"], lane["item"]), t].append((-1, ship))
            (change[end, t + lead] if t + lead <= last else ending[end]).append((1, ship))
            if t <= lead:
                change[end, t].append((1, ("flow", *key)))
                ending[end].append((-1, ("flow", *key)))
        for site, t in itertools.product(
            (own for own in data["site"] if "throughput" in own), range(1, last + 1)
        ):
            shipped = [
                (1, ("ship", s, *lane_key(own), t)) for own in data["lane"] if own["from"] == site["name"]
            ]
            available(shipped, site["throughput"], site, t)
            self._switched(shipped, site["throughput"], ("open", site["name"]))
        for demand, t in itertools.product(data["demand"], range(1, last + 1)):
            at = demand["site"], demand["item"]
            taken[at, t] = wanted(data, level, demand, t)
            change[at, t].append(
                (1, self._new(("lost", s, *at, t), p * demand["shortage_cost"], taken[at, t]))
            )
        opening = {(stock["site"], stock["item"]): stock.get("opening", 0) for stock in data["stock"]}
        for at in self.points:
            before = ("buffer", *at)
            for t in range(1, last + 1):
                held = self._new(("held", s, *at, t), p * items[at[1]].get("holding_cost", 0))
                rest = taken[at, t] - opening.get(at, 0) * (t == 1)
                self._rule([(1, before), *change[at, t], (-1, held)], rest, rest)
                before = held
            missing = self._new(("missing", s, *at), p * items[at[1]]["restock_cost"])
            self._rule([(1, before), *ending[at], (1, missing), (-1, ("buffer", *at))], opening.get(at, 0))
