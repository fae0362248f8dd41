"""`decomp init`: a commented, working file to start from."""

import tomllib
from pathlib import Path

from decomp.loading import registry
from scenarios.errors import InputError, suggestion
from scenarios.files import create_file

MODULE = "pyomo"

_MODULE_NAMES = (MODULE, "python", "module")
_NO_DATA_FILES = (".csv", ".tsv", ".xls", ".xlsm", ".ods", ".parquet")
_MODULE_STARTER = Path(__file__).parent / "templates" / "module.py.txt"


def init(kind: str, out: str | Path | None = None) -> Path:
    """Write a file to start from, as `decomp init` does, and return its path. No file is ever overwritten.

    Args:
        kind: `supply`, `ripple`, `network`, `recovery` or `closed-loop` for a data file, or `pyomo` for a module.
        out: the new file, or a folder for it. Its name is otherwise `my-KIND.toml` or `my_model.py`.
            A name that ends in `.xlsx` gives a workbook.
    """
    name = _known(kind)
    path = Path(out or "").expanduser()
    if path.is_dir() or str(out).endswith("/"):
        path /= "my_model.py" if name == MODULE else f"my-{name}.toml"
    # The suffix is how the other commands tell a module from a data file.
    if (path.suffix == ".py") != (name == MODULE):
        what, suffix = ("module", ".py") if name == MODULE else ("data file", ".toml")
        raise InputError(f"{path}: the name of a {what} should end in {suffix}.")
    if path.suffix.lower() in _NO_DATA_FILES:
        raise InputError(f"{path}: a data file is written as .toml, or as a workbook, .xlsx.")
    create_file(path, _workbook(name) if path.suffix.lower() == ".xlsx" else _starters()[name].read_bytes())
    return path


def _workbook(name: str) -> bytes:
    from decomp.tools.starters.workbook import workbook_bytes

    if (schema := registry.kinds()[name].schema) is None:
        raise InputError(f'the model "{name}" declares no schema, so it has no workbook. Write a .toml file.')
    return workbook_bytes(tomllib.loads(_starters()[name].read_text(encoding="utf-8")), schema())


def _starters() -> dict[str, Path]:
    own = {name: kind.starter for name, kind in registry.kinds().items() if kind.starter}
    return own | {MODULE: _MODULE_STARTER}


def _known(kind: str) -> str:
    starters, name = _starters(), kind.strip().casefold().replace("_", "-")
    if kind in starters:
        return kind
    if name in _MODULE_NAMES:
        return MODULE
    if name in starters:
        return name
    if kind in registry.kinds():
        raise InputError(f'the model "{kind}" brings no starter file. Choose from: {", ".join(starters)}.')
    raise InputError(f'unknown kind "{kind}".{suggestion(kind, starters)}')
