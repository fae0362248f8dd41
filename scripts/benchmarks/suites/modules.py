"""What it costs that an mpi-sppy module indexes each scenario in its own way."""

from argparse import Namespace
from pathlib import Path

from benchmarks.measure import solve
from benchmarks.suite import Rows, number, suite, target

_HISTORY = Path(__file__).resolve().parents[1] / "history.py"


@suite(scenarios=number(200, "days"))
def dated(asked: Namespace) -> Rows:
    """A module whose hours are indexed by timestamps, beside the same module with hours from 0 to 23.

    Times are the processor seconds of whole commands.
    """
    yield "Indices", "Seconds", "Objective", "Target"
    plain, own = (
        solve(_HISTORY, "--scenarios", asked.scenarios, "--set", f"dated={own}") for own in (False, True)
    )
    ratio = own.processor_seconds / plain.processor_seconds
    yield "0 to 23", f"{plain.processor_seconds:.2f}", f"{plain.result['objective']:,.3f}", ""
    verdict = target(f"{ratio:.2f} times as long, at most 2", ratio <= 2)
    yield "timestamps", f"{own.processor_seconds:.2f}", f"{own.result['objective']:,.3f}", verdict
