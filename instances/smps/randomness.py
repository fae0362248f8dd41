"""From a stoch file's factors to a scenario set."""

from dataclasses import dataclass, field

import numpy as np

from instances.smps.core import Core, Entry
from instances.smps.lines import LineError, Source
from instances.smps.periods import Periods
from instances.smps.stoch import Factor, StochReader
from scenarios.base import PROBABILITY_TOLERANCE, Floats, Ints, ScenarioSet
from scenarios.distributions import Normal, Uniform
from scenarios.product import Product
from scenarios.table import Table
from scenarios.tree import StagewiseTree, Tree

MOST_TABLE_VALUES = 200_000_000
_NORMALISED_WITHIN = 0.005


@dataclass
class Randomness:
    """The scenarios, which of their values each random entry takes, and entries they all set alike."""

    scenarios: ScenarioSet = field(init=False)
    place: dict[Entry, int] = field(default_factory=dict)
    constant: dict[Entry, float] = field(default_factory=dict)


def read_randomness(source: Source, core: Core, periods: Periods) -> Randomness:
    return _Builder(source, core, periods).build(StochReader(source, core, periods).read())


class _Builder:
    def __init__(self, source: Source, core: Core, periods: Periods) -> None:
        self.source, self.core, self.periods = source, core, periods
        self.row_names, self.column_names = list(core.rows), list(core.columns)
        self.found = Randomness()
        self.names: dict[str, None] = {}

    def build(self, factors: list[Factor]) -> Randomness:
        stages = len(self.periods.stages)
        listed = next((factor for factor in factors if factor.section == "SCENARIOS"), None)
        if listed and len(factors) == 1:
            self.found.scenarios = self.scenario_set(listed)
            return self.found
        if listed and stages > 2:
            raise LineError("with over two periods, SCENARIOS cannot go with INDEP or BLOCKS.", listed.line)
        by_stage: list[list[Factor]] = [[] for _ in range(stages - 1)]
        for factor in factors:
            by_stage[self.stage(factor) - 1].append(factor)
        branchings = [_product([self.scenario_set(factor) for factor in own]) for own in by_stage]
        self.found.scenarios = StagewiseTree(*branchings) if stages > 2 else branchings[0]
        return self.found

    def stage(self, factor: Factor) -> int:
        """When the factor becomes known: never before the first decision."""
        if factor.stage is not None:
            return max(factor.stage, 1)
        return max(min(map(self.periods.stage_of, factor.entries), default=1), 1)

    def scenario_set(self, factor: Factor) -> ScenarioSet:
        if factor.law:
            law, first, second = factor.law
            name = self.add(*factor.entries)
            return Normal(name, first, second) if law == "NORMAL" else Uniform(name, first, second)
        probability = self.probabilities(factor)
        entries, values = list(factor.entries), self.table(factor)
        # An entry that never varies stays out of the data: fixed recourse is solved much faster.
        possible = values[probability > 0]
        varies = (possible != possible[0]).any(axis=0)
        self.found.constant |= {entries[at]: float(possible[0, at]) for at in np.flatnonzero(~varies)}
        names, values = [self.add(entries[at]) for at in np.flatnonzero(varies)], values[:, varies]
        table = self.listed(factor, names, values, probability)
        for warning in table.warnings:
            self.source.warn(f"{factor.title}: {warning}", factor.line)
        table.warnings = ()
        return table

    def listed(self, factor: Factor, names: list[str], values: Floats, probability: Floats) -> Table:
        if factor.section != "SCENARIOS":
            return Table(names, values, probability)
        labels = [outcome.name for outcome in factor.outcomes]
        if len(self.periods.stages) == 2:
            return Table(names, values, probability, labels=labels)
        return Tree(names, values, probability, paths=self.paths(factor), labels=labels)

    def probabilities(self, factor: Factor) -> Floats:
        probability = np.array([outcome.probability for outcome in factor.outcomes])
        total = float(probability.sum())
        fault = f"{factor.title}: probabilities sum to {total:.7g}"
        if abs(total - 1) > _NORMALISED_WITHIN + 1e-12:
            raise LineError(f"{fault}, not 1.", factor.line)
        if abs(total - 1) > PROBABILITY_TOLERANCE:
            self.source.warn(f"{fault}. They are scaled to sum to 1.", factor.line)
        return probability / total

    def table(self, factor: Factor) -> Floats:
        place = {entry: at for at, entry in enumerate(factor.entries)}
        if len(factor.outcomes) * (len(place) + len(self.periods.stages)) > MOST_TABLE_VALUES:
            raise LineError(
                f"{factor.title}: {len(factor.outcomes):,} outcomes of {len(place):,} entries are more than the"
                f" limit of {MOST_TABLE_VALUES:,} values.",
                factor.line,
            )
        base = np.array([self.core.value(entry) for entry in place])
        values = np.empty((len(factor.outcomes), len(place)))
        for row, outcome in zip(values, factor.outcomes, strict=True):
            row[:] = base if outcome.parent is None else values[outcome.parent]
            row[[place[entry] for entry in outcome.values]] = list(outcome.values.values())
        return values

    def paths(self, factor: Factor) -> Ints:
        """For each scenario and stage, the scenario whose node it is in; −1 for the core's own path."""
        paths = np.full((len(factor.outcomes), len(self.periods.stages)), -1)
        for own, outcome in enumerate(factor.outcomes):
            if outcome.parent is not None:
                paths[own] = paths[outcome.parent]
            paths[own, outcome.stage :] = own
        return paths[:, 1:-1]

    def add(self, *entries: Entry) -> str:
        """Give entries the next column of the scenarios' values. Returns its name."""
        kind, row, column = entries[0]
        if kind == "matrix":
            name = f"{self.column_names[column]}[{self.row_names[row]}]"
        elif row >= 0:
            name = f"{kind.upper()}[{self.row_names[row]}]"
        else:
            name = f"{kind.upper()}[{self.column_names[column]}]"
        while name in self.names:
            name += "'"
        self.found.place |= dict.fromkeys(entries, len(self.names))
        self.names[name] = None
        return name


def _product(factors: list[ScenarioSet]) -> ScenarioSet:
    if not factors:
        return Table([], [[]], labels=["as in the core file"])
    return factors[0] if len(factors) == 1 else Product(*factors)
