"""The parts of a page that tell how a plan fares over the scenarios."""

from typing import TYPE_CHECKING

import numpy as np

from decomp.reports.charts import BLUE, INK, ORANGE, bars, frame, percent_tick
from decomp.reports.page import Block, Chart, Content, Section, Table, Tile
from decomp.reports.wording import amount, capital, chance, left_out, money, noun, priced, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_TAIL = 0.05
_MOST_GROUPS = 12
_WORST_BESIDE_RISKS = 3
_LONGEST_DESCRIPTION = 240


def objective_tile(content: Content, note: str) -> Tile:
    risk = content.get("distribution", {}).get("risk")
    if not risk:
        name = f"Expected {noun(content)}" if content["scenarios"] != 1 else capital(noun(content))
        return Tile(name, money(content, content["objective"]), note)
    mix = f"{1 - risk['weight']:.4g} × the mean + {risk['weight']:.4g} × the tail"
    return Tile(f"Risk-weighted {noun(content)}", money(content, content["objective"]), mix)


def tail_tiles(content: Content) -> list[Tile]:
    if not (spread := _spread(content)):
        return []
    share, mean = _tail(spread)
    tiles = [Tile(f"Expected {noun(content)}", money(content, spread["mean"]), "the mean alone")] * (
        "risk" in spread
    )
    return [
        *tiles,
        Tile(f"Worst {100 * share:.6g}%", money(content, mean), f"their mean {noun(content)} (CVaR)"),
    ]


def risk(content: Content) -> Section:
    title = "How it could turn out"
    if not (spread := _spread(content)):
        return Section(title, [])
    name, quantiles = noun(content), spread["quantiles"]
    rows = [(f"{float(level):.0%}", value) for level, value in quantiles.items()]
    heading = f"Chance of this {name} or less"
    note = "" if spread["exact"] else "Neighbouring outcomes were pooled, so these are close but not exact."
    if content.get("estimate") and (content["bound"] is None or content.get("method") == "nested"):
        note = "These come from a sample. A sampled scenario's chance is its weight in that sample."
    blocks: list[Block] = [bars(heading, rows, note=note)]
    if "histogram" in spread:
        table = Table(
            "Quantiles", (heading, priced(content, capital(name))), [(at, amount(y)) for at, y in rows], note
        )
        blocks = [_histogram(content, name), table]
    # Beside a ranking, more would only be rare variants of its first row.
    worst = spread["worst"][: _WORST_BESIDE_RISKS if spread.get("risks") else None]
    blocks.append(_scenarios("The worst scenarios", worst, priced(content, name)))
    if len(groups := spread.get("groups", [])) > 1:
        likeliest = sorted(groups, key=lambda group: -group["probability"])[:_MOST_GROUPS]
        blocks.append(
            _scenarios(
                "By case", likeliest, priced(content, f"expected {name}"), left_out(likeliest, len(groups))
            )
        )
    side, level = ("more", "0.95") if content["sense"] == "min" else ("less", "0.05")
    lead = (
        f"The median {name} is {money(content, quantiles['0.5'])}."
        f" The chance that it is {side} than {money(content, quantiles[level])} is at most 5%."
    )
    return Section(title, blocks, lead)


def described(scenario: Content) -> str:
    return shortened(scenario["description"], _LONGEST_DESCRIPTION)


def _spread(content: Content) -> Content:
    """One scenario has no spread to show."""
    return content.get("distribution", {}) if content["scenarios"] != 1 else {}


def _tail(spread: Content) -> tuple[float, float]:
    """The share of outcomes that count as the tail, and their mean."""
    asked = spread.get("risk")
    return (1 - asked["alpha"], asked["cvar"]) if asked else (_USUAL_TAIL, spread["cvar"])


def _scenarios(title: str, scenarios: list[Content], name: str, note: str = "") -> Table:
    rows = [(described(own), chance(own["probability"]), amount(own["objective"])) for own in scenarios]
    return Table(title, ("What happens", "Chance", capital(name)), rows, note, wide=True)


def _histogram(content: Content, name: str) -> Chart:
    spread, sense = content["distribution"], content["sense"]
    edges, shares = (np.array(spread["histogram"][key], dtype=float) for key in ("edges", "shares"))
    share, _ = _tail(spread)
    worst_first = slice(None, None, -1 if sense == "min" else 1)
    tail = np.diff(np.minimum(np.cumsum(shares[worst_first]), share), prepend=0)[worst_first]

    def draw(axes: "Axes") -> None:
        middles, width = (edges[:-1] + edges[1:]) / 2, 0.9 * np.diff(edges)
        axes.bar(middles, shares, width, color=BLUE)
        axes.bar(middles, tail, width, color=ORANGE)
        axes.axvline(spread["mean"], color=INK, linewidth=1.2, linestyle="--")
        frame(axes, priced(content, capital(name)), "Chance", percent_tick)

    legend = [("Outcomes", BLUE), (f"The worst {100 * share:.6g}%", ORANGE), ("Mean", INK)]
    return Chart(f"Distribution of {name}", draw, legend)
