"""`decomp init`: a commented, working file to start from."""

from pathlib import Path

from decomp.loading import registry
from scenarios.errors import InputError, suggestion
from scenarios.files import create_text

MODULE = "pyomo"

_MODULE_NAMES = (MODULE, "python", "module")
_MODULE_STARTER = Path(__file__).parent / "templates" / "module.py.txt"


def init(kind: str, out: str | Path | None = None) -> Path:
    """Write a file to start from, as `decomp init` does, and return its path. No file is ever overwritten.

    Args:
        kind: `ripple`, `network`, `recovery` or `closed-loop` for a data file, or `pyomo` for a module.
        out: the new file, or a folder for it. Its name is otherwise `my-KIND.toml` or `my_model.py`.
    """
    name = _known(kind)
    path = Path(out or "").expanduser()
    if path.is_dir() or str(out).endswith("/"):
        path /= "my_model.py" if name == MODULE else f"my-{name}.toml"
    # The suffix is how the other commands tell a module from a data file.
    if (path.suffix == ".py") != (name == MODULE):
        what, suffix = ("module", ".py") if name == MODULE else ("data file", ".toml")
        raise InputError(f"{path}: the name of a {what} should end in {suffix}.")
    create_text(path, _starters()[name].read_text(encoding="utf-8"))
    return path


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
