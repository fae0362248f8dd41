"""Runs of Benders with spokes, in one job. The leader prints their results and logs as JSON."""

import io
import json
import math
import sys
import time
from unittest.mock import patch

from cluster.clock import Clock
from cluster.world import World
from decomp.methods.benders.phases import Phases
from decomp.methods.benders.spokes import stints
from decomp.model.options import Options
from decomp.runtime.endings import Expired
from decomp.runtime.progress import Log, Progress
from decomp.runtime.run import Run
from decomp.solving.single import solve_problem
from tests.random_problems import RandomProblem
from tests.ranks import wait_asleep

CASE = RandomProblem(3, first="mixed", second="binary", random="Tuh", count=10)


def solved(**options):
    log = io.StringIO()
    run = Run(World.current(), Clock(60), Progress(Log(log)))
    result = solve_problem(CASE.problem(), Options(method="benders", **options), run)
    return {"result": result.to_dict(), "log": log.getvalue()}


def idle_until(has_enough):
    """A hub that does nothing itself, so that all it knows is from its spokes."""

    def wait(phases, *_):
        while not has_enough(phases._bounds):
            if phases._run.clock.expired():
                raise Expired
            time.sleep(0.01)
        return "the hub has seen enough"

    return patch.object(Phases, "_optimise", wait)


def main():
    runs = {}
    with idle_until(lambda bounds: bounds.is_closed):
        runs["extensive"] = solved(spokes="extensive")
    with idle_until(lambda bounds: bounds.objective < math.inf):
        runs["plans"] = solved(spokes="plans")
    with idle_until(lambda bounds: bounds.is_closed):
        runs["lagrangian"] = solved(spokes="lagrangian,plans,extensive")
    # Spokes come at once, and are dismissed before they can have started.
    hasty = {"_FIRST_REVIEW": 0.0, "_MOST_SLOWDOWN": 1.6, "_TRIAL": 1.0, "_REST": math.inf}
    with patch.multiple(stints, **hasty):
        runs["dismissed"] = solved()
    with patch.object(stints, "has_windows", lambda world: False):
        runs["refused"] = solved(spokes="plans")
    if World.current().leads:
        json.dump(runs, sys.stdout)


if __name__ == "__main__":
    wait_asleep()
    main()
