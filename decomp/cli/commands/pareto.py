"""`decomp pareto`."""

from typing import Annotated

import typer

from decomp.cli import flags, sampling_flags, table_flags
from decomp.cli.session import begin

SETTINGS = flags.WITH_MODULE_OPTIONS

Method = Annotated[str, flags.option("--method", "NAME", "augmecon2 (the default) or nnc.")]
Points = Annotated[
    int | None,
    flags.option("--points", "N", "Try N points along each objective. Default: the whole front, if finite."),
]
Weights = Annotated[
    str | None, flags.option("--weights", "NAME=W,...", "The objectives' weights in TOPSIS. Default: equal.")
]


def command(
    context: typer.Context,
    model: flags.Model,
    ranks: flags.Ranks = None,
    method: Method = "augmecon2",
    points: Points = None,
    weights: Weights = None,
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    reduce: sampling_flags.Reduce = None,
    checkpoint: flags.Checkpoint = None,
    json: flags.Json = None,
    csv: table_flags.Csv = None,
    quiet: flags.Quiet = False,
) -> int:
    """Trace the trade-off between objectives, and choose a compromise.

    Example: decomp pareto recovery --weights profit=3,resilience=1 --csv front.csv
    """
    run = begin(ranks, time_limit, quiet, json)
    from decomp.cli.tables import check_outputs, deliver, front_lines
    from decomp.loading.load import load
    from decomp.loading.overrides import parse_assignments
    from decomp.objectives import parse_weights
    from decomp.options import Options
    from decomp.pareto.front import find_front

    check_outputs(json, csv)
    options = Options(
        gap=gap,
        time_limit=time_limit,
        samples=samples,
        seed=seed,
        checkpoint=str(checkpoint) if checkpoint else None,
        reduce=reduce,
    )
    problem = load(model, set=parse_assignments(overrides or ()), scenarios=scenarios, arguments=context.args)
    front = find_front(problem, options, run, method, points, parse_weights(weights))
    advise = problem.hints.advice
    advice = advise(front.chosen["first_stage"]) if advise and front.chosen else []
    return deliver(front, front_lines(front, advice), json, csv, run.world.leads)
