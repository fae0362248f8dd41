"""The stoch file, as it is written: independent entries, blocks and scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isfinite, isnan, sqrt

from instances.smps.core import BOUND_TYPES, Core, Entry
from instances.smps.lines import Line, LineError, Source, as_number, coefficient, number, pairs, unknown
from instances.smps.periods import Periods

_SECTIONS = ("STOCH", "NAME", "INDEP", "BLOCKS", "SCENARIOS")
_MODES = ("REPLACE", "ADD", "MULTIPLY")
_CONTINUOUS = ("NORMAL", "UNIFORM")


@dataclass
class Outcome:
    """One realisation. It has the values of its `parent`, or else of the core, but for its own."""

    probability: float
    values: dict[Entry, float] = field(default_factory=dict)
    parent: int | None = None
    name: str = ""
    stage: int = 1  # for a scenario: the first stage in which it has left its parent


@dataclass
class Factor:
    """Entries that vary together, and independently of all others.

    A discrete factor has `outcomes`. A continuous one has a `law`: NORMAL with its mean and standard
    deviation, or UNIFORM with its ends.
    """

    section: str
    title: str
    line: int
    stage: int | None = None
    entries: dict[Entry, None] = field(default_factory=dict)
    outcomes: list[Outcome] = field(default_factory=list)
    law: tuple[str, float, float] | None = None


class StochReader:
    def __init__(self, source: Source, core: Core, periods: Periods) -> None:
        self.source, self.core, self.periods = source, core, periods
        self.factors: dict[object, Factor] = {}
        self.owner: dict[Entry, Factor] = {}
        self.scenarios: dict[str, int] = {}
        self.open: Factor | None = None  # the factor whose last outcome takes the lines that follow
        self.mode, self.law = "REPLACE", "DISCRETE"
        self.kinds: dict[str, str] = {}  # "rhs" or "range", by the name that the file uses
        self.odd_periods: set[str] = set()

    def read(self) -> list[Factor]:
        readers = {"INDEP": self.independent, "BLOCKS": self.block, "SCENARIOS": self.scenario}
        for line in self.source.lines(_SECTIONS):
            if line.section in readers:
                (readers[line.section] if line.indent else self.header)(line)
            elif line.indent:
                raise LineError("expected the section INDEP, BLOCKS or SCENARIOS before this line.")
        if not self.source.ended:
            self.check_whole()
        if not self.factors:
            self.source.warn("nothing is random, so the problem has one scenario.")
        return list(self.factors.values())

    def header(self, line: Line) -> None:
        self.open, self.mode, self.law = None, "REPLACE", "DISCRETE"
        laws = ("DISCRETE", *_CONTINUOUS) if line.section == "INDEP" else ("DISCRETE",)
        for word in map(str.upper, line.fields):
            if word in _MODES:
                self.mode = word
            elif word in laws:
                self.law = word
            elif not (line.section == "SCENARIOS" and word.isdigit()):  # some writers add the count
                raise LineError(f"{line.section} {word} is not supported. Use {', '.join(laws + _MODES)}.")

    def independent(self, line: Line) -> None:
        entries, title, rest = self.target(line.fields)
        rest = self.with_period(rest, 1, len(rest) - 1)
        if len(rest) not in (2, 3):
            raise LineError("expected a column, a row, a value, perhaps a period, and a probability.")
        factor = self.factor(entries, "INDEP", title, rest[1] if len(rest) == 3 else None)
        if factor.law or (factor.outcomes and self.law != "DISCRETE"):
            raise LineError(f"{title} has two distributions.")
        if self.law == "DISCRETE":
            factor.outcomes.append(Outcome(_probability(rest[-1])))
            self.store(factor, entries, title, rest[0])
        else:
            self.claim(factor, entries, title)
            factor.law = self.continuous(entries[0], coefficient(rest[0]), coefficient(rest[-1]))

    def continuous(self, entry: Entry, first: float, second: float) -> tuple[str, float, float]:
        if self.law == "NORMAL" and second < 0:
            raise LineError("the variance of a normal distribution cannot be negative.")
        if self.law == "UNIFORM" and second < first:
            raise LineError("a uniform distribution's lower end is above its upper end.")
        if self.mode != "REPLACE" and not isfinite(self.core.value(entry)):
            raise LineError(f"{self.mode} needs a finite value in the core file.")
        if self.law == "UNIFORM":
            low, high = sorted((self.combined(entry, first), self.combined(entry, second)))
            return self.law, low, high
        scale = abs(self.core.value(entry)) if self.mode == "MULTIPLY" else 1.0
        return self.law, self.combined(entry, first), sqrt(second) * scale

    def block(self, line: Line) -> None:
        if not self.opens(line, "BL"):
            return self.values(line.fields, "BL")
        line = line._replace(fields=self.with_period(line.fields, 2, len(line.fields) - 1))
        if len(line.fields) not in (3, 4):
            raise LineError("expected BL, the block's name, its period and a probability.")
        _, name, *period, probability = line.fields
        self.open = self.factor(name, "BLOCKS", f'block "{name}"', period[0] if period else None)
        # Later realisations need only list where they differ from the first.
        self.open.outcomes.append(
            Outcome(_probability(probability), parent=0 if self.open.outcomes else None)
        )
        return None

    def scenario(self, line: Line) -> None:
        if not self.opens(line, "SC"):
            return self.values(line.fields, "SC")
        line = line._replace(fields=self.with_period(line.fields, 4, len(line.fields)))
        if len(line.fields) != 5 and (len(line.fields) != 4 or len(self.periods.stages) > 2):
            raise LineError("expected SC, the scenario's name, its parent, a probability and a period.")
        name, parent = (text.strip("'\"") for text in line.fields[1:3])
        if name in self.scenarios:
            raise LineError(f'scenario "{name}" is listed twice.')
        if parent not in self.scenarios and parent.upper() != "ROOT":
            raise unknown("parent scenario", parent, ["ROOT", *self.scenarios])
        stage = self.stage(line.fields[4]) if line.fields[4:] else 1
        outcome = Outcome(_probability(line.fields[3]), {}, self.scenarios.get(parent), name, stage)
        self.open = self.factor(None, "SCENARIOS", "SCENARIOS", None)
        self.open.outcomes.append(outcome)
        self.scenarios[name] = len(self.scenarios)
        return None

    def with_period(self, fields: list[str], start: int, stop: int) -> list[str]:
        """The fields from `start` to `stop` as one, if they are a period's name."""
        name = self.periods.spelling(fields[start:stop]) if start < stop else None
        return fields if name is None else [*fields[:start], name, *fields[stop:]]

    def opens(self, line: Line, code: str) -> bool:
        """Whether a line starts an outcome, as opposed to naming a column called BL or SC."""
        first = line.fields[0]
        return first.upper() == code and (line.indent < 3 or first not in self.core.columns)

    def factor(self, key: object, section: str, title: str, period: str | None) -> Factor:
        stage = None if period is None else self.stage(period)
        if key not in self.factors:
            self.factors[key] = Factor(section, title, self.source.line, stage)
        factor = self.factors[key]
        if stage is not None and factor.stage not in (None, stage):
            raise LineError(f"{title} is in two periods.")
        return factor

    def stage(self, period: str) -> int:
        stages = self.periods.stages
        if period in stages:
            return stages[period]
        if len(stages) > 2 or as_number(period) is not None:
            raise unknown("period", period, stages)
        if period not in self.odd_periods:
            self.odd_periods.add(period)
            self.source.warn(f'the time file has no period "{period}". It is read as the second.')
        return 1

    def values(self, fields: list[str], code: str) -> None:
        if self.open is None:
            raise LineError(f"expected a line that starts with {code} before this one.")
        for entries, title, text in self.assignments(fields):
            self.store(self.open, entries, title, text)

    def assignments(self, fields: list[str]) -> Iterator[tuple[tuple[Entry, ...], str, str]]:
        if self.is_bound(fields):
            entries, title, rest = self.target(fields)
            fixed = BOUND_TYPES[fields[0].upper()]
            if len(rest) > 1 or (not rest and None in fixed.values()):
                raise LineError("a bound needs one value after its column.")
            for entry in entries:
                yield (entry,), title, rest[0] if fixed[entry.kind] is None else str(fixed[entry.kind])
        else:
            for row, text in pairs(fields[1:], "a column or RHS"):
                yield (self.entry(fields[0], row),), f'"{fields[0]}" in row "{row}"', text

    def is_bound(self, fields: list[str]) -> bool:
        if fields[0].upper() not in BOUND_TYPES or len(fields) < 2:
            return False
        return not (fields[0] in self.core.columns and fields[1] in self.core.rows)

    def target(self, fields: list[str]) -> tuple[tuple[Entry, ...], str, list[str]]:
        """The entries that a line sets, their name in words, and the fields that follow."""
        if self.is_bound(fields):
            _, column, rest = self.core.split_bound(fields)
            kind, name = fields[0].upper(), fields[-len(rest) - 1]
            if kind in ("LI", "UI", "BV") and column not in self.core.integer:
                raise LineError(f'"{name}" is continuous in the core file, and cannot become integer here.')
            entries = tuple(Entry(side, column=column) for side in BOUND_TYPES[kind])
            return entries, f'the {kind} bound of "{name}"', rest
        if len(fields) < 2:
            raise LineError("expected a column or RHS, a row and a value.")
        return (self.entry(*fields[:2]),), f'"{fields[0]}" in row "{fields[1]}"', fields[2:]

    def entry(self, name: str, row_name: str) -> Entry:
        row = self.core.row(row_name)
        if name in self.core.columns and name != self.core.set_names.get("RHS"):
            return Entry("matrix", row, self.core.columns[name])
        if name in self.core.columns and Entry("matrix", row, self.core.columns[name]) in self.core.values:
            raise LineError(f'"{name}" names both a column and the right-hand side. Rename one.')
        if name not in self.kinds:
            self.kinds[name] = self.kind_of_set(name, row)
        return Entry(self.kinds[name], row)

    def kind_of_set(self, name: str, row: int) -> str:
        """Files often name the right-hand side differently. Any other name is a misspelt column."""
        word, sets = name.upper(), self.core.set_names
        if word == sets.get("RHS", "").upper():
            return "rhs"
        if word == sets.get("RANGES", "").upper() or word.rstrip("0123456789") in ("RANGE", "RANGES", "RNG"):
            return "range"
        if "RHS" in word or word == "RIGHT":
            return "rhs"
        if "RHS" in sets or "rhs" in self.kinds.values() or row == self.core.objective:
            raise unknown("column or right-hand side", name, [sets.get("RHS", "RHS"), *self.core.columns])
        self.source.warn(f'"{name}" is not a column, so it is read as the right-hand side.')
        return "rhs"

    def claim(self, factor: Factor, entries: tuple[Entry, ...], title: str) -> None:
        for entry in entries:
            if (owner := self.owner.setdefault(entry, factor)) is not factor:
                raise LineError(f"{title} already has a distribution, from line {owner.line}.")
            factor.entries[entry] = None

    def store(self, factor: Factor, entries: tuple[Entry, ...], title: str, text: str) -> None:
        self.claim(factor, entries, title)
        for entry in entries:
            if self.mode == "REPLACE":
                value = self.core.read_value(entry, text)
            else:
                value = self.core.read_value(entry, repr(self.combined(entry, coefficient(text))))
            if factor.outcomes[-1].values.setdefault(entry, value) != value:
                raise LineError(f"{title} has two different values in one outcome.")

    def combined(self, entry: Entry, value: float) -> float:
        if self.mode == "REPLACE":
            return value
        result = self.core.value(entry) + value if self.mode == "ADD" else self.core.value(entry) * value
        if isnan(result):
            raise LineError("this multiplies an infinite value by zero.")
        return result

    def check_whole(self) -> None:
        """Without ENDATA, refuse what looks cut off. Most cuts also upset the sum of probabilities."""
        if not self.factors:
            raise LineError("the file ends before any random entry.")
        if self.open:
            *earlier, last = (len(outcome.values) for outcome in self.open.outcomes)
            if last < min(earlier, default=1):
                raise LineError(f"the last outcome of {self.open.title} has fewer entries than any other.")


def _probability(text: str) -> float:
    value = number(text)
    if not 0 <= value <= 1.005:
        raise LineError(f"a probability must be from 0 to 1, not {text}.")
    return value
