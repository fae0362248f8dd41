import pyomo.core as pyo
import pytest

from decomp import Hints, InputError, Problem


@pytest.mark.parametrize(("names", "message"), [(["mad"], 'Did you mean "made"'), ("made", "give a list")])
def test_a_plot_must_name_metrics(names, message):
    m = pyo.ConcreteModel()
    m.make = pyo.Var([1, 2], bounds=(0, 1))
    m.goal = pyo.Objective(expr=m.make[1])
    with pytest.raises(InputError, match=f'plot "Output": .*{message}'):
        Problem(m, m.make, metrics={"made": m.make}, hints=Hints(plots={"Output": names}))
