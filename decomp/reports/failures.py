"""The part of a page that tells where a plan has no recourse."""

from decomp.reports.page import Content, Section, Table, Tile
from decomp.reports.spread import described
from decomp.reports.wording import UNKNOWN, percent


def failures(infeasible: Content) -> tuple[list[Tile], Section]:
    rows = [(described(own), own["constraint"] or UNKNOWN) for own in infeasible.get("scenarios", ())]
    if not rows:
        return [], Section("", [])
    tiles = [
        Tile("Scenarios in which it fails", f"{infeasible['count']:,}"),
        Tile("Their chance", percent(infeasible["probability"])),
    ]
    note = "evaluate --outcomes lists them all." * (len(rows) < infeasible["count"])
    table = Table("", ("What happens", "Constraint not met"), rows, note, words=(0, 1), wide=True)
    return tiles, Section("Where it fails", [table])
