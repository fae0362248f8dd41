"""Nested Benders on large trees, each against the target that it has."""

import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from benchmarks.bare_pass import bare_stage_solve
from benchmarks.cases import Case
from benchmarks.checkout import Checkout
from benchmarks.measure import measure, solve
from benchmarks.rivals import highs_commands
from benchmarks.suite import Rows, number, suite, target
from benchmarks.suites.large import Row, Timing, lead, table

_NESTED = ("--method", "nested")
_CLOSED_LOOP = ("--set", "stage_weeks=4", "--weights", "profit=1,flow_time=2")
_WAREHOUSE = 1088.32512  # by dynamic programming over whole stocks and orders


def beside_highs(case: Case, timing: Timing) -> Row:
    run = timing.solve(*case._replace(gap=1e-6).arguments, *_NESTED)
    commands = highs_commands(case.problem(), 1e-6, timing.asked.scratch)
    limits = timing.limits(31 * timing.seconds(run))
    others = {
        name: measure(command, env=None, **limits)
        for name, command in commands
        if not isinstance(command, str) and (timing.asked.every_highs or name == "HiGHS simplex")
    }
    return lead(run, others, 30, timing)


def beside_hedging(case: Case, timing: Timing) -> Row:
    run = timing.solve(*case.arguments, *_NESTED)
    if not timing.asked.against:
        return Row(run, "needs --against", "", "")
    (other := Checkout(timing.asked.against)).solve(
        "closed-loop", "--method", "ph", "--gap", 0.1
    )  # a warm-up
    theirs = other.solve(*case.arguments, "--method", "ph", **timing.limits(20 * timing.seconds(run)))
    return lead(run, {"the other checkout's hedging": theirs}, 5, timing)


def beside_form(case: Case, timing: Timing) -> Row:
    given = (*case._replace(gap=0.005).arguments, *_CLOSED_LOOP)
    run = timing.solve(*given, *_NESTED)
    form = timing.solve(*given, "--method", "extensive", seconds=timing.asked.patience * timing.seconds(run))
    return lead(run, {"the extensive form": form}, 1, timing)


def estimated(case: Case, timing: Timing) -> Row:
    run = timing.solve(*case._replace(gap=0.005).arguments, "--estimate")
    bare = bare_stage_solve(
        case.problem(), time.process_time if timing.asked.processor else time.perf_counter
    )
    ratio, has_bound = timing.seconds(run) / bare, run.result.get("bound") is not None
    is_met = (
        run.result.get("status") == "estimated" and has_bound and ratio <= 200_000 and run.megabytes < 1000
    )
    verdict = target("at most 200,000, under 1,000 MB", is_met)
    return Row(run, f"a warm solve of one stage: {1000 * bare:.2f} ms", f"{ratio:,.0f} such solves", verdict)


def on_two_ranks(case: Case, timing: Timing) -> Row:
    """The whole tree, by the clock. Each run gets an hour."""
    one, two = (solve(*case.arguments, *_NESTED, "--time-limit", 3600, "-n", ranks) for ranks in (1, 2))
    ratio = one.seconds / two.seconds
    verdict = target("1.7 times", one.is_proven and two.is_proven and ratio >= 1.7)
    beside = f"one rank: {one.outcome}, {one.megabytes:.0f} MB, objective {one.result.get('objective')}"
    return Row(two._replace(processor_seconds=two.seconds), beside, f"{ratio:.2f} times as fast", verdict)


def warehouse(case: Case, timing: Timing) -> Row:
    run = timing.solve(case.model)
    if run.result.get("status") != "estimated":
        return Row(run, "", "", target("an estimate", False))
    mean, width = run.result["objective"], run.result["estimate"]["half_width"]
    below = 1 - run.result["bound"] / _WAREHOUSE
    verdict = target(
        "a bound within 0.05%, and covered", 0 <= below <= 5e-4 and abs(mean - _WAREHOUSE) <= width
    )
    return Row(
        run, f"the optimum: {_WAREHOUSE}", f"{mean:.2f} ± {width:.2f}; bound {below:.3%} below", verdict
    )


ROWS: dict[str, tuple[str, Callable[[Case, Timing], Row]]] = {
    "pltexpA6_6": ("pltexpA6_6", beside_highs),
    "fxm4_16": ("fxm4_16", beside_hedging),
    "closed-loop-243": ("closed-loop", beside_form),
    "warehouse": ("warehouse", warehouse),
    "pltexpA7_16": ("pltexpA7_16", estimated),
    "pltexpA7_16-whole": ("pltexpA7_16", on_two_ranks),
}


@suite(
    *ROWS,
    processor={"action": "store_true", "help": "read processor time, not the clock; for a busy machine"},
    limit=number(600, "seconds for any one run", float),
    patience=number(3, "how many times our time the extensive form of the closed loop gets", float),
    against={"type": Path, "metavar": "DIR", "help": "the checkout whose hedging fxm4_16 is compared with"},
    every_highs={"action": "store_true", "help": "also run HiGHS's interior-point methods"},
)
def trees(asked: Namespace) -> Rows:
    """Nested Benders on large trees, beside HiGHS, hedging, the extensive form or a known optimum.

    Times are of whole commands, on one core but for the -whole row. A rival is stopped once it has lost by what the
    target asks. DECOMP_HARD_DIR names the folders of the problems, as for the suite `large`.
    """
    return table({name: ROWS[name] for name in asked.names}, asked, asked.names == list(ROWS))
