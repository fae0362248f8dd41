"""Make seeded `estimated` runs on generated problems with known optima, and count how many of their claims hold.

    python scripts/check_estimates.py                   30 runs on each of 8 problems
    python scripts/check_estimates.py --problem odd_row --first-seed 7 --runs 1

It fails if a run ends with another status, or if so few gaps or intervals hold that chance cannot explain it.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.estimated_problems import MAKERS

_UNEXPLAINED = 0.01


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=30, help="on each problem")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--problem", choices=MAKERS, action="append")
    parser.add_argument("--confidence", type=float, default=0.95)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    given = parser.parse_args()
    seeds, found = range(given.first_seed, given.first_seed + given.runs), {}
    print("| Problem | Runs | Estimated | Gap holds | Interval holds | Median samples |\n" + "|---" * 6 + "|")
    with ProcessPoolExecutor(given.jobs) as pool:
        for name in given.problem or MAKERS:
            found[name] = np.array(list(pool.map(partial(_try, name, given.method, given.confidence), seeds)))
            _show(name, found[name])
    _show("all", every := np.vstack(list(found.values())))
    chances = [
        stats.binom.cdf(own[:, 1:3].sum(axis=0), len(own), given.confidence)
        for own in (*found.values(), every)
    ]
    return int(not every[:, 0].all() or np.min(chances) < _UNEXPLAINED / np.size(chances))


def _try(name: str, method: str, confidence: float, seed: int) -> tuple[bool, bool, bool, int]:
    known = MAKERS[name]()
    result = known.solve(seed=seed, method=method, confidence=confidence)
    if result.status != "estimated":
        print(f"{name}, seed {seed}: {result.status}: {result.message}", file=sys.stderr)
        return False, False, False, 0
    return True, *known.judge(result), result.estimate["samples"]


def _show(name: str, runs: np.ndarray) -> None:
    counts = " | ".join(map(str, runs[:, :3].sum(axis=0)))
    print(f"| {name} | {len(runs)} | {counts} | {np.median(runs[:, 3]):,.0f} |", flush=True)


if __name__ == "__main__":
    sys.exit(main())
