"""A form's objectives in the units that the search works in."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from decomp.core.tolerances import ROUNDING, SCORE_AMOUNT, SCORE_SHARE
from decomp.model.extensive_form import ExtensiveForm
from scenarios.base import Flags, Floats

_LARGEST_DENOMINATOR = 10**6
_LARGEST_INTEGRAL_COEFFICIENT = 1e9


@dataclass(frozen=True)
class Goals:
    """Each objective as a score to minimise, `matrix @ columns`. Its value is `score / scale + constant`.

    An objective that moves in steps of one size, such as cents or twenty-firsts, is scaled so that its
    score is `integral`. No tolerance then has to tell two of its values apart.
    """

    names: tuple[str, ...]
    matrix: Floats
    scale: Floats
    constant: Floats
    integral: Flags

    @staticmethod
    def of(form: ExtensiveForm) -> "Goals":
        """The first goal is the form's own cost, whatever an option has made of it."""
        program, lp = form.program, form.lp
        assert program.objectives is not None
        expected, constant = form.expected(program.objectives)
        matrix, signs = expected.toarray(), np.array([program.sign, *program.objective_signs[1:]])
        matrix[0], constant[0] = (program.sign * program.unit.cost * own for own in (lp.cost, lp.offset))
        steps = [_step(row[row != 0]) if _is_discrete(row, lp.integer) else None for row in matrix]
        units = [step or np.median(np.abs(row[row != 0])) for row, step in zip(matrix, steps, strict=True)]
        scale, integral = signs / np.array(units), np.array([step is not None for step in steps])
        matrix *= scale[:, None]
        matrix[integral] = np.round(matrix[integral])
        return Goals(program.objectives.names, matrix, scale, constant, integral)

    def __len__(self) -> int:
        return len(self.names)

    def scores(self, columns: Floats) -> Floats:
        scores: Floats = self.matrix @ columns
        return scores

    def values(self, scores: Floats) -> dict[str, float]:
        """The objectives in their own units and sense, without the rounding noise of scaling."""
        values = scores / self.scale + self.constant
        return {name: float(f"{value:.13g}") + 0.0 for name, value in zip(self.names, values, strict=True)}

    def score(self, goal: int, value: float) -> float:
        return float((value - self.constant[goal]) * self.scale[goal])

    def resolution(self, scores: Floats) -> Floats:
        """How far below these scores a limit must lie to shut them out, and nothing else."""
        return np.where(self.integral, 0.5, np.maximum(SCORE_AMOUNT, SCORE_SHARE * abs(scores)))

    def rounded(self, limits: Floats) -> Floats:
        """The same limits, moved to halfway between integer scores, where tolerances cannot blur them."""
        return np.where(self.integral, np.floor(limits + SCORE_AMOUNT) + 0.5, limits)


def _is_discrete(coefficients: Floats, integer: Flags | None) -> bool:
    return not (coefficients if integer is None else coefficients[~integer]).any()


def _step(coefficients: Floats) -> float | None:
    """The largest number of which all coefficients are integral multiples, if there is a useful one."""
    step, largest = Fraction(0), np.abs(coefficients).max(initial=0)
    for value in np.unique(np.abs(coefficients)).tolist():
        ratio = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
        if not math.isclose(ratio, value, rel_tol=32 * ROUNDING):
            return None
        common = math.lcm(step.denominator, ratio.denominator)
        step = Fraction(math.gcd(int(step * common), int(ratio * common)), common)
        if largest > _LARGEST_INTEGRAL_COEFFICIENT * step:
            return None
    return float(step) or 1.0
