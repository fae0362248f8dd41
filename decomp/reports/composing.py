"""From a result to its page."""

import importlib
from dataclasses import replace

from decomp.reports.page import Content, Page
from decomp.reports.repeat import how_to_repeat
from decomp.reports.wording import left_out
from scenarios.errors import InputError

COMMANDS = ("solve", "evaluate", "saa", "value", "reduce", "pareto", "compare", "sweep", "rank", "scale")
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
    return replace(
        page,
        cautions=list(filter(None, [*shown, left_out(shown, len(cautions))])),
        sections=[section for section in sections if section.blocks],
    )
