"""What progressive hedging keeps in a checkpoint. None of it depends on the number of ranks."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from decomp.core.linear import Verdict
from decomp.methods.ph.state import Incumbent
from decomp.methods.ph.subproblem import BundleSolution, Cut
from decomp.runtime.bounds import Bounds
from decomp.runtime.checkpoints import State, nested, part, summary_from, summary_state
from decomp.runtime.run import Run
from scenarios.base import Floats
from scenarios.outcomes import Summary, merge

_VERDICTS = (Verdict.OPTIMAL, Verdict.INFEASIBLE, Verdict.UNBOUNDED, Verdict.STOPPED)


def joined(vectors: Sequence[ArrayLike]) -> Floats:
    """Vectors as one, which opens with their count and lengths. Thousands of small arrays are slow to save."""
    parts = [np.ravel(vector) for vector in vectors]
    return np.concatenate([[len(parts)], [len(own) for own in parts], *parts], dtype=float)


def parted(vector: Floats) -> list[Floats]:
    count = int(vector[0])
    return np.split(vector[1 + count :], np.cumsum(vector[1 : 1 + count]).astype(np.int64))[:count]


def digest(vector: Floats) -> str:
    return hashlib.sha256(vector.tobytes()).hexdigest()


def merged(*parts: Summary | None) -> Summary | None:
    known = [own for own in parts if own]
    return merge(known) if known else None


def pack_solution(solution: BundleSolution) -> Floats:
    head = [_VERDICTS.index(solution.verdict), solution.value, solution.point is not None]
    return joined([head, [] if solution.point is None else solution.point, *(solution.cut or ())])


def unpack_solution(vector: Floats) -> BundleSolution:
    (verdict, value, has_point), point, *cut = parted(vector)
    known = Cut(float(cut[0][0]), cut[1]) if cut else None
    return BundleSolution(_VERDICTS[int(verdict)], point if has_point else None, float(value), known)


class Pass(NamedTuple):
    """A visit to every bundle whose answers are saved as they come. Equal names must mean equal questions.

    `outcomes` sums up what happened in some of this rank's bundles, for a pass that needs that too.
    """

    name: str
    pack: Callable[[Any], Floats] = pack_solution
    unpack: Callable[[Floats], Any] = unpack_solution
    outcomes: Callable[[Iterable[int]], Summary | None] | None = None


@dataclass
class _Record:
    """A pass's answers by bundle. Most passes end before any save, so they are packed only when one comes."""

    packed: dict[int, Floats]
    outcomes: Summary | None = None
    fresh: dict[int, Any] = field(default_factory=dict)
    pack: Callable[[Any], Floats] = field(default=pack_solution)

    def as_vector(self) -> Floats:
        self.packed |= {number: self.pack(answer) for number, answer in self.fresh.items()}
        self.fresh = {}
        return joined([list(self.packed), *self.packed.values()])


class SavedState:
    """Every rank makes one, and learns what was saved. Only the leader saves.

    A checkpoint holds the iterate as the last complete iteration left it, the answers of the passes since, and
    all that is proven. `bounding_state` is asked for its part at each save, as that changes with every pass.
    """

    def __init__(self, run: Run, bounds: Bounds) -> None:
        self._checkpoint, self._bounds = run.checkpoint, bounds
        self.is_kept, saved = run.world.share(
            (bool(run.checkpoint), run.checkpoint and run.checkpoint.load())
        )
        self._saved: State = saved or {}
        self.inherited = part(self._saved, "inherited")
        self.size: int | None = self._saved.get("size") or self.inherited.get("size")
        self.bound: float = self._saved.get("bound", -np.inf)
        self.best = _incumbent_from(part(self._saved, "best"))
        self._parts = {name: part(self._saved, name) for name in ("iterate", "bounds")}
        names = part(self._saved, "pass")
        self._passes = {name: self._saved_pass(name) for name in names}
        self.bounding_state: Callable[[], tuple[State, Incumbent]] | None = None

    def begin(self, size: int) -> None:
        """Bundles of another size keep nothing but the best plan and the bound."""
        if size != self.size:
            self.size, self._saved, self._passes = size, {}, {}
            self._parts, self.bounding_state = {}, None

    def saved(self, name: str) -> State:
        return part(self._saved, name)

    def recall(self, visit: Pass) -> dict[int, Any]:
        """Begin a pass with the answers that an earlier job got, by bundle."""
        record = self._saved_pass(visit.name)
        if self._checkpoint:
            self._passes[visit.name] = record
            record.pack = visit.pack
        return {number: visit.unpack(answer) for number, answer in record.packed.items()}

    def recalled_outcomes(self, name: str) -> Summary | None:
        return summary_from(self._saved, f"outcomes.{name}")

    def note(self, visit: Pass, answers: dict[int, Any], outcomes: Summary | None = None) -> None:
        if self._checkpoint:
            record = self._passes[visit.name]
            record.fresh |= answers
            record.outcomes = merged(record.outcomes, outcomes)

    def end_iteration(self, iterate: Callable[[], State]) -> None:
        """An iteration is complete. Of the passes before, only iteration zero is still needed."""
        if self._checkpoint:
            self._parts["iterate"] = iterate()
            self._passes = {name: own for name, own in self._passes.items() if name == "iteration zero"}

    def offer(self, found: Incumbent) -> None:
        self.best = min(self.best, found, key=lambda own: own.objective)

    def save(self, only_if_due: bool = False) -> None:
        if not self._checkpoint or (only_if_due and not self._checkpoint.due()):
            return
        if self.bounding_state:
            self._parts["bounds"], found = self.bounding_state()
            self.offer(found)
        state = {"size": self.size, "bound": self._bounds.trusted_bound} | nested(
            "best", _incumbent_state(self.best)
        )
        for name, record in self._passes.items():
            state |= {f"pass.{name}": record.as_vector()} | summary_state(record.outcomes, f"outcomes.{name}")
        for name, own in self._parts.items():
            state |= nested(name, own)
        self._checkpoint.save(state)

    def _saved_pass(self, name: str) -> _Record:
        if (vector := self._saved.get(f"pass.{name}")) is None:
            return _Record({})
        numbers, *answers = parted(vector)
        return _Record(
            dict(zip(numbers.astype(int).tolist(), answers, strict=True)), self.recalled_outcomes(name)
        )


def _incumbent_state(best: Incumbent) -> State:
    return {"objective": best.objective, "plan": best.plan, "slots": best.slots} | summary_state(best.summary)


def _incumbent_from(state: State) -> Incumbent:
    return (
        Incumbent(state["objective"], state["plan"], state["slots"], summary_from(state))
        if state
        else Incumbent()
    )
