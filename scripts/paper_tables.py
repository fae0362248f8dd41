"""Regenerate the tables on the models' manual pages, as Markdown.

Example: .venv/bin/python scripts/paper_tables.py ripple recovery -n 2
"""

import argparse
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

from decomp import DataFile, evaluate, solve
from decomp.loading.load import locate
from decomp.studies.compare import compare
from decomp.studies.pareto.front import pareto_front
from decomp.studies.sweep import sweep
from instances.network.data_model import read_data

Ranks = int | None

# From Li and Yuan: who is disrupted, the strategy, and the resilience and profit of the point they choose.
ONE_SIDED = (
    ("PS2,PS5", "supply", 1899.67, 108_674.0),
    ("PS1,PS4", "supply", 1920.50, 108_944.0),
    ("PS5", "supply", 1784.28, 108_022.0),
    ("PS2,PS5", "combined", 2062.17, 170_205.8),
    ("PS1,PS4", "combined", 1959.21, 171_143.6),
    ("PS5", "combined", 1913.08, 166_761.2),
    ("R1,R3,R5", "distribution", 1341.30, 151_059.4),
    ("R3,R5,R7,R8", "distribution", 1692.73, 143_705.0),
    ("R2,R6,R7", "distribution", 1606.09, 147_938.6),
    ("R1,R3,R5", "combined", 1450.00, 180_196.6),
    ("R3,R5,R7,R8", "combined", 2082.27, 168_605.8),
    ("R2,R6,R7", "combined", 2015.22, 172_225.0),
)
RECOVERY_KEYS = (
    "price",
    "capacity_loss",
    "backup_supplier.quantity",
    "backup_supplier.price",
    "discount_rate",
)
NETWORK_KEYS = ("stock_limit", "temporary_centre.capacity", "supplier.alternatives.change_cost")


def markdown(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join([f"{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines)])


def cells(row: dict[str, Any], formats: dict[str, str]) -> list[str]:
    """A row's figures, or its status in their place."""
    if row["status"] != "optimal":
        return [row["status"], *[""] * (len(formats) - 1)]
    known = row["first_stage"] | row["metrics"] | row
    return [format(round(known[name], 6) + 0.0, style) for name, style in formats.items()]


def sensitivity(
    model: str, keys: Sequence[str], shares: Sequence[str], formats: dict[str, str], **options: Any
) -> str:
    rows = iter(sweep(model, dict.fromkeys(keys, shares), **options).rows)
    body = [
        [f"`{key}`", *(" / ".join(filter(None, cells(next(rows), formats))) for _ in shares)] for key in keys
    ]
    return markdown(f"Sensitivity of {' / '.join(formats)}", ["Key", *shares], body)


def ripple(ranks: Ranks) -> Iterator[str]:
    formats = {
        "objective": ",.0f",
        "unmet_demand": ",.2f",
        "service_level": ".4f",
        "stock[Alexandria]": ",.0f",
    }
    for model in ("tire", "tire-published"):
        rows = compare(model, gap=1e-6, ranks=ranks).rows
        rows += sweep(model, {"demand_profile": ["B"], "unmet_cost": [30]}, gap=1e-6, ranks=ranks).rows
        body = [
            [f"`{row.get('case') or 'strategy=' + row['strategy']}`", *cells(row, formats)] for row in rows
        ]
        yield markdown(model, ["`--set`", "Expected cost", "Unmet demand", "Service level", "Stock"], body)


def recovery(ranks: Ranks) -> Iterator[str]:
    formats = {"profit": ",.1f", "resilience": ",.2f"}
    body = [[f"`{row['strategy']}`", *cells(row, formats)] for row in compare("recovery", ranks=ranks).rows]
    yield markdown("Strategies", ["`strategy`", "Profit", "Resilience"], body)
    header = ["`disrupted`", "`strategy`", "Points", "Resilience at least", "Best profit", "Paper's profit"]
    yield markdown("One-sided cases", header, (_one_sided(*case) for case in ONE_SIDED))
    shares = ("-50%", "-25%", "+25%", "+50%")
    yield sensitivity(
        "recovery", RECOVERY_KEYS, shares, {"profit": ",.0f", "resilience": ",.0f"}, ranks=ranks
    )
    normal = solve("recovery", set={"disrupted": [], "strategy": "none"})
    transport = normal.metrics["cost[transport]"]
    yield f"Normal profit: {normal.objective:,.0f}, or {normal.metrics['profit'] + transport:,.0f} before transport."


def _one_sided(disrupted: str, strategy: str, resilience: float, published: float) -> list[Any]:
    points = pareto_front("recovery", set={"disrupted": disrupted, "strategy": strategy}).points
    best = max(point["profit"] for point in points if round(point["resilience"], 2) >= resilience)
    return [
        disrupted.replace(",", ", "),
        strategy,
        len(points),
        f"{resilience:,.2f}",
        f"{best:,.1f}",
        f"{published:,.1f}",
    ]


def closed_loop(ranks: Ranks) -> Iterator[str]:
    front = pareto_front("closed-loop", points=5, ranks=ranks)
    yield closed_loop_front(front.points)
    certain = {"stage_weeks": 24}
    rows = compare("closed-loop", set=certain, ranks=ranks).rows
    yield closed_loop_disruptions(rows)
    yield closed_loop_measures([row for row in rows if row["plan"] == "A"])
    only_factories = [{"stops": ["F1"], "probability": 8 / 15}, {"stops": ["F3"], "probability": 7 / 15}]
    changes = {"disruption.transport": only_factories, "disruption.supply": [], "disruption.production": []}
    rows = compare("closed-loop", set=certain | changes | {"plan": "A"}, ranks=ranks).rows
    yield closed_loop_disruptions(rows, "Transport stops without the one at a retailer")


def closed_loop_front(points: list[dict[str, Any]]) -> str:
    formats = {
        "resilience": ".4f",
        "flow_time": ",.0f",
        "profit": ",.0f",
        "service_level": ".1%",
        "nearshore": ",.0f",
    }
    body = [cells(point | {"status": "optimal"}, formats) for point in points]
    return markdown("Front", ["Resilience", "Flow time", "Profit", "Service level", "Nearshore units"], body)


def closed_loop_disruptions(rows: list[dict[str, Any]], title: str = "Disruptions") -> str:
    formats = {"resilience": ".4f", "flow_time": ",.0f", "profit": ",.0f", "service_level": ".1%"}
    formats |= dict.fromkeys(("offshore", "nearshore", "spoilage"), ",.0f")
    header = ["Plan", "Disruption", *(name.replace("_", " ").capitalize() for name in formats)]
    return markdown(title, header, ([row["plan"], row["disruption"], *cells(row, formats)] for row in rows))


def closed_loop_measures(rows: list[dict[str, Any]]) -> str:
    substitutes = ("AP1", "AP2", "AP3")
    formats = dict.fromkeys(["extra_capacity", *(f"substitute_output[{own}]" for own in substitutes)], ",.0f")
    body = ([row["disruption"], *cells(row, formats)] for row in rows)
    return markdown("Plan A's other measures", ["Disruption", "Extra capacity", *substitutes], body)


def network(ranks: Ranks) -> Iterator[str]:
    formats = {"objective": ",.0f", "service_level": ".4f"}
    body = [
        [f"`{row['strategy']}`", *cells(row, formats)]
        for row in compare("network", gap=1e-3, ranks=ranks).rows
    ]
    yield markdown("States", ["`strategy`", "Expected profit", "Service level"], body)
    shares = ("-50%", "-25%", "+25%", "+50%", "+75%")
    yield sensitivity("network", NETWORK_KEYS, shares, {"objective": ",.0f"}, gap=1e-3, ranks=ranks)
    yield rule_of_thumb(ranks)


def rule_of_thumb(ranks: Ranks) -> str:
    """The least stock allowed, shared in proportion to the orders, and the cheapest centres that are allowed."""
    data = read_data(DataFile(locate("network-full")))
    share = data.total_stock_range[0] / sum(supplier.order for supplier in data.supplier)
    plan = {f"stock[{supplier.name}]": math.ceil(share * supplier.order) for supplier in data.supplier}
    centres = data.temporary_centre
    choices = (chosen for size in range(len(centres) + 1) for chosen in combinations(centres, size))
    built = min(
        (chosen for chosen in choices if sum(centre.worth for centre in chosen) >= data.min_preference),
        key=lambda chosen: sum(centre.build_cost for centre in chosen),
    )
    plan |= {f"build[{centre.name}]": int(centre in built) for centre in centres}
    rule = evaluate("network-full", plan, samples=2, gap=1e-4, ranks=ranks).objective
    best = solve("network-full", samples=2, gap=1e-3, method="benders", ranks=ranks)
    assert rule and best.objective and best.bound
    return (
        f"With 2 demand samples the rule of thumb earns {rule:,.0f}: {1 - rule / best.objective:.2%} under the plan"
        f" of `solve`, and {1 - rule / best.bound:.2%} under its bound."
    )


MODELS: dict[str, Callable[[Ranks], Iterator[str]]] = {
    "ripple": ripple,
    "recovery": recovery,
    "closed-loop": closed_loop,
    "network": network,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "models", nargs="*", metavar="MODEL", help=f"any of {', '.join(MODELS)}; default: all"
    )
    parser.add_argument("-n", type=int, dest="ranks", help="start this many MPI ranks")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.models if name not in MODELS]:
        parser.error(f'unknown model "{unknown[0]}"')
    for name in arguments.models or MODELS:
        print(f"## {name}\n", flush=True)
        for table in MODELS[name](arguments.ranks):
            print(f"{table}\n", flush=True)


if __name__ == "__main__":
    main()
