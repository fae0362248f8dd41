"""The recovery model with its metrics, strategies and advice."""

from collections.abc import Mapping
from functools import partial

from pyomo.core import Var

from decomp import Hints, Problem
from instances.recovery.data_model import RecoveryData
from instances.recovery.model import recovery_model
from instances.recovery.shortage import why_infeasible

# Plans on the front differ by as little as 2 in 170,000, and the model is small enough to solve exactly.
_GAP = 1e-9


def recovery_problem(data: RecoveryData) -> Problem:
    m = recovery_model(data)
    return Problem(
        m,
        first_stage=list(m.component_objects(Var)),
        objectives=[m.profit, m.resilience],
        metrics={
            "made": m.made,
            "sold": m.sold,
            "ordered": data.total_order,
            "backup_suppliers": sum(m.activated.values()),
            "new_retailers": sum(m.developed.values()),
            "revenue": m.revenue,
            "cost": m.cost,
        }
        | ({"unmet_orders": m.short} if data.allow_shortage else {}),
        hints=Hints(
            gap=_GAP,
            advice=partial(_advice, data),
            why_infeasible=partial(why_infeasible, data),
            strategies={name: {"strategy": name} for name in ("combined", "supply", "distribution", "none")},
            headline=("made", "sold", "backup_suppliers", "new_retailers"),
            plots={"Production against demand": ("made", "sold", "ordered")},
            compromise=True,
        ),
    )


def _advice(data: RecoveryData, plan: Mapping[str, float]) -> list[str]:
    normal, lines = data.normal_plan(), []
    for s in data.supplier:
        if (amount := plan.get(f"buy[{s.name}]")) is not None:
            lines.append(f"buy {amount:,.0f} from {s.name} (normally {normal[s.name]:,})")
    for backup in data.backup_supplier:
        if plan.get(f"activated[{backup.name}]"):
            lines.append(f"buy {backup.quantity:,g} from backup supplier {backup.name}")
    for r in data.retailer:
        if (amount := plan.get(f"deliver[{r.name}]")) is not None:
            lines.append(f"deliver {amount:,.0f} to {r.name} (ordered {r.order:,})")
    for new in data.new_retailer:
        if plan.get(f"developed[{new.name}]"):
            lines.append(f"deliver {new.demand:,g} to new retailer {new.name}")
    return lines
