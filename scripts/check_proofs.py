"""Solve generated problems in awkward numbers by every method, and compare with their twins in ordinary ones.

    python scripts/check_proofs.py                      2,000 problems
    python scripts/check_proofs.py --family big_m --first-seed 7 --problems 1
    python scripts/check_proofs.py --family trees --family integer_trees --method nested --problems 300

It fails on any false bound, objective or status, on any error, and if 2% of the solves end at a limit.
"""

import argparse
import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.awkward_problems import FAMILIES, METHODS, make_case
from tests.awkward_trees import TreeCase

_TREES = {"trees": "", "integer_root_trees": "root", "integer_trees": "later"}
_MOST_LIMITS = 0.02
_LARGE_FAMILY, _LARGE_EVERY = "thousands_of_scenarios", 8


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--problems", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--family", choices=[*FAMILIES, *_TREES], action="append")
    parser.add_argument("--method", choices=[*METHODS, "nested"], action="append")
    parser.add_argument("--time-limit", type=float, default=30, help="for each solve")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    given = parser.parse_args()
    counts, milliseconds = Counter[str](), Counter[str]()
    problems = _problems(given.family or list(FAMILIES), given.first_seed, given.problems)
    with ProcessPoolExecutor(given.jobs) as pool:
        for trials in pool.map(partial(_try, given.method or METHODS, given.time_limit), problems):
            for method, outcome, spent in trials:
                counts[outcome] += 1
                milliseconds[method] += spent
    print(
        f"{given.problems:,} problems, {counts.total():,} solves:",
        ", ".join(f"{n:,} {name}" for name, n in counts.most_common()),
    )
    print("Seconds:", ", ".join(f"{name} {spent / 1000:.0f}" for name, spent in milliseconds.items()))
    return int(bool(counts["false"] or counts["error"] or counts["limit"] >= _MOST_LIMITS * counts.total()))


def _try(methods: Sequence[str], limit: float, problem: tuple[str, int]) -> list[tuple[str, str, int]]:
    """Each method's outcome and milliseconds."""
    warnings.simplefilter("error", RuntimeWarning)
    family, seed = problem
    case, trials = TreeCase(seed, _TREES[family]) if family in _TREES else make_case(family, seed), []
    for method in methods:
        spent = 0.0
        try:
            result = case.solve(method, time_limit=limit)
            fault, spent = case.fault(result), result.seconds
            outcome, why = ("false", fault) if fault else (result.status, result.message)
            if outcome == "limit" and "integer decisions" in why:
                outcome = "open integer gap"
        except Exception:
            outcome, why = "error", traceback.format_exc(limit=-3)
        if outcome in ("false", "error", "limit"):
            print(*problem, f"{method}: {outcome}: {why}", flush=True)
        trials.append((method, outcome, round(1000 * spent)))
    return trials


def _problems(families: list[str], seed: int, count: int) -> list[tuple[str, int]]:
    """The families in turn. The one that takes longest has fewer turns."""
    chosen: list[tuple[str, int]] = []
    while len(chosen) < count:
        is_skipped = seed % _LARGE_EVERY and len(families) > 1
        chosen += [(family, seed) for family in families if not (is_skipped and family == _LARGE_FAMILY)]
        seed += 1
    return chosen[:count]


if __name__ == "__main__":
    sys.exit(main())
