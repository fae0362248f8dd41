"""`sweep` on a function, as a notebook has it."""

import json

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import decomp


def shop(need, price=2, fees={"fixed": 10}, extra=None):  # noqa: B006
    m = pyo.ConcreteModel()
    m.buy = pyo.Var(bounds=(need + (0 if extra is None else extra.to_numpy().sum()), None))
    m.cost = pyo.Objective(expr=price * m.buy + fees["fixed"])
    return decomp.Problem(m, m.buy, name="shop")


def test_values_and_shares_fill_the_arguments(tmp_path):
    extra = pd.DataFrame({"units": [1, 2]})
    vary = {"need": np.array([1, 4]), "price": ["+50%"], "fees.fixed": ["-10%", 0], "extra": [extra]}
    result = decomp.sweep(shop, vary)
    assert [row["objective"] for row in result.rows] == [12, 18, 13, 11, 2, 18]
    result.save(tmp_path / "sweep.json")
    stored = json.loads((tmp_path / "sweep.json").read_text())
    assert stored["model"] == "shop" and stored["rows"][-1]["changes"] == {"extra": "DataFrame of 2 × 1"}


@pytest.mark.parametrize(
    ("vary", "words"),
    [({"price": [1]}, r'shop\(\) needs a value for "need"'), ({"need": [1], "prise": [1]}, '"price"')],
)
def test_a_wrong_argument_is_named(vary, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.sweep(shop, vary)
