"""The multicut L-shaped method (Van Slyke and Wets, 1969; Birge and Louveaux, 1988).

It minimises c·x + Σ_s p_s Q_s(x). The plan x is the first-stage decision, and Q_s(x) is the optimum of scenario s's
subproblem under it, as a linear program. The scenarios are split into groups, and the master problem is

    minimise c·x + Σ_g θ_g   over the first stage's constraints and the cuts so far.

An optimality cut bounds θ_g, a group's share of the expected recourse cost, from below. A feasibility cut removes
plans under which some subproblem has no solution.

`phases.py` runs this loop on growing samples of the scenarios, and last on all of them, which alone proves a gap.
Where the recourse has integer variables, the loop minimises their relaxation, and `integer/` goes on from there.
"""

from decomp.methods.benders.master import Master
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.phase_bounds import PhaseBounds
from decomp.methods.benders.stalling import StallWatch
from decomp.methods.benders.trials import TrialChooser
from scenarios.base import Floats


def run_l_shaped(
    master: Master, subproblems: Passes, bounds: PhaseBounds, chooser: TrialChooser, watch: StallWatch
) -> Floats:
    """Returns the incumbent, which is the best plan found; or the last plan tried, if none was feasible.

    `bounds` then tells which, and whether the relative gap is closed.

    Raises:
        Infeasible: the feasibility cuts leave the master problem no plan.
        Unbounded: a subproblem is unbounded.
        MayBeUnbounded: plans keep improving as they grow.
        Expired: the time is up. `subproblems` saves checkpoints as it works.
    """
    while not watch.has_given_up:  # as it does after several iterations with no new cut or incumbent
        # 1. Lower bound: the optimum of the master problem. Stop once it is close to the upper bound.
        #    It is skipped until there is an incumbent, and later in most iterations, as step 2 renews it near the end.
        bounds.update_lower()
        if bounds.are_close:
            break

        # 2. Trial plan: the optimum of the master problem within a trust region around the incumbent.
        #    The chooser may first take several such steps on cuts from stored duals, which need no solves.
        #    Until a plan is feasible, the trial is the last plan, or a first guess, moved onto the feasibility cuts.
        trial = chooser.next_trial()
        if trial is None:  # no plan promises a gain that matters
            break

        # 3. Subproblems: solve every scenario of this phase under that plan, on all ranks. Integer recourse is
        #    sought on the side, only so that the run has a true cost to report.
        solved = subproblems.solve(trial.plan, chooser.integer_effort(trial))

        # 4. Cuts: from the infeasible subproblems' rays, and from each group's subgradient and `relaxed`, which
        #    is the probability-weighted sum of its subproblems' optima.
        new_cuts = master.add_feasibility_cuts(solved.feasibility_cuts)
        new_cuts += master.add_optimality_cuts(trial.plan, solved.relaxed, solved.slope)

        # 5. Upper bound: the plan's cost, which is infinite if any scenario is infeasible.
        cost = master.first_stage_cost(trial.plan) + solved.relaxed.sum()
        chooser.compare_with_prediction(trial, cost)  # which resizes the trust region
        is_new_incumbent = bounds.update_upper(trial.plan, cost, solved)

        watch.note(trial.plan, new_cuts, is_new_incumbent)
    return bounds.incumbent.plan if bounds.has_incumbent else watch.last_plan
