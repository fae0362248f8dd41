"""The core file: one scenario's problem in MPS."""

from dataclasses import dataclass, field
from math import inf, isinf
from typing import NamedTuple

from instances.smps.lines import Line, LineError, Source, as_number, coefficient, number, pairs, unknown

_SECTIONS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_SENSES = {"MIN": 1, "MINIMIZE": 1, "MINIMISE": 1, "MAX": -1, "MAXIMIZE": -1, "MAXIMISE": -1}
# Which bounds each type sets, and to what; None stands for the line's own value.
BOUND_TYPES: dict[str, dict[str, float | None]] = {
    "LO": {"lower": None},
    "UP": {"upper": None},
    "FX": {"lower": None, "upper": None},
    "LI": {"lower": None},
    "UI": {"upper": None},
    "FR": {"lower": -inf, "upper": inf},
    "MI": {"lower": -inf},
    "PL": {"upper": inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}


class Entry(NamedTuple):
    """A place for a number: of the kind `matrix`, `rhs`, `range`, `lower` or `upper`.

    Costs are the matrix entries of the objective's row.
    """

    kind: str
    row: int = -1
    column: int = -1


@dataclass
class Core:
    rows: dict[str, int] = field(default_factory=dict)
    row_types: list[str] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    values: dict[Entry, float] = field(default_factory=dict)
    set_names: dict[str, str] = field(default_factory=dict)  # by section
    objective: int = -1
    sign: int = 1

    def row(self, name: str) -> int:
        if name not in self.rows:
            raise unknown("row", name, self.rows)
        return self.rows[name]

    def column(self, name: str) -> int:
        if name not in self.columns:
            raise unknown("column", name, self.columns)
        return self.columns[name]

    def value(self, entry: Entry) -> float:
        if entry in self.values:
            return self.values[entry]
        unlimited = entry.kind == "upper" or (entry.kind == "range" and self.row_types[entry.row] != "E")
        return inf if unlimited else 0.0

    def read_value(self, entry: Entry, text: str) -> float:
        """The number for an entry. It may be infinite only where that lifts a limit."""
        if entry.kind == "matrix":
            return coefficient(text)
        value = number(text)
        if isinf(value) and entry.kind != "range":
            side = self.row_types[entry.row] if entry.kind == "rhs" else entry.kind
            if side not in (("L", "upper") if value > 0 else ("G", "lower")):
                raise LineError(f"{text} counts as infinite, which this limit cannot be.")
        return value

    def split_bound(self, fields: list[str]) -> tuple[str, int, list[str]]:
        """The name of a bound's set, which may be left out; its column; and the fields after that."""
        if len(fields) < 2:
            raise LineError("expected a type of bound, the name of a set, a column and a value.")
        unnamed = len(fields) == 2 or (
            fields[2] not in self.columns and fields[1] in self.columns and as_number(fields[2]) is not None
        )
        if unnamed:
            return "", self.column(fields[1]), fields[2:]
        return fields[1], self.column(fields[2]), fields[3:]


def read_core(source: Source) -> Core:
    return _CoreReader(source).read()


class _CoreReader:
    def __init__(self, source: Source) -> None:
        self.source, self.core = source, Core()
        self.objective_name = ""
        self.marked = False
        self.unused_sets: set[tuple[str, str]] = set()
        self.first_line: dict[int, int] = {}  # of each integer column
        self.negative_line: dict[int, int] = {}  # of each negative upper bound

    def read(self) -> Core:
        readers = {"ROWS": self.row, "COLUMNS": self.column, "BOUNDS": self.bound}
        readers |= {"RHS": self.limits, "RANGES": self.limits}
        seen = set()
        for line in self.source.lines(_SECTIONS):
            seen.add(line.section)
            if line.section.startswith("OBJ"):
                self.objective(line)
            elif line.indent and line.section not in readers:
                raise LineError("expected a section such as ROWS before this line.")
            elif line.indent:
                readers[line.section](line)
        if not self.core.columns:
            raise LineError("the core file has no columns.")
        if not self.source.ended and not seen & {"RHS", "BOUNDS"}:
            raise LineError("the file ends before its RHS section.")
        self.choose_objective()
        self.apply_conventions()
        return self.core

    def objective(self, line: Line) -> None:
        if line.fields and line.section == "OBJNAME":
            self.objective_name = " ".join(line.fields)
        elif line.fields:
            if " ".join(line.fields).upper() not in _SENSES:
                raise LineError(f'OBJSENSE must be MIN or MAX, not "{" ".join(line.fields)}".')
            self.core.sign = _SENSES[line.fields[0].upper()]

    def row(self, line: Line) -> None:
        if len(line.fields) != 2 or line.fields[0].upper() not in ("N", "L", "G", "E"):
            raise LineError("expected a type of row (N, L, G or E) and a name.")
        kind, name = line.fields
        if name in self.core.rows:
            raise LineError(f'row "{name}" is declared twice.')
        self.core.rows[name] = len(self.core.rows)
        self.core.row_types.append(kind.upper())

    def column(self, line: Line) -> None:
        core, (name, *rest) = self.core, line.fields
        if rest and rest[0] not in core.rows and rest[0].strip("'\"").upper() == "MARKER":
            return self.marker(rest[-1].strip("'\"").upper())
        if name in core.columns and self.marked != (core.columns[name] in core.integer):
            raise LineError(f'column "{name}" is both inside and outside the integer markers.')
        column = core.columns.setdefault(name, len(core.columns))
        if self.marked:
            core.integer.add(column)
            self.first_line.setdefault(column, self.source.line)
        for row, text in pairs(rest, "a column"):
            self.store(Entry("matrix", core.row(row), column), text, f'column "{name}" in row "{row}"')
        return None

    def marker(self, word: str) -> None:
        if word not in ("INTORG", "INTEND"):
            raise LineError(f"the marker {word} is not supported: only INTORG and INTEND are.")
        self.marked = word == "INTORG"

    def limits(self, line: Line) -> None:
        named = len(line.fields) % 2
        kind = "rhs" if line.section == "RHS" else "range"
        for row, text in pairs(line.fields[named:], "the name of a set"):
            entry = Entry(kind, self.core.row(row))
            if self.is_used(line.section, line.fields[0] if named else ""):
                self.store(entry, text, f'{line.section} of row "{row}"')

    def bound(self, line: Line) -> None:
        core, kind = self.core, line.fields[0].upper()
        if kind == "SC":
            raise LineError("semi-continuous variables (SC) are not supported.")
        if kind not in BOUND_TYPES:
            raise unknown("type of bound", line.fields[0], BOUND_TYPES)
        name, column, rest = core.split_bound(line.fields)
        if len(rest) > 1 or (not rest and None in BOUND_TYPES[kind].values()):
            raise LineError(f"a bound of type {kind} needs one value after its column.")
        if not self.is_used("BOUNDS", name):
            return
        for side, value in BOUND_TYPES[kind].items():
            entry = Entry(side, column=column)
            core.values[entry] = core.read_value(entry, rest[0]) if value is None else value
        if kind in ("LI", "UI", "BV"):
            core.integer.add(column)
        if core.value(Entry("upper", column=column)) < 0:
            self.negative_line[column] = self.source.line

    def store(self, entry: Entry, text: str, words: str) -> None:
        value = self.core.read_value(entry, text)
        if self.core.values.setdefault(entry, value) != value:
            raise LineError(f"{words} has two different values.")

    def is_used(self, section: str, name: str) -> bool:
        """MPS may hold several sets of right-hand sides, ranges or bounds. The first is the problem's."""
        if not name or self.core.set_names.setdefault(section, name).casefold() == name.casefold():
            return True
        if (section, name) not in self.unused_sets:
            self.unused_sets.add((section, name))
            self.source.warn(f'{section} set "{name}" is ignored: "{self.core.set_names[section]}" is first.')
        return False

    def choose_objective(self) -> None:
        core = self.core
        if "N" not in core.row_types:
            raise LineError("ROWS has no objective: a row of type N.")
        core.objective = core.row(self.objective_name) if self.objective_name else core.row_types.index("N")
        if core.row_types[core.objective] != "N":
            raise LineError(f'OBJNAME names "{self.objective_name}", which is not a row of type N.')

    def apply_conventions(self) -> None:
        """The two defaults of MPS on which solvers differ."""
        values, names = self.core.values, list(self.core.columns)
        for column, line in self.negative_line.items():
            if Entry("lower", column=column) not in values:
                values[Entry("lower", column=column)] = -inf
                self.source.warn(
                    f'"{names[column]}" has a negative upper bound, so it has no lower one.', line
                )
        bounded = {entry.column for entry in values if entry.row < 0}
        if binary := [column for column in self.first_line if column not in bounded]:
            values.update({Entry("upper", column=column): 1.0 for column in binary})
            self.source.warn(
                f'integer columns without bounds are read as binary: {len(binary)}, from "{names[binary[0]]}"'
                " on. A bound of type PL lifts that.",
                self.first_line[binary[0]],
            )
