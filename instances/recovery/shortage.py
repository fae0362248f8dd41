"""Why a recovery has no plan: how much is missing, and what to change."""

import math

from instances.recovery.data_model import RecoveryData

_ALLOW = "set allow_shortage = true to make less and pay stockout_cost on unfilled orders"
_MOST_TOTALS = 100_000


def why_infeasible(data: RecoveryData) -> str:
    """Empty if the data have a plan, as far as can be told."""
    if data.allow_shortage:
        return ""
    standing, capacity = sum(data.standing_orders().values()), data.working_capacity
    if data.must_cover_orders:
        causes = [cause for cause in (_lack_of_supply(data), _lack_of_capacity(data)) if cause]
        if causes := causes or list(filter(None, [_lots_too_large(data)])):
            return f"{'. Also, '.join(causes)}. Or {_ALLOW}"
    elif standing > capacity:
        return (
            f"the working suppliers' normal orders of {standing:,} are {_units(standing - capacity)} more than"
            f" the plant can make. Raise capacity, lower capacity_loss, or {_ALLOW}"
        )
    return ""


def _units(amount: float) -> str:
    return f"{round(amount, 6):,.12g} unit{'s' * (amount != 1)}"


def _emergency_supply(data: RecoveryData) -> int:
    return sum(math.floor(supplier.emergency_limit) for supplier in data.working(data.supplier).values())


def _lots(data: RecoveryData) -> list[float]:
    return [backup.quantity for backup in data.working(data.backup_supplier).values()]


def _lack_of_supply(data: RecoveryData) -> str:
    recovered = _emergency_supply(data) + sum(_lots(data))
    supply = recovered if data.recovers_supply else sum(data.standing_orders().values())
    if supply >= data.total_order:
        return ""
    lost = data.total_order - sum(retailer.order for retailer in data.working(data.retailer).values())
    facts = (
        f"supply is {_units(data.total_order - supply)} short: the orders come to {data.total_order:,}"
        + f" ({lost:,} of them from disrupted retailers)" * bool(lost)
    )
    if data.recovers_supply:
        return (
            f"{facts}, and working suppliers and backups can deliver {round(supply, 6):,.12g}."
            " Raise an emergency_limit or a backup's quantity, or add a backup_supplier"
        )
    more = "which is enough" if recovered >= data.total_order else "which is still too little"
    return (
        f'{facts}, and strategy "{data.strategy}" buys only the working suppliers\' normal {supply:,}.'
        f' With strategy "combined" they and the backups deliver up to {round(recovered, 6):,.12g}, {more}'
    )


def _lack_of_capacity(data: RecoveryData) -> str:
    if (missing := data.total_order - data.working_capacity) <= 1e-6:
        return ""
    return (
        f"capacity is {_units(missing)} short of the orders of {data.total_order:,}."
        " Raise capacity or lower capacity_loss"
    )


def _lots_too_large(data: RecoveryData) -> str:
    """There is enough of everything, but each choice of backups buys too little or more than can be made."""
    least, most = sum(data.standing_orders().values()), _emergency_supply(data)
    if not data.recovers_supply or most >= data.total_order:
        return ""
    totals, smallest = {0.0}, math.inf  # of backups: those that are too little, and the least that is enough
    for lot in _lots(data):
        for total in [total + lot for total in totals]:
            if total + most < data.total_order:
                totals.add(total)
            else:
                smallest = min(smallest, total + max(least, math.ceil(data.total_order - total)))
        if smallest <= data.working_capacity + 1e-6 or len(totals) > _MOST_TOTALS:
            return ""
    return (
        f"a backup's quantity is bought whole, so the least that covers the orders of {data.total_order:,} is"
        f" {_units(smallest - data.working_capacity)} more than the plant can make."
        " Lower a backup's quantity or raise capacity"
    )
