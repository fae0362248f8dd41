"""Runs the examples of the README and docs/, each page in a fresh copy of examples/.

Every call of decomp is parsed, and every Python block compiled. They are also run, unless the block follows a line
`<!-- not run: REASON -->` or `NOT_RUN` names them. Starting ranks costs more than most examples do, so
`-n` and `ranks=2` are dropped, and only a line with `mpirun` leaves this process.
"""

import json
import re
import shutil

import pytest
import typer

import decomp
from decomp.cli.application import application
from decomp.loading.registry import instances
from tests import commands
from tests.manual import PAGES, ROOT, anchors, blocks, calls, prose, text_of

NOT_RUN = {
    "takes minutes": r"ripple-25k|ripple-million|network-large|network-full",
    "solves a large integer model many times": r"(compare|sweep) network ",
    "solves the closed-loop tree, or every disruption": r"closed-loop( +#| -n| --points)|stage_weeks=4|plan=A",
    "traces many fronts": r"sweep recovery",
    "needs a cluster": r"--dask|mpirun -n \d\d",
    "needs the reader's own files": r"solve plant\.toml +#|tree\.py|HarvestData",
}
TUTORIAL = "tutorial.md"
EXAMPLES = {path.name: path.read_text() for path in (ROOT / "examples").iterdir() if path.is_file()}
PARSER = typer.main.get_command(application())
SHOWN_BEFORE = []
DAYS = [(0.25, 80, 20), (0.5, 120, 35), (0.25, 180, 60)]


def is_run(block, text):
    return not block.marked and not any(re.search(pattern, text) for pattern in NOT_RUN.values())


def parse(arguments):
    """Fails on an unknown command or option, a missing argument, or a value of the wrong type."""
    name, *rest = arguments
    if not name.startswith("-") and "--help" not in rest:
        with typer.Context(PARSER, info_name="decomp") as parent:
            PARSER.commands[name].make_context(name, rest, parent=parent)


def run(call):
    arguments = list(call.arguments)
    if call.mpirun:
        done = commands.decomp(*arguments, mpirun=call.mpirun)
        assert done.returncode == 0, f"{call.line}\n{done.stderr}"
        return
    if "-n" in arguments and arguments[0] != "slurm":
        del arguments[arguments.index("-n") : arguments.index("-n") + 2]
    if arguments not in SHOWN_BEFORE:
        assert not PARSER(list(arguments), prog_name="decomp", standalone_mode=False), call.line
    if (
        len(arguments) == 2 and arguments[0] != "init" and arguments[1] in instances()
    ):  # it reads and writes no file of the page's
        SHOWN_BEFORE.append(arguments)


def run_page(page, folder, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", folder, dirs_exist_ok=True))
    names = {"decomp": decomp}
    for block in blocks(page):
        if block.file:
            (folder / block.file).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            code = compile(re.sub(r"\branks=2\b", "ranks=None", block.text), page, "exec")
            if is_run(block, block.text) and block.text not in EXAMPLES.values():  # commands run those
                exec(code, names)
        for call in calls(block):
            parse(call.arguments)
            if is_run(block, call.line):
                run(call)


def best_by_trying_all(minutes):
    return max(
        (sum(p * (3 * min(bread, b) + 9 * min(cake, c)) for p, b, c in DAYS) - bread - 4 * cake, bread, cake)
        for cake in range(minutes // 6 + 1)
        for bread in range((minutes - 6 * cake) // 2 + 1)
    )


@pytest.mark.parametrize("page", sorted(PAGES.keys() - {TUTORIAL}))
def test_the_examples_of_a_page_work(page, tmp_path, monkeypatch):
    run_page(page, tmp_path, monkeypatch)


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
    assert not (tmp_path / "__pycache__").exists()


@pytest.mark.parametrize("name", sorted(EXAMPLES))
def test_the_tutorial_shows_the_example_files_as_they_are(name):
    assert EXAMPLES[name] in text_of(TUTORIAL)


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_and_options_in_the_text_exist(page):
    for name, rest in re.findall(r"`decomp ([a-z]+)([^`]*)`", prose(page)):
        takers = [name, *re.findall(r"^ (solve|saa|evaluate)\b", rest)]  # slurm wraps another command
        known = {option for own in takers for given in PARSER.commands[own].params for option in given.opts}
        assert set(re.findall(r"(?<= )--?[a-z][\w-]*", rest)) <= {*known, "--help"}, f"decomp {name}{rest}"


@pytest.mark.parametrize("page", PAGES)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        assert not anchor or anchor in anchors(target.name), f"{file}#{anchor}"
