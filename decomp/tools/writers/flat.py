"""The extensive form as one MPS or LP file, written by HiGHS."""

import gzip
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from decomp.core.solver import Branching, Solver
from decomp.core.tolerances import SMALLEST_ENTRY
from decomp.model.extensive_form import ExtensiveForm, form_of_set
from decomp.model.form_size import check_fits
from decomp.model.problem import Problem
from decomp.tools.writers.names import safe_names
from scenarios.errors import InputError
from scenarios.files import replacing


def write_flat(problem: Problem, path: Path, dialect: str) -> None:
    check_fits(problem)
    form, sign = form_of_set(problem.program, problem.scenarios), problem.program.sign
    _check_entries(form, path)
    solver = Solver(replace(form.lp, cost=form.lp.cost * sign, offset=form.lp.offset * sign), Branching())
    names = (
        safe_names([Path(problem.name).stem], dialect)[0],
        _column_names(form, dialect),
        _row_names(form, dialect),
    )
    # HiGHS takes the format from the suffix, and the user's path may have any.
    with tempfile.TemporaryDirectory(prefix="decomp-") as folder, replacing(path) as partial:
        written = Path(folder, f"model.{dialect}")
        if not solver.write(written, *names, maximise=sign < 0):
            raise InputError(
                f"{path}: HiGHS could not write the file. Is there room in {written.parents[1]}?"
            )
        with (
            written.open("rb") as source,
            (gzip.open if path.suffix == ".gz" else open)(partial, "wb") as target,
        ):
            shutil.copyfileobj(source, target)


def _check_entries(form: ExtensiveForm, path: Path) -> None:
    entries = form.lp.matrix.tocoo()
    for at in np.flatnonzero(np.abs(entries.data) <= SMALLEST_ENTRY)[:1]:
        row = form.program.row_names[form.row_source[entries.row[at]]]
        raise InputError(
            f'{path}: constraint "{row}" has the coefficient {entries.data[at]:g}, which is too small for this'
            " format's writer. Change its units, or export as SMPS."
        )


def _column_names(form: ExtensiveForm, dialect: str) -> list[str]:
    """First-stage variables keep their names. `sell@3` is the copy for scenario 3, and those that share it."""
    names, stage = safe_names(form.program.column_names, dialect), form.program.stage
    _, first = np.unique(form.columns, return_index=True)
    places = zip(*(part.tolist() for part in np.divmod(first, len(names))), strict=True)
    return [
        f"{names[column]}@{scenario + 1}" if stage[column] else names[column] for scenario, column in places
    ]


def _row_names(form: ExtensiveForm, dialect: str) -> list[str]:
    names = safe_names(form.program.row_names, dialect)
    copied = np.bincount(form.row_source, minlength=len(names)) > 1
    places = zip(form.row_source.tolist(), form.row_scenario.tolist(), strict=True)
    return [f"{names[row]}@{scenario + 1}" if copied[row] else names[row] for row, scenario in places]
