"""One MPS or LP file, as arrays with names."""

import gzip
import hashlib
import re
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from decomp.core.linear import LinearProgram
from scenarios.errors import InputError, located
from scenarios.files import plain_text, read_text

SUFFIXES = (".mps", ".lp")
MOST_BYTES = 8_000_000_000

_GZIP = b"\x1f\x8b"
# HiGHS reads on after these faults, but the problem is then not the one that was written.
_LOST = re.compile(r"[:;,]? (?:is |so )?ignored\b")
# An index in a name of an LP file. Gurobi writes square brackets, and linopy times of day, which HiGHS refuses.
_INDEX = re.compile(r"(?<=[\w.])(?:\[[^\s\]^*]*\]|\([^\s)]*\))+")
_ESCAPES = {ord(sign): f"~{ord(sign):x}~" for sign in "[]:+-*/^<>=\\"}
_HARMLESS = re.compile(r"at/below tolerance|switching to fixed format")


@dataclass(frozen=True)
class NamedProgram:
    """`lp` minimises: for a model that maximises, `sign` is −1 and the costs are negated. `lp.integer` is set."""

    lp: LinearProgram
    sign: int
    columns: Sequence[str]
    rows: Sequence[str]
    digest: str = ""
    warnings: tuple[str, ...] = ()


def format_of(path: Path) -> str | None:
    """`.mps` or `.lp`, in any letter case and also before `.gz`; None for another file."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    return suffix if suffix in SUFFIXES else None


def read_matrix_file(path: Path) -> NamedProgram:
    """Read a linear or mixed-integer program. The file may be gzipped, and in any encoding that `decode` takes."""
    from decomp.core.backends.highs_files import parse

    with located(path), tempfile.TemporaryDirectory(prefix="decomp-") as folder:
        if (suffix := format_of(path)) is None:
            raise InputError("the name of an MPS or LP file must end in .mps or .lp, with or without .gz.")
        plain = Path(folder, f"model{suffix}")
        digest = _make_plain(path, plain)
        found = parse(plain)
        if found.lp is None and suffix == ".lp" and _escape_indices(plain):
            found = parse(plain)
            columns, rows, complaints = (
                list(map(_unescaped, own)) for own in (found.columns, found.rows, found.complaints)
            )
            found = found._replace(columns=columns, rows=rows, complaints=complaints)
        complaints = [_in_one_line(text) for text in found.complaints]
        if found.lp is None:
            cause = next((text for text in complaints if not _HARMLESS.search(text)), "it is cut off")
            cause = cause.replace(str(plain), "the file")
            raise InputError(f"cannot be read as an {suffix[1:].upper()} file: {cause}.")
        for text in complaints:
            if "same name" in text and not found.columns:
                raise InputError(f"{text}. A column's lines must stand together.")
            if _LOST.search(text) and not _HARMLESS.search(text):
                raise InputError(f"{_LOST.sub('', text)}.")
        if not found.columns:
            raise InputError("the file has no variables.")
        if found.is_quadratic:
            raise InputError("quadratic terms are not supported in an MPS or LP file.")
        for column in np.flatnonzero(found.semi_continuous)[:1]:
            raise InputError(f'"{found.columns[column]}" is semi-continuous, which is not supported.')
    lp, sign = found.lp, -1 if found.maximises else 1
    return NamedProgram(
        replace(lp, cost=sign * lp.cost + 0.0, offset=sign * lp.offset + 0.0),
        sign,
        found.columns,
        found.rows or [f"row {row + 1}" for row in range(len(lp.row_lower))],
        digest,
        tuple(f"{path}: {text}." for text in complaints[:10] if "fixed format" not in text),
    )


def _make_plain(path: Path, plain: Path) -> str:
    """Put the file at `plain` as HiGHS wants it: unpacked, and in UTF-8. Returns a digest of its content."""
    digest, is_ascii = hashlib.sha256(), True
    try:
        with path.open("rb") as file:
            is_packed = file.read(2) == _GZIP
        if is_packed:
            with plain.open("wb") as copy:
                copy.writelines(_chunks(path, is_packed))
        else:
            plain.symlink_to(path.resolve())
        for chunk in _chunks(plain, False):
            digest.update(chunk)
            is_ascii &= chunk.isascii() and b"\n" in chunk and b"\0" not in chunk and b"\x1a" not in chunk
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("the gzip data are damaged or cut off.") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None
    if not is_ascii:
        text = read_text(plain if is_packed else path)
        plain.unlink()
        plain.write_text(plain_text(text).replace("\x1a", ""), encoding="utf-8")
    return digest.hexdigest()


def _escape_indices(plain: Path) -> bool:
    """Returns whether the file has any."""
    copy, is_changed = plain.with_name("escaped"), False
    with plain.open(encoding="utf-8") as lines, copy.open("w", encoding="utf-8") as target:
        while text := "".join(lines.readlines(1 << 22)):
            target.write(escaped := _INDEX.sub(lambda index: index[0].translate(_ESCAPES), text))
            is_changed |= escaped != text
    copy.replace(plain)
    return is_changed


def _unescaped(text: str) -> str:
    return re.sub(r"~([2-5][0-9a-f])~", lambda code: chr(int(code[1], 16)), text) if "~" in text else text


def _chunks(path: Path, is_packed: bool) -> Iterator[bytes]:
    with (gzip.open if is_packed else open)(path, "rb") as file:
        while chunk := file.read(1 << 22):
            if file.tell() > MOST_BYTES:
                raise InputError(f"holds more than the limit of {MOST_BYTES:,} bytes.")
            yield chunk


def _in_one_line(complaint: str) -> str:
    """The LP reader draws the line at fault, and adds advice."""
    text = re.sub(r"^(?:ERROR|WARNING):\s*", "", complaint).partition("\n")[0].strip().rstrip(".")
    if place := re.search(r"-->.*:(\d+):\d+\n", complaint):
        text = f"line {place[1]}: {text}"
    if advice := re.search(r"= help: (.*)", complaint):
        text += f"; {advice[1]}"
    return text.replace("`", '"')
