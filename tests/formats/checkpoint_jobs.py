"""The jobs whose checkpoints lie in `checkpoints-1` and `checkpoints-2`, by the number of their format."""

import decomp
from tests.known_problems import unpaid_penalty, unpaid_penalty_in_the_tail
from tests.newsvendor import newsvendor
from tests.random_problems import RandomProblem
from tests.random_trees import random_tree


def _integer_problem():
    return RandomProblem(3, first="mixed", second="mixed", count=6).problem()


# Those with penalties hold false cuts and bounds in format 1.
JOBS = {
    "benders": lambda **more: decomp.solve(unpaid_penalty(400)[0], method="benders", **more),
    "benders-cvar": lambda **more: decomp.solve(
        unpaid_penalty_in_the_tail()[0], method="benders", cvar=(0.9, 0.5), **more
    ),
    "benders-integer": lambda **more: decomp.solve(_integer_problem(), method="benders", **more),
    "benders-bundled": lambda **more: decomp.solve("tire", samples=50, method="benders", **more),
    "ph": lambda **more: decomp.solve(random_tree(1, stages=3), method="ph", bundle=2, **more),
    "saa": lambda **more: decomp.saa(newsvendor(), samples=20, replications=3, **more),
}
