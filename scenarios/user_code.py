"""Running the user's own Python, whose errors are bad input and not faults of ours."""

import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scenarios.errors import InputError

_OWN_PACKAGES = ("cluster", "decomp", "instances", "scenarios")


@contextmanager
def user_code(home: Path | None = None) -> Iterator[None]:
    """Turn any error raised inside into one message with the user's file and line.

    Files in the folder `home` count as the user's, even among installed packages.
    """
    try:
        yield
    except SyntaxError as error:
        raise InputError(f"{_place(error.filename or '', error.lineno)}: {error.msg}.") from None
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if _is_users(f.filename, home)]
        place = f"{_place(frames[-1].filename, frames[-1].lineno)}: " if frames else ""
        raise InputError(place + _cause(error)) from error


def _cause(error: BaseException) -> str:
    text = " ".join(str(error).split())[:600]
    if isinstance(error, InputError):
        return text
    if isinstance(error, SystemExit):
        return f"the code called exit({text}). Put a script's own steps under `if __name__ == '__main__':`."
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def _place(filename: str, line: int | None) -> str:
    path = Path(filename)
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return f"{shown}: line {line}" if line else str(shown)


def _is_users(filename: str, home: Path | None) -> bool:
    path = Path(filename)
    if path.parent == home:
        return True
    libraries = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
    libraries += [Path(__file__).parents[1] / package for package in _OWN_PACKAGES]
    return path.is_file() and not any(path.is_relative_to(library) for library in libraries)
