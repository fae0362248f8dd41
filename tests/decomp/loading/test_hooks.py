"""An mpi-sppy module's hooks are followed, refused or mentioned."""

import pytest

import decomp
from tests.commands import decomp as command
from tests.mpisppy_modules import workshop

CASES = ({"need": {"oak": 4}}, {"need": {"oak": 10}})

FORM = """
from mpisppy.extensions.extension import EFExtension

class Budget(EFExtension):
    def {method}(self, *results):
        self.ef.ef.budget = pyo.Constraint(expr=self.ef.ef.s0.early["oak"] <= STATE["cap"])

def ef_dict_callback(ef_dict, cfg):
    STATE["cap"] = cfg.cap
    {body}
"""
WHEEL = """
from mpisppy.extensions.extension import Extension
from mpisppy.extensions.mipgapper import Gapper

class Fix(Extension):
    def {method}(self):
        for model in self.opt.local_scenarios.values():
            model.early["oak"].fix(1)

def hub_and_spoke_dict_callback(hub, spokes, cfg):
    {body}
"""
ADD_BUDGET = "cfg_vanilla.ef_extension_adder(ef_dict, Budget)"
ADD_BOTH = "cfg_vanilla.extension_adder(hub, Gapper); cfg_vanilla.extension_adder(hub, Fix)"


def test_the_command_refuses_a_hook_that_adds_a_constraint(tmp_path):
    path = workshop(tmp_path, *CASES, extra=FORM.format(method="pre_solve", body=ADD_BUDGET))
    done = command("solve", path, "--cap", 3)
    assert done.returncode == 2
    assert "workshop.py: ef_dict_callback is not supported" in done.stderr
    assert 'adds the extension "Budget"' in done.stderr


@pytest.mark.parametrize(
    ("hook", "body", "cause"),
    [
        (FORM, 'ef_dict["scenario_creator"] = print', 'changes "scenario_creator"'),
        (FORM, 'ef_dict["scenario_creator_kwargs"]["late_price"] = 1', 'changes "scenario_creator_kwargs"'),
        (FORM, 'ef_dict["all_scenario_names"].pop()', 'changes "all_scenario_names"'),
        (FORM, 'STATE["reserve"] = 2', "changes what scenario_creator builds"),
        (FORM, 'ef_dict["unknown"]', "could not be tried .*KeyError"),
        (WHEEL, ADD_BOTH, 'adds the extension "Fix"'),
        (WHEEL, 'hub["opt_kwargs"]["variable_probability"] = print', 'changes "variable_probability"'),
    ],
    ids=range(7),
)
def test_a_hook_that_may_change_the_problem_is_refused(tmp_path, hook, body, cause):
    extra = hook.format(method="pre_iter0", body=body)
    with pytest.raises(decomp.InputError, match=f"_dict_callback is not supported.*{cause}"):
        decomp.load(workshop(tmp_path, *CASES, extra=extra))


@pytest.mark.parametrize(
    "extra",
    [
        FORM.format(method="post_solve", body=ADD_BUDGET),
        FORM.format(method="pre_solve", body='ef_dict["options"]["solver"] = cfg.EF_solver_name'),
        WHEEL.format(method="post_everything", body=ADD_BOTH),
        WHEEL.format(method="pre_iter0", body='hub["opt_kwargs"]["options"]["gapper"]["verbose"] = True'),
        WHEEL.format(method="pre_iter0", body="spokes[0].clear()"),
    ],
    ids=range(5),
)
def test_any_other_hook_is_a_warning(tmp_path, extra):
    result = decomp.solve(workshop(tmp_path, *CASES, extra=extra), method="extensive")
    assert result.objective == pytest.approx(20)
    assert ["_dict_callback is not applied" in warning for warning in result.warnings] == [True]


def test_a_helper_object_stands_for_the_module(tmp_path):
    extra = """
import functools, types

def get_mpisppy_helper_object(cfg):
    return types.SimpleNamespace(
        scenario_creator=scenario_creator,
        scenario_names_creator=scenario_names_creator,
        kw_creator=lambda cfg: {"late_price": cfg.cap},
    )
"""
    problem = decomp.load(workshop(tmp_path, *CASES, extra=extra), arguments=["--cap", "1.5"])
    assert decomp.solve(problem, method="extensive").objective == pytest.approx(1.5 * 7)
    assert decomp.solve(problem.as_released(), method="extensive").objective == pytest.approx(20)


def test_a_consensus_that_cannot_be_read_is_refused(tmp_path):
    with pytest.raises(decomp.InputError, match="consensus_vars_creator is not supported"):
        decomp.load(workshop(tmp_path, *CASES, extra="def consensus_vars_creator(*_, **__): ..."))
