"""The public way to define a problem."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from decomp.core.arrays.program import Program
from decomp.model.objectives import with_objectives_as_metrics
from decomp.model.quadratic import Quadratic
from scenarios.base import Floats, ScenarioSet
from scenarios.errors import InputError, suggestion
from scenarios.notes import as_released, current_notes, taking_notes
from scenarios.table import Table

if TYPE_CHECKING:
    import numpy as np

    from decomp.model.options import Options
    from decomp.model.source import Source


@dataclass(frozen=True)
class Hints:
    """What a model may tell the engine besides its mathematics. All of it is optional.

    Attributes:
        gap: the gap to prove when the user names none.
        advice: a plan, by variable name, as lines that tell a planner what to do.
        notes: given a plan and its metrics, sentences on how to read them, such as a rule that holds it back.
        why_infeasible: asked only if no plan is feasible: the cause in the model's words, or "" if unknown.
        choose_scenarios: the set to solve under `samples`, `seed` and `reduce`, for a model that applies
            them in its own way, such as to one factor of a product.
        repair: turns any first-stage vector into one that meets the first-stage constraints.
        strategies: named alternatives to compare, each as the overrides of the data that select it.
        comparison: the rows of `compare`, for a model whose alternatives are more than overrides.
        headline: the metrics and first-stage variables that the tables of `compare` and `sweep` show.
        objective_name: what a report calls the objective, such as `profit`.
        plots: by title, the metrics that a report draws together, such as `("made", "demand")`.
        compromise: with several objectives, `sweep` reports the point of each front that TOPSIS chooses.
        may_be_unused: random names that some variants of the model do not use, so that no warning is due.
        warnings: what the user should know about how the input was read.
        currency: what the objective and the metrics `cost` and `revenue` are counted in, such as `EUR`.
        response: all variables of one scenario and that scenario's values, both by name, as lines that tell a
            planner what to do once it has happened.
        limits: words for the constraints, and the variables' bounds, that a planner could ease, such as
            `{"stock": "stock at {0}"}`. They follow "one more unit of". Limits with the same words move together.
        survival: for a plan, by variable name, the periods that each site can be lost before a sale is.
        measures: for a plan, each of its measures in words, with the new values of the variables that would take
            it away. `solve` reports what each costs and saves.
        pictures: from variables and a scenario's values, both by name, the pictures of a report as data. The
            scenario is the likeliest under `--given`. Without that it is empty, and the variables are the plan's.
        cautions: warnings that take solves to find, given the plan that `solve` found. `check` gives an empty one.
    """

    gap: float | None = None
    advice: Callable[[Mapping[str, float]], Sequence[str]] | None = None
    choose_scenarios: "Callable[[Options], ScenarioSet] | None" = None
    repair: "Callable[[Floats, np.random.Generator], Floats] | None" = None
    strategies: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    comparison: "Callable[[Problem, Options, Any], list[dict[str, Any]]] | None" = None
    headline: Sequence[str] = ()
    objective_name: str = ""
    plots: Mapping[str, Sequence[str]] = field(default_factory=dict)
    compromise: bool = False
    warnings: tuple[str, ...] = ()
    may_be_unused: Sequence[str] = ()
    notes: Callable[[Mapping[str, float], Mapping[str, float]], Sequence[str]] | None = None
    why_infeasible: Callable[[], str] | None = None
    currency: str = ""
    response: Callable[[Mapping[str, float], Mapping[str, float]], Sequence[str]] | None = None
    survival: Callable[[Mapping[str, float]], Mapping[str, float]] | None = None
    measures: Callable[[Mapping[str, float]], Mapping[str, Mapping[str, float]]] | None = None
    pictures: Callable[[Mapping[str, float], Mapping[str, float]], Sequence[dict[str, Any]]] | None = None
    cautions: Callable[[Mapping[str, float]], Sequence[str]] | None = None
    limits: Mapping[str, str] = field(default_factory=dict)


class Problem:
    """A stochastic program: one Pyomo model whose random data are mutable parameters.

    The model is compiled here, once; later changes to it have no effect.

    Args:
        model: a linear Pyomo model, with integer variables or without. `solve` also takes a convex
            quadratic objective.
        first_stage: the variables decided before the scenario is known, or slices or blocks of them.
        scenarios: what can happen, as a set or a DataFrame. Its names are those of the parameters, such as
            `demand[A]`. Without it the problem is deterministic.
        later_stages: on a tree, the variables of each further stage but the last.
        parameters: for scenarios whose values are not the parameters themselves, a function from a
            block of values to `{parameter name: array with one row a scenario}`.
        metrics: linear expressions whose expectations the result reports, by name. An indexed
            expression or a dict gives `name[index]`; a `Ratio` divides two other metrics.
        objectives: the model's objectives, if it has several. `solve` optimises the first, and the
            extensive form breaks ties by the others in turn. Each is also reported as a metric.
        name: what messages and results call the problem.
        hints: see `Hints`.
    """

    scenarios: ScenarioSet
    name: str
    hints: Hints
    # Set when a problem is loaded from files: a digest of the input, and the options that changed it.
    digest: str = ""
    loaded_with: Mapping[str, Any] = MappingProxyType({})
    # Builds the problem as the first release read it, if that differs: only to recognise that release's
    # checkpoints. It runs on one rank alone, and raises InputError if that release refused the input.
    as_released: "Callable[[], Problem] | None" = None
    # A problem that has one of these two has no `program`. `nonlinear` names a term that cannot be compiled.
    quadratic: Quadratic | None = None
    nonlinear: str = ""
    # For scenarios that a creator builds.
    source: "Source | None" = None

    def __init__(
        self,
        model: Any,
        first_stage: Any,
        scenarios: ScenarioSet | None = None,
        *,
        later_stages: Sequence[Any] = (),
        parameters: Callable[[Floats], Mapping[str, ArrayLike]] | None = None,
        metrics: Mapping[str, Any] | None = None,
        objectives: Any = None,
        name: str = "problem",
        hints: Hints | None = None,
    ) -> None:
        from decomp.model.modelling.compiler import compile_model
        from decomp.model.modelling.table_names import as_meant_for

        scenarios = Table([], [[]], labels=["the only scenario"]) if scenarios is None else scenarios
        scenarios = as_meant_for(None if parameters else model, scenarios)
        if not isinstance(scenarios, ScenarioSet):
            raise InputError(
                f"scenarios must be a scenario set such as Table, not {type(scenarios).__name__}."
            )
        stages = [first_stage, *later_stages]
        if len(stages) + 1 != scenarios.stages:
            raise InputError(
                f"the scenarios have {scenarios.stages} stages, so `later_stages` must list"
                f" {scenarios.stages - 2}, not {len(later_stages)}."
            )
        self.scenarios, self.name, self.hints = scenarios, name, hints or Hints()
        compiled = partial(compile_model, model, stages, scenarios, parameters, metrics, objectives)
        with taking_notes() as notes:
            program = self._hold(compiled(self.hints.may_be_unused))
        self.hints = self.warned(scenarios.warnings, notes.warnings).hints
        if self.hints.limits:
            from decomp.model.limit_words import words_by_name

            self.hints = replace(self.hints, limits=words_by_name(model, self.hints.limits))
        _check_plots(self.hints, program)
        if (notes.corrected or scenarios.as_released) and not self.quadratic:
            current_notes().corrected = True
            # Compiled now, as the model may change and must not travel with the problem.
            released = self.replace()
            if notes.corrected:
                released._hold(as_released(compiled))
            self.as_released = partial(_with_released_set, released)

    def _hold(self, compiled: Program | Quadratic) -> Program:
        """Returns the linear part."""
        if isinstance(compiled, Quadratic):
            self.quadratic = compiled
            return compiled.linear
        self.program = with_objectives_as_metrics(compiled)
        return self.program

    @cached_property
    def program(self) -> Program:
        """The compiled arrays. They are set unless they would leave out a term, so no study can overlook one."""
        cause = self.quadratic.refusal if self.quadratic else self.nonlinear
        raise InputError(f"{self.name}: {cause}")

    @property
    def is_linear(self) -> bool:
        return not (self.quadratic or self.nonlinear)

    @classmethod
    def from_program(
        cls, program: Program | Quadratic, scenarios: ScenarioSet, name: str, hints: Hints | None = None
    ) -> "Problem":
        """A problem from arrays, for readers of other formats."""
        problem = cls.__new__(cls)
        problem.scenarios, problem.name = scenarios, name
        if isinstance(program, Quadratic):
            problem.quadratic = program
        else:
            problem.program = program
        problem.hints = hints or Hints()
        return problem.warned(scenarios.warnings)

    @classmethod
    def uncompiled(cls, source: "Source", names: Sequence[str], reason: str) -> "Problem":
        """A problem for stock mpi-sppy alone. Of its scenarios it knows only the names."""
        problem = cls.__new__(cls)
        problem.scenarios = Table([], [[]] * len(names), labels=names)
        problem.name, problem.hints, problem.source, problem.nonlinear = "problem", Hints(), source, reason
        return problem

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some attributes replaced."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def warned(self, *warnings: Iterable[str]) -> "Problem":
        """A copy with these warnings after its own, each once."""
        every = dict.fromkeys(warning for some in (self.hints.warnings, *warnings) for warning in some)
        return self.replace(hints=replace(self.hints, warnings=tuple(every)))

    def scenario_in_words(self, index: int) -> str:
        """A scenario for a message, counted from 1."""
        return f"scenario {index + 1:,} ({self.scenarios.describe(index)})"


def _with_released_set(problem: Problem) -> Problem:
    released = problem.scenarios.as_released
    return problem.replace(scenarios=released()) if released else problem


def _check_plots(hints: Hints, program: Program) -> None:
    known = dict.fromkeys(name.partition("[")[0] for name in (*program.ratios, *program.metrics.names))
    for title, names in hints.plots.items():
        if isinstance(names, str):
            raise InputError(f'plot "{title}": give a list of metrics, such as ["{names}"].')
        for name in names:
            if name not in known:
                raise InputError(f'plot "{title}": unknown metric "{name}".{suggestion(name, known)}')
