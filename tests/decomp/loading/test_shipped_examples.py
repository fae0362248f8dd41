"""The example modules that mpi-sppy installs with their data, against its own driver's extensive form."""

import importlib
import sys

import pytest

import decomp
from decomp.methods.wheel.quiet import import_quietly

TREE = ["--branching-factors", "3 2 2", "--sigma-dev", "70"]
EXAMPLES = [
    ("tests.examples.farmer", ["--num-scens", "5", "--farmer-with-integers"]),
    ("tests.examples.apl1p", ["--num-scens", "8"]),
    ("tests.examples.aircond", [*TREE, "--QuadShortCoeff", "0.02", "--mu-dev", "60"]),
    ("tests.examples.aircondB", ["--branching-factors", "2 2", "--start-ups"]),
    ("tests.examples.aircondMulti", TREE[:2]),
    ("tests.examples.distr.distr", ["--num-scens", "3", "--admm"]),
    ("agnostic.examples.farmer", ["--num-scens", "4"]),
    ("agnostic.farmer4agnostic", ["--num-scens", "4"]),
]


def by_its_driver(name, arguments, monkeypatch):
    import_quietly()
    parsing, admm, form = (
        importlib.import_module(f"mpisppy.generic.{own}") for own in ("parsing", "admm", "ef")
    )
    module = importlib.import_module(name)
    if name.endswith("apl1p"):  # it leaves the count to another driver
        monkeypatch.setattr(module, "inparser_adder", lambda config: config.num_scens_required())
    options = ["--EF", "--EF-solver-name", "highs", "--EF-solver-options", "mip_rel_gap=1e-9 threads=0"]
    monkeypatch.setattr(sys, "argv", ["driver", *options, *arguments])
    config = parsing.parse_args(module)
    creator, keywords = module.scenario_creator, module.kw_creator(config)
    if config.admm:  # the driver's form would hold each part to the zeros that stand in for others' variables
        own = module.consensus_vars_creator
        monkeypatch.setattr(module, "consensus_vars_creator", lambda count, *_, **__: own(count))
        creator, _, names, _ = admm.setup_admm(module, config, 1)
        whole = form.sputils.create_EF(names, creator, nonant_for_fixed_vars=False)
        return form.pyo.SolverFactory("highs").solve(whole, options={"threads": 0}).problem.upper_bound
    return form.do_EF(module, config, creator, keywords, None).get_objective_value()


@pytest.mark.parametrize(("name", "arguments"), EXAMPLES, ids=[name for name, _ in EXAMPLES])
def test_it_agrees_with_mpisppy(name, arguments, monkeypatch):
    result = decomp.solve(f"mpisppy.{name}", arguments=arguments, method="extensive", gap=1e-6)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        by_its_driver(f"mpisppy.{name}", arguments, monkeypatch), rel=2e-6
    )
