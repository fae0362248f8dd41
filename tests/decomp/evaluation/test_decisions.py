import numpy as np
import pandas as pd
import pytest

import decomp
from decomp.evaluation.decisions import write_recourse
from tests.random_problems import RandomProblem
from tests.random_trees import random_tree


def by_scenario(table, problem):
    """Each scenario's variables, found by walking from its leaf up to the root."""
    nodes = dict(list(table.groupby(["stage", "node"])))
    for scenario in range(problem.scenarios.size):
        values, node = {}, scenario + 1
        for stage in range(problem.scenarios.stages, 0, -1):
            rows = nodes[stage, node]
            values |= dict(zip(rows.variable, rows.value, strict=True))
            node = rows.parent.iloc[0]
        assert node == 0
        yield [values[name] for name in problem.program.column_names]


def assert_is_the_plan(table, problem, result):
    program, (values, probability) = problem.program, problem.scenarios.block(0, problem.scenarios.size)
    data, variables = program.to_data(values), np.array(list(by_scenario(table, problem)))
    rows = program.matrix.apply(data, variables)
    assert (rows >= program.row_lower.at(data) - 1e-6).all()
    assert (rows <= program.row_upper.at(data) + 1e-6).all()
    assert (variables == variables.round())[:, program.integer].all()
    costs = (program.cost.at(data) * variables).sum(axis=1) + program.offset.at(data)[:, 0]
    assert program.sign * probability @ costs == pytest.approx(result.objective, rel=1e-4)
    root = table[table.stage == 1]
    assert dict(zip(root.variable, root.value, strict=True)) == pytest.approx(result.first_stage)
    shares = table.drop_duplicates(["stage", "node"]).groupby("stage").probability.sum()
    assert shares.to_numpy() == pytest.approx(1)


@pytest.mark.parametrize(("name", "read"), [("plan.csv", pd.read_csv), ("plan.parquet", pd.read_parquet)])
def test_the_table_of_a_tree_is_feasible_and_costs_the_objective(name, read, tmp_path):
    problem = random_tree(1, complete=False, integer=name == "plan.csv")
    result = decomp.solve(problem, method="ph", gap=0.02, decisions=str(tmp_path / name))
    assert_is_the_plan(read(tmp_path / name), problem, result)


def test_two_stage_tables_with_integer_recourse(tmp_path):
    problem, path = RandomProblem(1, first="binary", second="mixed", count=6).problem(), tmp_path / "plan.csv"
    result = decomp.solve(problem, method="ph", decisions=str(path))
    assert_is_the_plan(pd.read_csv(path), problem, result)
    path.unlink()
    write_recourse(path, problem, np.array(list(result.first_stage.values())))
    assert_is_the_plan(pd.read_csv(path), problem, result)


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_the_other_methods_write_the_table_too(method, tmp_path):
    problem = random_tree(2, stages=4 if method == "extensive" else 2)
    result = decomp.solve(problem, method=method, decisions=str(tmp_path / "plan.csv"))
    assert_is_the_plan(pd.read_csv(tmp_path / "plan.csv"), problem, result)
