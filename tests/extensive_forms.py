"""Seeded extensive forms as people write them, and their optimum by SciPy."""

from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from decomp.core.linear import LinearProgram
from decomp.loading.matrix_file import NamedProgram

STYLES = {
    "last": "{kind}[{item},{scenario}]",
    "first": "{kind}({scenario}_{item})",
    "block": "Scen{scenario}.{kind}[{item}]",
}


def random_form(
    seed, scenarios=6, products=1, size=5, *, uneven=False, integer=False, random_costs=False, style="last"
):
    """Each product has two first-stage columns, `x`, and a connected recourse of `size` rows in each scenario.

    Returns the form and the probabilities. `uneven` leaves some columns and rows out of some scenarios.
    """
    chance = np.random.default_rng(seed)
    probability = chance.dirichlet(np.full(scenarios, 3.0))
    columns = {f"x[{at}]": (chance.uniform(1, 3), 0, 20, False) for at in range(2 * products)}
    rows = {"budget": (dict.fromkeys(columns, 1.0), -np.inf, 15.0 * products)}
    recourse = chance.uniform(0.5, 2, (products, size, size)).round(2) * (
        chance.random((products, size, size)) < 0.3
    )
    recourse += np.eye(size) + np.eye(size, k=1)
    prices = chance.uniform(2, 9, (products, size))
    for scenario, product in np.ndindex(scenarios, products):

        def name(kind, item, scenario=scenario, product=product):
            return STYLES[style].format(kind=kind, item=product * size + item + 1, scenario=scenario + 1)

        weight = probability[scenario]
        for item in range(size):
            price = prices[product, item] * (chance.uniform(0.5, 2) if random_costs else 1)
            if not (uneven and item and chance.random() < 0.15):
                columns[name("buy", item)] = (weight * price, 0, chance.integers(2, 9), integer and item == 0)
        for item in range(size):
            if uneven and item and chance.random() < 0.15:
                continue
            columns[name("short", item)] = (weight * 40, 0, np.inf, False)
            terms = {
                name("buy", j): own
                for j, own in enumerate(recourse[product, item])
                if name("buy", j) in columns
            }
            terms |= {
                name("short", item): 1.0,
                f"x[{2 * product + item % 2}]": chance.choice([0, 0.5, 1, 1.5]) + (item < 2),
            }
            rows[name("demand", item)] = (terms, chance.uniform(5, 30), np.inf)
    return form_of(columns, rows), probability


def form_of(columns, rows, offset=7.0):
    """`columns` has a cost, bounds and integrality by name, and `rows` terms and limits."""
    place = {name: at for at, name in enumerate(columns)}
    cells = [
        (at, place[name], own) for at, (terms, *_) in enumerate(rows.values()) for name, own in terms.items()
    ]
    row, column, value = zip(*cells, strict=True)
    matrix = sparse.csr_array((np.array(value, float), (row, column)), (len(rows), len(columns)))
    cost, lower, upper, integer = np.array(list(columns.values()), float).T
    limits = np.array([own[1:] for own in rows.values()], float).T
    lp = LinearProgram(cost, lower, upper, matrix, *limits, integer=integer > 0, offset=offset)
    return NamedProgram(lp, 1, list(columns), list(rows))


def with_row(form, name, terms, lower, upper):
    row = np.array([[terms.get(column, 0.0) for column in form.columns]])
    lp = replace(
        form.lp,
        matrix=sparse.vstack([form.lp.matrix, sparse.csr_array(row)], format="csr"),
        row_lower=np.append(form.lp.row_lower, lower),
        row_upper=np.append(form.lp.row_upper, upper),
    )
    return replace(form, lp=lp, rows=[*form.rows, name])


def shuffled(form, seed=0):
    lp, chance = form.lp, np.random.default_rng(seed)
    rows, columns = (chance.permutation(count) for count in lp.matrix.shape)
    by_column = {key: getattr(lp, key)[columns] for key in ("cost", "lower", "upper", "integer")}
    lp = replace(
        lp,
        **by_column,
        matrix=lp.matrix[rows][:, columns],
        row_lower=lp.row_lower[rows],
        row_upper=lp.row_upper[rows],
    )
    return replace(
        form, lp=lp, columns=[form.columns[at] for at in columns], rows=[form.rows[at] for at in rows]
    )


def nameless(form):
    """The first stage, and rows without an index, keep their names."""
    columns = [name if name.startswith("x") else f"C{at}" for at, name in enumerate(form.columns)]
    return replace(
        form,
        columns=columns,
        rows=[name if name.isalpha() else f"R{at}" for at, name in enumerate(form.rows)],
    )


def optimum(form):
    lp = form.lp
    rows = optimize.LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper)
    found = optimize.milp(
        lp.cost,
        constraints=rows,
        integrality=lp.integer,
        bounds=(lp.lower, lp.upper),
        options={"mip_rel_gap": 0},
    )
    assert found.success
    return form.sign * (found.fun + lp.offset)
