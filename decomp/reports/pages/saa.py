"""The page of `decomp saa`."""

from decomp.core.text import counted
from decomp.reports.charts import intervals, lines, percent_tick
from decomp.reports.page import Block, Content, Page, Section, Tile
from decomp.reports.plan import decision
from decomp.reports.wording import amount, capital, money, noun, percent, priced, sentence, stopped


def page(content: Content) -> Page:
    plan = decision(content["first_stage"], content["advice"])
    sources = ("from the replications", "the plan's own value")[:: 1 if content["sense"] == "min" else -1]
    sides = [
        (f"{capital(side)} bound", source, content[side])
        for side, source in zip(("lower", "upper"), sources, strict=True)
        if content[side]
    ]
    if not sides:
        return Page("No bounds", sentence(content["message"]), sections=[plan])
    tiles = [
        Tile(name, money(content, own["mean"]), f"± {amount(own['half_width'])}, {source}")
        for name, source, own in sides
    ]
    verdict = "The samples do not bound the plan's distance from the optimum."
    if (gap := content["relative_gap"]) is not None:
        verdict = f"With 95% confidence, the plan is within {percent(gap)} of the true optimum."
        tiles.append(Tile("Gap", percent(gap), "at most, with 95% confidence"))
    rows = [(f"{name}: {source}", own["mean"], own["half_width"]) for name, source, own in sides]
    across = priced(content, f"Expected {noun(content)}")
    blocks = [intervals("Intervals at 95%", rows, across, _why_narrower(content)), *_samples(content)]
    lead = (
        f"{counted(content['replications'], 'replication')} of {counted(content['samples'], 'sample')}"
        f" were solved, and the plan was priced on {counted(content['evaluated'], 'fresh scenario')}."
    )
    sections = [plan, Section("Where the true optimum lies", blocks, lead)]
    return Page("Bounds from samples", verdict, tiles, sections, stopped(content))


def _why_narrower(content: Content) -> str:
    if not (gap := content.get("gap")):
        return ""
    return (
        f"The gap is {amount(gap['mean'])} ± {amount(gap['half_width'])}, and is not read off these two intervals."
        " Each of them is as wide as the luck of its own samples. For the gap, the plan is compared with the best"
        " one on the very same scenarios. A lucky or unlucky sample moves both alike and cancels out, so the gap"
        " can be far narrower."
    )


def _samples(content: Content) -> list[Block]:
    blocks: list[Block] = []
    if bounds := sorted(bound for bound in content["bounds"] if bound is not None):
        series = {"Bound": list(enumerate(bounds, start=1))}
        blocks.append(lines("Each replication's proven bound", series, "Replications, from the lowest bound"))
    gaps = [(own["samples"], own["relative_gap"]) for own in content["rounds"]]
    if sum(gap is not None for _, gap in gaps) > 1:
        both = {"Gap": gaps, "Target": [(samples, content["target_gap"]) for samples, _ in gaps]}
        blocks.append(
            lines("Gap by sample size", both, "Samples", shown=percent_tick, log="x", dashed=["Target"])
        )
    return blocks
