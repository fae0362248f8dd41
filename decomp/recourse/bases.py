"""Each scenario's last basis, for problems in which it is a far better start than the neighbour's."""

from decomp.core.linear import Verdict
from decomp.core.solver import Basis
from decomp.recourse.warm import WarmLP

_MOST_BYTES = 64_000_000
_WORTHWHILE_ITERATIONS = 25  # loading a basis costs about this many


class Bases:
    def __init__(self, rows_and_columns: int) -> None:
        self._room = _MOST_BYTES // (rows_and_columns + 300)
        self._known: dict[int, Basis | None] = {}
        self._usual = 0.0  # iterations from the neighbour's basis

    def clear(self) -> None:
        self._known.clear()

    def solve(self, lp: WarmLP, scenario: int) -> Verdict:
        """Solve the loaded scenario, which has this number."""
        basis = self._known.get(scenario)
        lp.solver.start_from(basis)
        verdict = lp.solve()
        if basis is None:
            self._usual += 0.05 * (lp.solver.iterations - self._usual)
        is_wanted = basis is not None or (
            self._usual > _WORTHWHILE_ITERATIONS and len(self._known) < self._room
        )
        if is_wanted and verdict is Verdict.OPTIMAL:
            self._known[scenario] = lp.solver.basis
        return verdict
