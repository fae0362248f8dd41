"""The page of `decomp stress`."""

from decomp.core.text import loss_basis, scenario_count
from decomp.reports.charts import bars
from decomp.reports.failures import failures
from decomp.reports.page import Content, Page, Section
from decomp.reports.pictures import picture_sections
from decomp.reports.plan import decision, service_tiles
from decomp.reports.risks import biggest_risk, harmful, risk_charts, risk_table, sampling_cautions
from decomp.reports.spread import objective_tile, risk, tail_tiles
from decomp.reports.wording import amount, left_out, sentence, stopped

_TITLE = "What can go wrong"
_MOST_ROWS = 25
_MOST_SITES = 24


def page(content: Content) -> Page:
    is_best = content["solved"].get("status") == "optimal"
    plan = decision(content["first_stage"], content["advice"], "The best plan" if is_best else "The plan")
    rows, cautions = harmful(content["risks"]), sampling_cautions(content)
    if content["objective"] is None:
        tiles, where = failures(content["infeasible"])
        return Page(
            _TITLE, sentence(content["message"]), tiles, [_ranking(content, rows), where, plan], cautions
        )
    error = content["half_width"]
    scope = f"± {amount(error)} at 95%" if error else f"over {scenario_count(content['scenarios'])}"
    return Page(
        _TITLE,
        biggest_risk(content, rows[0]) if rows else "No single value makes the outcome worse than usual.",
        [objective_tile(content, scope), *service_tiles(content["metrics"]), *tail_tiles(content)],
        [_ranking(content, rows), *_pictures(content), risk(content), plan],
        [*stopped(content), *cautions],
    )


def _ranking(content: Content, rows: list[Content]) -> Section:
    if not rows:
        return Section("", [])
    note = left_out(rows[:_MOST_ROWS], len(content["risks"]))
    note += " Neighbouring outcomes were pooled, so the last column is close but not exact." * (
        not content["tail_is_exact"]
    )
    lead = loss_basis(content["losses_are_separated"])
    blocks = [
        risk_table(content, rows[:_MOST_ROWS], note.strip()),
        *risk_charts(content, rows, content["causes"]),
    ]
    return Section("The risks, from the largest", blocks, lead)


def _pictures(content: Content) -> list[Section]:
    """A model's own picture of the time to survive takes the place of the plain one."""
    sections = [_survival(content["survival"]), *picture_sections(content)]
    return list({section.title: section for section in sections}.values())


def _survival(survival: dict[str, float]) -> Section:
    rows = sorted(survival.items(), key=lambda item: item[1])[:_MOST_SITES]
    chart = bars("Periods, from the weakest site", rows, note=left_out(rows, len(survival)))
    return Section("Time to survive", [chart] if rows else [])
