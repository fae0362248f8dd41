"""Solve generated problems in awkward numbers by every method, and compare with their twins in ordinary ones.

    python scripts/check_proofs.py                      2,000 problems
    python scripts/check_proofs.py --family big_m --first-seed 7 --problems 1

It fails on any false bound, objective or status, on any error, and if 2% of the solves end at a limit.
"""

import argparse
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.awkward_problems import FAMILIES, METHODS, make_case

_MOST_LIMITS = 0.02
_LARGE_FAMILY, _LARGE_EVERY = "thousands_of_scenarios", 4


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--problems", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--family", choices=FAMILIES, action="append")
    parser.add_argument("--method", choices=METHODS, action="append")
    parser.add_argument("--time-limit", type=float, default=30, help="for each solve")
    given = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    counts, seconds = Counter[str](), Counter[str]()
    for family, seed in _problems(given.family or list(FAMILIES), given.first_seed, given.problems):
        case = make_case(family, seed)
        for method in given.method or METHODS:
            started = time.monotonic()
            try:
                result = case.solve(method, time_limit=given.time_limit)
                seconds[method] += time.monotonic() - started
                fault = case.fault(result)
                outcome, why = ("false", fault) if fault else (result.status, result.message)
            except Exception:
                outcome, why = "error", traceback.format_exc(limit=-3)
            counts[outcome] += 1
            if outcome in ("false", "error", "limit"):
                print(f"{family} {seed} {method}: {outcome}: {why}", flush=True)
    print(
        f"{given.problems:,} problems, {counts.total():,} solves:",
        ", ".join(f"{n:,} {name}" for name, n in counts.most_common()),
    )
    print("Seconds:", ", ".join(f"{name} {spent:.0f}" for name, spent in seconds.items()))
    return int(bool(counts["false"] or counts["error"] or counts["limit"] >= _MOST_LIMITS * counts.total()))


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
