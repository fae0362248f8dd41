"""Saved policies: their value, their decisions and their files."""

import io
import json
import zipfile
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import decomp
from decomp import Discrete, InputError, MarkovChain, Problem, StagewiseTree, Tree, Uniform
from decomp.core.arrays.program import Units
from decomp.methods.nested.policy.file import read_policy, write_policy
from tests.awkward_trees import TreeCase
from tests.commands import command, command_json
from tests.manual import ROOT
from tests.random_trees import random_tree

OUTAGE = ROOT / "examples" / "outage.py"
SAMPLE = Path(__file__).parents[3] / "formats" / "policy-1.npz"
SHORT = {"weeks": 4}
NAMES = [f"{name}[{week}]" for week in range(1, 5) for name in ("delivers", "demand")]

pytestmark = pytest.mark.usefixtures("compiled_at_once")


def best_cost(weeks, failure=0.1):
    """The example's optimum by dynamic programming. All its quantities are multiples of 20."""

    @cache
    def ahead(week, stock, is_up):
        up = 1 - failure if is_up else 0.4

        def cost(order):
            total = 0.0
            for (delivers, chance), demand in product(((1, up), (0, 1 - up)), (80, 120)):
                left = stock + delivers * order - demand
                kept = range(max(left, 0), 401, 20)  # sales may be refused, to keep stock
                later = min(
                    (own + 50 * (own - left) + ahead(week + 1, own, delivers) for own in kept), default=1e9
                )
                total += chance / 2 * (10 * delivers * order + later)
            return total

        return min(map(cost, range(0, 161, 20))) if week <= weeks else 0.0

    return ahead(1, 100, 1)


def store(tree, capacity=100, most_short=None):
    """Buy before each demand. What is left costs 1 to keep, and what lacks costs 9."""
    m, times = pyo.ConcreteModel(), range(1, tree.stages)
    m.demand = pyo.Param(times, mutable=True)
    m.buy, m.stock = pyo.Var(times, bounds=(0, capacity)), pyo.Var(times, bounds=(0, None))
    m.short = pyo.Var(times, bounds=(0, most_short))

    @m.Constraint(times)
    def balance(m, t):
        return m.stock[t] == (m.stock[t - 1] if t > 1 else 0) + m.buy[t] + m.short[t] - m.demand[t]

    m.cost = pyo.Objective(expr=sum(2 * m.buy[t] + m.stock[t] + 9 * m.short[t] for t in times))
    return Problem(
        m, m.buy[1], tree, later_stages=[[m.stock[t], m.short[t], m.buy[t + 1]] for t in times[:-1]]
    )


def coin_flips(stages=3):
    return StagewiseTree(*(Discrete(f"demand[{t}]", [4, 8], [0.5, 0.5]) for t in range(1, stages)))


@pytest.fixture(scope="module")
def outage(tmp_path_factory):
    file = tmp_path_factory.mktemp("policy") / "policy.npz"
    problem = decomp.load(OUTAGE, set=SHORT)
    return problem, file, decomp.solve(problem, policy=file, gap=1e-7)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "policy.npz"


def test_a_policy_costs_what_dynamic_programming_says(outage):
    problem, file, solved = outage
    found = decomp.evaluate(problem, policy=file)
    assert found.objective == pytest.approx(best_cost(4)) == solved.objective
    assert (found.status, found.scenarios, found.half_width, found.warnings) == ("complete", 256, None, [])
    assert (found.first_stage, solved.policy) == (solved.first_stage, str(file))
    assert found.metrics == pytest.approx(solved.metrics)
    assert found.distribution["quantiles"] == pytest.approx(solved.distribution["quantiles"])


@pytest.mark.parametrize("seed", [3, 4, 5, 9, 10])
def test_a_proven_policy_gives_the_runs_objective_on_awkward_trees(seed, file):
    problem = TreeCase(seed, stages=4, complete=True, bounded=True).problem()
    solved = decomp.solve(problem, policy=file, gap=0.01)  # a loose gap leaves ties that matter
    found = decomp.evaluate(problem, policy=file)
    assert found.objective == pytest.approx(solved.objective, rel=1e-8)
    assert found.metrics["goal"] == pytest.approx(solved.objective, rel=1e-8)


@pytest.mark.parametrize(
    ("shape", "options"),
    [({"maximise": True, "money": 1e5, "unit": 1e-3}, {"cvar": (0.8, 0.5)}), ({"integer": True}, {})],
)
def test_a_policy_keeps_its_attitude_to_risk_and_its_integers(shape, options, file):
    problem = random_tree(1, stages=3, **shape)
    solved = decomp.solve(problem, policy=file, gap=0.05, **options)
    found = decomp.evaluate(problem, policy=file, decisions=True)
    assert found.objective == pytest.approx(solved.objective, rel=1e-8)
    assert set(found.decisions["variable"]) == set(problem.program.column_names)
    assert decomp.Policy(problem, file).decide() == pytest.approx(solved.first_stage)


def test_a_policy_that_looked_ahead_does_so_on_new_paths(file, monkeypatch):
    monkeypatch.setattr("decomp.methods.nested.loop._PLAIN_PASSES", 0)
    problem = store(coin_flips(4))
    solved = decomp.solve(problem, policy=file, gap=0.5)
    saved = read_policy(file)
    assert saved.ahead
    write_policy(file, replace(saved, cuts={}, remembered=[]))
    assert decomp.evaluate(problem, policy=file).objective == pytest.approx(solved.objective)


def test_fresh_paths_give_an_interval_that_covers_the_true_cost(outage):
    problem, file, solved = outage
    one, other = (
        decomp.evaluate(problem, policy=file, samples=1000, seed=seed, sampling="mc") for seed in (0, 1)
    )
    assert one.objective != other.objective
    assert abs(one.objective - solved.objective) < 1.5 * one.half_width < 0.07 * solved.objective
    assert (one.scenarios, one.fans["paths"]) == (1000, 1000)


def test_a_policy_from_a_sampled_tree_is_tried_on_the_continuous_one(file):
    problem = store(StagewiseTree(Uniform("demand[1]", 0, 10), Uniform("demand[2]", 0, 10)))
    solved = decomp.solve(problem, policy=file, samples=400)
    found = decomp.evaluate(problem, policy=file)
    assert (found.status, found.estimate["samples"]) == ("estimated", 2000)
    assert abs(found.objective - solved.objective) < found.half_width
    assert found.warnings == ["the policy was made on a sampled tree of 20 × 20 branches with seed 0."]


def test_an_estimate_on_continuous_branchings_leaves_its_policy(file):
    problem = store(StagewiseTree(Uniform("demand[1]", 0, 10), Uniform("demand[2]", 0, 10)))
    solved = decomp.solve(problem, policy=file, gap=0.1)
    found = decomp.evaluate(problem, policy=file, samples=500)
    assert found.first_stage == solved.first_stage
    assert abs(found.objective - solved.objective) < found.half_width + solved.estimate["half_width"]


def test_a_table_is_followed_as_python_would_and_never_looks_ahead(outage):
    problem, file, _ = outage
    rows = [[1, 93, 0, 131, 0, 77, 1, 104], [1, 93, 0, 131, 1, 300, 1, 5], [0.5, 10, 1, 0, 1, 99, 0, 150]]
    found = decomp.evaluate(problem, policy=file, table=pd.DataFrame(rows, columns=NAMES), decisions=True)
    policy, costs = decomp.Policy(problem, file), []
    for row in rows:
        values, made = dict(zip(NAMES, row, strict=True)), {"stock[0]": 100}
        for week in range(5):
            made |= policy.decide(dict(zip(NAMES[: 2 * week], row, strict=False)))
        costs.append(0)
        for t in range(1, 5):
            arrives, stock, short = (
                values[f"delivers[{t}]"] * made[f"order[{t}]"],
                made[f"stock[{t}]"],
                made[f"short[{t}]"],
            )
            assert stock == pytest.approx(made[f"stock[{t - 1}]"] + arrives + short - values[f"demand[{t}]"])
            costs[-1] += 10 * arrives + stock + 50 * short
        assert policy.decide(values, stage=2) == policy.decide(dict(zip(NAMES[:2], row, strict=False)))
    assert found.objective == pytest.approx(np.mean(costs))
    assert found.decisions.groupby("stage")["node"].nunique().tolist() == [1, 2, 2, 3, 3]


def test_the_nearest_outcome_chooses_the_cuts(file):
    rows, paths = [[2, 10], [2, 12], [20, 50], [20, 52]], [["low"], ["low"], ["high"], ["high"]]
    problem = store(Tree(["demand[1]", "demand[2]"], rows, paths=paths))
    decomp.solve(problem, policy=file)
    policy = decomp.Policy(problem, file)
    assert (policy.stages, policy.reveals) == (3, {1: [], 2: ["demand[1]"], 3: ["demand[2]"]})
    for demand, wanted in ((10.9, 12), (11.1, 52), (500, 52)):
        made = policy.decide({"demand[1]": demand})
        assert made["stock[1]"] + made["buy[2]"] == pytest.approx(wanted)


def test_a_tree_sampled_by_its_leaves_does_not_reveal_the_future(file):
    """With one leaf a node, the sampled tree settles the second demand a stage early."""
    rows = [[first, first + second] for first in (10, 20, 30) for second in (0, 60)]
    problem = store(Tree(["demand[1]", "demand[2]"], rows, paths=[[row[0]] for row in rows]))
    decomp.solve(problem, policy=file, samples=3)
    table = pd.DataFrame([[20, 10], [20, 90]], columns=["demand[1]", "demand[2]"])
    made = decomp.evaluate(problem, policy=file, table=table, decisions=True).decisions
    assert len(made[made["variable"] == "buy[2]"]) == 1
    assert decomp.Policy(problem, file).reveals[3] == ["demand[2]"]


def test_states_that_values_do_not_show_are_told_apart(file):
    first, second = (
        {"calm": {"demand[1]": 5}, "warned": {"demand[1]": 5}},
        {"calm": {"demand[2]": 1}, "warned": {"demand[2]": 30}},
    )
    moves = [{"calm": {"calm": 0.7, "warned": 0.3}}, {"calm": {"calm": 1}, "warned": {"warned": 1}}]
    problem = store(MarkovChain(moves, [first, second], start="calm"))
    assert decomp.solve(problem, policy=file).objective == pytest.approx(2 * (5 + 0.7 * 1 + 0.3 * 30))
    for settings in ({}, {"samples": 10}):
        assert decomp.evaluate(problem, policy=file, **settings).objective == pytest.approx(29.4)
    decide = partial(decomp.Policy(problem, file).decide, {"demand[1]": 5})
    assert [decide(states=own)["buy[2]"] for own in (["warned"], ["calm"], [])] == [30, 1, 1]
    with pytest.raises(InputError, match=r'stage 2 has no state "warnd"\. Did you mean "warned"'):
        decide(states=["warnd"])


def test_a_path_without_a_feasible_decision_is_named(file, tmp_path):
    problem = store(coin_flips(), most_short=0)
    decomp.solve(problem, policy=file)
    table = pd.DataFrame([[4, 8], [4, 50], [9, 4], [8, 8]], columns=["demand[1]", "demand[2]"])
    found = decomp.evaluate(problem, policy=file, table=table, outcomes=tmp_path / "each.csv")
    assert (found.status, found.objective) == ("infeasible", None)
    named = [(row["scenario"], row["stage"], row["constraint"]) for row in found.infeasible["scenarios"]]
    assert named == [(2, 3, "balance[2]"), (3, 2, "balance[1]")]
    assert (found.infeasible["probability"], found.infeasible["mean_of_others"]) == (0.5, pytest.approx(30))
    assert pd.read_csv(tmp_path / "each.csv")["status"].tolist() == [
        "feasible",
        "infeasible",
        "infeasible",
        "feasible",
    ]
    with pytest.raises(InputError, match=r"no feasible decision at stage 2: balance\[1\]"):
        decomp.Policy(problem, file).decide({"demand[1]": 9})


def test_given_keeps_the_paths_that_meet_it(outage, tmp_path):
    problem, file, _ = outage
    decomp.evaluate(problem, policy=file, outcomes=tmp_path / "all.csv")
    every = pd.read_csv(tmp_path / "all.csv")
    down = every[every["delivers[2]"] == 0]
    found = decomp.evaluate(problem, policy=file, given={"delivers[2]": 0})
    assert found.probability == pytest.approx(0.9 * 0.1 + 0.1 * 0.6)
    assert found.objective == pytest.approx(np.average(down["objective"], weights=down["probability"]))


def test_changed_data_are_allowed_with_a_note(outage, file):
    riskier = decomp.evaluate(OUTAGE, policy=outage[1], set=SHORT | {"failure": 0.4})
    assert "made for other scenarios" in riskier.warnings[0]
    assert riskier.objective >= best_cost(4, 0.4) - 1e-6
    decomp.solve(store(coin_flips()), policy=file)
    smaller = decomp.evaluate(store(coin_flips(), capacity=3), policy=file)
    assert "made for other data" in smaller.warnings[0]
    assert (smaller.first_stage, smaller.objective) == ({"buy[1]": 3}, pytest.approx(2 * (2 * 3 + 9 * 3)))


@pytest.mark.parametrize(
    ("seen", "message"),
    [
        ({"demand[2]": 1}, r'to decide stage 3, the policy needs the value of "delivers\[1\]"'),
        ({"demnd[1]": 1}, r'no random value "demnd\[1\]"\. Did you mean'),
        ({"demand[1]": "many"}, "must be a number"),
    ],
)
def test_a_bad_path_gets_one_message(outage, seen, message):
    with pytest.raises(InputError, match=message):
        decomp.Policy(*outage[:2]).decide(seen)


def test_the_fans_are_the_quantiles_of_the_decisions(outage):
    problem, file, solved = outage
    found = decomp.evaluate(problem, policy=file, decisions=True)
    assert [own["name"] for own in solved.fans["series"]] == ["order", "stock", "short"]
    for visited, evaluated in zip(solved.fans["series"], found.fans["series"], strict=True):
        assert visited["at"] == [1, 2, 3, 4]
        for place, series in product(range(4), (visited, evaluated)):
            rows = found.decisions[found.decisions["variable"] == f"{series['name']}[{place + 1}]"]
            values, weights = rows["value"], rows["probability"]
            assert series["mean"][place] == pytest.approx(values @ weights, abs=1e-3)
            for level, own in series["quantiles"].items():
                wanted = np.quantile(
                    values, max(float(level) - 1e-9, 0), weights=weights, method="inverted_cdf"
                )
                assert own[place] == pytest.approx(wanted, abs=1e-3)


def test_an_estimated_run_leaves_a_policy_and_sampled_fans(outage, file):
    problem, _, proven = outage
    solved = decomp.solve(problem, policy=file, estimate=True, gap=0.02)
    assert (
        proven.objective - 1e-6 <= decomp.evaluate(problem, policy=file).objective <= 1.02 * proven.objective
    )
    assert solved.fans["paths"] == 400
    assert solved.fans["series"][0]["mean"][0] == pytest.approx(solved.first_stage["order[1]"])


def test_a_run_without_a_policy_says_so(outage, file):
    solved = decomp.solve(outage[0], policy=file, time_limit=1e-6)
    assert (solved.status, solved.policy, file.exists()) == ("limit", None, False)
    assert solved.notes[0].startswith("No policy was written")


def test_the_stored_sample_works_whatever_units_a_release_chooses(monkeypatch):
    def other_units(program, _):
        return Units(np.full(len(program.stage), 64.0), np.full(len(program.row_names), 0.5), 8.0)

    monkeypatch.setattr("decomp.model.units.choose_units", other_units)
    monkeypatch.setattr("decomp.methods.nested.policy.fitting.choose_units", other_units)
    found = decomp.evaluate(OUTAGE, set={"weeks": 3}, policy=SAMPLE)
    assert (found.objective, found.warnings) == (pytest.approx(best_cost(3)), [])
    made = decomp.Policy(OUTAGE, SAMPLE, set={"weeks": 3}).decide({"delivers[1]": 0, "demand[1]": 111})
    assert made == pytest.approx({"order[2]": 160, "stock[1]": 0, "short[1]": 11})


def newer(raw):
    with np.load(io.BytesIO(raw)) as archive:
        header = json.loads(archive["header"].tobytes()) | {"format": 2}
    np.savez(changed := io.BytesIO(), header=np.frombuffer(json.dumps(header).encode(), np.uint8))
    return changed.getvalue()


def flipped(raw):
    entry = zipfile.ZipFile(io.BytesIO(raw)).getinfo("cuts.1.slope.npy")
    at = entry.header_offset + 80 + entry.compress_size // 2
    return raw[:at] + bytes([raw[at] ^ 1]) + raw[at + 1 :]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda raw: raw[: len(raw) // 2], "is damaged"),
        (flipped, "is damaged"),
        (newer, "policy format 2 needs a newer release"),
        (lambda _: b'{"format": 1}', "not a policy.*goes with --plan"),
        (lambda _: SAMPLE.with_name("checkpoint.npz").read_bytes(), "not a policy"),
        (
            lambda _: SAMPLE.read_bytes(),
            r"another model \(.*outage.py\): it has 4 stages, and this model has 5",
        ),
    ],
)
def test_a_bad_file_gets_one_message(outage, file, change, message):
    file.write_bytes(change(outage[1].read_bytes()))
    with pytest.raises(InputError, match=f"policy.npz: .*{message}"):
        decomp.evaluate(outage[0], policy=file)


def test_a_model_with_other_variables_is_refused(outage):
    with pytest.raises(InputError, match=r'this model has no variable "order\[1\]"'):
        decomp.Policy(store(coin_flips(5)), outage[1])


def test_other_studies_work_or_say_what_does_on_a_large_tree():
    deep = decomp.load(OUTAGE, set={"weeks": 16})
    for study, message in (
        (decomp.stress, "evaluate --policy FILE"),
        (decomp.value, "has 4,294,967,296 leaves"),
    ):
        with pytest.raises(InputError, match=message):
            study(deep)
    assert decomp.check(OUTAGE).method == "nested"


def test_a_plan_is_estimated_on_a_tree_too_large_to_visit(monkeypatch):
    problem, plan = store(coin_flips(5)), {"buy[1]": 2}
    exact = decomp.evaluate(problem, plan)
    monkeypatch.setattr(StagewiseTree, "can_be_visited", False)
    found = decomp.evaluate(problem, plan, gap=0.02)
    assert (found.status, found.first_stage) == ("estimated", plan)
    assert found.bound - 1e-6 <= exact.objective == pytest.approx(found.objective, abs=found.half_width)


def test_the_commands_work_on_two_ranks(tmp_path):
    model = (OUTAGE, "--set", "weeks=4", "--policy", "p.npz")
    solved = command_json(tmp_path, "solve", *model, "--gap", "1e-7", two_ranks=True)
    found = command_json(tmp_path, "evaluate", *model, "--decisions", "d.csv", two_ranks=True)
    assert (solved["ranks"], found["ranks"]) == (2, 2)
    assert found["objective"] == pytest.approx(best_cost(4))
    assert len(pd.read_csv(tmp_path / "d.csv")) == 1 + 3 * (4 + 16 + 64) + 2 * 256
    with pytest.raises(InputError, match="--json would overwrite the input"):
        command(tmp_path, "evaluate", *model, "--json", "p.npz")
    with pytest.raises(InputError, match="give --plan PLAN or --policy FILE, not both"):
        command(tmp_path, "evaluate", *model, "--plan", "result.json")
