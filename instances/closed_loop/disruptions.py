"""What a disruption does to a plan, as bounds on the columns of the extensive form."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from decomp.core.arrays.program import Program
from decomp.methods.extensive.lexicographic import LexicographicSolver
from decomp.model.extensive_form import ExtensiveForm
from decomp.model.modelling.names import members, name_of
from instances.closed_loop.data_model import Timing
from scenarios.base import Flags, Floats, Ints

_NOISE = 1e-7


def weekly_variables(m: Any) -> Iterator[Any]:
    """Each has a site as its first index and a week as its last."""
    return members([m.ship, m.make, m.extra_capacity, m.sell, m.stock, m.spoil])


@dataclass(frozen=True)
class Calendar:
    """For each column, the name of its variable, its site and its week. Some have only week 0."""

    variable: Any
    site: Any
    week: Ints

    @staticmethod
    def of(m: Any, program: Program) -> "Calendar":
        known = {
            name_of(x): (x.parent_component().name, x.index()[0], x.index()[-1]) for x in weekly_variables(m)
        }
        entries = [known.get(name, (name.partition("[")[0], "", 0)) for name in program.column_names]
        return Calendar(*map(np.array, zip(*entries, strict=True)))

    def on(self, form: ExtensiveForm) -> "Calendar":
        """The same for the form's copies of the columns."""
        source = np.empty(len(form.lp.cost), dtype=np.int64)
        source[form.columns] = np.arange(form.columns.shape[1])
        return Calendar(self.variable[source], self.site[source], self.week[source])

    @property
    def missed(self) -> Flags:
        """The columns that say how far each scenario falls short of `min_service`."""
        missed: Flags = self.variable == "service_missed"
        return missed

    def during(self, start: int, weeks: int) -> Flags:
        return (self.week >= start) & (self.week < start + weeks)


@dataclass(frozen=True)
class Stop:
    """Some sites stop supplying, producing or shipping, from `week` on."""

    kind: str
    sites: Sequence[str]
    week: int
    timing: Timing

    def columns(self, calendar: Calendar, outsourcers: Sequence[str]) -> Flags:
        # An outsourcer's production is what it ships.
        makes = (self.kind == "production") & ~np.isin(calendar.site, list(outsourcers))
        activity = calendar.variable == np.where(makes, "make", "ship")
        stopped: Flags = activity & np.isin(calendar.site, list(self.sites))
        return stopped & calendar.during(self.week, self.timing.weeks)


def is_untouched(plan: Floats, stopped: Flags) -> bool:
    return bool((plan[stopped] <= _NOISE).all())


def impose(
    optimiser: LexicographicSolver,
    calendar: Calendar,
    plan: Floats,
    stop: Stop,
    stopped: Flags,
    may_miss: bool = False,
) -> tuple[Floats, Floats] | None:
    """The bounds that leave only the choices that remain once the stop is noticed. None if there are none.

    With `may_miss`, any scenario may fall short of `min_service`.
    """
    lp = optimiser.form.lp
    past, signed = calendar.during(1, stop.week - 1), calendar.variable == "contract"
    lower = np.where(past | signed, plan, lp.lower)
    upper = np.where(past, plan, np.where(stopped, 0.0, lp.upper))
    upper[may_miss & calendar.missed] = np.inf
    if stop.timing.noticed_after:
        # Until then nobody does more than the plan says, and everybody does as much of it as they can.
        ordered = np.isin(calendar.variable, ["ship", "make", "extra_capacity"])
        blind = ordered & calendar.during(stop.week, stop.timing.noticed_after)
        upper = np.where(blind, np.minimum(upper, plan), upper)
        optimiser.bound_columns(np.where(signed, upper, lower), upper)
        # Slightly unequal weights settle who goes short in the same way in every run.
        weights = np.random.default_rng(0).uniform(1, 1.01, len(blind))
        done = optimiser.minimise(-weights * blind, optimiser.no_limits)
        if done is None:
            return None
        lower, upper = np.where(blind, done, lower), np.where(blind, done, upper)
    return lower, upper
