"""The parts of a page that rank what can go wrong."""

from collections.abc import Mapping, Sequence

from decomp.core.text import loss_basis
from decomp.reports.charts import bars
from decomp.reports.page import Block, Content, Section, Table
from decomp.reports.wording import (
    amount,
    capital,
    chance,
    money,
    noun,
    only_for,
    percent,
    priced,
    shortened,
)

_MOST_BARS = 8
_LONGEST_NAME = 80


def leading_risks(content: Content, title: str = "What can go wrong") -> Section:
    """From the ranking that a result's `distribution` may hold."""
    spread = content.get("distribution", {})
    if not (rows := spread.get("risks")):
        return Section(title, [])
    origin = spread.get("risks_from") or "a sample" * bool(
        content.get("estimate") and (content["bound"] is None or content.get("method") == "nested")
    )
    note = f"These are estimates from {origin}. " * bool(origin) + loss_basis(spread["losses_are_separated"])
    note += " The command “decomp stress” lists every risk."
    blocks = [risk_table(content, rows, note), *risk_charts(content, rows, spread["causes"])]
    return Section(title, blocks, biggest_risk(content, rows[0]))


def harmful(rows: Sequence[Content]) -> list[Content]:
    return [row for row in rows if row["infeasible"] or (row["loss"] or 0) > 0]


def biggest_risk(content: Content, row: Content) -> str:
    name = shortened(row["description"], _LONGEST_NAME)
    start = f"The biggest risk is “{name}”, with a chance of {chance(row['probability'])}."
    if row["objective"] is None:
        return f"{start} The plan then fails with a chance of {percent(row['infeasible'])}."
    overall = content.get("distribution", {}).get("mean")
    against = f", against {money(content, overall)} overall" * (overall is not None)
    return f"{start} The expected {noun(content)} is then {money(content, row['objective'])}{against}."


def risk_table(content: Content, rows: Sequence[Content], note: str) -> Table:
    columns = {
        "If this happens": [shortened(row["description"], _LONGEST_NAME) for row in rows],
        "Chance": [chance(row["probability"]) for row in rows],
        "Plan fails then": [percent(row["infeasible"] or None) for row in rows],
        priced(content, f"{capital(noun(content))} then"): [amount(row["objective"]) for row in rows],
        "± at 95%": [amount(row.get("half_width")) for row in rows],
        "Service level then": [percent(row["metrics"].get("service_level")) for row in rows],
        priced(content, "Expected loss"): [amount(row["loss"]) for row in rows],
        "Share of the worst 5%": [percent(row["tail_share"]) for row in rows],
    }
    columns = {title: cells for title, cells in columns.items() if set(cells) != {amount(None)}}
    return Table("", list(columns), list(zip(*columns.values(), strict=True)), note, wide=True)


def risk_charts(content: Content, rows: Sequence[Content], causes: Mapping[str, float]) -> list[Block]:
    blocks: list[Block] = []
    if len(causes) > 1:
        note = f"The {_MOST_BARS} largest causes." * (len(causes) > _MOST_BARS)
        blocks.append(bars(priced(content, "Loss by cause"), list(causes.items())[:_MOST_BARS], note=note))
    known = [(row["description"], row["objective"]) for row in rows if row["objective"] is not None]
    if known and (overall := content.get("distribution", {}).get("mean")) is not None:
        shown = [("Overall", overall), *known[: max(min(len(causes), _MOST_BARS) - 1, 3)]]
        blocks.append(bars(priced(content, f"Expected {noun(content)}, if it happens"), shown, marked=0))
    return blocks


def sampling_cautions(content: Content) -> list[str]:
    if content.get("estimate"):
        return [
            f"The set is too large to visit, so the figures are estimates from {content['scenario_set']}."
        ]
    return only_for(content["scenario_set"])
