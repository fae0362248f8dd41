"""The page of `decomp evaluate --policy`."""

from decomp.core.text import counted
from decomp.reports.failures import failures
from decomp.reports.fans import fan_charts
from decomp.reports.page import Content, Page
from decomp.reports.plan import accounts, decision, service_tiles
from decomp.reports.risks import leading_risks, sampling_cautions
from decomp.reports.spread import objective_tile, risk, tail_tiles
from decomp.reports.wording import amount, money, noun, sentence


def page(content: Content) -> Page:
    first = [decision(content["first_stage"], content["advice"], "The first decision")] * bool(
        content["first_stage"]
    )
    cautions, paths = sampling_cautions(content), counted(content["scenarios"], "path")
    given = f"Given {' and '.join(content['given'])}. " * bool(content["given"])
    if content["objective"] is None:
        tiles, where = failures(content["infeasible"])
        verdict = given + sentence(content["message"])
        if (others := content["infeasible"].get("mean_of_others")) is not None:
            verdict += f" On the other paths, the mean {noun(content)} is {money(content, others)}."
        return Page("The policy has no price", verdict, tiles, [where, *first, fan_charts(content)], cautions)
    error = content["half_width"]
    return Page(
        "What the policy is worth",
        f"{given}The policy was followed on {paths}. Each of its decisions uses only what was known by then.",
        [
            objective_tile(content, f"± {amount(error)} at 95%" if error else f"over {paths}"),
            *service_tiles(content["metrics"]),
            *tail_tiles(content),
        ],
        [
            *first,
            fan_charts(content),
            leading_risks(content),
            risk(content),
            accounts(content["metrics"], content["plots"], content["currency"]),
        ],
        cautions,
    )
