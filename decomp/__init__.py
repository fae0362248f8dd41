"""Stochastic programs with very large scenario sets, solved to a proven gap.

The names below are the public API. Each is imported on first use, so importing this package is quick,
prints nothing and starts no MPI job.
"""

import importlib
from typing import TYPE_CHECKING, Any

from decomp.shadowing import claim as _claim

if TYPE_CHECKING:
    from cluster.errors import LaunchError as LaunchError
    from decomp.cli.batch import slurm as slurm
    from decomp.core.arrays.program import Ratio as Ratio
    from decomp.core.linear import SolverError as SolverError
    from decomp.loading.data_file import DataFile as DataFile
    from decomp.loading.given_creator import from_creator as from_creator
    from decomp.loading.load import load as load
    from decomp.loading.registry import Generator as Generator
    from decomp.loading.registry import Instance as Instance
    from decomp.loading.registry import ModelKind as ModelKind
    from decomp.loading.registry import instances as instances
    from decomp.model.problem import Hints as Hints
    from decomp.model.problem import Problem as Problem
    from decomp.reports import report as report
    from decomp.results.result import Result as Result
    from decomp.solving.policy import Policy as Policy
    from decomp.solving.single import solve as solve
    from decomp.studies.compare import Comparison as Comparison
    from decomp.studies.compare import compare as compare
    from decomp.studies.evaluate import EvaluationResult as EvaluationResult
    from decomp.studies.evaluate import evaluate as evaluate
    from decomp.studies.pareto.front import Front as Front
    from decomp.studies.pareto.front import pareto_front as pareto_front
    from decomp.studies.ranking import Ranking as Ranking
    from decomp.studies.ranking import rank as rank
    from decomp.studies.reduce import ReductionResult as ReductionResult
    from decomp.studies.reduce import reduce as reduce
    from decomp.studies.saa import SaaResult as SaaResult
    from decomp.studies.saa import saa as saa
    from decomp.studies.stress import StressResult as StressResult
    from decomp.studies.stress import stress as stress
    from decomp.studies.sweep import Sweep as Sweep
    from decomp.studies.sweep import sweep as sweep
    from decomp.studies.value import ValueResult as ValueResult
    from decomp.studies.value import value as value
    from decomp.tools.checking.checkup import Checkup as Checkup
    from decomp.tools.checking.checkup import check as check
    from decomp.tools.diagnosis import Diagnosis as Diagnosis
    from decomp.tools.diagnosis import doctor as doctor
    from decomp.tools.precompiling import precompile as precompile
    from decomp.tools.scaling.study import Scaling as Scaling
    from decomp.tools.scaling.study import scale as scale
    from decomp.tools.starters import init as init
    from decomp.tools.writers.exporting import Exported as Exported
    from decomp.tools.writers.exporting import export as export
    from scenarios import Block as Block
    from scenarios import MarkovChain as MarkovChain
    from scenarios import Product as Product
    from scenarios import Region as Region
    from scenarios import Ripple as Ripple
    from scenarios import Sample as Sample
    from scenarios import ScenarioSet as ScenarioSet
    from scenarios import StagewiseTree as StagewiseTree
    from scenarios import Table as Table
    from scenarios import Tree as Tree
    from scenarios.distributions import Discrete as Discrete
    from scenarios.distributions import Distribution as Distribution
    from scenarios.distributions import Normal as Normal
    from scenarios.distributions import Uniform as Uniform
    from scenarios.errors import InputError as InputError
    from scenarios.failures import Failures as Failures
    from scenarios.functions import Computed as Computed
    from scenarios.functions import Simulated as Simulated
    from scenarios.functions import Transformed as Transformed
    from scenarios.groups import Grouped as Grouped
    from scenarios.tables import read_scenarios as read_scenarios

_NAMES = {
    "cluster.errors": ("LaunchError",),
    "decomp.core.arrays.program": ("Ratio",),
    "decomp.tools.checking.checkup": ("Checkup", "check"),
    "decomp.cli.batch": ("slurm",),
    "decomp.tools.diagnosis": ("Diagnosis", "doctor"),
    "decomp.core.linear": ("SolverError",),
    "decomp.loading.data_file": ("DataFile",),
    "decomp.loading.given_creator": ("from_creator",),
    "decomp.loading.load": ("load",),
    "decomp.loading.registry": ("Generator", "Instance", "ModelKind", "instances"),
    "decomp.studies.pareto.front": ("Front", "pareto_front"),
    "decomp.tools.precompiling": ("precompile",),
    "decomp.model.problem": ("Hints", "Problem"),
    "decomp.studies.ranking": ("Ranking", "rank"),
    "decomp.reports": ("report",),
    "decomp.results.result": ("Result",),
    "decomp.tools.scaling.study": ("Scaling", "scale"),
    "decomp.solving.policy": ("Policy",),
    "decomp.solving.single": ("solve",),
    "decomp.tools.starters": ("init",),
    "decomp.studies.compare": ("Comparison", "compare"),
    "decomp.studies.evaluate": ("EvaluationResult", "evaluate"),
    "decomp.studies.reduce": ("ReductionResult", "reduce"),
    "decomp.studies.saa": ("SaaResult", "saa"),
    "decomp.studies.stress": ("StressResult", "stress"),
    "decomp.studies.sweep": ("Sweep", "sweep"),
    "decomp.studies.value": ("ValueResult", "value"),
    "decomp.tools.writers.exporting": ("Exported", "export"),
    "scenarios": (
        "Block",
        "Product",
        "Region",
        "Ripple",
        "Sample",
        "ScenarioSet",
        "MarkovChain",
        "StagewiseTree",
        "Table",
        "Tree",
    ),
    "scenarios.distributions": ("Discrete", "Distribution", "Normal", "Uniform"),
    "scenarios.errors": ("InputError",),
    "scenarios.failures": ("Failures",),
    "scenarios.functions": ("Computed", "Simulated", "Transformed"),
    "scenarios.groups": ("Grouped",),
    "scenarios.tables": ("read_scenarios",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

__all__ = sorted(_HOMES)

_claim("cluster", "scenarios")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'decomp' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
