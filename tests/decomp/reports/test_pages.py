"""Every kind of page, as a browser shows it."""

import json
from dataclasses import dataclass, replace

import pandas as pd
import pytest

import decomp
from decomp.reports import write_report
from tests.manual import ROOT
from tests.newsvendor import newsvendor
from tests.results import NAMES, result, stored

# In pixels; A4 has 688 between its margins.
VIEWS = (("print", 688), ("screen", 360), ("screen", 1280))

READ = """() => {
  const all = (root, selector) => [...root.querySelectorAll(selector)];
  const texts = (root, selector) => all(root, selector).map(node => node.textContent);
  const titled = (selector, read) => Object.fromEntries(all(document, selector).map(
    figure => [figure.querySelector("figcaption")?.textContent ?? "", read(figure)]));
  return {
    text: document.body.innerText,
    tiles: Object.fromEntries(all(document, ".tiles div").map(tile => texts(tile, "dt, .value"))),
    rows: all(document, "tbody tr").map(row => texts(row, "td")),
    charts: titled(".chart", figure => texts(figure, "svg text")),
    tags: [...new Set(all(document, "main *").map(node => node.localName))],
  };
}"""

FAULTS = """() => {
  const faults = [], page = document.documentElement;
  if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
  const ids = [...document.querySelectorAll("[id]")].map(node => node.id);
  if (new Set(ids).size < ids.length) faults.push("an id repeats");
  for (const svg of document.querySelectorAll("svg")) {
    const frame = svg.getBoundingClientRect(), scale = frame.width / svg.viewBox.baseVal.width;
    const data = [...svg.querySelectorAll("path, use")].filter(
      mark => /#1f5fa8|#d9730d/.test(mark.getAttribute("style")) && !mark.closest("defs"));
    if (!data.some(mark => mark.getBoundingClientRect().width > 0)) faults.push("a chart shows no data");
    const texts = [...svg.querySelectorAll("text")], boxes = texts.map(text => text.getBoundingClientRect());
    texts.forEach((text, at) => {
      const box = boxes[at], say = what => faults.push(`"${text.textContent}" ${what}`);
      if (parseFloat(getComputedStyle(text).fontSize) * scale < 11) say("is too small");
      if (box.left < frame.left - 2 || box.right > frame.right + 2) say("sticks out");
      if (boxes.slice(0, at).some(other => Math.min(box.right, other.right) > Math.max(box.left, other.left)
          && Math.min(box.bottom, other.bottom) - Math.max(box.top, other.top) > 5)) say("overlaps");
    });
  }
  return faults;
}"""


@dataclass
class Seen:
    text: str
    tiles: dict
    rows: list
    charts: dict
    tags: list


@pytest.fixture(scope="module")
def show(browser, tmp_path_factory):
    """Opens a result's page, checks what holds for every page, and returns what it shows."""
    tab, folder = browser.new_page(), tmp_path_factory.mktemp("pages")
    events = []
    tab.on("console", lambda message: events.append(message.text))
    tab.on("pageerror", lambda error: events.append(str(error)))
    tab.on("request", lambda request: events.append(request.url))

    def opened(content):
        path = folder / f"{len(list(folder.iterdir()))}.html"
        write_report(content, path)
        events.clear()
        tab.goto(path.as_uri())
        for media, width in VIEWS:
            tab.emulate_media(media=media)
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate(FAULTS) == []
        seen = Seen(**tab.evaluate(READ))
        assert events == [path.as_uri()]
        assert not {"None", "nan", "inf"} & set(seen.text.replace(".", " ").split())
        assert path.stat().st_size < 150_000
        return seen

    return opened


def content(kind):
    return json.loads(json.dumps(result(kind).to_dict()))


def equal(shown, value):
    """Whether the text is the value, rounded to the digits that it has."""
    digits, scale = shown.replace(",", "").removesuffix("%"), 100 if shown.endswith("%") else 1
    mantissa, _, power = digits.partition("e")
    unit = 10.0 ** (int(power or 0) - len(mantissa.partition(".")[2]))
    error = abs(float(digits) - scale * value)
    return error <= 0.501 * unit and error <= 0.05 * abs(scale * value) + 1e-9


def row(seen, first):
    return next(cells[1:] for cells in seen.rows if cells[0] == first)


def bar(seen, chart, name):
    texts = seen.charts[chart]
    return texts[texts.index(name) + 1]


def scaling(over="ranks"):
    def run(ranks):
        parts = {
            "subproblems": 80 / ranks,
            "master": 3,
            "communication": 0.2 * ranks,
            "waiting": 1,
            "other": 2,
        }
        seconds = sum(parts.values())
        found = {"value": ranks, "scenarios": 25_000, "ranks": ranks, "status": "optimal", "objective": 6.1e7}
        found |= {"gap": 3e-5, "seconds": seconds, "megabytes": 180.0 + ranks, "subproblem_solves": 4000}
        return found | {"efficiency": 86.2 / ranks / seconds} | parts

    projection = [
        {"ranks": 16, "seconds": 14.2, "efficiency": 0.38},
        {"ranks": 64, "seconds": 20.1, "efficiency": 0.07},
    ]
    study = {"format": 1, "command": "scale", "model": "tire", "over": over, "label": "Ranks"}
    return study | {"rows": [run(1), run(2), run(4)], "projection": projection, "notes": ["Two cores."]}


def test_a_solve_shows_its_plan_figures_and_charts(show):
    solved = content("solve")
    seen, spread = show(solved), solved["distribution"]
    assert equal(seen.tiles["Expected cost"], solved["objective"])
    assert equal(seen.tiles["Service level"], solved["metrics"]["service_level"])
    assert equal(seen.tiles["Proven gap"], solved["gap"])
    assert equal(seen.tiles["Worst 5%"], spread["cvar"])
    assert equal(seen.tiles["On the unreduced set"], solved["full_set"]["objective"])
    assert equal(row(seen, "90%")[0], spread["quantiles"]["0.9"])
    assert all(equal(row(seen, own["description"])[1], own["objective"]) for own in spread["worst"][:3])
    assert equal(bar(seen, "Cost by kind", "Unmet demand"), solved["metrics"]["cost[unmet_demand]"])
    assert {"Distribution of cost", "Production against demand, by period", "Cost"} <= seen.charts.keys()
    assert solved["advice"][0] in seen.text
    assert f"These figures hold for {solved['scenario_set']}" in seen.text
    assert "decomp solve tire --method benders" in seen.text


@pytest.mark.thorough(keep=3)
@pytest.mark.parametrize(
    ("kind", "tile", "chart"),
    [
        ("maximising", "Expected value", "Distribution of value"),
        ("sampled", "Expected value", "Distribution of value"),
        ("cvar", "Risk-weighted value", "Distribution of value"),
        ("deterministic", "Profit", "Production against demand"),
        ("multistage", "Expected cost", "Distribution of cost"),
        ("evaluate", "Expected value", "Distribution of value"),
        ("value", "Expected value", "Gains"),
    ],
)
def test_a_page_leads_with_the_objective(show, kind, tile, chart):
    found = content(kind)
    seen = show(found)
    assert next(iter(seen.tiles)) == tile
    assert equal(seen.tiles[tile], found["objective"])
    assert chart in seen.charts
    assert ("not for the whole set" in seen.text) == (kind == "sampled")
    if kind == "cvar":
        assert equal(seen.tiles["Worst 20%"], found["distribution"]["risk"]["cvar"])
        assert equal(seen.tiles["Expected value"], found["distribution"]["mean"])
    if kind == "value":
        assert all(equal(seen.tiles[key.upper()], found[key]) for key in ("evpi", "vss"))


def test_a_solve_leads_its_risks_with_the_ranking_and_explains_its_terms(show):
    solved = content("solve") | {"currency": "EGP"}
    solved["metrics"] |= {"stock_used": 2049.3, "recovery_supplies": 13.718}
    seen, top = show(solved), solved["distribution"]["risks"][0]
    assert seen.text.index("The biggest risk is “Egypt at level 3”") < seen.text.index("The worst scenarios")
    assert all(map(equal, row(seen, top["description"]), (top["probability"], top["objective"])))
    assert equal(bar(seen, "Loss by cause (EGP)", "Egypt"), solved["distribution"]["causes"]["Egypt"])
    assert seen.tiles["Expected cost"].endswith("EGP")
    assert (row(seen, "Stock used"), row(seen, "Recovery supplies")) == (["2,049"], ["14"])
    for term, first_section in (("CVaR", "The decision"), ("Quantile", "What to expect")):
        assert seen.text.count(f"\n{term} ") == 1
        assert seen.text.index(f"\n{term} ") < seen.text.index(first_section)


def test_a_stress_test_ranks_its_risks(show):
    found = content("stress") | {"survival": {"Mill": 2, "Port": 0}}
    seen, top = show(found), found["risks"][0]
    figures = (*map(top.get, ("probability", "objective")), top["metrics"]["service_level"], top["loss"])
    assert seen.rows[0][0] == "demand = 50"
    assert all(map(equal, seen.rows[0][1:], (*figures, top["tail_share"])))
    assert seen.charts["Periods, from the weakest site"] == ["Port", "0", "Mill", "2"]
    seen = show(content("failing stress"))
    assert "Plan fails then" in seen.text
    assert row(seen, "demand = 200")[:2] == ["5.00%", "100.00%"]


def test_what_has_happened_leads_to_what_to_do(show):
    found = content("given")
    seen = show(found)
    assert "Given demand 50 or less." in seen.text
    assert equal(seen.tiles["Its chance"], 0.4)
    assert equal(seen.tiles["Expected value"], found["objective"])
    assert row(seen, "sold") == ["70", "50"]


@pytest.mark.parametrize(("periods", "last"), [(12, 12), (60, 45)])
def test_the_steps_of_a_period_are_shown_whole_or_not_at_all(show, periods, last):
    found = content("given")
    steps = [
        line
        for t in range(1, periods + 1)
        for line in (f"Period {t}", *(f"  Step {t}.{n}" for n in range(10)))
    ]
    text = show(found | {"response": found["response"] | {"advice": steps}}).text
    assert f"Step {last}.9" in text and f"Period {last + 1}" not in text
    assert ("The JSON result holds them all" in text) == (last < periods)


def test_a_plan_stands_beside_the_best(show):
    seen = show(content("own plan"))
    assert "The best plan does better than yours by 20," in seen.text
    assert row(seen, "order") == ["60", "80", "+20"]
    assert (seen.tiles["Expected value, yours"], seen.tiles["Expected value, best"]) == ("145", "165")
    assert "Value against service" in seen.charts


def test_a_limit_claims_no_proof(show):
    stopped = content("maximising") | {
        "status": "limit",
        "message": "the time limit was reached",
        "gap": 0.031,
    }
    seen = show(stopped)
    assert "The requested gap is not proven, as the time limit was reached" in seen.text
    assert seen.tiles["Proven gap"] == "3.10%"
    seen = show(stopped | {"objective": None, "gap": None, "metrics": {}, "distribution": {}})
    assert "not yet priced" in seen.text
    assert list(seen.tiles.values()) == ["–", "165"]
    seen = show(stopped | {"objective": None, "gap": None, "first_stage": {}})
    assert "No plan yet" in seen.text
    assert seen.tiles == {"Proven bound": "165"}


def test_results_without_a_plan_say_why(show):
    assert "upply is 1,360 units short" in show(content("infeasible")).text
    seen = show(content("failing plan"))
    assert list(seen.tiles.values()) == ["3", "60.00%"]
    assert row(seen, "demand = 200")
    empty = {"format": 1, "command": "saa", "status": "limit", "message": "a signal came", "objective": None}
    assert "ended before it had one, as a signal came" in show(empty | {"scenarios": None, "ranks": 2}).text


def test_thousands_of_variables_are_cut_to_the_largest(show):
    seen = show(content("maximising") | {"first_stage": {f"C{at:07}": float(at) for at in range(5000)}})
    assert seen.rows[0] == ["C0004999", "4,999"]
    assert "The 20 largest of 4,999" in seen.text


@pytest.mark.thorough
def test_saa_shows_both_intervals(show):
    found = content("saa")
    seen = show(found)
    assert equal(seen.tiles["Lower bound"], found["lower"]["mean"])
    assert equal(seen.tiles["Upper bound"], found["upper"]["mean"])
    assert equal(seen.tiles["Gap"], found["relative_gap"])
    assert "Lower bound: the plan's own value" in seen.charts["Intervals at 95%"]
    assert "on the very same scenarios" in seen.text
    rounds = [{"samples": 10 * 2**at, "relative_gap": 0.2 / 2**at} for at in range(4)]
    assert "Gap by sample size" in show(found | {"rounds": rounds, "target_gap": 0.03}).charts


def test_a_reduction_lists_what_it_keeps(show):
    found = content("reduce")
    seen = show(found)
    assert equal(seen.tiles["Transport distance"], found["distance"])
    assert all(equal(row(seen, own["description"])[0], own["probability"]) for own in found["rows"])
    assert seen.charts


@pytest.mark.parametrize(("kind", "charts"), [("pareto", 1), ("three objectives", 3)])
def test_a_front_has_a_chart_for_each_pair(show, kind, charts):
    front = content(kind)
    seen, names = show(front), list(front["objectives"])
    assert sum(f"against {name}" in title for title in seen.charts for name in names) == charts
    assert all(equal(seen.tiles[name.capitalize()], front["chosen"][name]) for name in names)
    rows = [cells for cells in seen.rows if len(cells) == len(names) + 2]
    for cells, point in zip(rows, front["points"], strict=True):
        assert all(map(equal, cells[1:], [point[name] for name in (*names, "closeness")]))
        assert ("◆" in cells[0]) == (point == front["chosen"])


def test_a_comparison_names_the_best_and_the_infeasible(show):
    found = content("compare")
    seen = show(found)
    assert "“combined” has the highest profit." in seen.text
    assert "“distribution” has no plan" in seen.text
    for own in found["rows"]:
        if own["status"] == "optimal":
            assert equal(bar(seen, "Profit", own["strategy"]), own["objective"])
            assert all(map(equal, row(seen, own["strategy"])[1:], map(own.get, found["figures"])))
    found["rows"][1]["bound"] = 170_000
    assert "“supply” may do as well" in show(found).text


def test_a_comparison_by_two_labels_crowns_no_row(show):
    found = content("compare")
    rows = [own | {"plan": plan} for plan in "AB" for own in found["rows"]]
    seen = show(found | {"labels": ["plan", "strategy"], "rows": rows})
    assert "Profit runs from 15,227 to 169,886" in seen.text
    assert {"combined", "supply", "none"} <= set(seen.charts["Profit"])


def test_a_sweep_is_drawn_along_its_key(show):
    found = content("sweep")
    seen = show(found)
    assert "Change in price, %" in seen.charts["Profit"]
    assert all(equal(row(seen, own["case"])[0], own["objective"]) for own in found["rows"])
    assert equal(seen.tiles["Profit, highest"], found["rows"][1]["objective"])


def test_a_ranking_shows_each_possibility(show):
    found = content("rank")
    seen = show(found)
    for name, value in found["possibility"].items():
        assert equal(bar(seen, "Possibility of falling short", name), value)
    assert seen.tiles["Rank 1"] == min(found["possibility"], key=found["possibility"].get)


def test_a_scaling_study_labels_its_projection(show):
    study = scaling()
    seen = show(study)
    assert len(seen.charts) == 4
    assert equal(seen.tiles["Efficiency"], study["rows"][-1]["efficiency"])
    assert [float(cells[6]) for cells in seen.rows[:3]] == [86.2, 46.4, 26.8]
    assert seen.text.count("Projection, not measured") == 2
    assert "Projection" not in show(scaling("size") | {"projection": []}).text


def test_names_stay_text(show):
    seen = show(content("names"))
    assert {f"buy[{name}]" for name in NAMES} | {NAMES[-1]} <= {cells[0] for cells in seen.rows}
    assert set(NAMES) <= set(seen.charts[NAMES[0]])
    assert set(NAMES[:5]) <= set(seen.charts["Cost by kind"])
    assert "$x$" in seen.charts["Distribution of $x$"]
    ranked = show(content("rank") | {"possibility": dict.fromkeys([*NAMES, "long " * 40], 0.5)})
    assert set(NAMES) <= set(ranked.charts["Possibility of falling short"])
    assert "b" not in seen.tags + ranked.tags


@pytest.mark.parametrize(
    "command", ["solve", "evaluate", "stress", "saa", "value", "reduce", "pareto", "compare", "sweep", "rank"]
)
def test_stored_results_of_format_1_have_pages(show, command):
    seen = show(stored(command))
    assert seen.tiles
    assert seen.charts


def test_targets_and_the_dearest_limits(show):
    problem = newsvendor()
    words = {"within_demand": "demand <in> every week"}
    problem = problem.replace(hints=replace(problem.hints, limits=words, currency="EUR"))
    found = decomp.solve(problem, at_least={"service_level": 0.97})
    seen = show(found.to_dict())
    assert row(seen, "Service level at least 97%") == [
        "97%",
        "At the margin, each percentage point more costs 27.475\u00a0EUR",
    ]
    assert equal(*row(seen, "One more unit of demand <in> every week"), found.limits[0]["saving"])
    missed = show(decomp.evaluate(problem, {"order": 20}, at_least={"service_level": 0.9}).to_dict())
    assert row(missed, "Service level at least 90%") == ["25.4777%"]


def test_a_sweep_of_a_target_draws_cost_against_service(show):
    seen = show(
        decomp.sweep(newsvendor(), {"at_least.service_level": ["90%", "95%", "99%", "101%"]}).to_dict()
    )
    assert "95%" in seen.charts["Value against service level"]
    assert "No plan gets past 100%." in seen.text


def test_a_policy_shows_its_fans_and_where_it_fails(show, tmp_path):
    problem, file = decomp.load(ROOT / "examples" / "outage.py", set={"weeks": 3}), tmp_path / "p.npz"
    solved = decomp.solve(problem, policy=file).to_dict()
    drawn = decomp.evaluate(problem, policy=file, samples=50).to_dict()
    for seen in map(show, (solved, drawn)):
        assert {"order", "stock", "short"} <= seen.charts.keys()
        assert {"1", "2", "3", "Period"} <= set(seen.charts["stock"])
    assert equal(seen.tiles["Expected cost"], drawn["objective"])
    assert "a sample of 50 paths" in seen.text
    assert "--plan" not in seen.text
    flood = pd.DataFrame([[1, 100] * 3, [1, 100, 1, -900, 1, 100]], columns=problem.scenarios.names)
    seen = show(decomp.evaluate(problem, policy=file, table=flood).to_dict())
    assert "no feasible decision on 1 of 2 paths" in seen.text
    assert ["balance[2]"] in [cells[1:] for cells in seen.rows]
