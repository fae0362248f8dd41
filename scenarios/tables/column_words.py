"""What analysts call the columns that hold no parameter. All words are folded."""

import re

from scenarios.tables.cells import LABELS, ROW_NUMBERS, fold


def _words(*lines: str) -> tuple[str, ...]:
    return tuple(" ".join(lines).split())


SCENARIO = _words(
    "scenario scenarios scenarioname scenarioid scenariono scen szenario scénario escenario",
    "case outcome realisation realization sample draw run",
)
DATES = _words("date datetime timestamp datum fecha time year quarter month week day")
COMMENTS = _words("note notes comment comments remark remarks kommentar bemerkung commentaire comentario")
NOTES = (*COMMENTS, "description", "source", "unit", "units")
PARAMETER = _words("parameter parameters param variable attribute factor metric series key name")
VALUE = _words("value values val amount wert valeur valor")
# Whole numbers under these are an index, where each scenario has several rows.
INDEX = (*DATES, *_words("period t hour step stage index i j item product node site region"))
NO_DATA = (*LABELS, *ROW_NUMBERS, *SCENARIO, *DATES, *NOTES)

_PROBABILITY = _words(
    "probability probabilities prob probs proba likelihood chance chances",
    "wahrscheinlichkeit probabilité probabilidad probabilità",
)
# A parameter may be called so too. These count only if the numbers sum to 1 or 100.
_WEIGHT = _words("p pr weight weights weighting share frequency freq gewicht")
_PERCENT = re.compile(r"[(\[]?(?:in)?(?:%|percent(?:age)?|pct)[)\]]?")
# These tell a header from the titles above it.
HEADERS = ("scenario", *_PROBABILITY, "parameter", "variable", "value")


def says_probability(header: str) -> bool:
    return _bare(header) in _PROBABILITY


def may_be_probability(header: str) -> bool:
    return (
        says_probability(header) or _bare(header) in _WEIGHT or (says_percent(header) and not _bare(header))
    )


def says_percent(header: str) -> bool:
    return bool(_PERCENT.search(fold(header)))


def _bare(header: str) -> str:
    return _PERCENT.sub("", fold(header)).removeprefix("scenario").removesuffix("ofoccurrence").strip(".,:")
