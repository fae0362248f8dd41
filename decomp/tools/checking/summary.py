"""The summary of `check`."""

from typing import TYPE_CHECKING

from decomp.core.text import counted, duration, status_line, table

if TYPE_CHECKING:
    from decomp.model.ranges import Range
    from decomp.tools.checking.checkup import Checkup


def checkup_lines(found: "Checkup") -> list[str]:
    if found.status == "infeasible":
        return [status_line(found)]
    scenarios = f"{found.scenarios_in_words} scenario{'s' * (found.scenarios != 1)}"
    origin = f" ({found.scenario_set})" if found.scenario_set else ""
    goal = "minimises" if found.sense == "min" else "maximises"
    rows = found.table()
    sizes = [["-" if count is None else f"{count:,}" for count in row.values()] for row in rows]
    return [
        f"{found.model}: valid. It {goal} over {scenarios}{origin}, in {len(rows)} stages.",
        *("", *table([list(rows[0]), *sizes])),
        *("", *range_lines(found.ranges)),
        *("", *_outlook(found)),
        *(f"Warning: {warning}" for warning in found.warnings),
    ]


def range_lines(ranges: "dict[str, Range]") -> list[str]:
    rows = [(kind, f"{own.smallest:.3g}", f"{own.largest:.3g}") for kind, own in ranges.items()]
    return table([("coefficients", "smallest", "largest"), *rows])


def _outlook(found: "Checkup") -> list[str]:
    lines = [f"Method: {found.method}, as {found.reason}."]
    if found.samples:
        estimated = "so `solve` estimates the gap from samples"
        lines.insert(
            0, f"There are too many scenarios to visit, {estimated}. With --samples {found.samples}:"
        )
    elif found.stages[-1].nodes is None:
        lines.insert(
            0, "There are too many scenarios to visit, so `solve` samples paths and estimates the gap."
        )
    if (estimate := found.estimate) is None:
        return [*lines, "Time: unknown, as no scenario could be timed."]
    span = f"{duration(estimate.least_seconds)} to {duration(estimate.most_seconds)}"
    beyond = ", or far longer if the search over integers is hard" * estimate.open_ended
    return [
        *lines,
        f"Time: roughly {span} on {counted(found.ranks, 'rank')}{beyond}.",
        f"  This is a guess from timing {counted(estimate.timed_scenarios, 'scenario')},"
        f" at {1000 * estimate.seconds_per_scenario:,g} ms each, and the usual number of passes.",
    ]
