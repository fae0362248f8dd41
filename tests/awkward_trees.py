"""Seeded multistage problems in awkward numbers, each with a twin in ordinary ones that SciPy solves.

The twin's tree and extensive form are built here, and share no code with the engine.
"""

import math
from functools import cached_property

import numpy as np
import pyomo.core as pyo
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import decomp
from scenarios import MarkovChain, StagewiseTree, Table, Tree

GAP = 1e-4
NOISES = 2


def _names(stage):
    return [f"noise[{stage},{k}]" for k in range(NOISES)]


def _branching(rng, fewest=1, rare=False):
    count = int(rng.integers(fewest, 4 + 3 * (rng.random() < 0.15)))
    chances = rng.dirichlet(np.full(count, 3.0))
    chances[0] *= 10 ** rng.uniform(-9, -3) if rare and count > 1 else 1
    return rng.uniform(-1, 1, (count, NOISES)), chances / chances.sum()


def _grow(stages, branches):
    """Each leaf's path, probability and noises. `branches` gives a node's (state, noise, probability)."""
    leaves = [((), 1.0, [], 0)]
    for stage in range(1, stages):
        leaves = [
            ((*path, child), weight * chance, [*seen, noise], new)
            for path, weight, seen, state in leaves
            for child, (new, noise, chance) in enumerate(branches(stage, state))
            if chance
        ]
    paths, weights, noises, _ = zip(*leaves, strict=True)
    return np.array(paths), np.array(weights), np.array(noises)


def uneven_tree(rng, stages, rare):
    paths, weights, noises = _grow(
        stages,
        lambda stage, _: [(0, *own) for own in zip(*_branching(rng, 1 + (stage == 1), rare), strict=True)],
    )
    names = [name for stage in range(1, stages) for name in _names(stage)]
    return Tree(names, noises.reshape(len(paths), -1), weights, paths=paths[:, :-1]), paths, weights, noises


def stagewise_tree(rng, stages, rare):
    own = [_branching(rng, 2, rare) for _ in range(stages - 1)]
    tree = StagewiseTree(*(Table(_names(stage), *one) for stage, one in enumerate(own, 1)))
    return tree, *_grow(stages, lambda stage, _: [(0, *one) for one in zip(*own[stage - 1], strict=True)])


def markov_chain(rng, stages, rare):
    states = range(int(rng.integers(2, 4)))
    moves = rng.dirichlet(np.ones(len(states)), len(states)) * (rng.random((len(states),) * 2) < 0.8)
    moves[:, 0] += 0.1
    moves /= moves.sum(axis=1, keepdims=True)
    own = [
        [(rng.uniform(-1, 1, (n, NOISES)), np.full(n, 1 / n)) for n in rng.integers(1, 3, len(states))]
        for _ in range(stages - 1)
    ]
    chain = MarkovChain(
        {old: dict(enumerate(moves[old])) for old in states},
        [{new: Table(_names(stage), *one[new]) for new in states} for stage, one in enumerate(own, 1)],
        start=0,
    )

    def branches(stage, old):
        by_state = own[stage - 1]
        return [
            (new, noise, moves[old, new] * p)
            for new in states
            for noise, p in zip(*by_state[new], strict=True)
        ]

    return chain, *_grow(stages, branches)


class TreeCase:
    """Any number may be random, and be revealed before, at or after the stage that uses it.

    `integers` is "", "root" or "later". The rest is drawn, unless it is given.
    """

    def __init__(self, seed, integers="", shape=None, stages=None, complete=None, bounded=None):
        rng = self._rng = np.random.default_rng([seed, len(integers)])
        shape = shape or (uneven_tree, stagewise_tree, markov_chain)[seed % 3]
        self.stages = stages or int(rng.integers(3, 5 if integers == "later" else 6))
        self.scenarios, self._paths, self._weights, self._noises = shape(rng, self.stages, rng.random() < 0.2)
        while integers == "later" and len(self._weights) > 14:  # SciPy would take too long
            self.scenarios, self._paths, self._weights, self._noises = shape(rng, self.stages, False)
        complete = rng.random() < 0.5 if complete is None else complete
        bounded = rng.random() < 0.6 if bounded is None else bounded
        self._random = set(rng.choice(["h", "h", "hq", "hA", "hqAu"]))
        self.columns, self.rows = [], []
        for stage in range(self.stages):
            self._add_stage(stage, integers, complete, bounded)
        if rng.random() < 0.3:  # a budget over the whole horizon
            terms = {j: (1.0, 0.0, 0, 0) for j, column in enumerate(self.columns) if not column["is_slack"]}
            self.rows.append((terms, "≤", self._number(4.0 * len(terms), 1.0, self.stages - 1, "h")))
        wanted = rng.random(3) < 0.4
        self.sense = int(rng.choice([1, -1]))
        self.money = self.sense * (10 ** rng.uniform(-6, 9) if wanted[0] else 1.0)
        self._row_unit = 10 ** (rng.uniform(-6, 9, len(self.rows)) * wanted[1])
        is_scaled = wanted[2] & ~np.array([column["integer"] for column in self.columns])
        self._unit = 10 ** (rng.uniform(-6, 9, len(self.columns)) * is_scaled)

    def _number(self, base, spread, stage, kind):
        """Worth `base + spread × noise[stage, k]`."""
        rng = self._rng
        if rng.random() < 0.2:
            stage = int(rng.integers(1, self.stages))
        is_random = kind in self._random and stage > 0 and (kind == "h" or rng.random() < 0.4)
        return base, spread * is_random, stage * is_random, int(rng.integers(NOISES))

    def _add_stage(self, stage, integers, complete, bounded):
        rng, first = self._rng, len(self.columns)
        for _ in range(rng.integers(2, 5)):
            integer = bool(integers) and (stage == 0 or integers == "later") and rng.random() < 0.6
            has_top = bounded or integer or rng.random() < 0.5
            top = (
                (float(rng.choice([1, 1, 6])), 0.0, 0, 0) if integer else self._number(12.0, 3.0, stage, "u")
            )
            cost = self._number(rng.uniform(-2, 4), 1.5, stage, "q")
            self.columns.append(
                {
                    "stage": stage,
                    "integer": integer,
                    "cost": cost,
                    "top": top if has_top else None,
                    "is_slack": False,
                }
            )
        usable = [j for j, column in enumerate(self.columns) if not column["is_slack"]]
        for _ in range(rng.integers(1, 4)):
            reach = [
                j for j in usable if rng.random() < (0.7, 0.5, 0.2)[min(stage - self.columns[j]["stage"], 2)]
            ]
            terms = {
                j: self._number(rng.choice([-1, 1, 1]) * rng.uniform(0.5, 2), 0.3, stage, "A")
                for j in reach or [first]
            }
            sense = str(rng.choice(["≥", "≥", "≤", "="]))
            if complete or sense == "=" or rng.random() < 0.4:
                for side in {"≥": [1.0], "≤": [-1.0], "=": [1.0, -1.0]}[sense]:
                    terms[len(self.columns)] = (side, 0.0, 0, 0)
                    cost = (rng.uniform(5, 30) * rng.choice([1, 1, 1, 1e3]), 0.0, 0, 0)
                    self.columns.append(
                        {
                            "stage": self.stages - 1 if rng.random() < 0.05 else stage,
                            "integer": False,
                            "cost": cost,
                            "top": None,
                            "is_slack": True,
                        }
                    )
            self.rows.append(
                (terms, sense, self._number(rng.uniform(0, 8) + 5 * (sense == "≤"), 4.0, stage, "h"))
            )

    def problem(self):
        m, unit = pyo.ConcreteModel(), self._unit
        m.noise = pyo.Param(range(1, self.stages), range(NOISES), mutable=True, initialize=0)

        def number(own, factor):
            base, spread, stage, k = own
            return factor * base + factor * spread * m.noise[stage, k] if spread else factor * base

        m.v = pyo.Var(
            range(len(self.columns)),
            domain=lambda m, j: pyo.Integers if self.columns[j]["integer"] else pyo.Reals,
        )
        for j, column in enumerate(self.columns):
            m.v[j].bounds = 0, column["top"] and number(column["top"], unit[j])
        m.rows = pyo.ConstraintList()
        for (terms, sense, limit), size in zip(self.rows, self._row_unit, strict=True):
            body, limit = (
                sum(number(own, size / unit[j]) * m.v[j] for j, own in terms.items()),
                number(limit, size),
            )
            m.rows.add(body >= limit if sense == "≥" else body <= limit if sense == "≤" else body == limit)
        cost = sum(number(own["cost"], self.money / unit[j]) * m.v[j] for j, own in enumerate(self.columns))
        m.goal = pyo.Objective(expr=cost + number((40.0, 5.0, 1, 0), self.money), sense=self.sense)
        by_stage = [
            [m.v[j] for j, own in enumerate(self.columns) if own["stage"] == t] for t in range(self.stages)
        ]
        hints = decomp.Hints(may_be_unused=self.scenarios.names)
        return decomp.Problem(
            m,
            by_stage[0],
            self.scenarios,
            later_stages=by_stage[1:-1],
            metrics={"goal": m.goal.expr},
            hints=hints,
        )

    @cached_property
    def optimum(self):
        """+inf if it is infeasible, and −inf if it is unbounded."""
        leaves, copies, start = len(self._weights), [], 0
        for column in self.columns:
            node = np.unique(
                self._paths[:, : column["stage"]].tolist() if column["stage"] else [[0]] * leaves,
                axis=0,
                return_inverse=True,
            )[1]
            copies.append(start + node.ravel())
            start += node.max() + 1

        def number(own):
            return own[0] + own[1] * self._noises[:, own[2] - 1, own[3]]

        cost, upper, integer = np.zeros(start), np.full(start, np.inf), np.zeros(start)
        for column, copy in zip(self.columns, copies, strict=True):
            np.add.at(cost, copy, self._weights * number(column["cost"]))
            np.minimum.at(upper, copy, number(column["top"]) if column["top"] else np.inf)
            integer[copy] = column["integer"]
        rows = []
        for terms, sense, limit in self.rows:
            entries = np.concatenate([number(own) for own in terms.values()])
            places = np.tile(np.arange(leaves), len(terms)), np.concatenate([copies[j] for j in terms])
            limits = -np.inf if sense == "≤" else number(limit), np.inf if sense == "≥" else number(limit)
            rows.append(LinearConstraint(sparse.csr_array((entries, places), (leaves, start)), *limits))
        given = {"constraints": rows, "bounds": Bounds(0, upper), "options": {"mip_rel_gap": 1e-9}}
        if milp(0 * cost, integrality=integer, **given).status:
            return math.inf
        # Rare scenarios' costs must stay above the solver's tolerance.
        lift = min(1 / self._weights.min(), 1e6)
        if milp(cost * lift, **given).status:
            return -math.inf
        return milp(cost * lift, integrality=integer, **given).fun / lift + self._weights @ number(
            (40.0, 5.0, 1, 0)
        )

    def solve(self, method="nested", **options):
        return decomp.solve(self.problem(), method=method, **{"gap": GAP} | options)

    def fault(self, result):
        """What is false in a result, or "". Stopping at a limit is not false."""
        optimum = self.optimum
        status = {math.inf: "infeasible", -math.inf: "unbounded"}.get(optimum, "optimal")
        if result.status.replace("estimated", "optimal") not in (status, "limit"):
            return f"the status is {result.status}, not {status}"
        noise = 2e-6 * (1 + abs(optimum)) if status == "optimal" else 0.0
        for row in [*result.iterations, {"bound": result.bound, "objective": result.objective}]:
            if row["bound"] is not None and row["bound"] / self.money > optimum + noise:
                return f"the bound {row['bound'] / self.money} is above the optimum {optimum}"
            if (
                not result.estimate
                and row["objective"] is not None
                and row["objective"] / self.money < optimum - noise
            ):
                return f"the objective {row['objective'] / self.money} is below the optimum {optimum}"
        if result.status == "optimal":
            objective, summed = result.objective / self.money, result.metrics["goal"] / self.money
            if objective - optimum > result.options["gap"] * abs(objective) + noise:
                return f"the objective {objective} is not within the gap of {optimum}"
            if (
                abs(summed - objective) > noise
                or abs(result.distribution["mean"] / self.money - objective) > noise
            ):
                return f"the scenarios cost {summed} on average, not {objective}"
        return ""
