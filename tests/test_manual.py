"""Runs the examples of the README and docs/, each page in a fresh copy of examples/.

Every call of decomp is parsed, and every Python block compiled. They are also run, unless the block follows a line
`<!-- not run: REASON -->` or `NOT_RUN` names them.
"""

import json
import re

import pytest

import decomp
from tests.manual import PAGES, ROOT, anchors, blocks, prose, text_of
from tests.manual_runner import run_blocks, unknown_options

NOT_RUN = {
    "takes minutes": r"supply-medium|supply-large|ripple-25k|ripple-million|network-large|network-full",
    "solves a large integer model many times": r"(compare|sweep) network ",
    "solves the closed-loop tree, or every disruption": r"closed-loop( +#| -n| --points)|stage_weeks=4|plan=A",
    "traces many fronts": r"sweep recovery",
    "needs a cluster": r"--dask|mpirun -n \d\d",
    "needs the reader's own files": r"solve plant\.toml +#|tree\.py|HarvestData",
}
TUTORIAL = "tutorial.md"
EXAMPLES = {path.name: path.read_text() for path in (ROOT / "examples").iterdir() if path.is_file()}
DAYS = [(0.25, 80, 20), (0.5, 120, 35), (0.25, 180, 60)]


def run_page(page, folder, monkeypatch):
    run_blocks(blocks(page), ROOT / "examples", NOT_RUN.values(), folder, monkeypatch)


def best_by_trying_all(minutes):
    return max(
        (sum(p * (3 * min(bread, b) + 9 * min(cake, c)) for p, b, c in DAYS) - bread - 4 * cake, bread, cake)
        for cake in range(minutes // 6 + 1)
        for bread in range((minutes - 6 * cake) // 2 + 1)
    )


@pytest.mark.thorough(keep=10)
@pytest.mark.parametrize("page", sorted(PAGES.keys() - {TUTORIAL}))
@pytest.mark.usefixtures("compiled_at_once")
def test_the_examples_of_a_page_work(page, tmp_path, monkeypatch):
    run_page(page, tmp_path, monkeypatch)


@pytest.mark.usefixtures("compiled_at_once")
def test_the_tutorial_gives_what_it_says(tmp_path, monkeypatch):
    run_page(TUTORIAL, tmp_path, monkeypatch)
    results = {path.stem: json.loads(path.read_text()) for path in tmp_path.glob("*.json")}
    page = " ".join(text_of(TUTORIAL).split())

    plant, bare = results["plant"], results["strategies"]["rows"][-1]
    assert f"about {round(plant['first_stage']['stock[Main plant]'], -2):,.0f} units" in page
    for row, digits, serve in ((plant, -2, "serves"), (bare, -3, "serve")):
        assert (
            f"{round(row['objective'], digits):,.0f} and {serve} {row['metrics']['service_level']:.0%}"
            in page
        )
    assert decomp.load("plant.toml", set={"supplier": "suppliers.csv"}).digest == plant["digest"]

    for name, minutes in (("plan", 480), ("smps", 480), ("small", 360)):
        profit = best_by_trying_all(minutes)[0]
        assert results[name]["objective"] == pytest.approx(profit)
        assert f" {profit:g}" in page
    assert "{} loaves and {} cakes".format(*best_by_trying_all(480)[1:]) in page
    assert results["mpirun"]["ranks"] == 2
    assert results["mpirun"]["objective"] == pytest.approx(results["one"]["objective"], rel=1e-4)

    outage = results["outage"]
    assert (
        f"{outage['first_stage']['order[1]']:g}, and the 65,536 paths cost {outage['objective']:,.0f}" in page
    )
    assert f"lost {2 * results['past']['metrics']['lost_sales']:g} units" in page
    assert f"rises to about {round(results['riskier']['objective'], -2):,.0f}." in page
    assert not (tmp_path / "__pycache__").exists()


@pytest.mark.parametrize("name", sorted(EXAMPLES))
def test_the_tutorial_shows_the_example_files_as_they_are(name):
    assert EXAMPLES[name] in text_of(TUTORIAL)


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_and_options_in_the_text_exist(page):
    assert not unknown_options(prose(page))


@pytest.mark.parametrize("page", PAGES)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        assert not anchor or anchor in anchors(target.name), f"{file}#{anchor}"
