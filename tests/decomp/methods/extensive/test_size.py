import pytest

import decomp
from decomp.model.extensive_form import form_of_set
from decomp.model.form_size import form_size


def test_the_estimate_matches_the_form():
    problem = decomp.load("tire")
    lp = form_of_set(problem.program, problem.scenarios).lp
    assert form_size(problem) == (len(lp.cost), len(lp.row_lower), lp.matrix.nnz)


def test_a_form_too_large_is_refused_with_its_size_and_the_alternative():
    with pytest.raises(
        decomp.InputError, match=r"1,572,865 scenarios has [\d,]+ variables.* GB .*--method benders"
    ):
        decomp.solve("ripple-million", method="extensive")
