"""A problem that remembers the extensive form in which it was found."""

from collections.abc import Sequence
from dataclasses import dataclass

from decomp.model.problem import Problem
from scenarios.base import Floats, Ints
from scenarios.errors import InputError
from scenarios.notes import MOST_LISTED, listed
from scenarios.table import Table


@dataclass(frozen=True)
class Origin:
    """The variables of the form as it was given.

    Attributes:
        column, scenario: each one's column in the program, and its scenario there; −1 where it has none.
        constant: the values of those without a column.
        doubt: why `scenarios` or their probabilities may not be the model's.
    """

    names: Sequence[str]
    column: Ints
    scenario: Ints
    constant: Floats
    scenarios: Table
    doubt: str

    def risk_warning(self) -> str:
        """A measure of risk depends on what was only inferred. Where that is in doubt, it is refused."""
        if self.doubt:
            raise InputError(f"--cvar needs the model's own scenarios and probabilities, and {self.doubt}.")
        shares = listed(
            [f"{own:.4g}" for own in self.scenarios.probability[:MOST_LISTED]], self.scenarios.size
        )
        return (
            f"--cvar takes the form's independent blocks for its scenarios, with the probabilities {shares}. Costs of"
            " the first stage count as the same in all. Check that this is the model."
        )


class SplitProblem(Problem):
    origin: Origin


def origin_of(problem: Problem) -> Origin | None:
    """None also once the scenarios have been replaced."""
    if isinstance(problem, SplitProblem) and problem.scenarios is problem.origin.scenarios:
        return problem.origin
    return None


def is_pyomo_model(value: object) -> bool:
    return hasattr(type(value), "component_data_objects") and not isinstance(value, type)
