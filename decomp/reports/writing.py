"""`decomp report`: a result, or its JSON, to an HTML file."""

from pathlib import Path
from typing import Any, Protocol

from decomp.core.result_file import read_json
from scenarios.errors import InputError, located
from scenarios.files import check_writable, write_text


class Stored(Protocol):
    """The result of any command. A page needs nothing but what `--json` writes."""

    def to_dict(self) -> dict[str, Any]: ...


def report(result: Stored | str | Path, out: str | Path | None = None) -> Path:
    """Write a result as one HTML page, as `decomp report` does, and return the page's path.

    Args:
        result: what a command's function returned, or the path of its JSON.
        out: the file to write. Without it, the page goes beside the JSON.
    """
    if isinstance(result, str | Path):
        return _report_file(Path(result), out)
    if not hasattr(result, "to_dict"):
        raise InputError(f"report: give a result or the path of its JSON, not {type(result).__name__}.")
    if out is None:
        raise InputError('report: name the file to write, as in report(result, "plan.html").')
    write_report(result.to_dict(), Path(out))
    return Path(out)


def write_report(content: dict[str, Any], path: Path) -> None:
    """`content` is what `--json` writes."""
    from decomp.reports.rendering import render

    write_text(path, render(content))


def _report_file(source: Path, out: str | Path | None) -> Path:
    from decomp.reports.rendering import render

    content = read_json(source)
    path = source.with_suffix(".html") if out is None else Path(out)
    if path.exists() and path.samefile(source):
        raise InputError(f"{source}: the report would overwrite the result. Name another file with --out.")
    check_writable(path)
    with located(source):
        try:
            html = render(content)
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f'this is not a whole result: the key "{error.args[0]}" is missing.') from error
        except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"a value is not as `--json` writes it: {error}.") from error
    write_text(path, html)
    return path
