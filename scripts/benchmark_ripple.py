"""Benders on the ripple model, with integer recourse and start-up included.

.venv/bin/python scripts/benchmark_ripple.py [solves] [extensive] [million] [ranks]
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from measure import Measured, solve, verdict

BENDERS = ("--method", "benders")
PATIENCE = 20
BUILDING_SECONDS = 15  # the peer is not charged for the time that we take to build its problem
# ripple-million with four regions that are never disrupted: 98,305 scenarios.
SMALLER = [word for region in (2, 3, 4, 5) for word in ("--set", f"region.R{region}.probability=[1, 0]")]


def solves() -> None:
    for gap, most in ((1e-3, 2), (1e-4, 5)):
        run = solve("ripple-25k", "--gap", gap, *BENDERS)
        print(
            f"ripple-25k to {gap:g}: {run.seconds:.1f} s, gap {run.gap}, {run.solves_each:.2f} solves a scenario"
            f" (at most {most}: {verdict(run.is_proven and run.solves_each <= most)})"
        )


def extensive() -> None:
    ours = solve("ripple-25k", "--gap", 1e-3, *BENDERS)
    limit = PATIENCE * ours.seconds + BUILDING_SECONDS
    peer = solve(
        "ripple-25k", "--gap", 1e-3, "--method", "extensive", "--time-limit", limit, limit=limit + 10
    )
    print(
        f"ripple-25k to 0.001: Benders {ours.seconds:.1f} s and {ours.megabytes:.0f} MB; HiGHS on the extensive"
        f" form has gap {peer.gap} after {peer.seconds:.0f} s and {peer.megabytes:.0f} MB"
        f" ({PATIENCE} times as fast: {verdict(ours.is_proven and not peer.is_proven)})"
    )


def million() -> None:
    run = solve("ripple-million", "--gap", 1e-3, "-n", 2, *BENDERS)
    print(
        f"ripple-million to 0.001 on 2 ranks: cost {run.result['objective']:,.0f}, gap {run.gap},"
        f" {run.seconds:.0f} s, {run.megabytes:.0f} MB a rank, {run.solves_each:.2f} solves a scenario"
        f" (under 1,500 MB and 2 solves: {verdict(run.is_proven and run.megabytes < 1500 and run.solves_each <= 2)})"
    )


def ranks() -> None:
    """Medians of five turns. Two separate jobs at once show what the second core can give at all."""

    def run(count: int) -> Measured:
        return solve("ripple-million", *SMALLER, "-n", count, *BENDERS)

    with ThreadPoolExecutor(2) as jobs:
        turns = [(run(1), run(2), *jobs.map(run, (1, 1))) for _ in range(5)]
    ratios = sorted(one.seconds / two.seconds for one, two, *_ in turns)
    ceiling = median(one.seconds * (1 / left.seconds + 1 / right.seconds) for one, _, left, right in turns)
    runs = [run for turn in turns for run in turn]
    memory = max(run.megabytes for run in runs)
    is_met = all(run.is_proven for run in runs) and median(ratios) >= 1.6 and memory < 1000
    print(
        f"{runs[0].result['scenarios']:,} scenarios to 0.0001: {median(turn[0].seconds for turn in turns):.1f} s"
        f" on 1 rank, {median(ratios):.2f} times as fast on 2 ({ratios[0]:.2f} to {ratios[-1]:.2f}),"
        f" {memory:.0f} MB a rank (1.6 times, under 1,000 MB: {verdict(is_met)})."
        f" Two separate jobs do {ceiling:.2f} times the work of one."
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (solves, extensive, million, ranks)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
