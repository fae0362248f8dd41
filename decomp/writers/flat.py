"""The extensive form as one MPS or LP file, written by HiGHS."""

import gzip
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np

from decomp import highs
from decomp.extensive.form import ExtensiveForm, whole_form
from decomp.extensive.size import check_fits
from decomp.problem import Problem
from decomp.writers.names import safe_names
from scenarios.errors import InputError
from scenarios.files import replacing


def write_flat(problem: Problem, path: Path, dialect: str) -> None:
    check_fits(problem)
    form, sign = whole_form(problem.program, problem.scenarios), problem.program.sign
    solver = highs.load(replace(form.lp, cost=form.lp.cost * sign, offset=form.lp.offset * sign))
    model = solver.getLp()
    model.sense_ = highspy.ObjSense.kMinimize if sign > 0 else highspy.ObjSense.kMaximize
    model.col_names_, model.row_names_ = _column_names(form, dialect), _row_names(form, dialect)
    model.model_name_ = safe_names([Path(problem.name).stem], dialect)[0]
    solver.passModel(model)
    # HiGHS takes the format from the suffix, and the user's path may have any.
    with tempfile.TemporaryDirectory(prefix="decomp-") as folder, replacing(path) as partial:
        written = Path(folder, f"model.{dialect}")
        if solver.writeModel(str(written)) == highspy.HighsStatus.kError:
            raise InputError(
                f"{path}: HiGHS could not write the file. Is there room in {written.parents[1]}?"
            )
        with (
            written.open("rb") as source,
            (gzip.open if path.suffix == ".gz" else open)(partial, "wb") as target,
        ):
            shutil.copyfileobj(source, target)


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
