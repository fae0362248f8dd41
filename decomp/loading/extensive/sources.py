"""Where an extensive form comes from: a file, or a Pyomo model."""

from pathlib import Path
from typing import Any

from decomp.loading.extensive.first_stage import name_hint
from decomp.loading.extensive.origin import SplitProblem, is_pyomo_model
from decomp.loading.extensive.splitting import split
from decomp.loading.matrix_file import NamedProgram, format_of, read_matrix_file
from decomp.model.extensive_form import single_form
from decomp.model.modelling.names import members
from decomp.model.problem import Problem
from scenarios.errors import InputError


def read_extensive_form(model: Any, first_stage: Any) -> Problem:
    """`model` is a Pyomo model, or the path of an MPS or LP file, or of a Python file that builds a Pyomo model."""
    if not isinstance(model, Path):
        return _from_pyomo(model, first_stage).replace(
            name=model.name if model.name != "unknown" else "problem"
        )
    patterns, others = _patterns(first_stage)
    if others:
        raise InputError(
            f"first_stage: for a file, give names or patterns as text, not {type(others[0]).__name__}."
        )
    if model.suffix.lower() == ".py":
        return _from_script(model, patterns)
    if not format_of(model):
        raise InputError(
            "--first-stage applies to an extensive form: one .mps or .lp file, or a Pyomo model."
        )
    form = read_matrix_file(model)
    if not patterns:
        raise InputError(
            f"name the first-stage variables with --first-stage PATTERN. {name_hint(form.columns)}"
        )
    return split(form, patterns)


def _from_script(path: Path, patterns: list[str]) -> Problem:
    from decomp.loading.importing import imported

    with imported(path, []) as module:
        models = {
            id(own): own for own in vars(module).values() if is_pyomo_model(own) and own.is_constructed()
        }
        found = [module.model] if id(getattr(module, "model", None)) in models else list(models.values())
        if len(found) != 1:
            raise InputError(
                f"--first-stage needs one Pyomo model at the top of the file, which has {len(found)}. Name it `model`."
            )
        return _from_pyomo(found[0], patterns)


def _from_pyomo(model: Any, first_stage: Any) -> SplitProblem:
    patterns, variables = _patterns(first_stage)
    if not patterns and not variables:
        raise InputError(
            "for a Pyomo model that holds all its scenarios, name the first-stage variables with `first_stage`."
            " For one whose parameters are random, make a decomp.Problem."
        )
    for variable in members(variables):
        if hasattr(variable, "model") and variable.model() is not model.model():
            raise InputError(f'first_stage: "{variable}" belongs to another model.')
    whole = Problem(model, variables)
    if not whole.is_linear:
        raise InputError("an extensive form must be linear, and this one has a quadratic objective.")
    program = whole.program
    flat = single_form(program, program.to_data(whole.scenarios.block(0, 1).values)[0])
    rows = [program.row_names[row] for row in flat.row_source.tolist()]
    form = NamedProgram(flat.lp, program.sign, program.column_names, rows, warnings=whole.hints.warnings)
    return split(form, patterns, program.stage == 0)


def _patterns(first_stage: Any) -> tuple[list[str], list[Any]]:
    given = first_stage if isinstance(first_stage, list | tuple | set) else [first_stage]
    given = [own for own in given if own is not None]
    return [own for own in given if isinstance(own, str)], [own for own in given if not isinstance(own, str)]
