"""The summaries of `evaluate` and `stress`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from decomp.cli.summaries.margins import target_lines
from decomp.cli.summaries.parts import group_lines, metric_lines, only_for, plan_lines, spread_rows
from decomp.core.text import column, counted, in_currency, loss_basis, number, status_line, table

if TYPE_CHECKING:
    from decomp.studies.evaluate import EvaluationResult, PlanResult
    from decomp.studies.stress import StressResult

_WORST_SHOWN = 5
_MOST_RISKS = 15
_MOST_SITES = 30


def evaluation_lines(result: "EvaluationResult") -> list[str]:
    if result.objective is None:
        return [status_line(result), *_given_lines(result), *_failures(result)]
    spread = result.distribution
    quantiles = [
        (f"{float(q):.0%} quantile", number(v)) for q, v in spread.get("quantiles", {}).items() if q != "0.5"
    ]
    worst = [
        f"  {number(row['objective'])} with probability {row['probability']:.3g}: {row['description']}"
        for row in spread.get("worst", [])[:_WORST_SHOWN]
    ]
    return [
        *_head(result, "the policy on" if "policy" in result.options else "the plan on"),
        *_given_lines(result),
        *("", *table(_figures(result) + quantiles)),
        *target_lines(result.targets),
        *_response_lines(result.response, result.objective_name),
        *("", "Worst scenarios", *worst),
        *group_lines(spread),
        *metric_lines(result.metrics),
    ]


def stress_lines(result: "StressResult") -> list[str]:
    if result.objective is None:
        return [status_line(result), *_failures(result), *_risk_lines(result)]
    lines = _head(
        result, f"the risks of {'the best' if result.solved.get('status') == 'optimal' else 'the'} plan, on"
    )
    if result.solved:
        lines += ["", "Plan", *plan_lines(result.first_stage, result.advice)]
    return [*lines, "", *table(_figures(result)), *_risk_lines(result), *_survival_lines(result.survival)]


def _head(result: "PlanResult", what: str) -> list[str]:
    lines = [status_line(result)] * (result.status == "limit")
    lines.append(f"{result.model}: {what} {counted(result.scenarios or 0, 'scenario')}")
    if result.estimate:
        return [
            *lines,
            f"The set is too large to visit, so the figures are estimates from {result.scenario_set}.",
        ]
    return lines + only_for(result.scenario_set)


def _figures(result: "PlanResult") -> list[tuple[str, str]]:
    spread, noun = result.distribution, result.objective_name
    title = "Objective, with CVaR" if "risk" in spread else f"Expected {noun}"
    rows = [(in_currency(title, result.currency), number(result.objective))]
    if result.half_width is not None:
        rows.append(("Sampling error at 95%", f"± {number(result.half_width)}"))
    return rows + spread_rows(spread, result.metrics, noun)


def _failures(result: "PlanResult") -> list[str]:
    named = result.infeasible.get("scenarios", [])
    lines = [
        f"  scenario {row['scenario']:,}: {row['description']}"
        + (f"; at stage {row['stage']}" if "stage" in row else "")
        for row in named
    ]
    more = result.infeasible.get("count", 0) - len(named)
    lines += [f"  and {more:,} more; `evaluate --outcomes` lists them all"] * (more > 0)
    if (others := result.infeasible.get("mean_of_others")) is not None:
        lines.append(f"On the other paths, the mean {result.objective_name} is {number(others)}.")
    return lines


def _given_lines(result: "EvaluationResult") -> list[str]:
    if not result.given:
        return []
    about = "about " * (not result.probability_is_exact)
    chance = f", which has a probability of {about}{result.probability:.4g}" if result.probability else ""
    return [f"Given {' and '.join(result.given)}{chance}."]


def _response_lines(response: Mapping[str, Any], noun: str) -> list[str]:
    if not response:
        return []
    lines = [
        "",
        f"The likeliest case: {response['description']}, with a {noun} of {number(response['objective'])}",
    ]
    if response["advice"]:
        return lines + [f"  {line}" for line in response["advice"]]
    if not (changes := response["changes"]):
        return lines
    figures = column([row[key] for row in changes for key in ("usual", "now")])
    rows = zip((row["variable"] for row in changes), figures[::2], figures[1::2], strict=True)
    return [
        *lines,
        *table([("what changes most", "usually", "now"), *rows], "  "),
        '  "Usually" is in the likeliest case of all. --decisions writes every decision of every scenario.',
    ]


def _risk_lines(result: "StressResult") -> list[str]:
    harmful = [row for row in result.risks if row["infeasible"] or (row["loss"] or 0) > 0]
    if not harmful:
        return ["", "No single value makes the outcome worse than usual."] * (result.objective is not None)
    rows, noun = harmful[:_MOST_RISKS], result.objective_name

    def shares(values: Sequence[float | None]) -> list[str]:
        return [
            "-" if value is None else f"{value:.2%}" if not 0 < value < 5e-5 else "<0.01%" for value in values
        ]

    columns = {
        "if": [row["description"] for row in rows],
        "chance": shares([row["probability"] for row in rows]),
        "infeasible": shares([row["infeasible"] or None for row in rows]),
        f"{noun} then": column([row["objective"] for row in rows]),
        "± at 95%": column([row.get("half_width") for row in rows]),
        "service then": shares([row["metrics"].get("service_level") for row in rows]),
        "loss": column([row["loss"] for row in rows]),
        "of worst 5%": shares([row["tail_share"] for row in rows]),
    }
    shown = [(title, *cells) for title, cells in columns.items() if set(cells) != {"-"}]
    more = len(result.risks) - len(rows)
    return [
        *("", "What can go wrong", *table(list(zip(*shown, strict=True)), "  ")),
        *[f"  and {more:,} more, of less or no harm; --csv writes them all"] * (more > 0),
        "",
        f"Loss is the chance times how much worse the event makes the {noun}.",
        loss_basis(result.losses_are_separated),
        "The last column is the share of the worst 5% of outcomes in which the event happens.",
    ]


def _survival_lines(survival: Mapping[str, float]) -> list[str]:
    rows = [(site, f"{periods:g}") for site, periods in sorted(survival.items(), key=lambda item: item[1])]
    if not rows:
        return []
    more = [f"  and {len(rows) - _MOST_SITES:,} more; --json writes them all"] * (len(rows) > _MOST_SITES)
    title = "Time to survive: the periods that a site can be down before a sale is lost"
    return ["", title, *table(rows[:_MOST_SITES], "  "), *more]
