"""Which variables are drawn as one series."""

from types import SimpleNamespace

import numpy as np
import pytest

from decomp.methods.nested.series import time_series


def series(*stages):
    """By name, the variables and their times."""
    names, none = [name for own in stages for name in own.split()], np.zeros(0, dtype=int)
    program = SimpleNamespace(
        column_names=names,
        stage=np.repeat(np.arange(len(stages)), [len(own.split()) for own in stages]),
        matrix=SimpleNamespace(row=none, column=none),
        row_stage=none,
    )
    return {own.name: (" ".join(names[at] for at in own.columns), own.at) for own in time_series(program)}


@pytest.mark.parametrize(
    ("stages", "wanted"),
    [
        (["x[1] x[2] open", "x[3]", "x[4]"], {"x": ("x[1] x[2] x[3] x[4]", [1, 2, 3, 4])}),
        (
            ["s[1,7] s[2,7]", "s[1,8] s[2,8]"],
            {"s[1,·]": ("s[1,7] s[1,8]", [7, 8]), "s[2,·]": ("s[2,7] s[2,8]", [7, 8])},
        ),
        (["week[Jan].buy", "week[Feb].buy"], {"week[·].buy": ("week[Jan].buy week[Feb].buy", [1, 2])}),
        (
            ["I00101 I00201", "I00102 I00202"],
            {"I0010·": ("I00101 I00102", [1, 2]), "I0020·": ("I00201 I00202", [1, 2])},
        ),
        (
            ["I11 I21", "I12 I22 I13 I23"],
            {"I1·": ("I11 I12 I13", [1, 2, 3]), "I2·": ("I21 I22 I23", [1, 2, 3])},
        ),
        (["C1", "C2 C3", "C4 C5"], {"C2 to C4": ("C2 C4", [2, 3]), "C3 to C5": ("C3 C5", [2, 3])}),
        (["A", "B C", "D E"], {"B to D": ("B D", [2, 3]), "C to E": ("C E", [2, 3])}),
        (["A", "B C", "D E F"], {}),
    ],
)
def test_time_is_the_part_of_a_name_that_changes_with_the_stage(stages, wanted):
    assert series(*stages) == wanted


def test_each_kind_of_variable_gets_its_turn():
    found = series("a[x,1] a[y,1] b[1]", "a[x,2] a[y,2] b[2]")
    assert list(found) == ["a[x,·]", "b", "a[y,·]"]
