"""The README's figures, alone or beside another checkout's."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from benchmarks.cases import Case, choose_cases
from benchmarks.checkout import ROOT, Checkout
from benchmarks.measure import Measured, on_cores
from benchmarks.suite import Missing, Rows, number, suite

RANKS = {"ripple-million": 2, "network-full": 2, "ripple-3k": 1, "ssn": 1}
_COLUMNS = ("Problem", "Ranks", "Checkout", "Status", "Objective", "Bound", "Solves", "Seconds", "MB a rank")
_RATIOS = ("Time ratio", "Processor ratio", "Answers")


@suite(
    *RANKS,
    any_case=True,
    against={"type": Path, "metavar": "DIR", "help": "another checkout to run side by side"},
    turns=number(1, "runs of each checkout on each problem"),
)
def headline(asked: Namespace) -> Rows:
    """The README's rows, alone or beside another checkout.

    Times are medians of whole commands, on one core a rank, after an untimed warm-up. The checkouts take turns
    in going first. A ratio is this checkout's time over the other's in the same turn: under 1 is faster.
    The exit status is 1 if a gap is not proven, or a plan beats the other checkout's bound.
    """
    if asked.turns < 1:
        raise Missing("--turns must be 1 or more.")
    cases = choose_cases(asked.names, asked.scratch)
    checkouts = [Checkout(folder) for folder in (ROOT, asked.against) if folder]
    for checkout in checkouts:
        checkout.warm_up()
    yield _COLUMNS + (_RATIOS if asked.against else ())
    is_right = True
    for name, case in cases.items():
        ranks = RANKS.get(name, 1)
        ours, *others = _take_turns(checkouts, case, ranks, asked.turns)
        is_right &= (agreed := agree([run for runs in (ours, *others) for run in runs]))
        for theirs in others:
            yield name, ranks, "other", *_figures(theirs), *[""] * len(_RATIOS)
        beside = [*_ratios(ours, others[0]), "agree" if agreed else "DIFFER"] if others else []
        yield name, ranks, "this", *_figures(ours), *beside
    if not is_right:
        sys.exit("A gap is not proven, or the answers differ.")


def agree(runs: Sequence[Measured]) -> bool:
    """All are proven, and no run's plan beats another's bound."""
    if not all(run.is_proven for run in runs):
        return False
    sign = 1 if runs[0].result["sense"] == "min" else -1
    best = min(sign * run.result["objective"] for run in runs)
    return all(sign * run.result["bound"] <= best + 1e-9 * abs(best) for run in runs)


def _take_turns(checkouts: list[Checkout], case: Case, ranks: int, turns: int) -> list[list[Measured]]:
    runs: dict[Checkout, list[Measured]] = {checkout: [] for checkout in checkouts}
    with on_cores(ranks):
        for turn in range(turns):
            for checkout in checkouts[:: -1 if turn % 2 else 1]:
                runs[checkout].append(checkout.solve(*case.arguments, *["-n", ranks] * (ranks > 1)))
    return list(runs.values())


def _figures(runs: list[Measured]) -> list[str]:
    result = runs[0].result
    return [
        result["status"],
        *("none" if result[key] is None else f"{result[key]:,.12g}" for key in ("objective", "bound")),
        f"{median(run.result['subproblem_solves'] for run in runs):,.0f}",
        f"{median(run.seconds for run in runs):.1f}",
        f"{max(run.megabytes for run in runs):.0f}",
    ]


def _ratios(ours: list[Measured], theirs: list[Measured]) -> list[str]:
    pairs = list(zip(ours, theirs, strict=True))
    wall = [one.seconds / other.seconds for one, other in pairs]
    processor = [one.processor_seconds / other.processor_seconds for one, other in pairs]
    return [
        f"{median(own):.2f}" + f" ({min(own):.2f} to {max(own):.2f})" * (len(own) > 1)
        for own in (wall, processor)
    ]
