"""Numbers, names and counts as a page shows them."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import TypeVar

from decomp.core.text import column, in_currency, width
from decomp.reports.page import Content

T = TypeVar("T")

UNKNOWN = "–"
_MONEY = re.compile("cost|profit|revenue", re.IGNORECASE)


class Figure(str):
    """A number as it reads alone. It keeps its value, so that `alike` can give a column one format."""

    value: float
    kind: str

    @staticmethod
    def of(text: str, value: float, kind: str) -> "Figure":
        found = Figure(text)
        found.value, found.kind = value, kind
        return found


def alike(cells: Sequence[str]) -> list[str]:
    """Cells that stand together, with one format for all amounts and one for all percentages."""
    found = list(cells)
    for kind, formatted in (("amount", column), ("percent", _percentages), ("chance", _chances)):
        values = {
            at: own.value for at, own in enumerate(cells) if isinstance(own, Figure) and own.kind == kind
        }
        for at, text in zip(values, formatted(list(values.values())), strict=True):
            found[at] = text
    return found


def amount(value: float | None) -> str:
    """Whole units from 10,000 up, and five significant digits below."""
    if value is None:
        return UNKNOWN
    text = f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{round(value, 9) + 0.0:,.5g}"
    return Figure.of(text, value, "amount")


def percent(share: float | None) -> str:
    """Two decimals, or two significant digits where those would show a small share as none."""
    if share is None:
        return UNKNOWN
    if abs(share) >= 0.001:
        return Figure.of(f"{share:,.2%}", share, "percent")
    return Figure.of(f"{Decimal(f'{round(100 * share, 9) + 0.0:.2g}'):f}%", share, "percent")


def chance(probability: float) -> str:
    is_rare = 1e-300 < probability < 0.001
    text = f"1 in {amount(float(f'{1 / probability:.3g}'))}" if is_rare else percent(probability)
    return Figure.of(text, probability, "chance")


def _percentages(shares: Sequence[float]) -> list[str]:
    """Two decimals, or up to four where a share needs them to show two digits."""
    least = min((abs(share) for share in shares if abs(share) > 1e-11), default=1.0)
    decimals = min(max(2, -1 - math.floor(math.log10(least))), 4 if max(shares, default=0) < 0.1 else 2)
    unit = 10.0 ** -(decimals + 2)
    return [
        f"< {unit:.{decimals}%}" if 1e-11 < share < unit / 2 else f"{round(share, 11) + 0.0:,.{decimals}%}"
        for share in shares
    ]


def _chances(chances: Sequence[float]) -> list[str]:
    if not all(1e-300 < own < 0.01 for own in chances) or min(chances, default=1) >= 0.001:
        return _percentages(chances)
    return [f"1 in {amount(float(f'{1 / own:.3g}'))}" for own in chances]


def figure(name: str, value: float | None) -> str:
    """A metric's value."""
    return percent(value) if name.startswith("service_level") else amount(value)


def currency(content: Content, name: str = "objective") -> str:
    """That of the objective or of a metric, if the data name one and it is money."""
    if name == "objective":
        name = content.get("objective_name", "")
        rows = content.get("rows") or [content]
        # Of several objectives, each is a metric too, and may be a time or a score.
        if name != "weighted sum" and name not in rows[0].get("metrics", ()):
            name = "cost"
    return content.get("currency", "") if _MONEY.search(split(name)[0]) else ""


def money(content: Content, value: float | None) -> str:
    """A value of the objective, for a sentence or a tile."""
    unit = currency(content)
    return f"{amount(value)}\u00a0{unit}" if unit and value is not None else amount(value)


def priced(content: Content, title: str, name: str = "objective") -> str:
    """The title of a column or a chart, with the currency of its values."""
    return in_currency(title, currency(content, name))


def tick(value: float, _position: float | None = None) -> str:
    """Short enough for an axis."""
    for size, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(value) < 1e15:
            return f"{value / size:.9g}{suffix}"
    return f"{round(value, 12) + 0.0:,.9g}"


def seconds(value: float) -> str:
    return f"{amount(float(f'{value:.3g}'))} s"


def label(name: str) -> str:
    """`cost[lost_sales]` as `Cost: lost sales`. Any other index may be a user's name, and stays as it is."""
    family, index = split(name)
    index = index.replace("_", " ") if family in ("cost", "marginal_cost") else index
    return capital(family.replace("_", " ")) + f": {index}" * bool(index)


def split(name: str) -> tuple[str, str]:
    """`cost[stock]` as its family and its index. A name without an index has an empty one."""
    family, bracket, index = name.partition("[")
    return (family, index[:-1]) if family and bracket and index.endswith("]") else (name, "")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return f"{capital(text.rstrip('.'))}." if text else ""


def shortened(text: str, length: int) -> str:
    """Cut to the width of so many Latin letters."""
    if width(text) <= length:
        return text
    kept = text[: length - 1]
    while width(kept) >= length:
        kept = kept[:-1]
    return f"{kept.rstrip()}…"


def thinned(items: Sequence[T], most: int) -> list[T]:
    """At most so many, evenly spaced, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(at * (len(items) - 1) / (most - 1))] for at in range(most)]


def left_out(shown: Sequence[object], total: int) -> str:
    """The note under a list that was cut short."""
    return f"These are {len(shown):,} of {total:,}. The JSON result holds them all." * (len(shown) < total)


def noun(content: Content) -> str:
    """What the objective is called."""
    name: str = content.get("objective_name") or ("value" if content.get("sense") == "max" else "cost")
    return name.replace("_", " ")


def stopped(content: Content) -> list[str]:
    return [f"The run is incomplete, as {content['message']}."] if content["status"] == "limit" else []


def only_for(scenario_set: str) -> list[str]:
    return [f"These figures hold for {scenario_set}, not for the whole set."] if scenario_set else []
