"""The network model's scenarios: every disruption with every demand sample."""

from collections.abc import Callable, Sequence

import numpy as np

from decomp import DataFile, InputError
from decomp.model.options import Options
from instances.network.data_model import NetworkData, Supplier
from scenarios import Sample, ScenarioSet, Table
from scenarios.base import Flags, Floats
from scenarios.distributions import Endless
from scenarios.failures import Failures, failures_in_words
from scenarios.groups import Grouped
from scenarios.tables import read_scenario_table, scenarios_of
from scenarios.tables.frames import Source

DEFAULT_SAMPLES = 10
_SHOWN_BY_DISRUPTION = ("alternative", "open")


class Demand(Endless):
    """Independent normal demands, cut at zero."""

    def __init__(self, data: NetworkData) -> None:
        self.names = tuple(data.demand_names)
        self.dimensions = len(self.names)
        self._mean = np.ravel([customer.mean for customer in data.customer])
        self._std = np.ravel([customer.std for customer in data.customer])

    def draw(self, uniforms: Floats) -> Floats:
        from scipy.special import ndtri

        return np.maximum(self._mean + self._std * ndtri(np.maximum(uniforms, 2.0**-53)), 0)

    def describe_values(self, values: Floats) -> str:
        return _demand_in_words(values)


class Uncertainty:
    """Reads the tables once, and gives the scenario set that the options ask for."""

    def __init__(self, data: NetworkData, file: DataFile) -> None:
        self.disruptions = _disruptions(data, file)
        self._demand = Demand(data)
        self._listed = (
            _listed_demand(data, file.sibling(data.demand_samples)) if data.demand_samples else None
        )

    def __call__(self, options: Options) -> ScenarioSet:
        demand: ScenarioSet | None = self._listed
        if options.samples or demand is None:
            count = options.samples or DEFAULT_SAMPLES
            demand = Sample(self._demand, count, options.seed, options.sampling or "lhs")
            demand.origin = f"demand in {demand.origin}"
        return Grouped(self.disruptions, demand, _SHOWN_BY_DISRUPTION)


def _disruptions(data: NetworkData, file: DataFile) -> ScenarioSet:
    names = [facility.name for facility in data.facilities]
    if data.strategy == "no_disruption":
        return Failures(dict.fromkeys(names, 0.0))
    if data.disruptions:
        allowed = "1 for failed or 0 for working"
        table = _read(file.sibling(data.disruptions), names, lambda cells: np.isin(cells, (0, 1)), allowed)
        table.labels = table.labels or [failures_in_words(names, row) for row in table.values]
        table.kinds = dict.fromkeys(names, "failure")
        return table
    probability = {}
    for facility in data.facilities:
        if facility.failure_probability is None:
            raise InputError(
                f'{"supplier" if isinstance(facility, Supplier) else "centre"} "{facility.name}": the key'
                ' "failure_probability" is missing; without a `disruptions` table it is needed.'
            )
        probability[facility.name] = facility.failure_probability
    return Failures(probability)


def _listed_demand(data: NetworkData, path: Source) -> Table:
    table = _read(path, data.demand_names, lambda cells: (cells >= 0) & (cells <= 1e12), "from 0 to 1e12")
    table.labels = table.labels or [_demand_in_words(row) for row in table.values]
    return table


def _read(path: Source, names: Sequence[str], valid: Callable[[Floats], Flags], allowed: str) -> Table:
    table = read_scenario_table(path, names)
    for name in names:
        cells = table.numbers(name)
        for row in np.flatnonzero(~valid(cells))[:1]:
            raise InputError(f"{table.place(row, name)}: must be {allowed}, not {cells[row]:g}.")
    return scenarios_of(table, names)


def _demand_in_words(values: Floats) -> str:
    return f"total demand {values.sum():,.0f}"
