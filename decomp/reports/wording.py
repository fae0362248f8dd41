"""Numbers, names and counts as a page shows them."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TypeVar

from decomp.core.text import width
from decomp.reports.page import Content

T = TypeVar("T")

UNKNOWN = "–"


def amount(value: float | None) -> str:
    """Whole units from 10,000 up, and five significant digits below."""
    if value is None:
        return UNKNOWN
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{round(value, 9) + 0.0:,.5g}"


def percent(share: float | None) -> str:
    """Two decimals, or two significant digits where those would show a small share as none."""
    if share is None:
        return UNKNOWN
    if abs(share) >= 0.001:
        return f"{share:,.2%}"
    return f"{Decimal(f'{round(100 * share, 9) + 0.0:.2g}'):f}%"


def chance(probability: float) -> str:
    if not 1e-300 < probability < 0.001:
        return percent(probability)
    return f"1 in {amount(float(f'{1 / probability:.3g}'))}"


def figure(name: str, value: float | None) -> str:
    """A metric's value."""
    return percent(value) if name == "service_level" else amount(value)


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
    index = index.replace("_", " ") if family == "cost" else index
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
