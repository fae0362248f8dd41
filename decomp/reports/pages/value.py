"""The page of `decomp value`."""

from decomp.core.text import scenario_count
from decomp.reports.charts import bars
from decomp.reports.page import Content, Page, Section, Tile
from decomp.reports.plan import decision, differences
from decomp.reports.wording import amount, money, noun, only_for, priced, sentence, stopped

_TITLE = "What the uncertainty is worth"


def page(content: Content) -> Page:
    if content["objective"] is None:
        return Page(_TITLE, sentence(content["message"]))
    name, vss, evpi = f"Expected {noun(content)}", content["vss"], content["evpi"]
    findings = [
        f"Planning for every scenario gains {money(content, vss)} over planning for the mean."
        * (vss is not None),
        f"A perfect forecast would gain {money(content, evpi)} on the best plan." * (evpi is not None),
    ]
    levels = [
        ("The plan for mean data", content["mean_plan_objective"]),
        ("The best plan", content["objective"]),
        ("With a perfect forecast", content["wait_and_see"]),
    ]
    error = f"Neither is further than {amount(content['error'])} from its true value."
    gains = [("From modelling it (VSS)", vss), ("From foreseeing it (EVPI)", evpi)]
    charts = [
        bars(priced(content, name), levels, marked=1),
        bars("Gains", gains, note=error * bool(content["error"])),
    ]
    plans = {"The best plan": content["first_stage"], "The plan for mean data": content["mean_plan"]}
    return Page(
        _TITLE,
        " ".join(filter(None, findings)) or "Neither gain has a known, finite value.",
        [
            Tile(name, money(content, content["objective"]), f"over {scenario_count(content['scenarios'])}"),
            Tile("VSS", money(content, vss), "the value of the stochastic solution"),
            Tile("EVPI", money(content, evpi), "the value of perfect information"),
        ],
        [
            Section("Three ways to plan", charts),
            decision(content["first_stage"], content.get("advice", ()), "The best plan"),
            differences(plans),
        ],
        [*stopped(content), *only_for(content["scenario_set"]), *content["notes"]],
    )
