"""Runs the method that was asked for, or under `auto` the race."""

import importlib
from collections.abc import Callable
from dataclasses import replace

from cluster.clock import Clock
from decomp.core.solution import Solution
from decomp.model.form_size import form_seconds
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.checkpoints import for_program, lasting_method
from decomp.runtime.recall import Recall
from decomp.runtime.run import Run
from decomp.solving.advice import Adviser
from decomp.solving.choice import Candidate, candidates, choose_method, with_hedging
from decomp.solving.race import Race

_RESUMABLE = ("benders", "nested", "ph")
# The method that goes first is alone for at least a third of this, so quick runs are repeatable.
_HEAD_START = 1.5
_OPENING = 0.25  # seconds that may be lost on a try in this process; more where a new one is slow to start


def run_method(problem: Problem, options: Options, run: Run) -> tuple[str, Solution]:
    """On a scaled problem. Every rank calls this, and gets the method's name with its answer."""
    method = options.method
    if method != "auto":
        adviser = Adviser(method, problem, options, run)
        return method, run.world.share(adviser.advised(_run_alone(method, problem, options, adviser.run)))
    field, (method, reason) = candidates(problem, options), choose_method(problem, options, run.world.size)
    if run.world.share(bool(run.checkpoint and run.checkpoint.method)):
        # A rival saves nothing, and has had its chance in the earlier job.
        if (earlier := lasting_method(run, method)) != method:
            method, reason = earlier, "the checkpoint was made by it"
        field = [Candidate(method)]
    run.progress.say(f"Method: {method}, as {reason}.")
    if len(field) == 1:
        return method, _run_alone(method, problem, options, run)
    return _run_race(field, method, problem, options, run)


def _run_race(
    field: list[Candidate], first: str, problem: Problem, options: Options, run: Run
) -> tuple[str, Solution]:
    """A study solves many problems of one shape. The last winner goes first, for twice the time that it took."""
    program, world, host = problem.program, run.world, field[0].method
    shape = (len(program.stage), len(program.row_names), int(program.integer.sum()), problem.scenarios.size)
    first, seconds = world.share(run.winners.get(shape, (first, 0.0)))
    if first != host and (solution := _open_with(first, seconds, problem, options, run)):
        return first, solution
    lead = max(_HEAD_START, 2 * seconds)
    field = [
        own._replace(least_seconds=max(own.least_seconds, lead * (own.method != first))) for own in field
    ]
    with Recall(world) as recall, Race(field, problem, options, run, recall.call) as race:
        clock, answer = run.clock.until(recall.is_called), None
        if world.leads:
            race.attend()
            watched = replace(run, progress=run.progress.heard_by(race.overhear), board=race.board)
            watched = replace(watched, clock=clock.with_pulse(race.attend))
        else:
            watched = replace(run, clock=clock)
        if world.share(not race.is_over):
            answer = _run_alone(host, problem, options, watched)
        method, solution = world.on_leader(lambda: race.finish(answer))
        run.winners[shape] = (method, race.seconds_of(method))
    if world.share(race.has_given_way and solution.status == "limit" and not run.clock.expired()):
        run.progress.say(f"The gap of {host} is still wide, so progressive hedging takes over the ranks.")
        del run.winners[shape]
        field = with_hedging(*field[1:], tried_seconds=race.host_seconds)
        return _after(method, solution, _run_race(field, "ph", problem, options, run), options)
    if method != host:
        run.progress.say(f"The answer is that of the {method} method.")
        if solution.status != "limit" or answer is None:
            _tie_checkpoint(method, run)
    return method, solution


def _after(
    method: str, first: Solution, second: tuple[str, Solution], options: Options
) -> tuple[str, Solution]:
    """The second race's answer, with what is better in the first's if it too ends at a limit."""
    last = replace(second[1], solves=first.solves + second[1].solves)
    if last.status != "limit" or last.doubt:
        return second[0], last
    last.bound = max(first.bound, last.bound)
    if first.objective < last.objective and not options.decisions:
        last.plan, last.objective, last.summary = first.plan, first.objective, first.summary
        return method, last
    return second[0], last


def _open_with(method: str, seconds: float, problem: Problem, options: Options, run: Run) -> Solution | None:
    """A rival that should be done in a moment is spared a process of its own. None if it is not done after all."""
    from decomp.runtime.sideline import can_fork

    patience = run.world.share(_OPENING if can_fork(options.solver) else _HEAD_START)
    if not seconds and (seconds := form_seconds(problem)) > patience:
        return None
    brief = Clock(min(patience + 2 * seconds, run.clock.remaining)).with_pulse(run.clock.expired)
    solution = _solver(method)(problem, options, Run(run.world, brief))
    if run.world.share(solution.status == "limit" and brief.expired() and not run.clock.expired()):
        return None
    _tie_checkpoint(method, run)
    for row in solution.iterations[-1:]:
        solution.iterations = [row._replace(seconds=run.clock.elapsed)]
        run.progress.bounds(solution.iterations[0], final=True)
    return solution


def _run_alone(method: str, problem: Problem, options: Options, run: Run) -> Solution:
    _tie_checkpoint(method, run)
    kept = for_program(run.checkpoint, problem) if run.checkpoint and method in _RESUMABLE else None
    solution: Solution = _solver(method)(
        problem, options, replace(run, checkpoint=kept, progress=run.progress.by(method))
    )
    return solution


def _tie_checkpoint(method: str, run: Run) -> None:
    if run.checkpoint:
        run.checkpoint.method = method
        if method not in _RESUMABLE:
            run.progress.say(f"Warning: the {method} method saves no progress; benders, nested and ph do.")
            run.checkpoint.save({})  # which still ties the folder to this problem


def _solver(method: str) -> Callable[[Problem, Options, Run], Solution]:
    """Each method is a package with a `method.solve`, imported only when it is used."""
    solve: Callable[[Problem, Options, Run], Solution]
    solve = importlib.import_module(f"decomp.methods.{method}.method").solve
    return solve
