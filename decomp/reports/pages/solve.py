"""The page of `decomp solve`."""

from decomp.core.text import counted, estimate_notes, scenario_count
from decomp.reports.charts import lines, percent_tick, spans_decades
from decomp.reports.fans import fan_charts
from decomp.reports.margins import dearest_limits, targets
from decomp.reports.page import Block, Content, Page, Section, Tile
from decomp.reports.pictures import picture_sections
from decomp.reports.plan import accounts, decision, measures, service_tiles
from decomp.reports.risks import leading_risks
from decomp.reports.spread import objective_tile, risk, tail_tiles
from decomp.reports.wording import amount, capital, money, noun, only_for, percent, sentence, thinned

_MOST_POINTS = 200
_TITLES = {"optimal": "The best plan", "estimated": "The best plan, as far as samples show"}


def page(content: Content) -> Page:
    if content["status"] in ("infeasible", "unbounded"):
        return Page("No plan", sentence(content["message"]), sections=[targets(content)])
    if content["status"] == "limit" and not content["first_stage"] and content["objective"] is None:
        tiles = [_bound_tile(content)] * (content["bound"] is not None)
        return Page("No plan yet", f"The run ended before it had one, as {content['message']}.", tiles)
    priced, known = content["objective"] is not None, content.get("estimate")
    title = "The decision" if priced else "A candidate plan, not yet priced in every scenario"
    return Page(
        _TITLES.get(content["status"], "The plan so far"),
        (_estimated_verdict(content) if known else _verdict(content))
        + " Only plans that meet the targets count." * bool(content.get("targets")),
        [
            objective_tile(content, _scope(content)),
            *service_tiles(content["metrics"]),
            _estimate_tile(known) if known else _bound_tile(content),
            *tail_tiles(content),
            *_full_set_tiles(content),
        ],
        [
            decision(content["first_stage"], content.get("advice", ()), title),
            targets(content),
            measures(content),
            *picture_sections(content),
            fan_charts(content),
            leading_risks(content),
            risk(content),
            dearest_limits(content),
            accounts(content["metrics"], content.get("plots", {}), content.get("currency", "")),
            *[_convergence(content)] * (not known or content["bound"] is not None),
        ],
        [
            *only_for(content.get("scenario_set", "")),
            *(estimate_notes(known, content["bound"] is not None, content["method"]) if known else ()),
            *_full_set_cautions(content.get("full_set", {})),
            *content.get("notes", ()),
        ],
    )


def _scope(content: Content) -> str:
    if known := content.get("estimate"):
        scenarios = counted(known["evaluated"], "scenario")
        return f"± {amount(known['half_width'])} at {_level(known)}, from {scenarios}"
    return f"over {scenario_count(content['scenarios'])}"


def _estimated_verdict(content: Content) -> str:
    known = content["estimate"]
    claim = f"With {_level(known)} confidence, no plan does better by more than {percent(known['gap'])}."
    if content["status"] == "estimated":
        return claim
    return f"The requested gap is not reached, as {content['message']}. {claim * (known['gap'] is not None)}".strip()


def _estimate_tile(known: Content) -> Tile:
    return Tile("Estimated gap", percent(known["gap"]), f"at most, with {_level(known)} confidence")


def _level(known: Content) -> str:
    return f"{100 * known['confidence']:g}%"


def _verdict(content: Content) -> str:
    gap = content["gap"]
    if content["objective"] is None:
        proof = "No plan was priced in every scenario."
    elif gap is None:
        proof = "It is not known how much better another plan could be."
    else:
        proof = f"No plan does better by more than {percent(gap)}." if gap else "No plan does better."
    if content["status"] == "optimal":
        scope = f" over {content['scenarios']:,} scenarios" * (content["scenarios"] > 1)
        return f"{proof} That is proven{scope}."
    return f"The requested gap is not proven, as {content['message']}. {proof}"


def _bound_tile(content: Content) -> Tile:
    bound = amount(content["bound"])
    if content["gap"] is not None:
        return Tile("Proven gap", percent(content["gap"]), f"to the bound of {bound}")
    return Tile("Proven bound", bound, "none is known" if content["bound"] is None else "no plan does better")


def _full_set_tiles(content: Content) -> list[Tile]:
    full = content.get("full_set", {})
    if full.get("objective") is None:
        return []
    error = f"± {amount(full['half_width'])} at 95%, " if full["half_width"] else ""
    note = f"{error}over {counted(full['scenarios'], 'scenario')}"
    return [Tile("On the unreduced set", money(content, full["objective"]), note)]


def _full_set_cautions(full: Content) -> list[str]:
    return [f"On the unreduced set, {full['message']}."] if full.get("message") else []


def _convergence(content: Content) -> Section:
    rows = thinned(content.get("iterations", []), _MOST_POINTS)
    series = {
        name: [(row["seconds"], row[key]) for row in rows if row[key] is not None]
        for name, key in (("Best plan", "objective"), ("Proven bound", "bound"))
    }
    gaps = [
        (row["seconds"], abs(row["objective"] - row["bound"]) / abs(row["objective"]))
        for row in rows
        if row["objective"] and row["bound"] is not None
    ]
    blocks: list[Block] = []
    if max(map(len, series.values())) > 1:
        blocks.append(lines(capital(noun(content)), series, "Seconds", steps=True))
    if len(gaps) > 1:
        log = "y" * spans_decades([gap for _, gap in gaps])
        blocks.append(
            lines("Gap", {"Gap": gaps}, "Seconds", log=log, shown=percent_tick, from_zero=True, steps=True)
        )
    return Section("How it was proven", blocks, "The optimum lies between the best plan found and the bound.")
