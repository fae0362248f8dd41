"""What ranking the risks adds to evaluating a plan."""

import json
from argparse import Namespace

from benchmarks import measure
from benchmarks.suite import Rows, number, suite, target

_MOST = 1.3


@suite("ripple-25k", "ripple-million", gap=number(1e-3, "the gap of the integer recourse"))
def stress(asked: Namespace) -> Rows:
    """`decomp stress` against `decomp evaluate`: one rank, every scenario, start-up included.

    Both get the same plan, which is made on 20 samples. A smaller gap lengthens both runs alike.
    """
    yield "Problem", "`evaluate`", "`stress`", "Ratio", "Target"
    for name in asked.names:
        plan = asked.scratch / f"{name}.json"
        plan.write_text(json.dumps(measure.solve(name, "--samples", 20, "--gap", 1e-2, "-q").result))
        runs = [
            measure.decomp(command, name, "--plan", plan, "--gap", asked.gap, "-q")
            for command in ("evaluate", "stress")
        ]
        ratio = runs[1].processor_seconds / runs[0].processor_seconds
        figures = (f"{run.processor_seconds:.1f} processor s, {run.megabytes:.0f} MB" for run in runs)
        yield name, *figures, f"{ratio:.2f}", target(f"at most {_MOST}", ratio <= _MOST)
