"""The page of `decomp reduce`."""

from itertools import accumulate

from decomp.core.text import counted
from decomp.reports.charts import lines, percent_tick
from decomp.reports.page import Content, Page, Section, Table, Tile
from decomp.reports.spread import described
from decomp.reports.wording import amount, chance, left_out, sentence, thinned

_MOST_ROWS = 20
_MOST_POINTS = 200


def page(content: Content) -> Page:
    if content["distance"] is None:
        return Page("No reduction", sentence(content["message"]))
    likeliest = sorted(content["rows"], key=lambda row: -row["probability"])
    covered = list(enumerate(accumulate(row["probability"] for row in likeliest), start=1))
    chart = lines(
        "Probability covered",
        {"Covered": thinned(covered, _MOST_POINTS)},
        "Scenarios, from the likeliest",
        shown=percent_tick,
        from_zero=True,
    )
    rows = [(described(row), chance(row["probability"])) for row in likeliest[:_MOST_ROWS]]
    table = Table(
        "The likeliest", ("What happens", "Chance"), rows, left_out(rows, len(likeliest)), wide=True
    )
    origin = content["scenario_set"]
    return Page(
        "A smaller set of scenarios",
        f"This is {origin}." if origin else f"All {counted(content['kept'], 'scenario')} are kept.",
        _tiles(content),
        [Section("The scenarios kept", [chart, table])],
        _cautions(content),
    )


def _tiles(content: Content) -> list[Tile]:
    total = f"the model then has {content['scenarios']:,}" * (content["scenarios"] != content["kept"])
    distances = (
        ("Transport distance", content["distance"], "standard deviations of the values"),
        ("Distance by cost", content["cost_distance"], "standard deviations of the costs"),
        ("Marginal error", content["marginal_error"], "the largest, in any value's probability"),
    )
    known = [Tile(name, amount(value), note) for name, value, note in distances if value is not None]
    return [Tile("Scenarios kept", f"{content['kept']:,}", total), *known]


def _cautions(content: Content) -> list[str]:
    return [
        f"The distance is measured on {content['measured_on']}." * bool(content["measured_on"]),
        "The marginals are not matched. Keep more scenarios." * bool(content["marginal_error"]),
    ]
