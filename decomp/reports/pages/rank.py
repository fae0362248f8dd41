"""The page of `decomp rank`."""

from decomp.core.standings import ranked
from decomp.core.text import counted
from decomp.reports.charts import bars
from decomp.reports.page import Content, Page, Section, Table, Tile
from decomp.reports.wording import amount, left_out

_MOST_BARS = 20
_MOST_ROWS = 100


def page(content: Content) -> Page:
    rows, attributes = ranked(content["possibility"]), content["attributes"]
    first = [row["supplier"] for row in rows if row["rank"] == 1]
    place = f"{first[0]} ranks first" if len(first) == 1 else f"{len(first):,} share the first place"
    best = [(row["supplier"], row["possibility"]) for row in rows[:_MOST_BARS]]
    cells = [(row["supplier"], str(row["rank"]), amount(row["possibility"])) for row in rows[:_MOST_ROWS]]
    blocks = (
        bars("Possibility of falling short", best, marked=0 if len(first) == 1 else None),
        Table("Ranks", ("Supplier", "Rank", "Possibility"), cells, left_out(cells, len(rows))),
    )
    lead = "The grey possibility that a supplier falls short of the ideal. Smaller is better."
    return Page(
        "Suppliers, ranked",
        f"{place} of {counted(len(rows), 'supplier')}, on {counted(len(attributes), 'attribute')}.",
        [Tile(f"Rank {rank}", name, f"possibility {value}") for name, rank, value in cells[:3]],
        [Section("The ranking", blocks, f"{lead} The attributes are {', '.join(attributes)}.")],
    )
