"""Folders of one LP or MPS file a scenario, as mpi-sppy's own extension writes them."""

import importlib
from types import SimpleNamespace

import pytest

import decomp
from decomp.methods.wheel.quiet import import_quietly

AIRCOND = ("aircond", ["--branching-factors", "2 3", "--start-ups", "--sigma-dev", "90"])
FARMER = ("farmer", ["--num-scens", "11", "--farmer-maximize", "--farmer-with-integers"])


def written(folder, name, arguments):
    """Returns the module's own problem."""
    import_quietly()
    problem = decomp.load(f"mpisppy.tests.examples.{name}", arguments=arguments)
    with problem.source.opened(False) as creator:
        models = {name: creator.build(name) for name in creator.names}
    nodes = list(dict.fromkeys(node.name for model in models.values() for node in model._mpisppy_node_list))
    options = {"write_scenario_lp_mps_files_dir": str(folder), "cfg": SimpleNamespace(default_rho=1)}
    hedging = SimpleNamespace(
        options={"write_lp_mps_extension_options": options}, local_scenarios=models, all_nodenames=nodes
    )
    importlib.import_module("mpisppy.extensions.scenario_lp_mps_files").Scenario_lp_mps_files(
        hedging
    ).pre_iter0()
    return problem


@pytest.mark.parametrize("example", [AIRCOND, FARMER], ids=["tree", "maximising"])
def test_either_format_gives_the_modules_optimum(tmp_path, example):
    folder = tmp_path / "files"
    expected = decomp.solve(written(folder, *example), method="extensive", gap=1e-8)
    for _ in ("lp", "mps"):
        result = decomp.solve(folder, method="extensive", gap=1e-8)
        assert (result.objective, result.sense) == (pytest.approx(expected.objective), expected.sense)
        for file in folder.glob("*.lp"):
            file.unlink()


def test_faults(tmp_path):
    written(folder := tmp_path / "files", "farmer", ["--num-scens", "2"])
    nodes = folder / "scen1_nonants.json"
    text = nodes.read_text()
    for changed, message in [
        (text.replace("scenProb", "chance"), "scen1_nonants.json: it needs scenarioData.scenProb"),
        (text[:-5], r"scen1_nonants.json: line \d+"),
        (text.replace("CORN0", "CORM0"), r'lists "DevotedAcreage\(CORM0\)", which no scenario has'),
        (text.replace("0.5", "0.4"), "sums to 0.9"),
    ]:
        nodes.write_text(changed)
        with pytest.raises(decomp.InputError, match=message):
            decomp.load(folder)
    nodes.unlink()
    with pytest.raises(decomp.InputError, match=r"scen1_nonants.json: no such file"):
        decomp.load(folder)
