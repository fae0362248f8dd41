"""What a solver must do to stand behind `Solver`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

from scipy import sparse

from cluster.clock import Clock
from decomp.core.linear import SolverError, Verdict
from scenarios.base import Floats, Ints

Basis = Any
Options = dict[str, Any]
Listener = Callable[[float, Floats | None], None]
"""Is told a search's bound, and its best point if that is new. It must not solve anything."""


class Backend(ABC):
    """One program in a solver, silent and on one thread. `Solver` explains the methods, and checks their arguments.

    A call that the solver refuses raises `SolverError`. Duals are positive on rows at their lower limit.

    Attributes:
        verdicts: for the statuses that are answers. None stands for "unbounded or infeasible".
        cold_starts: the options to try in turn after any other status.
    """

    title: ClassVar[str]
    verdicts: ClassVar[dict[Any, Verdict | None]]
    cold_starts: ClassVar[tuple[Options, ...]]

    def verdict(self) -> Verdict | None:
        first = status = self.run()
        for options in self.cold_starts:
            if status in self.verdicts:
                break
            with self.changed(options):
                self.forget()
                status = self.run()
        if status not in self.verdicts:
            raise SolverError(
                f'{self.title} ended with status "{self.name_of(first)}", also from a cold start'
            )
        return self.verdicts[status]

    def telling(self, listener: Listener) -> AbstractContextManager[None]:
        """A solver may also keep its news until the search ends."""
        return nullcontext()

    @abstractmethod
    def run(self) -> Any:
        """Solve once, and return the solver's status."""

    @abstractmethod
    def name_of(self, status: Any) -> str: ...

    @abstractmethod
    def forget(self) -> None:
        """Drop what earlier solves have left."""

    @abstractmethod
    def changed(self, options: Options) -> AbstractContextManager[None]: ...

    @abstractmethod
    def watching(self, clock: Clock) -> AbstractContextManager[None]: ...

    @abstractmethod
    def cut_off_at(self, cutoff: float) -> AbstractContextManager[None]: ...

    @abstractmethod
    def set_costs(self, columns: Ints, cost: Floats) -> None: ...

    @abstractmethod
    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def set_limits(self, rows: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def set_offset(self, offset: float) -> None: ...

    @abstractmethod
    def set_entry(self, row: int, column: int, value: float) -> None: ...

    @abstractmethod
    def add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def delete_rows(self, rows: Ints) -> None: ...

    @abstractmethod
    def add_columns(self, cost: Floats, columns: sparse.csc_array) -> None: ...

    @abstractmethod
    def suggest(self, point: Floats) -> None: ...

    @abstractmethod
    def basis(self) -> Basis | None: ...

    @abstractmethod
    def start_from(self, basis: Basis) -> None: ...

    @abstractmethod
    def with_slacks(self, basis: Basis) -> Basis: ...

    @abstractmethod
    def basic_variables(self) -> Ints | None: ...

    @abstractmethod
    def run_quadratic(self, diagonal: Floats) -> bool: ...

    @abstractmethod
    def solution(self) -> tuple[Any, Any]:
        """Two sequences of numbers."""

    @abstractmethod
    def ray(self, is_dual: bool) -> Floats | None: ...

    @abstractmethod
    def has_solution(self) -> bool: ...

    @abstractmethod
    def claimed_bound(self) -> float: ...

    @abstractmethod
    def iterations(self) -> int: ...
