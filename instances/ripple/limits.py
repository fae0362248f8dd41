"""How much a plant may stock and buy: by the paper's rules, or by the keys that lift them."""

from instances.ripple.data_model import Plant, RippleData, Supplier
from scenarios import Ripple


def stock_limits(data: RippleData, scenarios: Ripple) -> dict[str, float | None]:
    """Each plant's own limit, or else what it could make during a backup supplier's expected lead time."""
    if data.strategy in ("backup", "none"):
        return {plant.name: 0.0 for plant in data.plant}
    if not data.listed_backups:
        return {plant.name: plant.stock_limit for plant in data.plant}
    levels = scenarios.level_probabilities()

    def by_lead_time(plant: Plant) -> float:
        lead_times = [
            levels[backup.region]
            @ [plant.lead_time(backup) + length for length in data.region_of(backup).duration]
            for backup in data.listed_backups
        ]
        return plant.capacity * float(sum(lead_times)) / len(lead_times)

    return {p.name: by_lead_time(p) if p.stock_limit is None else p.stock_limit for p in data.plant}


def normal_order(data: RippleData, plant: Plant) -> float:
    """The amount of material that order shares are shares of."""
    return sum(plant.demand) if data.cap_purchases else sum(plant.demand) / data.material_yield


def largest_purchase(data: RippleData, plant: Plant) -> float:
    """Without the paper's cap, this is more than any scenario has a use for."""
    if data.cap_purchases:
        return normal_order(data, plant)
    return max(normal_order(data, plant), data.highest_demand(plant) / data.material_yield)


def largest_share(data: RippleData, supplier: Supplier, plant: Plant) -> float:
    """Without the paper's cap, an order that yields the largest purchase however little of it is fulfilled."""
    if data.cap_purchases:
        return 1
    if not (normal := normal_order(data, plant)):
        return 0
    longest = max(
        (length for length in data.region_of(supplier).duration if length < data.periods), default=0
    )
    return largest_purchase(data, plant) / normal / (1 - longest / data.periods)
