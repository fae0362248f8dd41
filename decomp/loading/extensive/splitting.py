"""From an extensive form and its first stage to a problem."""

import hashlib
from collections import Counter
from collections.abc import Sequence

import numpy as np

from decomp.loading.extensive.first_stage import caught_by_mistake, named_columns, tidied
from decomp.loading.extensive.grouping import Grouper, Grouping
from decomp.loading.extensive.labels import count_of, firsts
from decomp.loading.extensive.matching import Blocks, Matching, best_matching
from decomp.loading.extensive.origin import Origin, SplitProblem
from decomp.loading.extensive.parts import Parts, connected_parts
from decomp.loading.extensive.template import is_worth_it, template
from decomp.loading.extensive.ties import Ties, find_ties
from decomp.loading.extensive.words import Vocabulary, starred
from decomp.loading.matrix_file import NamedProgram
from decomp.model.problem import Hints
from scenarios.base import Flags, Ints
from scenarios.errors import InputError
from scenarios.notes import MOST_LISTED, listed
from scenarios.table import Table

_WHOLE = "so the form is solved whole, as one scenario."


def split(given: NamedProgram, patterns: Sequence[str], chosen: Flags | bool = False) -> SplitProblem:
    """The first-stage columns are those that fit the patterns, and those that `chosen` marks."""
    named, warnings = named_columns(given.columns, patterns) | chosen, list(given.warnings)
    form, first, source, constant = tidied(given, named)
    if not np.any(chosen) and len(late := np.flatnonzero(caught_by_mistake(form, first, patterns))):
        warnings.append(
            f"--first-stage also fits {_some(form.columns, late)}. Each is in one scenario only, and is left to it."
        )
        first[late] = False
    parts, vocabulary = _untied_parts(form, first), Vocabulary()
    grouping = Grouping(np.zeros(0, dtype=np.int64), np.zeros((0, 1), dtype=np.int64))
    if count_of(parts.column):
        grouping = Grouper(form, parts.column < 0, parts, vocabulary).grouping()
    blocks = Blocks(form, parts.grouped(grouping.block))
    words_of_nodes = grouping.words[np.append(parts.column[blocks.columns], parts.row[blocks.rows])]
    matching = best_matching(blocks, vocabulary, words_of_nodes)
    if not is_worth_it(blocks, matching):
        warnings.append(f"the {blocks.count:,} independent blocks have too little in common, {_WHOLE}")
        grouping = Grouping(np.minimum(grouping.block, 0), grouping.words)
        blocks = Blocks(form, parts.grouped(grouping.block))
        matching = best_matching(blocks, vocabulary, words_of_nodes)
    elif blocks.count == 1 and len(blocks.columns):
        warnings.append(f"no separate scenarios were found, {_WHOLE} Is the first stage complete?")
    if len(strays := np.flatnonzero((blocks.of.column < 0) & (parts.column >= 0))):
        warnings.append(f"in no scenario, and so part of the plan: {_some(form.columns, strays)}.")

    own_words = vocabulary.words(words_of_nodes[firsts(blocks.block), 0]) if grouping.is_named else []
    found = template(blocks, matching, *_template_names(blocks, matching, own_words))
    labels = _scenario_labels(blocks, own_words)
    scenarios = Table(
        found.names, found.values, found.weights.probability, labels=labels, keep_impossible=True
    )
    if doubt := _doubt(grouping, found.weights.is_sure or blocks.count == 1):
        warnings.append(
            f"{doubt}. The optimum does not depend on that, but figures by scenario do, such as the median."
        )
    problem = SplitProblem.from_program(found.program, scenarios, "problem", Hints(warnings=tuple(warnings)))
    assert isinstance(problem, SplitProblem)
    column, scenario = (np.append(own, -1)[source] for own in (matching.column, blocks.of.column))
    problem.origin = Origin(given.columns, column, scenario, constant, scenarios, doubt)
    problem.digest = given.digest and hashlib.sha256(given.digest.encode() + named.tobytes()).hexdigest()
    return problem


def _untied_parts(form: NamedProgram, first: Flags) -> Parts:
    """A fixed column that the scenarios share joins the first stage. Any other tie is refused."""
    parts = connected_parts(form.lp.matrix, ~first)
    while count_of(parts.column) and (ties := find_ties(form, first, parts)):
        fixed = ties.columns[form.lp.lower[ties.columns] == form.lp.upper[ties.columns]]
        if not len(fixed):
            raise InputError(_tie_message(form, ties))
        first = first | np.isin(np.arange(len(first)), fixed)
        parts = connected_parts(form.lp.matrix, ~first)
    return parts


def _tie_message(form: NamedProgram, ties: Ties) -> str:
    rows, columns = len(ties.rows), len(ties.columns)
    found = [f"the constraint{'s' * (rows > 1)} {_some(form.rows, ties.rows)}"] * bool(rows)
    found += [f"the variable{'s' * (columns > 1)} {_some(form.columns, ties.columns)}"] * bool(columns)
    advice = ["Add what the scenarios share to --first-stage."] * bool(columns)
    advice += [
        "A constraint may have the first stage and one scenario's variables, but not two scenarios'."
    ] * bool(rows)
    return (
        f"{' and '.join(found)} tie{'s' * (rows + columns == 1)} scenarios together. {' '.join(advice)}"
        " To solve the form whole, give --first-stage '*'."
    )


def _some(names: Sequence[str], places: Ints) -> str:
    return listed([f'"{names[at]}"' for at in places[:MOST_LISTED].tolist()], len(places))


def _doubt(grouping: Grouping, has_probabilities: bool) -> str:
    if grouping.is_guessed:
        return "the names do not show which independent parts make up one scenario"
    return "" if has_probabilities else "the costs do not show the scenarios' probabilities"


def _template_names(blocks: Blocks, matching: Matching, words: list[str]) -> tuple[list[str], list[str]]:
    """The name in the first block that has the column or row, with a star for the scenario if that is known."""
    form = blocks.form

    def names(given: Sequence[str], places: Ints, block: Ints, taken: Counter[str]) -> list[str]:
        found = []
        for at in places.tolist():
            name = given[at]
            if blocks.count > 1:
                name = (words and starred(name, words[block[at]])) or f"{name}'s like"
            taken[name] += 1
            found.append(name if taken[name] == 1 else f"{name}~{taken[name]}")
        return found

    first = Counter(form.columns[at] for at in np.flatnonzero(blocks.of.column < 0).tolist())
    return (
        names(form.columns, blocks.columns[firsts(matching.column[blocks.columns])], blocks.of.column, first),
        names(form.rows, blocks.rows[firsts(matching.row)], blocks.of.row, Counter()),
    )


def _scenario_labels(blocks: Blocks, words: list[str]) -> list[str]:
    if blocks.count == 1:
        return ["the only scenario"]
    examples = blocks.columns[firsts(blocks.of.column[blocks.columns])].tolist()
    labels = [f"that of {blocks.form.columns[at]}" for at in examples]
    return [
        word if word.isalpha() else label
        for word, label in zip(words or [""] * len(labels), labels, strict=True)
    ]
