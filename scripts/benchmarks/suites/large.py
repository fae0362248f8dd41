"""Large instances and hard problems, each against the target that it has."""

import contextlib
import math
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import decomp
from benchmarks.bare_pass import bare_pass
from benchmarks.cases import Case, choose_cases
from benchmarks.checkout import Checkout
from benchmarks.measure import Measured, measure, on_cores, solve
from benchmarks.rivals import highs_commands, is_right, is_too_large
from benchmarks.suite import Missing, Rows, number, suite, target

_SPARE_SECONDS = 2  # for start-up, which HiGHS is spared
_SHORTEST_TURN = 3


class Row(NamedTuple):
    ours: Measured
    beside: str
    ratio: str
    verdict: str


class Timing:
    """Runs commands within the suite's limit, and reads the clock or else their processor time."""

    def __init__(self, asked: Namespace) -> None:
        self.asked = asked

    def seconds(self, run: Measured) -> float:
        return run.processor_seconds if self.asked.processor else run.seconds

    def limits(self, seconds: float = math.inf) -> dict[str, float]:
        return {"processor_limit" if self.asked.processor else "limit": min(seconds, self.asked.limit)}

    def solve(self, *arguments: object, seconds: float = math.inf) -> Measured:
        return solve(*arguments, env=None, **self.limits(seconds))

    def outcome(self, run: Measured) -> str:
        seconds = f"{self.seconds(run):.1f} s"
        if run.result.get("status") in ("optimal", "estimated") and run.status is not None:
            return seconds
        return f"{'no gap' if run.gap == 'none' else f'gap {run.gap}'} after {seconds}"

    def bare_pass(self, case: Case, run: Measured) -> float:
        """Under the run's plan, or failing that under the best plan for two scenarios."""
        plan = run.result.get("first_stage") or decomp.solve(case.model, samples=2, gap=0.01).first_stage
        now = time.process_time if self.asked.processor else time.perf_counter
        return bare_pass(case.problem(), list(plan.values()), now)

    def highs(self, case: Case, ours: Measured, seconds: float) -> Iterator[tuple[str, Measured]]:
        """Each way to run HiGHS that applies. One that is slower than an earlier one decides nothing."""
        if is_too_large(problem := case.problem()):
            return
        for name, command in highs_commands(problem, case.gap, self.asked.scratch):
            if not isinstance(command, str):
                run = measure(command, env=None, **self.limits(seconds))
                if run.is_proven and ours.is_proven and not is_right(run, _costs(ours)[1], case.gap):
                    run, name = run._replace(result={}), f"{name} (wrong)"
                if run.is_proven:
                    seconds = min(seconds, max(self.seconds(run), _SHORTEST_TURN))
                yield name, run

    def listed(self, runs: dict[str, Measured]) -> str:
        return "; ".join(f"{name}: {self.outcome(run)}" for name, run in runs.items())

    def fastest(self, runs: dict[str, Measured]) -> tuple[float, bool]:
        """The least time to a proof, and True; or else the least time after which a run was stopped."""
        proven = [self.seconds(run) for run in runs.values() if run.is_proven]
        stopped = [self.seconds(run) for run in runs.values() if run.status is None]
        return min(proven or stopped or [math.inf]), bool(proven)


def in_bare_passes(samples: int | None, most: float, megabytes: float, case: Case, timing: Timing) -> Row:
    run = timing.solve(*(case := case._replace(samples=samples)).arguments)
    ratio = timing.seconds(run) / (bare := timing.bare_pass(case, run))
    words = f"at most {most:g}" + f", under {megabytes:,g} MB" * (megabytes < math.inf)
    is_met = run.is_proven and ratio <= most and run.megabytes < megabytes
    return Row(run, f"a bare pass: {bare:.1f} s", f"{ratio:.2f} bare passes", target(words, is_met))


def whole_set(most: int, case: Case, timing: Timing) -> Row:
    """In processor time, the two ranks' mean."""
    limits = {name: seconds * (1 + timing.asked.processor) for name, seconds in timing.limits().items()}
    run = solve(*case._replace(samples=None).arguments, "-n", 2, env=None, **limits)
    run = run._replace(processor_seconds=run.processor_seconds / 2)
    ratio = timing.seconds(run) / (bare := timing.bare_pass(case, run) / (case.samples or 1))
    verdict = target(f"at most {most:,}", run.result.get("status") == "estimated" and ratio <= most)
    return Row(run, f"a bare solve: {1000 * bare:.1f} ms", f"{ratio:,.0f} bare solves", verdict)


def under_auto(case: Case, timing: Timing) -> Row:
    """The others are stopped once they have taken as long as `auto`."""
    run = timing.solve(*case.arguments)
    seconds = max(timing.seconds(run), _SHORTEST_TURN)
    others = dict(timing.highs(case, run, seconds))
    methods = ["extensive"] * bool(others) + ["benders"] * (case.problem().scenarios.stages == 2) + ["ph"]
    for method in methods:
        best, is_known = timing.fastest(others)
        turn = min(seconds, max(best, _SHORTEST_TURN)) if is_known else seconds
        others[method] = timing.solve(*case.arguments, "--method", method, seconds=turn)
    best, is_known = timing.fastest(others)
    ratio = f"{timing.seconds(run) / best:.2f} times the fastest" if is_known else "the fastest"
    is_met = run.is_proven and timing.seconds(run) <= 2 * best + _SPARE_SECONDS
    verdict = target(f"twice the fastest, plus {_SPARE_SECONDS} s", is_met)
    return Row(run, timing.listed(others), ratio if run.is_proven else "", verdict)


def beside_highs(samples: int | None, case: Case, timing: Timing) -> Row:
    run = timing.solve(*(case := case._replace(samples=samples)).arguments)
    return lead(run, dict(timing.highs(case, run, 3.2 * timing.seconds(run))), 3, timing)


def from_one_file(samples: int, first_stage: list[str], case: Case, timing: Timing) -> Row:
    """Both read the same MPS file. Ours must agree with the solve of the model that it was written from."""
    path, case = timing.asked.scratch / "form.mps", case._replace(samples=samples)
    decomp.export(case.model, path, samples=samples)
    patterns = [word for pattern in first_stage for word in ("--first-stage", pattern)]
    run = timing.solve(path, *patterns, "--method", "benders", "--gap", case.gap)
    if run.is_proven and not is_right(run, _costs(timing.solve(*case.arguments))[1], case.gap):
        sys.exit(f"{case.model} has another optimum when it is read from {path.name}.")
    command = [
        sys.executable,
        str(Path(__file__).parents[1] / "peers" / "highs_file.py"),
        str(path),
        str(case.gap),
    ]
    return lead(run, {"HiGHS": measure(command, **timing.limits(5.3 * timing.seconds(run)))}, 5, timing)


def beside_checkout(factor: float, case: Case, timing: Timing) -> Row:
    run = timing.solve(*case.arguments)
    if not timing.asked.against:
        return Row(run, "needs --against", "", "")
    (other := Checkout(timing.asked.against)).warm_up()
    theirs = other.solve(*case.arguments, **timing.limits(1.1 * factor * timing.seconds(run)))
    return lead(run, {"the other checkout": theirs}, factor, timing)


def after_a_minute(case: Case, timing: Timing) -> Row:
    """By the clock in any case, as that is what both solvers' time limits read."""
    seconds = min(60, timing.asked.limit)
    run = solve(*case.arguments, "--time-limit", seconds)
    _, command = next(highs_commands(case.problem(), case.gap, timing.asked.scratch))
    (bound, cost), (their_bound, their_cost) = _costs(run), _costs(measure([*command, str(seconds)]))
    verdict = target("no worse", bound >= their_bound and cost <= their_cost)
    return Row(
        run, f"HiGHS: {their_bound:,.6g} to {their_cost:,.6g}", f"{bound:,.6g} to {cost:,.6g}", verdict
    )


def tenfold(case: Case, timing: Timing) -> Row:
    few, many = (timing.solve(*case._replace(samples=count).arguments) for count in (5000, 50_000))
    ratio = timing.seconds(many) / timing.seconds(few)
    verdict = target("at most 11", few.is_proven and many.is_proven and ratio <= 11)
    return Row(many, f"5,000 samples: {timing.outcome(few)}", f"{ratio:.1f} times as long", verdict)


def with_target(level: float, case: Case, timing: Timing) -> Row:
    free = timing.solve(*case.arguments)
    run = timing.solve(*case.arguments, "--at-least", f"service_level={level}")
    ratio, binds = timing.seconds(run) / timing.seconds(free), free.result["metrics"]["service_level"] < level
    verdict = target("at most 4", free.is_proven and run.is_proven and binds and ratio <= 4)
    return Row(run, f"without the target: {timing.outcome(free)}", f"{ratio:.1f} times as long", verdict)


def lead(run: Measured, others: dict[str, Measured], factor: float, timing: Timing) -> Row:
    best, is_known = timing.fastest(others)
    factor_won = best / timing.seconds(run)
    ratio = f"{'' if is_known else 'over '}{factor_won:.1f} times as fast" if run.is_proven else ""
    return Row(
        run, timing.listed(others), ratio, target(f"{factor:g} times", run.is_proven and factor_won >= factor)
    )


def _costs(run: Measured) -> tuple[float, float]:
    """The bound and the best plan's value, as if the model minimised."""
    sign, bound, objective = (
        -1 if run.result.get("sense") == "max" else 1,
        *map(run.result.get, ("bound", "objective")),
    )
    return -math.inf if bound is None else sign * bound, math.inf if objective is None else sign * objective


# Each row's problem, and how it is measured.
ROWS: dict[str, tuple[str, Callable[[Case, Timing], Row]]] = {
    "ripple-60-100": ("ripple-60", partial(in_bare_passes, 100, 8, math.inf)),
    "ripple-60-5000": ("ripple-60", partial(in_bare_passes, 5000, 1, 1500)),
    "ripple-60-whole": ("ripple-60", partial(whole_set, 20_000)),
    "supply-medium": ("supply-medium", partial(in_bare_passes, None, 8, 1500)),
    "supply-large-whole": ("supply-large", partial(whole_set, 40_000)),
    "lgsc-200": ("lgsc", under_auto),
    **{name: (name, under_auto) for name in ("wide_first_stage", "commitment", "sizes5")},
    "lgsc-2000": ("lgsc", partial(beside_highs, 2000)),
    "saphir_50": ("saphir_50", partial(beside_highs, None)),
    "sslp_10_50_2000": ("sslp_10_50_2000", partial(beside_checkout, 3)),
    "rand1_10000": ("rand1_10000", partial(beside_checkout, 2)),
    "semi2": ("semi2", after_a_minute),
    "tire-mps": ("tire", partial(from_one_file, 3000, ["stock", "order_share"])),
    "ssn-tenfold": ("ssn", tenfold),
    "ripple-25k-target": ("ripple-25k", partial(with_target, 0.975)),
}


@suite(
    *ROWS,
    any_case=True,
    processor={"action": "store_true", "help": "read processor time, not the clock; for a busy machine"},
    limit=number(600, "seconds for any one run", float),
    against={"type": Path, "metavar": "DIR", "help": "the checkout that two rows are compared with"},
    auto={"action": "store_true", "help": "take every NAME as a problem, to run `auto` on beside the rest"},
)
def large(asked: Namespace) -> Rows:
    """Large instances and hard problems, each beside bare passes, HiGHS, our other methods or another checkout.

    Times are of whole commands, on one core but for the -whole rows. A rival is stopped once it has lost by what the
    target asks. Any other problem may be named too: `auto` then runs beside HiGHS and each of our methods.

    DECOMP_HARD_DIR names the folders of the hard problems, in the way that PATH does. A problem there is a folder of
    SMPS files or a model in Python. HiPO needs highspy-extras, here or in the interpreter DECOMP_HIPO_PYTHON.
    """
    return table(
        {name: ROWS[name] if name in ROWS and not asked.auto else (name, under_auto) for name in asked.names},
        asked,
        asked.names == list(ROWS),
    )


def table(
    wanted: dict[str, tuple[str, Callable[[Case, Timing], Row]]], asked: Namespace, may_skip: bool
) -> Rows:
    rows, timing = {}, Timing(asked)
    for name, (problem, how) in wanted.items():
        try:
            rows[name] = partial(how, choose_cases([problem], asked.scratch)[problem], timing)
        except Missing as error:
            if not may_skip:
                raise
            print(f"{name} is left out: {error}", file=sys.stderr)
    yield "Row", "Method", "Ours", "MB", "Beside", "Ratio", "Target"
    for name, measured in rows.items():
        with contextlib.nullcontext() if asked.processor else on_cores(2 if name.endswith("-whole") else 1):
            ours, *rest = measured()
        yield name, ours.result.get("method", ""), timing.outcome(ours), f"{ours.megabytes:.0f}", *rest
