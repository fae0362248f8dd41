"""Numbers, names and tables as plain text."""

import math
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

_JOINERS = "\u200c\u200d"  # Persian and Indic names need them


def number(value: float | None) -> str:
    """Two decimals for amounts, and six significant digits for small values."""
    if value is None:
        return "-"
    return f"{value:,.2f}" if abs(value) >= 1000 else f"{round(value, 9) + 0.0:.6g}"


def column(values: Sequence[float | None], missing: str = "-") -> list[str]:
    """Numbers that stand together, all with the same decimals.

    Those give the largest five digits and the smallest two, but no value more than it has.

    >>> column([2049.3, 13.718, 0]), column([0.25, 3]), column([61e6, 256.4])
    (['2,049.3', '13.7', '0.0'], ['0.25', '3.00'], ['61,000,000', '256'])
    """
    sizes = [abs(value) for value in values if value is not None and abs(value) > 1e-9]
    if sizes and not 1e-6 <= max(sizes) < 1e15:
        return [missing if value is None else f"{value:.4e}" for value in values]
    first = math.floor(math.log10(max(sizes, default=1)))
    last = math.floor(math.log10(min(sizes, default=1)))
    decimals = max(4 - first, min(1 - last, 8 - first), 0)
    while decimals and all(round(size, decimals - 1) == round(size, decimals) for size in sizes):
        decimals -= 1
    return [missing if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}" for value in values]


def in_currency(title: str, currency: str) -> str:
    return f"{title} ({currency})" if currency else title


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def scenario_count(count: int | None) -> str:
    """None stands for a continuous set."""
    if count is None:
        return "endless scenarios"
    return counted(count, "scenario") if count < 10**15 else f"{Decimal(count):.2e} scenarios"


def estimate_notes(estimate: Mapping[str, Any], is_proven: bool, method: str) -> list[str]:
    """What a reader must know of a result's `estimate`."""
    if is_proven and method == "nested":
        return [
            f"The bound is proven. The objective comes from {estimate['evaluated']:,} fresh paths. The policy is"
            f" feasible on all. Paths on which it is not have a probability below {estimate['infeasibility']:.1e}."
        ]
    if is_proven:
        return ["Samples would have been larger than the set, so every scenario was solved."]
    notes = [f"Nothing is proven: the figures come from {estimate['samples']:,} sampled scenarios."]
    if (most := estimate["infeasibility"]) is not None:
        notes += [
            f"The plan is feasible in all of them. Others in which it is not have a probability below {most:.1e}."
        ]
    return notes


def estimated_cases(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """What a reader must know of the rows of a table that have an `estimate`."""
    known = [row["estimate"] for row in rows if row["status"] == "estimated"]
    if not known:
        return []
    gap, error = (max(own[key] or 0.0 for own in known) for key in ("gap", "half_width"))
    return [
        f'Rows marked "estimated" come from samples. With {100 * known[0]["confidence"]:g}% confidence each,'
        f" the gap is at most {100 * gap:.2g}% and the objective is within {number(error)}."
    ]


def case_notes(rows: Sequence[Mapping[str, Any]], labels: Sequence[str]) -> list[str]:
    """Each of the rows' `notes` once, followed by the cases that have it unless all do."""
    cases: dict[str, list[str]] = {}
    for row in rows:
        for note in row.get("notes", ()):
            cases.setdefault(note, []).append(", ".join(str(row[label]) for label in labels))
    return [note if len(own) == len(rows) else f"{note} ({'; '.join(own)})" for note, own in cases.items()]


def loss_basis(is_separated: bool) -> str:
    """What the losses in a ranking of risks are measured against."""
    if is_separated:
        return "Each loss is against calm, or a usual value, with all else equal."
    return "Each loss is against the overall mean. Events that come together are not told apart, so losses overlap."


def gain_in_words(differences: Mapping[str, Any], sense: str, shown: Callable[[float], str] = number) -> str:
    """How the user's plan compares with the best, from the `differences` of a comparison."""
    yours, best = (differences["objective"][whose] for whose in ("yours", "best"))
    if yours is None:
        return "Your plan has no value to compare."
    gain, error = yours - best if sense == "min" else best - yours, differences["half_width"]
    if abs(gain) <= 1e-9 * abs(best):
        return "Your plan does as well as the best."
    size = shown(abs(gain)) + (f" ± {shown(error)} at 95%" if error else "")
    size += f", or {100 * abs(gain / yours):.3g}%" if yours else ""
    if gain < 0:
        return f"Your plan does better than the best one found, by {size}."
    return f"The best plan does better than yours by {size}."


def most_changed(pairs: Mapping[str, Mapping[str, float]], count: int) -> list[str]:
    """So many of the names whose `yours` and `best` differ, in their own order. Each family has its turn."""
    turns, seen = {}, Counter[str]()
    for name in sorted(pairs, key=lambda name: -abs(pairs[name]["yours"] - pairs[name]["best"])):
        turns[name] = seen[family := name.partition("[")[0]]
        seen[family] += 1
    chosen = set(sorted(turns, key=turns.__getitem__)[:count])
    return [name for name in pairs if name in chosen]


def duration(seconds: float) -> str:
    """A time in the largest unit of which it has two or more."""
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 1 else f"{seconds:.1g} s"


def printable(line: str) -> str:
    """Users' names may hold control characters and line breaks, which are shown as escapes."""
    if line.isprintable():
        return line
    return "".join(
        c if c.isprintable() or c in _JOINERS or unicodedata.category(c) == "Zs" else repr(c)[1:-1]
        for c in line
    )


def width(text: str) -> int:
    """The columns that printable text takes on a terminal."""
    if text.isascii():
        return len(text)
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)


def table(rows: Sequence[Sequence[str]], indent: str = "", left: int = 1) -> list[str]:
    """Aligned lines: so many columns to the `left`, and the others to the right."""
    rows = [[_as_written(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]

    def padded(place: int, cell: str) -> str:
        gap = " " * (widths[place] - width(cell))
        return cell + gap if place < left else gap + cell

    return [(indent + "  ".join(padded(*cell) for cell in enumerate(row))).rstrip() for row in rows]


def preformatted(lines: Sequence[str]) -> str:
    """Lines of text as HTML, for a notebook."""
    import html

    return "<pre>" + html.escape("\n".join(map(printable, lines))) + "</pre>"


def _as_written(cell: str) -> str:
    """What the output's encoding lacks becomes an escape, which is wider than its letter."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(cell).encode(encoding, "backslashreplace").decode(encoding)


def status_line(result: Any) -> str:
    return f"{result.model}: {result.status}: {result.message}."
