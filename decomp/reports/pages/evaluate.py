"""The page of `decomp evaluate`."""

from collections.abc import Sequence

from decomp.core.text import counted
from decomp.reports.failures import failures
from decomp.reports.margins import targets
from decomp.reports.page import Block, Content, Page, Section, Steps, Table, Tile
from decomp.reports.pages.policy import page as policy_page
from decomp.reports.pictures import picture_sections
from decomp.reports.plan import accounts, decision, service_tiles
from decomp.reports.risks import leading_risks, sampling_cautions
from decomp.reports.spread import described, objective_tile, risk, tail_tiles
from decomp.reports.wording import alike, amount, capital, chance, left_out, money, noun, sentence, stopped

_MOST_LINES = 500


def page(content: Content) -> Page:
    if "policy" in content.get("options", {}):
        return policy_page(content)
    plan = decision(content["first_stage"], content.get("advice", ()), "The plan")
    cautions, scenarios = sampling_cautions(content), counted(content["scenarios"], "scenario")
    given = " and ".join(content.get("given", ()))
    if content["objective"] is None:
        tiles, where = failures(content["infeasible"])
        verdict = sentence(f"given {given}, " * bool(given) + content["message"])
        return Page("The plan has no price", verdict, tiles, [where, targets(content), plan], cautions)
    error = content["half_width"]
    return Page(
        "It has happened: what now?" if given else "What the plan is worth",
        f"Given {given}. The plan was held fixed, and every figure is over the {scenarios} in which that is so."
        if given
        else f"The plan was held fixed and priced over {scenarios}. Another plan may do better.",
        [
            objective_tile(content, f"± {amount(error)} at 95%" if error else f"over {scenarios}"),
            *service_tiles(content["metrics"]),
            *tail_tiles(content),
            *_chance_tiles(content),
        ],
        [
            _response(content),
            plan,
            targets(content),
            *picture_sections(content),
            leading_risks(content, "What else can go wrong" if given else "What can go wrong"),
            risk(content),
            accounts(content["metrics"], content.get("plots", {}), content.get("currency", "")),
        ],
        [*stopped(content), *cautions],
    )


def _chance_tiles(content: Content) -> list[Tile]:
    if not content.get("probability"):
        return []
    note = "before it was known" if content["probability_is_exact"] else "beforehand, as draws estimate it"
    return [Tile("Its chance", chance(content["probability"]), note)]


def _first_lines(advice: Sequence[str]) -> Sequence[str]:
    """Cut before a heading, since half of a period's steps would pass for all of them."""
    if len(advice) <= _MOST_LINES:
        return advice
    headings = [at for at in range(1, _MOST_LINES + 1) if not advice[at].startswith(" ")]
    return advice[: max(headings, default=_MOST_LINES)]


def _response(content: Content) -> Section:
    if not (response := content.get("response")):
        return Section("", [])
    blocks: list[Block] = []
    if advice := response["advice"]:
        lines = _first_lines(advice)
        blocks.append(Steps(lines, note=left_out(lines, len(advice))))
    elif changes := response["changes"]:
        cells = alike([amount(row[key]) for row in changes for key in ("usual", "now")])
        rows = list(zip((row["variable"] for row in changes), cells[::2], cells[1::2], strict=True))
        note = (
            "“Usually” is in the likeliest case of all. --decisions writes every decision of every scenario."
        )
        blocks.append(Table("What changes most", ("Variable", "Usually", "Now"), rows, note, wide=True))
    lead = (
        f"The likeliest case is: {described(response)}."
        f" {capital(noun(content))} is then {money(content, response['objective'])}."
    )
    return Section("What to do now", blocks, lead)
