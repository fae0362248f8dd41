import json
from pathlib import Path

import highspy
import numpy as np
import pytest
from scipy import sparse

import decomp
from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program
from decomp.tools.writers.exporting import export
from scenarios import Product, StagewiseTree, Table, Tree
from tests.commands import command_json
from tests.public_smps import public_problem

NAMES = [
    "a b",
    "a_b",
    "库存[北京]",
    "库存[上海]",
    "RHS",
    "free",
    "2x",
    "e1",
    "inflow",
    "*x",
    "x" * 300,
    "x" * 301,
    "",
    "SC",
]
WIDTH = 4


def random_scenarios(rng, kind):
    def table(names, count, **settings):
        share = 0.7 if settings else 1
        return Table(
            names, rng.random((count, len(names))), rng.dirichlet(np.ones(count)) * share, **settings
        )

    if kind == 0:
        return table("abcd", 5)
    if kind == 1:
        return Product(table("ab", 3, partial=True), table("cd", 2))
    if kind == 2:
        return StagewiseTree(table("ab", 2), table("c", 2), table("d", 2))
    return Tree("abcd", rng.random((7, WIDTH)), rng.dirichlet(np.ones(7)), paths=rng.integers(2, size=(7, 2)))


def random_problem(seed):
    """Zero is feasible and the costs are bounded, with anything else random, in any stage."""
    rng = np.random.default_rng(seed)
    scenarios = random_scenarios(rng, seed % 4)
    columns, rows = len(NAMES), 8

    def vector(base, share=0.3):
        slope = np.eye(WIDTH)[rng.integers(WIDTH, size=len(base))] * (rng.random((len(base), 1)) < share)
        return Affine(base, sparse.csr_array(slope * np.isfinite(base)[:, None]))

    def limits(count):
        return np.where(rng.random(count) < 0.25, np.inf, rng.integers(1, 9, count))

    stage, cost = rng.integers(scenarios.stages, size=columns), rng.normal(size=columns)
    early = np.where(stage < scenarios.stages - 1, 0.3 * (seed % 3 == 0), 0.3)[:, None]
    row, column = np.nonzero(rng.random((rows, columns)) < 0.3)
    lower, upper, row_lower, row_upper = -limits(columns), limits(columns), -limits(rows), limits(rows)
    lower[cost > -1], upper[cost < 0] = rng.choice([-1, -3], (cost > -1).sum()), 5
    equal = Affine.fixed([0], WIDTH)
    program = Program(
        column_names=tuple(rng.permutation(NAMES)),
        stage=stage,
        integer=rng.random(columns) < 0.2,
        cost=vector(cost, early),
        offset=vector(rng.normal(size=1), 0.5),
        lower=vector(lower, early),
        upper=vector(upper, early),
        row_names=tuple(rng.permutation(NAMES)[:rows]),
        matrix=Matrix((rows, columns), row, column, vector(rng.normal(size=len(row)), 0.15)),
        row_lower=Affine.join(equal, vector(row_lower[1:])),
        row_upper=Affine.join(equal, vector(row_upper[1:])),
        metrics=Forms.none(columns, WIDTH),
        sign=int(rng.choice([1, -1])),
    )
    return decomp.Problem.from_program(program, scenarios, "random")


def optimum(model, **options):
    result = decomp.solve(model, method="extensive", gap=1e-9, **options)
    assert result.status == "optimal"
    return pytest.approx(result.objective, rel=1e-7, abs=1e-6)


def read_by_highs(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 1e-9)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver


@pytest.mark.thorough(keep=4)
@pytest.mark.parametrize("seed", range(12))
def test_every_format_keeps_the_optimum(tmp_path, seed):
    problem = random_problem(seed)
    expected = optimum(problem)
    export(problem, tmp_path / "smps")
    again = decomp.load(tmp_path / "smps")
    assert optimum(again).expected == expected
    assert not again.hints.warnings
    for name in ("flat.mps", "flat.lp"):
        export(problem, tmp_path / name)
        solver = read_by_highs(tmp_path / name)
        assert solver.getObjectiveValue() == expected
        assert any(column.startswith("a_b~2") for column in solver.getLp().col_names_)


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("name", ["tire", "tire-published"])
@pytest.mark.usefixtures("compiled_at_once")
def test_bundled_instances_survive_smps(tmp_path, name):
    export(name, tmp_path / "out.smps")
    before, after = (
        decomp.solve(model, method="benders", gap=1e-6) for model in (name, tmp_path / "out.smps")
    )
    assert (before.status, after.status, after.scenarios) == ("optimal", "optimal", before.scenarios)
    assert after.objective == pytest.approx(before.objective, rel=1e-6)


def test_independent_entries_stay_independent(tmp_path):
    folder, _ = public_problem("ssn")
    done = export(folder, tmp_path)
    assert decomp.load(tmp_path).scenarios.count == done.scenarios > 10**70
    assert optimum(tmp_path, samples=5).expected == optimum(folder, samples=5)


def test_another_reader_takes_the_core_file(tmp_path):
    export(random_problem(0), tmp_path / "p.cor")
    solver = read_by_highs((tmp_path / "p.cor").rename(tmp_path / "core.mps"))
    assert solver.getNumCol() == len(NAMES)


@pytest.mark.parametrize(
    ("out", "format", "message"), [("p", "xml", "unknown format"), ("no/p.lp", None, "cannot be written")]
)
def test_a_refused_export_leaves_nothing(tmp_path, out, format, message):
    with pytest.raises(decomp.InputError, match=message):
        export(random_problem(0), tmp_path / out, format)
    assert not list(tmp_path.iterdir())


def test_the_command_writes_what_the_stored_sample_shows(tmp_path):
    written = command_json(tmp_path, "export", "tire", "--samples", 5, "--out", "tire.lp")
    stored = json.loads((Path(__file__).parents[3] / "formats" / "export.json").read_text())
    assert {key: written[key] for key in stored} == stored
    assert read_by_highs(tmp_path / "tire.lp").getObjectiveValue() == optimum("tire", samples=5)
