import itertools
import tomllib

import numpy as np
import pytest

from decomp import InputError, check, load, solve
from decomp.loading.load import locate
from decomp.studies.compare import compare
from decomp.studies.pareto.front import pareto_front
from decomp.studies.sweep import sweep
from tests.commands import command_json

NORMAL = {"PS1": 670, "PS2": 630, "PS3": 660, "PS4": 680, "PS5": 700, "PS6": 595}
ONE_SIDED = [
    ("PS2,PS5", "supply", 6, 1899.67, 108_674.0),
    ("PS1,PS4", "supply", 6, 1920.50, 108_944.0),
    ("PS5", "supply", 7, 1784.28, 108_022.0),
    ("PS2,PS5", "combined", 15, 2062.17, 170_645.0),
    ("PS1,PS4", "combined", 18, 1959.21, 171_143.6),
    ("PS5", "combined", 20, 1913.08, 176_157.8),
    ("R1,R3,R5", "distribution", 14, 1341.30, 151_316.2),
    ("R3,R5,R7,R8", "distribution", 14, 1692.73, 144_244.6),
    ("R2,R6,R7", "distribution", 9, 1606.09, 148_400.6),
    ("R1,R3,R5", "combined", 36, 1450.00, 180_196.6),
    ("R3,R5,R7,R8", "combined", 20, 2082.27, 168_906.6),
    ("R2,R6,R7", "combined", 30, 2015.22, 172_437.8),
]


def subsets(entries):
    return [s for size in range(len(entries) + 1) for s in itertools.combinations(entries, size)]


@pytest.fixture(scope="module")
def enumerated():
    """The base case's front without a solver: every on/off choice, with the quantities filled in greedily."""
    data = tomllib.loads(locate("recovery").read_text())
    suppliers, retailers = (
        [entry for entry in data[key] if entry["name"] not in data["disrupted"]]
        for key in ("supplier", "retailer")
    )
    # The cost of each further unit bought, and the gain of each further unit sold, the best first.
    dearer = [
        15 + s["price"] + s["transport_cost"] + s["emergency_cost"]
        for s in suppliers
        for _ in range(s["emergency_limit"] - NORMAL[s["name"]])
    ]
    gains = [70 - 1.4 - r["transport_cost"] for r in retailers for _ in range(r["max_order"] - r["order"])]
    buying, selling = np.cumsum([0, *sorted(dearer)]), np.cumsum([0, *sorted(gains, reverse=True)])
    found = []
    for backups, new in itertools.product(subsets(data["backup_supplier"]), subsets(data["new_retailer"])):
        bought = [(s, NORMAL[s["name"]]) for s in suppliers] + [(b, b["quantity"]) for b in backups]
        sent = [(r, r["order"]) for r in retailers] + [(n, n["demand"]) for n in new]
        made, sold = sum(q for _, q in bought) + np.arange(len(buying)), sum(q for _, q in sent)
        more = np.clip(made - sold, 0, len(gains))
        profit = selling[more] - buying - 20 * (made - sold - more)
        profit += sum((70 - r["transport_cost"]) * q - r.get("development_cost", 0) for r, q in sent)
        profit -= sum(
            (15 + s["price"] + s["transport_cost"]) * q + s.get("activation_cost", 0) for s, q in bought
        )
        if (allowed := (made >= max(sold, 3935)) & (made <= 4800)).any():
            distance = sum(partner["distance"] for partner, _ in bought + sent)
            found.append((round(profit[allowed].max(), 2), round(distance / 21, 2)))
    front = []
    for point in sorted(found, reverse=True):
        if not front or point[1] > front[-1][1]:
            front.append(point)
    return front


def rounded(points):
    return [(round(point["profit"], 2), round(point["resilience"], 2)) for point in points]


@pytest.mark.thorough
def test_the_front_on_two_ranks_is_the_enumerated_one(tmp_path, enumerated):
    result = command_json(tmp_path, "pareto", "recovery", two_ranks=True)
    assert (len(enumerated), enumerated[0], enumerated[-1]) == (43, (169_886.2, 1732.48), (162_063.8, 2303.9))
    assert rounded(result["points"]) == enumerated
    assert result["ranks"] == 2 and result["chosen"] in result["points"]


@pytest.mark.thorough
def test_nnc_finds_many_points_of_the_front_and_nothing_else(enumerated):
    points = rounded(pareto_front("recovery", method="nnc", points=20).points)
    assert len(set(points)) == len(points) >= 12 and set(points) <= set(enumerated)


@pytest.mark.thorough(keep=3)
@pytest.mark.parametrize(("disrupted", "strategy", "count", "resilience", "profit"), ONE_SIDED)
def test_the_papers_one_sided_cases(disrupted, strategy, count, resilience, profit):
    points = rounded(pareto_front("recovery", set={"disrupted": disrupted, "strategy": strategy}).points)
    assert len(points) == count
    assert max(point[0] for point in points if point[1] >= resilience) == profit


def test_compare_shows_each_strategy():
    rows = {row["strategy"]: row for row in compare("recovery").rows}
    assert list(rows) == ["combined", "supply", "distribution", "none"]
    assert rounded([rows["combined"], rows["none"]]) == [(169_886.2, 1732.48), (88_190, 1098.57)]
    assert rows["distribution"]["status"] == "infeasible"


def test_normal_times():
    result = solve("recovery", set={"disrupted": [], "strategy": "none"})
    assert result.objective == pytest.approx(155_380)
    assert {name: result.first_stage[f"buy[{name}]"] for name in NORMAL} == NORMAL


@pytest.mark.thorough
def test_a_sweep_reports_the_topsis_point_of_fractional_data():
    base = {"disrupted": "PS2,PS5", "strategy": "supply"}
    (row,) = sweep("recovery", {"backup_supplier.BS1.quantity": ["-25%"]}, set=base).rows
    front = pareto_front("recovery", set=base | {"backup_supplier.BS1.quantity": 423.75})
    assert front.chosen != front.points[0]
    assert all(row[name] == pytest.approx(front.chosen[name]) for name in ("profit", "resilience"))


def test_losing_every_supplier_is_infeasible_and_no_crash():
    lost = [*NORMAL, "BS1", "BS2", "BS3", "BS4", "BS5"]
    assert solve("recovery", set={"disrupted": lost}).status == "infeasible"


@pytest.mark.parametrize(
    ("change", "words", "key", "enough"),
    [
        (
            {"disrupted": "PS1,PS2,PS3,PS4,PS5"},
            "supply is 585 units short",
            "supplier.PS6.emergency_limit",
            1385,
        ),
        ({"capacity_loss": 0.5}, "capacity is 935 units short", "capacity", 7870),
        ({"capacity_loss": 0.75, "strategy": "none"}, "are 1,075 units more than", "capacity", 10_300),
        ({"backup_supplier.quantity": 3000, "capacity_loss": 0}, None, "capacity", 5575),
        ({"backup_supplier.quantity": 4000, "capacity_loss": 0}, "is 575 units more than", "capacity", 6575),
    ],
)
def test_what_is_said_to_be_missing_is_just_enough(change, words, key, enough):
    if words:
        assert words in solve("recovery", set=change).message
    short, cured = (solve("recovery", set=change | {key: amount}) for amount in (enough - 1, enough))
    assert (short.status, cured.status) == ("infeasible", "optimal")
    assert "allow_shortage" in short.message


def test_every_command_names_the_shortage():
    change, words = {"strategy": "distribution"}, "supply is 1,360 units short"
    assert words in pareto_front("recovery", set=change).message
    assert words in check("recovery", set=change).message


def small_chain(seed):
    draw = np.random.default_rng(seed).integers

    def partner(name, **keys):
        return {"name": name, "transport_cost": int(draw(3)), "distance": 1} | {
            k: int(x) for k, x in keys.items()
        }

    return {
        "allow_shortage": True,
        "strategy": ("combined", "combined", "supply", "distribution")[seed % 4],
        "disrupted": ["S0"],
        "stockout_cost": int(draw(30)),
        "discount_rate": (0.5, 2)[seed % 2],  # a surcharge pays more than a stockout costs
        "capacity": int(draw(2, 16)),
        "capacity_loss": 0,
        "supplier": [
            partner(
                f"S{i}",
                price=draw(5, 60),
                emergency_cost=draw(9),
                min_order=3,
                max_order=3,
                emergency_limit=5,
            )
            for i in range(3)
        ],
        "backup_supplier": [partner("B", price=draw(5, 60), quantity=draw(1, 4), activation_cost=draw(20))],
        "retailer": [partner(f"R{j}", order=order, max_order=order + 2) for j, order in enumerate((4, 5))],
        "new_retailer": [partner("N", demand=draw(1, 4), development_cost=draw(20))],
    }


def best_profit_by_trying_all(data):
    suppliers, retailers = data["supplier"][1:], data["retailer"]
    (backup,), (new,) = data["backup_supplier"], data["new_retailer"]
    buys_more, sells_more = data["strategy"] != "distribution", data["strategy"] != "supply"
    buying = range(4) if data["capacity"] < 6 else range(3, 6 if buys_more else 4)
    selling = [range(r["max_order" if sells_more else "order"] + 1) for r in retailers]
    best = -np.inf
    for *amounts, u, w in itertools.product(
        buying, buying, *selling, range(1 + buys_more), range(1 + sells_more)
    ):
        bought = [*zip(suppliers, amounts[:2], strict=True), (backup, u * backup["quantity"])]
        sent = [*zip(retailers, amounts[2:], strict=True), (new, w * new["demand"])]
        made, sold = sum(x for _, x in bought), sum(y for _, y in sent)
        profit = sum((70 - r["transport_cost"]) * y for r, y in sent) - 20 * (made - sold)
        profit -= sum((15 + s["price"] + s["transport_cost"]) * x for s, x in bought)
        profit -= sum(s["emergency_cost"] * max(x - 3, 0) for s, x in bought[:2])
        profit -= u * backup["activation_cost"] + w * new["development_cost"]
        for r, y in sent[:2]:
            profit -= data["stockout_cost"] * max(r["order"] - y, 0)
            profit -= 70 * (1 - data["discount_rate"]) * max(y - r["order"], 0)
        best = max(best, profit) if sold <= made <= data["capacity"] else best
    return best


@pytest.mark.parametrize("seed", range(12))
def test_with_shortage_allowed_the_profit_is_that_of_trying_every_plan(seed):
    data = small_chain(seed)
    assert solve("recovery", set=data).objective == pytest.approx(best_profit_by_trying_all(data))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"disrupted": "PS9"}, 'disrupted: unknown supplier or retailer "PS9"'),
        ({"supplier.PS1.min_order": 700}, 'supplier "PS1": min_order'),
        ({"supplier.max_order": 400}, "no normal plan"),
        ({"supplier.PS1.emergency_limit": 400}, 'supplier "PS1": its normal order'),
        ({"retailer.R1.name": "PS1"}, "used twice"),
    ],
)
def test_bad_data(change, words):
    with pytest.raises(InputError, match=words):
        load("recovery", set=change)
