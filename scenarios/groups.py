"""A product set whose first factor is the one that the reader cares about."""

from collections.abc import Sequence

from scenarios.base import ScenarioSet
from scenarios.product import Product


class Grouped(Product):
    """Each scenario of `groups`, such as a disruption, paired with every scenario of `within`.

    A reduction keeps some of the groups, and a result reports on each, with the metrics named in `shown`.
    """

    def __init__(self, groups: ScenarioSet, within: ScenarioSet, shown: Sequence[str] = ()) -> None:
        super().__init__(groups, within)
        self.groups, self.within, self.shown = groups, within, tuple(shown)

    def with_groups(self, groups: ScenarioSet) -> "Grouped":
        return Grouped(groups, self.within, self.shown)
