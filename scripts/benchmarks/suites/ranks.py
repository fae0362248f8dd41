"""What a second rank gains."""

from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from benchmarks.cases import Case
from benchmarks.measure import Measured, solve
from benchmarks.suite import Rows, number, suite, target


@suite(turns=number(5, "runs of each kind"), samples={"type": int, "help": "solve a sample instead"})
def ranks(asked: Namespace) -> Rows:
    """Benders on one rank and on two, on ripple-million with four regions that are never disrupted.

    Figures are medians. Two separate jobs at once show what the second core can give at all.
    """
    case = Case("ripple-million", samples=asked.samples, calm=(2, 3, 4, 5))

    def run(count: int) -> Measured:
        return solve(*case.arguments, "-n", count, "--method", "benders")

    yield "Scenarios", "Seconds on 1 rank", "Times as fast on 2", "Two separate jobs", "MB a rank", "Target"
    with ThreadPoolExecutor(2) as jobs:
        turns = [(run(1), run(2), *jobs.map(run, (1, 1))) for _ in range(asked.turns)]
    ratios = [one.seconds / two.seconds for one, two, *_ in turns]
    ceiling = median(one.seconds * (1 / left.seconds + 1 / right.seconds) for one, _, left, right in turns)
    runs = [own for turn in turns for own in turn]
    memory = max(own.megabytes for own in runs)
    is_met = all(own.is_proven for own in runs) and median(ratios) >= 1.6 and memory < 1000
    yield (
        f"{runs[0].result['scenarios']:,}",
        f"{median(turn[0].seconds for turn in turns):.1f}",
        f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
        f"{ceiling:.2f}",
        f"{memory:.0f}",
        target("1.6 times, under 1,000 MB", is_met),
    )
