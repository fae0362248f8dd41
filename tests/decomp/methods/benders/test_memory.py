"""Stopping Benders anywhere, and going on from its checkpoint."""

import itertools
from dataclasses import replace

import pytest

import decomp
from cluster.clock import Clock
from decomp.model.options import Options
from decomp.results.reporting import make_result
from decomp.runtime.checkpoints import checkpointing
from decomp.runtime.run import Run
from decomp.solving.single import find_solution
from tests.random_problems import RandomProblem


class Countdown(Clock):
    """Expires once it has been asked so many times."""

    def __init__(self, questions):
        super().__init__()
        self._asked, self._most = itertools.count(), questions

    def expired(self):
        return next(self._asked) >= self._most


def solve_in_pieces(problem, folder, questions, growth=1.2):
    options, results = Options(method="benders", checkpoint=str(folder)), []
    while not results or results[-1].status == "limit":
        assert len(results) < 40
        with checkpointing(Run(), problem, options, "solve") as run:
            run = replace(run, clock=Countdown(questions * growth ** len(results)))
            results.append(make_result(problem, options, *find_solution(problem, options, run), run))
    return results


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (0, {"count": 400, "random": "hW"}),
        (1, {"count": 400, "random": "hT", "complete": False, "first": "mixed"}),
        (0, {"first": "binary", "second": "integer", "count": 3}),
        (63, {"first": "mixed", "second": "integer", "random": "hWq"}),
    ],
)
def test_a_run_in_many_pieces_reaches_the_optimum(tmp_path, seed, settings):
    case = RandomProblem(seed, **settings)
    results = solve_in_pieces(case.problem(), tmp_path, 25, growth=1.7)
    assert len(results) > 2
    case.check(results[-1], 1e-4)


@pytest.mark.thorough
def test_little_work_is_done_twice(tmp_path):
    problem = RandomProblem(0, count=1000, random="hW").problem()
    whole = decomp.solve(problem, method="benders")
    results = solve_in_pieces(problem, tmp_path, 500)  # less than one pass at a time
    assert len(results) > 4
    assert sum(result.subproblem_solves for result in results) < 1.4 * whole.subproblem_solves
