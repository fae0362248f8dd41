"""One estimated solve, from the options to a solution in the model's own units."""

import math
from dataclasses import replace

import numpy as np

from decomp.core.solution import Estimate, Iteration, Solution, least_gap
from decomp.estimating.replications import Replications
from decomp.estimating.rounds import Assessment, Ended, Rounds, SampleTooLarge
from decomp.estimating.samples import Samples
from decomp.estimating.targeted import TargetedReplications, TargetedRounds, TargetedWorth
from decomp.estimating.worth import Worth
from decomp.evaluation.decisions import write_recourse
from decomp.evaluation.estimates import Interval
from decomp.evaluation.risk import Risk, Solver, with_risk
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.units import scaled_problem, shared_units, unscaled
from decomp.runtime.checkpoints import Journal
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run


def estimate(problem: Problem, options: Options, run: Run, solve: Solver) -> tuple[str, Solution]:
    """`solve` is what solves one sample. `options.samples` is the size of the first ones. Every rank calls this."""
    scaled, risk = (
        scaled_problem(problem, shared_units(problem.program, problem.scenarios, run.world)),
        Risk.of(options),
    )
    # With CVaR the threshold is part of the candidate: one fitted to each sample would flatter the plan.
    written_out = (
        scaled.replace(program=with_risk(scaled.program, risk, scaled.scenarios)) if risk else scaled
    )
    plain = replace(options, cvar=None, decisions=None, checkpoint=None, dask=None)
    with Journal(run, options.target) as journal:
        kind = TargetedReplications if options.has_targets else Replications
        replications, samples = (
            kind(written_out, plain, run, journal, solve),
            Samples.of(problem.scenarios, options),
        )
        rounds = (
            TargetedRounds(scaled, replications, samples, options)
            if isinstance(replications, TargetedReplications)
            else Rounds(scaled, replications, samples, options.level)
        )
        rounds.on_news = lambda: _tell(rounds, options, run)
        try:
            solution = _accepted(*rounds.run(options.samples), options.level, risk)
        except SampleTooLarge:
            run.progress.say("Samples would be larger than the set, so all of it is solved.")
            method, solution = solve(
                problem, options, replace(run, checkpoint=journal.checkpoint("full set"))
            )
            return method, _as_estimate(solution, problem, options.level, replications.solves)
        except Expired:
            solution = _so_far(rounds, Solution("limit", message=run.clock.reason), options.level)
        except Ended as end:
            solution = _so_far(rounds, end.solution, options.level)
    solution.solves = replications.solves
    solution.iterations = [
        Iteration(seconds, -math.inf, float(own.gaps.costs.mean()), f"samples of {own.round.size:,}")
        for seconds, own in rounds.history
    ]
    if solution.plan is not None:
        solution.plan = solution.plan[: len(problem.program.first)]
        if options.decisions and solution.sample and run.world.leads and not options.has_targets:
            write_recourse(options.decisions, scaled.replace(scenarios=solution.sample), solution.plan)
    return replications.method or options.method, unscaled(solution, scaled.program)


def _accepted(found: Assessment, worth: Worth, confidence: float, risk: Risk | None) -> Solution:
    value, evaluated = worth.interval(confidence, risk), worth.scenarios.size
    known = Estimate(
        confidence,
        found.gap,
        value.half_width,
        found.samples + evaluated,
        evaluated,
        worth.most_infeasible(confidence),
    )
    solution = Solution("estimated", found.plan, value.mean, estimate=known, sample=worth.scenarios)
    if isinstance(worth, TargetedWorth):
        return replace(
            solution, summary=worth.held.summary, metric_sums=worth.held.metric_sums, prices=worth.prices
        )
    return replace(solution, summary=worth.summary)


def _so_far(rounds: Rounds, ending: Solution, confidence: float) -> Solution:
    """The last plan that was assessed, with what its replications tell. Failing that, the last candidate."""
    if ending.status != "limit":
        return ending
    if (found := rounds.assessed) is None:
        return replace(ending, plan=rounds.plan)
    value, evaluated = (
        Interval.of_skewed(found.gaps.costs.tolist(), confidence),
        len(found.answers) * found.round.size,
    )
    metrics = np.mean([answer["metrics"] for answer in found.answers], axis=0)
    return replace(
        ending,
        plan=found.plan,
        objective=value.mean,
        metric_sums=metrics[: len(rounds.problem.program.metrics.names)],
        estimate=Estimate(confidence, found.gap, value.half_width, found.samples, evaluated),
    )


def _tell(rounds: Rounds, options: Options, run: Run) -> None:
    """What the run would report if it were stopped now."""
    solution, program = _so_far(rounds, Solution("limit"), options.level), rounds.problem.program
    if solution.plan is not None:
        solution.plan = solution.plan[: len(program.first)]
    run.progress.by(rounds.replications.method or options.method).solution_so_far(unscaled(solution, program))


def _as_estimate(solution: Solution, problem: Problem, confidence: float, solves: int) -> Solution:
    """What is proven holds at any confidence."""
    solution.solves += solves
    if solution.status != "optimal":
        return solution
    program, count = problem.program, problem.scenarios.size
    unproven = solution.objective - solution.bound if program.integer[program.stage > 0].any() else 0.0
    error = max(unproven, least_gap(solution.objective, solution.noise))
    return replace(
        solution, status="estimated", estimate=Estimate(confidence, solution.gap, error, count, count, 0.0)
    )
