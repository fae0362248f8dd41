"""What can be made, held and shipped where, worked out from the data."""

from dataclasses import dataclass

from instances.closed_loop.data_model import ClosedLoopData, Product


@dataclass(frozen=True)
class Recipe:
    """A way to make a product: the usual one, or a substitute that sells for `discount` less."""

    product: Product
    time: float
    materials: dict[str, float]
    discount: float = 0.0


class Chain:
    """The data by name, and the items that each site holds and each lane carries."""

    def __init__(self, data: ClosedLoopData) -> None:
        self.data, self.weeks = data, range(1, data.weeks + 1)
        self.material = {material.name: material for material in data.material}
        self.product = {product.name: product for product in data.product}
        self.supplier = {supplier.name: supplier for supplier in data.supplier}
        self.factory = {factory.name: factory for factory in data.factory}
        self.outsourcer = {outsourcer.name: outsourcer for outsourcer in data.outsourcer}
        self.retailer = {retailer.name: retailer for retailer in data.retailer}
        self.market = {market.name: market for market in data.market}
        self.lane = {(lane.origin, lane.to): lane for lane in data.lane}
        self.recipe = self._recipes()
        self.holds = {name: list(self.product) for name in self.retailer}
        for name, factory in self.factory.items():
            own = {self.recipe[recipe].product.name for recipe in factory.makes} | set(factory.stock)
            self.holds[name] = [*self.material, *(product for product in self.product if product in own)]

    def carries(self, origin: str, to: str) -> list[str]:
        if origin in self.supplier:
            return list(self.supplier[origin].price)
        offered = self.outsourcer[origin].makes if origin in self.outsourcer else self.holds[origin]
        wanted = self.market[to].demand if to in self.market else self.product
        return [product for product in self.product if product in offered and product in wanted]

    def starts(self, time: float) -> range:
        """The weeks in which something that takes this long can start, and still end in time."""
        return range(1, self.data.weeks + 1 - int(time))

    def back_in(self, market: str, sold_in: int) -> int:
        """The week in which a faulty product is back: never the same, or it could be sold twice in it."""
        return sold_in + max(int(self.market[market].return_time), 1)

    def base_demand(self, market: str, product: str, week: int) -> float:
        season = self.data.season[week - 1] if self.data.season else 1.0
        return self.market[market].demand[product] * season

    def _recipes(self) -> dict[str, Recipe]:
        recipes = {p.name: Recipe(p, p.production_time, p.materials) for p in self.data.product}
        for substitute in self.data.substitute:
            product = self.product[substitute.replaces]
            recipes[substitute.name] = Recipe(
                product,
                product.production_time if substitute.production_time is None else substitute.production_time,
                product.materials if substitute.materials is None else substitute.materials,
                substitute.margin_loss * max(product.price - product.production_cost, 0),
            )
        return recipes
