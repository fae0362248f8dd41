"""The summary of a solve, for the person who must act on it."""

from decomp.cli.summaries.margins import limit_lines, target_lines
from decomp.cli.summaries.parts import (
    group_lines,
    metric_lines,
    only_for,
    plan_lines,
    spread_rows,
)
from decomp.core.measure_words import TITLE, measure_table
from decomp.core.text import counted, estimate_notes, in_currency, number, scenario_count, status_line, table
from decomp.results.result import Result


def solve_lines(result: Result) -> list[str]:
    if result.status in ("infeasible", "unbounded"):
        return [status_line(result)]
    lines = [_headline(result), *only_for(result.scenario_set)]
    if result.estimate:
        lines += estimate_notes(result.estimate, result.bound is not None, result.method)
    if result.first_stage:
        title = "Plan" if result.objective is not None else "Candidate plan, not yet priced in every scenario"
        lines += ["", title, *plan_lines(result.first_stage, result.advice)]
    lines += _measure_lines(result)
    lines += ["", *table(_figures(result)), *target_lines(result.targets)]
    lines += limit_lines(result.limits, result.sense)
    lines += _full_set_lines(result) + group_lines(result.distribution) + metric_lines(result.metrics)
    lines += ["", *(f"Note: {note}" for note in result.notes)] if result.notes else []
    lines += ["", f"The policy for later stages is in {result.policy}."] if result.policy else []
    work = f"{scenario_count(result.scenarios)}, {counted(result.subproblem_solves, 'subproblem solve')}"
    return [
        *lines,
        "",
        f"{work}, {result.seconds:.1f} s by {result.method} on {counted(result.ranks, 'rank')}",
    ]


def _measure_lines(result: Result) -> list[str]:
    if not result.measures:
        return []
    is_large = any(abs(row["cost"]) >= 1000 for row in result.measures)
    names, rows, note = measure_table(result.measures, "{:,.0f}".format if is_large else number)
    return ["", in_currency(TITLE, result.currency), *table([names, *rows], "  "), f"  {note}"]


def _headline(result: Result) -> str:
    if result.status == "estimated" and (known := result.estimate):
        return (
            f"{result.model}: estimated, within the requested gap of {result.options['gap']:g}"
            f" at {100 * known['confidence']:g}% confidence"
        )
    if result.status == "optimal":
        return f"{result.model}: optimal, proven to the requested gap of {result.options['gap']:g}"
    missed = "reached" if result.estimate else "proven"
    return (
        f"{result.model}: limit, as {result.message}. The gap of {result.options['gap']:g} is not {missed}."
    )


def _figures(result: Result) -> list[tuple[str, str]]:
    noun = result.objective_name
    averse = result.options.get("cvar", (0, 0))[1] > 0
    title = "Objective, with CVaR" if averse else f"Expected {noun}"
    rows = [(in_currency(title, result.currency), number(result.objective))]
    if known := result.estimate:
        level = f"at {100 * known['confidence']:g}%"
        rows += [(f"  give or take, {level}", number(known["half_width"]))]
        rows += [("Proven bound", number(result.bound))] * (result.bound is not None)
        rows += [(f"Gap at most, {level}", _percent(known["gap"]))]
    else:
        rows += [("Proven bound", number(result.bound)), ("Proven gap", _percent(result.gap))]
    return rows + spread_rows(result.distribution if result.scenarios != 1 else {}, result.metrics, noun)


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.2g}%"


def _full_set_lines(result: Result) -> list[str]:
    full = result.full_set
    if not full:
        return []
    if full["objective"] is None:
        return ["", f"On the unreduced set, {full['message']}."]
    error = f" ± {number(full['half_width'])} at 95%" if full["half_width"] else ""
    where = full["scenario_set"] or f"all {full['scenarios']:,} scenarios"
    return ["", f"On the unreduced set the plan is worth {number(full['objective'])}{error}, from {where}."]
