"""What to do in one scenario, period by period, as changes from the plan's normal way of running."""

from collections.abc import Iterator

import numpy as np

from instances.supply.advice import units
from instances.supply.chain import Chain, PointKey
from instances.supply.effects import Effects
from instances.supply.operation import Values, named

_SLIGHT = 0.005  # a smaller share of the normal quantity is not worth a line


def response(chain: Chain, effects: Effects, variables: Values, levels: Values) -> list[str]:
    scenario = np.array([[levels[name] for name in chain.regions]])
    is_disrupted, run = effects.is_disrupted(scenario)[0], _Run(chain, variables)
    lines = [
        f"  Call on {site} for more {item} than its normal volume"
        for site, item in chain.sources
        if variables.get(named("activate", site, item), 0) > 0.5
    ]
    lines[:0] = ["At once"] * bool(lines)
    for t in chain.periods:
        hit = [name for name, own in zip(chain.regions, is_disrupted, strict=True) if own[t - 1]]
        steps = [*run.making(t), *run.shipping(t), *run.drawing(t), *run.losing(t)]
        title = f"Period {t}" + f", with {', '.join(hit)} disrupted" * bool(hit)
        lines += [title, *(f"  {step}" for step in steps)] if steps else [f"{title}: run as normal"]
    short = [
        f"  Replace {units(quantity)} {item} at {site}"
        for site, item in chain.points
        if (quantity := variables.get(named("missing", site, item), 0)) > chain.noise
    ]
    return lines + ["Afterwards"] * bool(short) + short


class _Run:
    def __init__(self, chain: Chain, variables: Values) -> None:
        self._chain, self._variables = chain, variables

    def making(self, t: int) -> Iterator[str]:
        for site, item in self._chain.sources:
            now, normal = self._value("make", site, item, t), self._value("volume", site, item)
            if self._differs(now, normal):
                yield f"Take {self._against(now, normal, f'{item} from {site}')}"

    def shipping(self, t: int) -> Iterator[str]:
        """A lane that only carries on what its site makes has been told already."""
        for key, lane in self._chain.lanes.items():
            now, normal = self._value("ship", *key, t), self._value("flow", *key)
            made = self._value("make", lane.origin, lane.item, t) - self._value(
                "volume", lane.origin, lane.item
            )
            is_only = len(self._chain.points[lane.origin, lane.item].outbound) == 1
            if self._differs(now, normal) and not (is_only and not self._differs(now, normal + made)):
                mode = "" if lane.mode == "main" else f" by {lane.mode}"
                yield f"Ship {self._against(now, normal, f'{lane.item} from {lane.origin} to {lane.to}{mode}')}"

    def drawing(self, t: int) -> Iterator[str]:
        for key in self._chain.points:
            opening = self._chain.stocks[key].opening if key in self._chain.stocks else 0
            before = self._value("held", *key, t - 1) if t > 1 else opening + self._value("buffer", *key)
            after = self._value("held", *key, t)
            slight = _SLIGHT * self._normal_supply(key)
            if before - after > slight and self._differs(after, before):
                left = "none" if after <= self._chain.noise else units(after) if after > slight else "little"
                yield f"Use {units(before - after)} {key[1]} from stock at {key[0]}, which leaves {left}"

    def losing(self, t: int) -> Iterator[str]:
        for site, item in self._chain.demands:
            if (lost := self._value("lost", site, item, t)) > self._chain.noise:
                yield f"Give up sales of {units(lost)} {item} in {site}"

    def _normal_supply(self, key: PointKey) -> float:
        lanes = self._chain.points[key].inbound
        return self._value("volume", *key) + sum(self._value("flow", *lane) for lane in lanes)

    def _against(self, now: float, normal: float, what: str) -> str:
        amount = units(now) if now > self._chain.noise else "no"
        return f"{amount} {what} (normally {units(normal) if normal > self._chain.noise else 'none'})"

    def _differs(self, now: float, normal: float) -> bool:
        return abs(now - normal) > max(_SLIGHT * normal, self._chain.noise)

    def _value(self, variable: str, *index: object) -> float:
        return self._variables.get(named(variable, *index), 0.0)
