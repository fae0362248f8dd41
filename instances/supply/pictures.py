"""A plan's network, its disruptions and its time to survive, as data for a report to draw."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from instances.supply.effects import Effects
from instances.supply.operation import Operation, Values, named
from scenarios import Ripple
from scenarios.base import Floats
from scenarios.spread import spread_order

Picture = dict[str, Any]

_RISKS = ("never disrupted", "under 5%", "5% to 15%", "15% to 30%", "30% or more")
_RISK_EDGES = (0.05, 0.15, 0.3)
_MOST_TIMELINES = 3


class Pictures:
    def __init__(self, operation: Operation, scenarios: Ripple, effects: Effects) -> None:
        self._operation, self._chain, self._scenarios, self._effects = (
            operation,
            operation.chain,
            scenarios,
            effects,
        )
        self._levels = scenarios.level_probabilities()

    def __call__(self, variables: Values, given: Values) -> list[Picture]:
        """Without a `given` scenario, `variables` are a plan's, and the timelines show its largest single risk."""
        if given:
            levels, why = np.array([given[name] for name in self._chain.regions]), "The likeliest case"
            run = variables
        else:
            levels, why = self._largest_risk(variables), "The outbreak that adds most to the expected cost"
            run = self._operation.run(variables, levels)
        return [
            self._network(variables),
            *self._spread(),
            *self._course(levels, why),
            *self._timelines(run, levels),
            self._survival(variables),
        ]

    def _network(self, plan: Values) -> Picture:
        chain, flows = self._chain, defaultdict[tuple[str, str], float](float)
        risks = defaultdict[tuple[str, str], int](int)
        for key in chain.lanes:
            flows[key[:2]] += (flow := plan[named("flow", *key)]) * (flow > chain.noise)
        for key, lane in chain.lanes.items():
            if plan[named("flow", *key)] > chain.noise or not flows[key[:2]]:
                risks[key[:2]] = max(risks[key[:2]], self._risk(lane.via))
        touched = {site for site, _ in chain.points}
        return {
            "kind": "network",
            "section": "The network",
            "title": "Normal flows, and the chance that a site or port is disrupted",
            "note": "A line's width shows the units in a period. A dashed lane is not used in normal times."
            " A square is fortified.",
            "shades": list(_RISKS),
            "nodes": [
                {"name": site.name, "shade": self._risk(site.region)}
                | {"marked": plan.get(named("fortify", site.name), 0) > 0.5}
                | ({} if site.latitude is None else {"x": site.longitude, "y": site.latitude})
                for site in chain.data.site
                if site.name in touched
            ],
            "links": [
                {"from": ends[0], "to": ends[1], "weight": flow, "shade": risks[ends]}
                for ends, flow in flows.items()
            ],
        }

    def _spread(self) -> Iterator[Picture]:
        regions = self._chain.data.region
        links = [
            {"from": earlier, "to": own.name, "weight": 1 - own.probability[-1][0]}
            for own in regions
            for earlier in own.after
        ]
        if links:
            yield {
                "kind": "network",
                "section": "Disruptions",
                "title": "How a disruption spreads, and each region's chance of one",
                "note": "The wider an arrow, the likelier it is that a severe disruption follows it.",
                "shades": list(_RISKS),
                "nodes": [
                    {
                        "name": own.name,
                        "label": f"{own.name}: {self._chance(own.name):.0%}",
                        "shade": self._risk(own.name),
                    }
                    for own in regions
                ],
                "links": links,
            }

    def _course(self, levels: Floats, why: str) -> Iterator[Picture]:
        rows = [
            {
                "name": region.name,
                "first": periods[0],
                "last": periods[-1],
                "text": f"loses {region.loss[level]:.0%}",
            }
            for region, level, own in zip(
                self._chain.data.region,
                levels.astype(int),
                self._effects.is_disrupted(levels[None])[0],
                strict=True,
            )
            if (periods := (np.flatnonzero(own) + 1).tolist())
        ]
        if rows:
            yield {
                "kind": "spans",
                "section": "Disruptions",
                "title": "The disruption in the timelines",
                "note": f"{why}: {self._scenarios.describe_values(levels)}. For another, use evaluate --given.",
                "across": "Period",
                "length": len(self._chain.periods),
                "rows": sorted(rows, key=lambda row: row["first"]),
            }

    def _timelines(self, run: Values, levels: Floats) -> list[Picture]:
        """For the items that lose the most sales, and then those whose supply changes most."""
        chain, found = self._chain, []
        shaded = (np.flatnonzero(self._effects.is_disrupted(levels[None])[0].any(axis=0)) + 1).tolist()

        def total(variable: str, points: Any, item: str) -> list[float]:
            keys = [key for key in points if key[1] == item]
            return [
                round(sum(run.get(named(variable, *key, t), 0.0) for key in keys), 6) for t in chain.periods
            ]

        for item in chain.items:
            normal = sum(run[named("volume", *key)] for key in chain.sources if key[1] == item)
            series = {
                "Supply": total("make", chain.sources, item),
                "Stock": total("held", chain.points, item),
            }
            if is_sold := any(key[1] == item for key in chain.demands):
                series["Lost sales"] = total("lost", chain.demands, item)
            if normal > chain.noise:
                change = sum(abs(made - normal) for made in series["Supply"]) / normal
                picture = {"kind": "timeline", "section": "Disruptions", "title": f"{item}, over all sites"}
                picture |= {"note": "Supply is what is made or bought. Disrupted periods are shaded."}
                drawn = {"across": "Period", "series": series, "shaded": shaded}
                found.append((sum(series.get("Lost sales", ())) / normal, is_sold, change, picture | drawn))
        found.sort(key=lambda own: own[:3], reverse=True)
        sold, parts = ([own[3] for own in found if own[1] == is_sold] for is_sold in (True, False))
        return (sold[: max(_MOST_TIMELINES - len(parts), _MOST_TIMELINES - 1)] + parts)[:_MOST_TIMELINES]

    def _survival(self, plan: Values) -> Picture:
        rows = []
        for site, periods in self._operation.survival(plan).items():
            name, lengths = self._chain.sites[site].region, set()
            if name is not None:
                region = self._chain.regions[name]
                levels = zip(region.duration, region.loss, self._levels[name], strict=True)
                lengths = {
                    min(length, len(self._chain.periods)) for length, loss, chance in levels if loss * chance
                }
            rows.append({"name": site, "value": periods, "marks": sorted(lengths - {0})})
        return {
            "kind": "thresholds",
            "section": "Time to survive",
            "title": "Periods that a site can stop before a sale is lost",
            "note": "It stops wholly, fortified or not, while all else is calm.",
            "across": "Periods",
            "length": len(self._chain.periods),
            "legend": ["outlasts its disruptions", "does not", "has none", "length of a disruption"],
            "rows": sorted(
                rows, key=lambda row: (row["value"] - max(row["marks"], default=-np.inf), row["value"])
            ),
        }

    def _largest_risk(self, plan: Values) -> Floats:
        """Of the outbreaks in one region, each with its likeliest sequel, the one of most probability times harm."""
        outbreaks = [
            (place, level, chance)
            for place, region in enumerate(self._chain.data.region)
            for level, chance in enumerate((region.alone or []) if region.after else region.probability[0])
            if level and chance
        ]
        calm = self._operation.calm
        scenarios = np.array([calm, *(self._sequel(place, level) for place, level, _ in outbreaks)])
        costs = np.array(list(self._operation.relaxed_costs(plan, scenarios)))
        harm = (costs[1:] - costs[0]) * [chance for _, _, chance in outbreaks]
        return np.array(scenarios[1 + int(harm.argmax())] if outbreaks else calm)

    def _sequel(self, place: int, level: int) -> Floats:
        names = list(self._chain.regions)
        levels = dict.fromkeys(names, 0) | {names[place]: level}
        for name in spread_order({name: own.after for name, own in self._chain.regions.items()}):
            region = self._chain.regions[name]
            if worst := max((levels[earlier] for earlier in region.after), default=0):
                levels[name] = int(np.argmax(region.probability[min(worst, len(region.probability)) - 1]))
        return np.array(list(levels.values()), dtype=float)

    def _chance(self, region: str | None) -> float:
        return float(self._levels[region][1:].sum()) if region else 0.0

    def _risk(self, region: str | None) -> int:
        return 1 + bisect_right(_RISK_EDGES, chance + 1e-12) if (chance := self._chance(region)) else 0
