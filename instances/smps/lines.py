"""An SMPS file as numbered lines of fields."""

import gzip
import hashlib
import math
import re
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from scenarios.errors import InputError, suggestion
from scenarios.files import decode

T = TypeVar("T")

MOST_BYTES = 500_000_000
LONGEST_NAME = 255
LONGEST_LINE = 10_000
INFINITE = 1e20  # as for HiGHS
LARGEST_COEFFICIENT = 1e15

_LINE = re.compile(r"[^\n]*\n?")
_TITLES = ("NAME", "TIME", "STOCH")
_FORMS = (
    "DISCRETE",
    "NORMAL",
    "UNIFORM",
    "LINTR",
    "SUB",
    "GAMMA",
    "BETA",
    "LOGNORM",
    "REPLACE",
    "ADD",
    "MULTIPLY",
)
_UNSUPPORTED = {
    "CHANCE": "chance constraints",
    "ICC": "integrated chance constraints",
    "SIMPLE": "simple recourse penalties",
    "ROBUST": "quadratic penalties",
    "PLINQUAD": "piecewise quadratic penalties",
    "NODES": "trees given node by node",
    "DISTRIB": "separate distributions",
    "ARCS": "network problems",
    "SOS": "special ordered sets",
    "INDICATORS": "indicator constraints",
} | dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION"), "quadratic terms")


class LineError(InputError):
    """A fault that `parse` gives its file and line: the line being read, unless another is named."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Line(NamedTuple):
    section: str
    fields: list[str]
    indent: int  # 0 for the header of a section


@dataclass
class Source:
    """A file being read. `line` is the number of the line last handed out."""

    path: Path
    text: str
    digest: str
    fixed_columns: bool = False
    line: int = 0
    ended: bool = False
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str, line: int | None = None) -> None:
        self.warnings.append(f"{self.path}: line {line or self.line}: {text}")

    def lines(self, sections: Collection[str]) -> Iterator[Line]:
        """Every line up to ENDATA, but for comments and blank lines."""
        section, self.line, self.ended, self.warnings = "", 1, False, []
        for number, match in enumerate(_LINE.finditer(self.text), start=1):
            text = match[0]
            if text.startswith("*") or not text or text.isspace():
                continue
            self.line = number
            if len(text) > LONGEST_NAME:
                _check_length(text)
            fields = text.split()
            if len(fields) == 1 and fields[0].upper() in ("ENDATA", "ENDDATA"):
                self.ended = True
            elif text[0].isspace() and fields[0] == "*":
                continue
            elif self.ended:
                raise LineError("the file goes on after ENDATA. Move ENDATA to the end, or delete the rest.")
            elif not text[0].isspace() or _is_header(fields, section, sections):
                section = _section(fields[0], sections)
                self.ended = section == "ENDATA"
                if not self.ended:
                    yield Line(section, fields[1:], 0)
            else:
                fields = _fixed_fields(text) if self.fixed_columns else fields
                yield Line(section, fields, len(text) - len(text.lstrip()))
        if not self.ended:
            self.warn("the file ends without ENDATA. If it was cut off, part of the problem is missing.")

    def parse(self, read: Callable[["Source"], T]) -> T:
        """Read with fields split at blanks, or else in fixed columns, where names may hold spaces."""
        faults = []
        for fixed in (False, True):
            self.fixed_columns = fixed
            try:
                return read(self)
            except LineError as error:
                faults.append((self.line, error.line or self.line, str(error)))
        _, line, cause = max(faults, key=lambda fault: fault[0])  # the reading that got further
        cut = (
            ""
            if self.ended or re.search("(?i)ENDD?ATA", self.text)
            else " The file has no ENDATA: is it cut off?"
        )
        raise InputError(f"{self.path}: line {line}: {cause}{cut}")


def read_source(path: Path, most_bytes: int | None = None) -> Source:
    most_bytes = most_bytes or MOST_BYTES
    too_large = InputError(f"{path}: holds more than the limit of {most_bytes:,} bytes.")
    try:
        if path.stat().st_size > most_bytes:
            raise too_large
        with path.open("rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            stream = gzip.GzipFile(fileobj=file) if packed else file
            raw = bytearray()
            while chunk := stream.read(1 << 22):
                raw += chunk
                if len(raw) > most_bytes:
                    raise too_large
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip data are damaged or cut off.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    # Old files have comments in all code pages, and Ctrl-Z ended files under DOS.
    text = decode(bytes(raw), path, any_code_page=True).replace("\x1a", " ")
    return Source(path, text, hashlib.sha256(raw).hexdigest())


def as_number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(text.replace("D", "E").replace("d", "e"))  # Fortran's exponent
        except ValueError:
            return None
    return None if math.isnan(value) or "_" in text else value


def number(text: str) -> float:
    value = as_number(text)
    if value is None:
        raise LineError(f'"{text}" is not a number.')
    return math.copysign(math.inf, value) if abs(value) >= INFINITE else value


def coefficient(text: str) -> float:
    value = number(text)
    if abs(value) >= LARGEST_COEFFICIENT:
        raise LineError(f"{text} is too large: a coefficient must be below {LARGEST_COEFFICIENT:g}.")
    return value


def pairs(fields: list[str], form: str) -> list[tuple[str, str]]:
    """The one or two pairs of a row's name and a value that end a line."""
    if len(fields) not in (2, 4):
        raise LineError(f"expected {form}, then one or two pairs of a row and a value.")
    return list(zip(fields[::2], fields[1::2], strict=True))


def unknown(kind: str, name: str, known: Iterable[str]) -> LineError:
    return LineError(f'unknown {kind} "{name}".{suggestion(name, islice(known, 5000))}')


def _is_header(fields: list[str], section: str, sections: Collection[str]) -> bool:
    """Of an indented line. Data may start with a section's name too, as those of the set RHS do."""
    word, rest = fields[0].upper(), fields[1:]
    if word not in sections and word not in _UNSUPPORTED:
        return False
    if not section or (not rest and word not in _TITLES):
        return True
    if word in ("OBJSENSE", "OBJSENS", "OBJNAME", "PERIODS"):
        return len(rest) == 1 and section not in ("ROWS", "COLUMNS", "RHS", "RANGES", "PERIODS")
    return word in ("INDEP", "BLOCKS", "SCENARIOS") and (rest[0].upper() in _FORMS or len(rest) == 1)


def _section(word: str, sections: Collection[str]) -> str:
    name = word.upper()
    if name in _UNSUPPORTED:
        raise LineError(f"the section {name} ({_UNSUPPORTED[name]}) is not supported.")
    if name not in sections and name != "ENDATA":
        raise LineError(
            f'unknown section "{word[:40]}". This file may have {", ".join(sections)}; lines of data begin'
            " with a space."
        )
    return name


def _check_length(text: str) -> None:
    if len(text) > LONGEST_LINE:
        raise LineError(f"the line is longer than the limit of {LONGEST_LINE:,} characters.")
    if max(map(len, text.split())) > LONGEST_NAME:
        raise LineError(f"a name is longer than the limit of {LONGEST_NAME} characters.")


def _fixed_fields(text: str) -> list[str]:
    """Names start in columns 5, 15 and 40, and have eight characters. Other lines are split at blanks."""
    if "\t" in text or (text[3:4] + text[12:14] + text[22:24] + text[38:39] + text[47:49]).strip():
        return text.split()
    fields = [text[:3], text[4:12], text[14:22], *text[24:38].split(), text[39:47], *text[49:].split()]
    return [part.strip() for part in fields if part.strip()]
