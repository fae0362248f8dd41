"""The page of `decomp evaluate`."""

from decomp.core.text import counted
from decomp.reports.page import Content, Page, Section, Table, Tile
from decomp.reports.plan import accounts, decision, service_tiles
from decomp.reports.spread import described, objective_tile, risk, tail_tiles
from decomp.reports.wording import UNKNOWN, amount, only_for, percent, sentence, stopped


def page(content: Content) -> Page:
    plan = decision(content["first_stage"], content.get("advice", ()), "The plan")
    cautions, scenarios = only_for(content["scenario_set"]), counted(content["scenarios"], "scenario")
    if content["objective"] is None:
        tiles, failures = _failures(content["infeasible"])
        return Page("The plan has no price", sentence(content["message"]), tiles, [failures, plan], cautions)
    error = content["half_width"]
    return Page(
        "What the plan is worth",
        f"The plan was held fixed and priced over {scenarios}. Another plan may do better.",
        [
            objective_tile(content, f"± {amount(error)} at 95%" if error else f"over {scenarios}"),
            *service_tiles(content["metrics"]),
            *tail_tiles(content),
        ],
        [plan, risk(content), accounts(content["metrics"], content.get("plots", {}))],
        [*stopped(content), *cautions],
    )


def _failures(infeasible: Content) -> tuple[list[Tile], Section]:
    rows = [(described(own), own["constraint"] or UNKNOWN) for own in infeasible.get("scenarios", ())]
    if not rows:
        return [], Section("", [])
    tiles = [
        Tile("Scenarios in which it fails", f"{infeasible['count']:,}"),
        Tile("Their chance", percent(infeasible["probability"])),
    ]
    note = "--outcomes lists them all." * (len(rows) < infeasible["count"])
    table = Table("", ("What happens", "Constraint not met"), rows, note, words=(0, 1), wide=True)
    return tiles, Section("Where it fails", [table])
