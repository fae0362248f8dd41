"""The terms that a page uses, each explained where it first appears."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from decomp.reports.page import Chart, Page, Section, Table

# A term, what finds it in the page's own wording, and its meaning.
_TERMS = (
    ("Scenario", r"[Ss]cenarios?\b", "one way in which everything uncertain can turn out."),
    ("Policy", r"\bpolicy\b", "a rule that gives each stage's decisions from what has happened by then."),
    ("Path", r"\bpaths?\b", "a scenario that unfolds stage by stage."),
    ("Expected", r"[Ee]xpected (?!loss)", "the mean over all scenarios, each weighted by its chance."),
    ("Service level", r"[Ss]ervice level", "the demand that is met, as a share of all demand."),
    (
        "Gap",
        r"\b[Gg]aps?\b",
        "the most that any other plan could gain over this one, as a share of its value.",
    ),
    ("Bound", r"\b[Bb]ounds?\b", "a value that the best possible plan cannot pass."),
    ("CVaR", r"CVaR", "conditional value at risk: the mean of only the worst outcomes."),
    (
        "Risk-weighted",
        r"Risk-weighted",
        "a mix of the mean and the tail, which is the mean of the worst outcomes.",
    ),
    (
        "Confidence",
        r"confidence|at \d+(\.\d+)?%",
        "the share of repeated runs in which such a claim would be true.",
    ),
    ("Sample", r"\b[Ss]amples?\b", "scenarios drawn at random, to stand in for all."),
    ("Latin hypercube", r"Latin hypercube", "a sample that is spread evenly over each uncertain value."),
    ("Replication", r"[Rr]eplications?\b", "the whole problem, solved on one independent sample."),
    ("Optimum", r"\boptimum\b", "the value of the best possible plan."),
    (
        "Expected loss",
        r"Expected loss|Loss by cause",
        "an event's chance times how much worse it makes the outcome.",
    ),
    (
        "Share of the worst 5%",
        r"Share of the worst",
        "how often the event is present in the worst 5% of outcomes.",
    ),
    ("Time to survive", r"Time to survive", "the periods that a site can be down before a sale is lost."),
    ("Median", r"\bmedian\b", "half of all outcomes are below it, and half above."),
    ("Quantile", r"[Qq]uantiles?\b", "the value that outcomes stay at or below with a given chance."),
    (
        "Marginal value",
        r"[Mm]arginal (value|cost)",
        "how much the outcome changes with one more unit of a limit.",
    ),
    ("VSS", r"VSS", "what planning for every scenario gains over planning for the mean."),
    ("EVPI", r"EVPI", "what knowing the scenario before deciding would gain."),
    ("Front", r"\bfront\b", "the plans that cannot gain in one objective without losing in another."),
    (
        "TOPSIS",
        r"TOPSIS",
        "a rule that picks the plan nearest to the best of every objective, and far from the worst.",
    ),
    ("Closeness", r"Closeness", "the score that TOPSIS gives, from 0 to 1. More is better."),
    (
        "Transport distance",
        r"Transport distance",
        "how far a scenario is, on average, from the one that replaces it.",
    ),
    (
        "Marginal error",
        r"Marginal error|marginals",
        "how far one value's chance has moved from that in the full set.",
    ),
    ("Standard deviation", r"standard deviations?", "the usual distance of a value from its mean."),
    (
        "Possibility",
        r"[Pp]ossibility",
        "from the ratings, how surely a supplier falls short of an ideal one.",
    ),
    ("Efficiency", r"[Ee]fficiency", "the speed gained, as a share of what the added processes could give."),
    ("Subproblem", r"[Ss]ubproblems?\b", "finding the best response to one scenario."),
    ("Ranks", r"\bRanks\b|\d ranks\b", "the processes that shared the work."),
    ("Digest", r"Digest", "a fingerprint, which changes if the input does."),
)


def with_terms(page: Page) -> Page:
    """The page with each term explained under its head, or else under the first section that uses it."""
    left = list(_TERMS)

    def new_in(texts: Iterable[str]) -> list[tuple[str, str]]:
        text = "\n".join(texts)
        found = sorted((used.start(), own) for own in left if (used := re.search(own[1], text)))
        for _, own in found:
            left.remove(own)
        return [(term, meaning) for _, (term, _, meaning) in found]

    tiles = (text for tile in page.tiles for text in (tile.label, tile.note))
    head = new_in([page.title, page.verdict, *tiles, *page.cautions])
    sections = [replace(section, terms=new_in(_wording(section))) for section in page.sections]
    return replace(page, terms=head, sections=sections)


def _wording(section: Section) -> Iterator[str]:
    """Without the names and advice that come from the model."""
    yield from (section.title, section.lead)
    for block in section.blocks:
        yield from (block.title, block.note)
        if isinstance(block, Table):
            yield from block.columns
            yield from (row[0] for row in block.rows if block.title == "This run")
        elif isinstance(block, Chart):
            yield from (name for name, _ in block.legend)
