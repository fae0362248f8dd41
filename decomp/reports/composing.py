"""From a result to its page."""

import importlib
from dataclasses import replace

from decomp.reports.page import Content, Page, Section, Table
from decomp.reports.repeat import how_to_repeat
from decomp.reports.terms import with_terms
from decomp.reports.wording import alike, left_out
from scenarios.errors import InputError

COMMANDS = (
    "solve",
    "evaluate",
    "stress",
    "saa",
    "value",
    "reduce",
    "pareto",
    "compare",
    "sweep",
    "rank",
    "scale",
)
_MOST_CAUTIONS = 10


def compose(content: Content) -> Page:
    """The command's own page, with the warnings and the last section that all pages have."""
    command = content.get("command", "solve")  # the first results of `solve` did not name it
    if command not in COMMANDS:
        raise InputError(f"a result of `decomp {command}` has no report. These have: {', '.join(COMMANDS)}.")
    if content.get("status") == "limit" and "model" not in content:
        page = Page("No result", f"The run of {command} ended before it had one, as {content['message']}.")
    else:
        page = importlib.import_module(f"decomp.reports.pages.{command}").page(content)
    cautions = list(filter(None, [*page.cautions, *content.get("warnings", ())]))
    shown = cautions[:_MOST_CAUTIONS]
    sections = [*page.sections, how_to_repeat(content, command)]
    page = replace(
        page,
        cautions=list(filter(None, [*shown, left_out(shown, len(cautions))])),
        sections=[_evened(section) for section in sections if section.blocks],
    )
    return with_terms(page)


def _evened(section: Section) -> Section:
    """With one number format in each column of its tables."""

    def evened(table: Table) -> Table:
        return replace(table, rows=list(zip(*map(alike, zip(*table.rows, strict=True)), strict=True)))

    return replace(section, blocks=[evened(own) if isinstance(own, Table) else own for own in section.blocks])
