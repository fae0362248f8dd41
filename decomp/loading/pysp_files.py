"""Finds the two files of a PySP model from either of them, or from their folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from scenarios.errors import InputError
from scenarios.notes import quoted

MODEL, STRUCTURES = "ReferenceModel.py", ("ScenarioStructure.dat", "ScenarioStructure.py")


def pysp_files(path: Path) -> tuple[Path, Path | None] | None:
    """The model and the structure, for a folder or a structure's file. None if `path` is no part of a PySP model."""
    if path.is_dir():
        structure = _nearest(path, STRUCTURES, around=False)
        model = _nearest(path, (MODEL,), around=False)
        if not structure and not model:
            return None
    elif path.name in STRUCTURES or (path.suffix == ".dat" and path.name.startswith("ScenarioStructure")):
        structure, model = path, None
    else:
        return None
    if not (model := model or _nearest((structure or path).parent, (MODEL,))):
        raise InputError(f"a PySP model needs a {MODEL} in this folder or in one next to it.")
    return model, structure


def structure_for(model: Path) -> Path | None:
    return _nearest(model.parent, STRUCTURES)


def _nearest(folder: Path, names: tuple[str, ...], around: bool = True) -> Path | None:
    for ring in _rings(folder, around, STRUCTURES if names == (MODEL,) else (MODEL,)):
        found = [
            file for own in ring if (file := next(filter(os.path.isfile, (own / n for n in names)), None))
        ]
        if len(found) > 1:
            advice = (
                f"Put one beside the {STRUCTURES[0]}." if names == (MODEL,) else "Give one of them as MODEL."
            )
            raise InputError(f"there are several: {quoted(map(str, found))}. {advice}")
        if found:
            return found[0]
    return None


def _rings(folder: Path, around: bool, partners: tuple[str, ...]) -> Iterator[list[Path]]:
    """PySP's own examples keep `models/` beside `scenariodata/`, or beside `data/INSTANCE/scenariodata/`."""
    yield [folder]
    yield _inside(folder)
    if around:
        outer = folder.resolve().parents
        yield list(outer[:1])
        beside = [own for parent in outer[:1] for own in _inside(parent)]
        yield [
            own for own in beside if not any(os.path.exists(own / name) for name in partners)
        ]  # else another model
        for parent in outer[:3]:
            yield [parent / name for name in ("model", "models")]


def _inside(folder: Path) -> list[Path]:
    try:
        return sorted(folder.glob("*/"))
    except OSError:
        return []
